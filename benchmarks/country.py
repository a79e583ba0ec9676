"""The whole command for Sweden at 0.01 degrees and one hourly year, against its yardsticks.

python benchmarks/country.py [FOLDER]    (generates 2.6 GB of inputs on first use)
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import generate
import numpy as np
import shapely
from kernel import reference, reference_canopy, seconds
from tiny import TINY

import landfactor
from landfactor.flows import land_classes
from landfactor.indicators.pm25.canopy.surfaces import categories
from landfactor.indicators.pm25.forcing import categories_of

COMMAND = [sys.executable, "-m", "landfactor"]
ROUNDS = int(os.environ.get("ROUNDS", 3))
LIBRARIES = "import dask, exactextract, numba, pandas, pint, pydantic, pyproj, rasterio, shapely"


def once(command):
    """Seconds, and peak memory in GB."""
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure(commands):
    """Each one's shortest time and highest memory. They take turns, so that a busy spell slows them all."""
    rounds = np.array([[once(command) for command in commands.values()] for _ in range(ROUNDS)])
    taken, peak = dict(zip(commands, rounds[..., 0].min(0))), dict(zip(commands, rounds[..., 1].max(0)))
    for name, slowest in zip(commands, rounds[..., 0].max(0)):
        print(f"{name}: {taken[name]:.2f} s (at worst {slowest:.2f}), {peak[name]:.2f} GB")
    return taken, peak


def run(folder, name, pipeline, workers=2):
    (folder / f"{name}.yaml").write_text(json.dumps(pipeline))
    return [*COMMAND, "run", folder / f"{name}.yaml", "--out", folder / name, "--workers", workers]


def numpy_seconds(pixels, steps, sample=12):
    """The forest and the reference surface of every forest pixel; no reading is counted."""
    rng = np.random.default_rng(0)
    weather = [reference.random_weather(rng, pixels) for _ in range(sample)]
    lai = rng.uniform(0.5, 5, pixels)
    surface = reference.raupach(lai, rng.uniform(3, 30, pixels))
    return 2 * seconds(lambda: reference.simulate(weather, *surface, 0.0043, lai), 2) * steps / sample


def canopy_numpy_seconds(pixels, forest_pixels, steps, sample=2):
    """Each pixel's reference and each tabled surface, and each forest pixel's own; no reading is counted."""
    rng = np.random.default_rng(0)
    wind, pm25 = rng.uniform(0.5, 12, (2, pixels, sample))
    lai, z0 = rng.uniform(0.5, 3, (2, pixels, 1))
    tabled = [categories()[number] for number in categories_of(list(land_classes()))]

    def work():
        forest = slice(forest_pixels)
        reference_canopy.removal(wind[forest], pm25[forest], "needle", lai[forest], z0[forest], True)
        reference_canopy.removal(wind, pm25, "needle", lai, z0, True)
        for own in tabled:
            reference_canopy.removal(wind, pm25, own.collector, own.lai, own.z0, own.is_tree)

    return seconds(work, 1) * steps / sample


def main(folder):
    year, wide = generate.generate(folder / "year", 12), generate.generate(folder / "wide", 2, repeats=4)
    box = shapely.geometry.mapping(shapely.box(10, 55, 62.5, 70))  # ten times Sweden's pixels
    (folder / "wide.geojson").write_text(json.dumps({"type": "Feature", "properties": {"id": "wide"}, "geometry": box}))
    region = {"path": str(folder / "wide.geojson"), "id": "id"}
    floor = [sys.executable, Path(__file__).with_name("floor.py"), year]
    taken, peak = measure(
        {
            "--help": [*COMMAND, "--help"],
            "importing the libraries": [sys.executable, "-c", LIBRARIES],
            "a tiny run": run(folder, "tiny-result", TINY),
            "year": run(folder, "year-result", generate.pipeline(year, "2019-12-31")),
            "library floor": [*floor, "library"],
            "direct floor": [*floor, "direct"],
            "year, one worker": run(folder, "year-result", generate.pipeline(year, "2019-12-31"), workers=1),
            "canopy": run(folder, "canopy-result", generate.canopy_pipeline(year, "2019-12-31")),
            "canopy, no ranges": run(folder, "bare-result", generate.canopy_pipeline(year, "2019-12-31", False)),
            "canopy, a tenth": run(folder, "short-result", generate.canopy_pipeline(year, "2019-02-06")),
            "a tenth of a year": run(folder, "tenth-result", generate.pipeline(year, "2019-02-06")),
            "two months": run(folder, "small-result", generate.pipeline(wide, "2019-02-28")),
            "two months, wide": run(folder, "large-result", generate.pipeline(wide, "2019-02-28", region)),
        }
    )
    described = landfactor.open_run(folder / "year-result").record["indicators"]["pm25_removal"]
    plain = numpy_seconds(described["pixels"]["pixels"], described["time_steps"])
    print(f"NumPy, extrapolated: {plain:.0f} s, {plain / taken['year']:.0f} times the run")
    pixels = landfactor.open_run(folder / "canopy-result").record["inputs"]["land_use"]["counts"]["pixels"]
    plain = canopy_numpy_seconds(pixels, described["pixels"]["pixels"], described["time_steps"])
    print(f"canopy in NumPy, extrapolated: {plain:.0f} s, {plain / taken['canopy']:.0f} times the run")
    for name in ("library floor", "direct floor"):
        print(f"the run takes {taken['year'] / taken[name]:.2f} times the {name}")
    print(f"two workers are {taken['year, one worker'] / taken['year']:.2f} times as fast as one")
    print(f"canopy takes {taken['canopy'] / taken['canopy, no ranges']:.2f} times as long with its ranges")
    tenfold = {
        "period": ("year", "a tenth of a year"),
        "area": ("two months, wide", "two months"),
        "period, by canopy": ("canopy", "canopy, a tenth"),
    }
    for what, (large, small) in tenfold.items():
        time_ratio, memory_ratio = taken[large] / taken[small], peak[large] / peak[small]
        print(f"ten times the {what}: {time_ratio:.1f} times the time, {memory_ratio:.2f} times the memory")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("data")).resolve())
