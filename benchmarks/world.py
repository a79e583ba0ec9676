"""The whole command for the world at 0.01 degrees by `canopy`, against the least that it must do.

python benchmarks/world.py [FOLDER] [--cluster]    (generates 3.6 GB of inputs on first use)

With --cluster it then runs again on two worker processes, kills one on the way, and compares the tables.
"""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import generate_world
import netCDF4
import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil
from isal import isal_zlib

CORES = 2
SECONDS_BETWEEN_LOOKS = 5
TILES_BEFORE_THE_KILL = 300


def disk_gb(folder):
    """A file with several names counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                state = os.stat(os.path.join(parent, name))
                sizes[state.st_ino] = state.st_blocks * 512
    return sum(sizes.values()) / 1e9


def watched_run(pipeline, out, *options, on_look=lambda scratch: None):
    """Gives its seconds."""
    scratch = out.with_name(f".{out.name}.work")
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "landfactor", "run", pipeline, "--out", out, *options])
    peak_disk = 0.0
    while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
        peak_disk = max(peak_disk, disk_gb(scratch))
        on_look(scratch)
        time.sleep(SECONDS_BETWEEN_LOOKS)
    _, status, usage = ended
    if status:
        raise SystemExit("The run failed.")
    seconds = time.perf_counter() - start
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"{out.name}: {seconds:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s of processor time", flush=True)
    print(f"{out.name}: {memory:.2f} GB of memory, {peak_disk:.1f} GB of scratch", flush=True)
    return seconds


def decode(path):
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as file:
            file["PM25"][:]
    elif path.suffix == ".tif":
        with rasterio.Env(GDAL_CACHEMAX=64_000_000), rasterio.open(path) as file:
            for (row, column), window in file.block_windows():
                if file.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
                    file.read(1, window=window)
    else:
        for chunk in path.glob("*/*.*.*"):
            isal_zlib.decompress(chunk.read_bytes())


def decoding_seconds(inputs):
    start = time.perf_counter()
    with ProcessPoolExecutor(CORES) as pool:
        list(pool.map(decode, [path for kind in ("zarr", "tif", "nc") for path in inputs.glob(f"*.{kind}")]))
    return time.perf_counter() - start


def encoding_seconds(result):
    """Of the Zarr store's chunks, and of the GeoTIFF as a copy of itself."""

    def encode(path):
        values = isal_zlib.decompress(path.read_bytes())
        start = time.perf_counter()
        isal_zlib.compress(values, 1)
        return time.perf_counter() - start

    with ThreadPoolExecutor(CORES) as pool:
        of_store = sum(pool.map(encode, result.glob("maps.zarr/*/[0-9]*.*"))) / CORES
    copy = result.with_name("copy.tif")
    start = time.perf_counter()
    options = {"compress": "deflate", "level": 1, "predictor": "yes", "num_threads": CORES, "bigtiff": "yes"}
    rasterio.shutil.copy(result / "maps" / "pm25_removal.tif", copy, driver="COG", **options)
    copy.unlink()
    return of_store + time.perf_counter() - start


def run_on_cluster(pipeline, out):
    from distributed import LocalCluster

    with LocalCluster(n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one(scratch):
            if victims and len(list(scratch.glob("pieces/*/SummedTile*"))) > TILES_BEFORE_THE_KILL:
                os.kill(victims.pop(), 9)
                print("killed a worker", flush=True)

        watched_run(pipeline, out, "--scheduler", cluster.scheduler_address, on_look=kill_one)


def compare(first, second):
    tables = [pd.read_csv(result / "factors.csv", keep_default_na=False) for result in (first, second)]
    print(f"the tables of {len(tables[0]):,} rows are {'equal' if tables[0].equals(tables[1]) else 'NOT equal'}")
    print(f"the largest difference of a factor is {np.abs(tables[0].value - tables[1].value).max():g}")


def main(folder, with_cluster):
    inputs = generate_world.generate(folder / "world")
    pipeline = folder / "world.yaml"
    pipeline.write_text(json.dumps(generate_world.pipeline(inputs)))
    result = folder / "world-result"
    seconds = watched_run(pipeline, result, "--workers", str(CORES))
    decoding = decoding_seconds(inputs)
    encoding = encoding_seconds(result)
    print(f"decoding takes {decoding:.0f} s and encoding {encoding:.0f} s")
    print(f"the run takes {seconds / (decoding + encoding):.1f} times the two", flush=True)
    if with_cluster:
        run_on_cluster(pipeline, folder / "cluster-result")
        compare(result, folder / "cluster-result")


if __name__ == "__main__":
    folders = [argument for argument in sys.argv[1:] if argument != "--cluster"]
    main(Path(*folders or [Path(__file__).with_name("data")]).resolve(), "--cluster" in sys.argv)
