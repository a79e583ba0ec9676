"""Processor time of open_inputs, assess and aggregate against `run`: Sweden at 0.01 degrees, from generated files.

python benchmarks/stack.py
"""

import os
import tempfile
import time
import warnings
from pathlib import Path

import generate
import numpy as np
import pandas as pd
import xarray as xr

import landfactor

ROUNDS = int(os.environ.get("ROUNDS", 2))


def pipeline(folder, indicator):
    generate.maps(folder, 1)
    rng = np.random.default_rng(0)
    latitude, longitude = generate.centres(0.5, 1)
    place = {"time": pd.date_range("2019-01-01", "2019-12-31 21:00", freq="3h"), "lat": latitude, "lon": longitude}
    wind = 4 * rng.weibull(2, tuple(map(len, place.values()))).astype("f4")
    xr.DataArray(wind, place, name="wind", attrs={"units": "m/s"}).to_netcdf(folder / "wind.nc")
    maps = generate.pipeline(folder, "2019-12-31")
    inputs = {name: maps["inputs"][name] for name in ("land_use", "ecozone")}
    if indicator == "soc":
        inputs["soc_reference"] = {"path": folder / "height.tif", "units": "kg C/m2"}
        inputs["climate_zone"] = {"value": "boreal moist"}
    else:
        inputs |= {name: maps["inputs"][name] for name in ("lai", "canopy_height")}
        inputs["wind_speed"] = {"path": folder / "wind.nc"}
        inputs["pm25"] = {"value": 6, "units": "ug m-3"}
        inputs["snow_cover"] = {"value": 0, "units": "1"}
    return maps | {"version": 2, "inputs": inputs, "indicators": [indicator]}


def through_the_stack(stated, indicator, changed=None):
    stack = landfactor.open_inputs(stated)
    if changed:
        stack["maps"][changed] = stack["maps"][changed] * 1.1
    return landfactor.aggregate(landfactor.assess(stack, indicator), stack)


def least_processor_seconds(routes):
    """They take turns, so that a busy spell slows them all. The first round compiles and imports."""
    least = dict.fromkeys(routes, np.inf)
    for _ in range(ROUNDS):
        for name, route in routes.items():
            start = time.process_time()
            route()
            least[name] = min(least[name], time.process_time() - start)
    return least


def compare(folder, indicator, changed):
    stated = pipeline(folder, indicator)
    routes = {
        "run": lambda: landfactor.run(stated, folder / "run"),
        "the stack": lambda: through_the_stack(stated, indicator),
        f"the stack with {changed} changed": lambda: through_the_stack(stated, indicator, changed),
    }
    seconds = least_processor_seconds(routes)
    for name, own in seconds.items():
        print(f"{indicator}, {name}: {own:.1f} s, {own / seconds['run']:.2f} times the run")


if __name__ == "__main__":
    warnings.simplefilter("ignore", landfactor.LandfactorWarning)
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch), "soc", "soc_reference")
        compare(Path(scratch), "pm25_removal", "lai")
