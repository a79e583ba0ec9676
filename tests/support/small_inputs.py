"""Writing one small input, and reading it onto pixels."""

import warnings
from collections import Counter

import jobs
import numpy as np
import pandas as pd

from landfactor import LandfactorWarning
from landfactor.errors import Problems
from landfactor.pipeline.planning import open_entries, outline
from landfactor.sources.probe import probe

YEAR = ["2019-01-01", "2019-12-31"]


HOURS = pd.date_range("2019-06-01", periods=72, freq="h")


def opened(name, entry, period=None, box=(10.01, 50.01, 10.09, 50.09)):
    pipeline = {"region": jobs.boxes({"box": box}), "grid": {"resolution": 0.01}, "inputs": {name: entry}}
    problems = Problems()
    sketch = outline(pipeline | ({"period": period} if period else {}), None, problems, required=())
    inputs = open_entries(sketch, [name], problems, probe)
    problems.raise_any()
    return inputs[name], sketch.scope.sample


def mean_of(name, entry, **more):
    found, pixels = opened(name, entry, **more)
    return float(np.nanmean(found.mean(pixels, Counter())))


def stamps_of(name, entry, **more):
    return pd.to_datetime(opened(name, entry, **more)[0].raster.timeline.stamps, unit="s")


def tif(path, values, **options):
    return jobs.write_tif(path, np.broadcast_to(values, (10, 10)).copy(), 10, 50.1, 0.01, **options)


def cube(values, unit, times, name="values"):
    return jobs.dataset({name: (np.multiply.outer(values, np.ones((2, 2))), unit)}, 10, 50.1, 0.05, times)


def without_warnings():
    return warnings.catch_warnings(action="error", category=LandfactorWarning)
