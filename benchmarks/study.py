"""What groups cost: 100,000 generated rows scored as one, and in 5,000 groups with an output each.

python benchmarks/study.py
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import landfactor

ROWS = 100_000
GROUPS = 5_000
REPEATS = 3
COUNTRIES = ["BR", "DE", "FR", "GH", "ID", "US"]


def write_inventory(path):
    rng = np.random.default_rng(0)
    kinds = rng.choice(["", "to ", "from "], ROWS)
    group = rng.integers(GROUPS, size=ROWS)
    columns = {
        "flow": np.char.add(kinds, rng.choice(["arable", "pasture/meadow", "forest, primary"], ROWS)),
        "location": rng.choice([*COUNTRIES, "BR-MT", "RER"], ROWS),
        "amount": rng.uniform(0, 100, ROWS),
        "unit": np.where(kinds == "", "m2*yr", "m2"),
        "supplier": np.char.add("supplier ", group.astype(str)),
        "tonnes": 1 + group,
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def seconds(run, inventory, **options):
    """The least processor time of some tries."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        landfactor.score(run, inventory, **options)
        times.append(time.process_time() - start)
    return min(times)


def main(folder):
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    inputs = {
        "soc_reference": {"value": 60, "units": "t C/ha"},
        "climate_zone": {"value": "tropical moist"},
        "land_use": {"value": "arable"},
    }
    pipeline = {"version": 2, "region": COUNTRIES, "grid": {"resolution": 1}, "inputs": inputs, "indicators": ["soc"]}
    run = landfactor.run(pipeline, folder / "run")
    write_inventory(folder / "inventory.csv")
    plain = seconds(run, folder / "inventory.csv")
    grouped = seconds(run, folder / "inventory.csv", by="supplier", per="tonnes")
    print(f"ungrouped {plain:.2f} s, grouped {grouped:.2f} s: {grouped / plain:.2f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
