"""Dated maps and the ready-made world, against their yardsticks.

python benchmarks/history.py VALIDATION_FOLDER [FOLDER]    (generates 40 MB of class maps on first use)
"""

import sys
from pathlib import Path

import numpy as np
import rasterio
import yaml
from country import COMMAND, measure, run
from tiny import TINY

CLASSES = {1: "forest", 2: "arable", 3: "pasture/meadow", 4: "shrub land", 5: "urban"}
WEST, NORTH, DEGREES = -58, -10, 4  # of the generated maps, in Mato Grosso
PATCH = 20  # cells along the side of a field
CHANGING = 0.02  # of the cells, between two maps


def new_guinea(shared, folder):
    """The real case, and soil carbon on its last map."""
    text = (shared / "cases/new-guinea.yaml").read_text(encoding="utf-8")
    case = yaml.safe_load(text.replace("../data/", f"{shared.as_posix()}/data/"))
    inputs = {"climate_zone": case["inputs"]["climate_zone"], "land_use": case["history"][2015]}
    inputs["soc_reference"] = {"value": 80, "units": "t C/ha"}
    soc = {key: value for key, value in case.items() if key != "history"} | {"inputs": inputs, "indicators": ["soc"]}
    taken, _ = measure({"New Guinea": run(folder, "new-guinea", case), "its soc": run(folder, "its-soc", soc)})
    print(f"New Guinea takes {taken['New Guinea'] / taken['its soc']:.2f} times as long as soc on its last map\n")


def generated_map(folder, side, number):
    """Fields of five classes. Each map differs from the first in some random cells."""
    path = folder / f"generated-{side}-{number}.tif"
    if not path.exists():
        fields = np.random.default_rng(0).integers(1, 6, (side // PATCH, side // PATCH), np.uint8)
        codes = fields.repeat(PATCH, 0).repeat(PATCH, 1)
        rng = np.random.default_rng(number)
        changed = rng.integers(0, codes.size, int(CHANGING * codes.size))
        codes.flat[changed] = rng.integers(1, 6, len(changed))
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(DEGREES / side, 0, WEST, 0, -DEGREES / side, NORTH)}
        layout = {"width": side, "height": side, "count": 1, "dtype": "uint8", "tiled": True, "compress": "deflate"}
        with rasterio.open(path, "w", "GTiff", **place, **layout) as file:
            file.write(codes, 1)
    return {"path": str(path), "classes": CLASSES, "generated": True}


def generated(folder, side, maps):
    pipeline = {
        "version": 2,
        "region": "BR-MT",
        "grid": {"resolution": 0.02},
        "inputs": {"ecozone": {"value": 11}, "climate_zone": {"value": "tropical wet"}},
        "history": {2020 - number: generated_map(folder, side, number) for number in range(maps)},
        "indicators": {"recent_luc_co2": {"soil": False}},
    }
    return run(folder, f"generated-{side}-{maps}", pipeline)


def growth(folder):
    sizes = ((4000, 2), (12000, 2), (4000, 21))
    measure({f"{maps} generated maps of {side:,} cells a side": generated(folder, side, maps) for side, maps in sizes})


def ready_made_world(folder):
    places = ("BR-MT", "CI", "ID", "SE", "DE")
    rows = [f"{flow},1,{unit},{place}" for place in places for flow, unit in (("arable", "ha*yr"), ("to urban", "m2"))]
    (folder / "inventory.csv").write_text("\n".join(["flow,amount,unit,location", *rows]))
    score = [*COMMAND, "score", "builtin:world", folder / "inventory.csv"]
    taken, _ = measure({"score builtin:world": score, "a tiny run": run(folder, "tiny", TINY)})
    print(f"The score takes {taken['score builtin:world'] / taken['a tiny run']:.2f} times as long as a tiny run\n")


if __name__ == "__main__":
    scratch = Path(sys.argv[2] if len(sys.argv) > 2 else Path(__file__).with_name("data") / "history").resolve()
    scratch.mkdir(parents=True, exist_ok=True)
    new_guinea(Path(sys.argv[1]).resolve(), scratch)
    ready_made_world(scratch)
    growth(scratch)
