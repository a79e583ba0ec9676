"""Coordinates along time that say exactly when each record of a stack's series is used, and reading them back."""

from typing import Any

import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.sources.timeline import Timeline, seconds

USED_FROM = "used_from"
USED_UNTIL = "used_until"
USED_STAMP = "used_stamp"  # xarray carries the other two along when stamps change, and this shows that they have
SAME_SPACING = 0.15  # relative; months differ by less


def _spacing(times: Array) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else 0.0


def time_coordinates(timeline: Timeline, records: Array) -> dict[str, Any]:
    stamps = timeline.stamps[records]
    first = {
        "long_name": "Seconds from the stamp to the first moment that the record stands for",
        "step": timeline.step,
        "spacing": _spacing(stamps),
        "is_calendar": int(timeline.is_calendar),
    }
    after = {"long_name": "Seconds from the stamp to the moment after its last"}
    return {
        "time": ("time", stamps.astype("datetime64[s]"), {"standard_name": "time"}),
        USED_FROM: ("time", timeline.starts[records] - stamps, first),
        USED_UNTIL: ("time", timeline.stops[records] - stamps, after),
        USED_STAMP: ("time", stamps, {"long_name": "The stamp that the record had at first, in seconds from 1970"}),
    }


def _still_hold(array: xr.DataArray, times: Array) -> bool:
    """Whether the spans that the coordinates state still hold for these times.

    They do for some of the records, and after moving all by one amount, unless they stand for calendar units.
    """
    stated = array[USED_FROM].attrs
    if "step" not in stated or (np.diff(times) <= 0).any():
        return False
    spacing = stated.get("spacing", stated["step"])
    if len(times) > 1 and abs(_spacing(times) - spacing) > SAME_SPACING * spacing:
        return False
    moved = times - array[USED_STAMP].to_numpy() if USED_STAMP in array.coords else np.zeros(1)
    return bool((moved == (0 if stated["is_calendar"] else moved[0])).all())


def stated_timeline(array: xr.DataArray, stamps: Array | None) -> Timeline | None:
    """The timeline that the coordinates state; None without them, or once the array has been resampled or restamped."""
    if stamps is None or not {USED_FROM, USED_UNTIL} <= set(array.coords):
        return None
    times = seconds(stamps)
    if not _still_hold(array, times):
        return None
    stated = array[USED_FROM].attrs
    starts = times + array[USED_FROM].to_numpy().astype(np.int64)
    stops = times + array[USED_UNTIL].to_numpy().astype(np.int64)
    return Timeline(times, starts, stops, int(stated["step"]), bool(stated["is_calendar"]))
