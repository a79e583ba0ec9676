"""Putting stations that each have their own step and stamps on one time axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.timeline import DAY, HOUR, Timeline, seconds

MAX_VALUES = 200_000_000  # stations x stamps
MONTH = 30 * DAY
YEAR = 365 * DAY
COMMON_SHARE = 0.2  # of a station's spacings


class Series(NamedTuple):
    """One station's values at one step, in the order of their stamps and without gaps."""

    station: int
    stamps: Array
    values: Array


def _own_step(stamps: Array) -> int:
    """The seconds that each record stands for, or 0 if the records are too few or irregular to tell."""
    spacings = np.diff(seconds(stamps))
    if not spacings.size:
        return 0
    spacings = np.where((spacings >= 28 * DAY) & (spacings <= 31 * DAY), MONTH, spacings)
    spacings = np.where(spacings == YEAR + DAY, YEAR, spacings)
    steps, counts = np.unique(spacings, return_counts=True)
    # Gaps make longer spacings, so the step is the shortest one that is common.
    common = steps[counts >= max(2, COMMON_SHARE * spacings.size)].tolist()
    if common and (common[0] <= DAY or common[0] in (MONTH, YEAR)):
        return common[0]
    # A filter that is weighed every third day holds for its own day.
    return DAY if spacings.min() < MONTH and not (spacings % DAY).any() else 0


def _share_their_stamps(steps: set[int], stamps: Array) -> bool:
    """Whether the stamps of all stations together are those of one series."""
    if len(steps) != 1:
        return not steps
    (step,) = steps
    if step >= MONTH:
        return len(np.unique(stamps.astype("datetime64[M]" if step == MONTH else "datetime64[Y]"))) == len(stamps)
    return len(np.unique(seconds(stamps) % step)) == 1


def _timeline(series: Series, step: int) -> Timeline:
    """The timeline of one station's series.

    A record holds for its calendar day, month or year, or else for half a step either side.
    """
    times = seconds(series.stamps)
    if step >= DAY:
        whole = series.stamps.astype({DAY: "datetime64[D]", MONTH: "datetime64[M]", YEAR: "datetime64[Y]"}[step])
        return Timeline(times, seconds(whole), seconds(whole + 1), step, True)
    middles = (times[1:] + times[:-1] + 1) // 2  # a tie goes to the later record
    starts = np.maximum(times - step // 2, np.append(times[0] - step, middles))
    return Timeline(times, starts, times + (step + 1) // 2, step)


def _refuse_too_many(stamps: int, stations: int) -> None:
    if stamps * stations > MAX_VALUES:
        raise LandfactorError(
            f"has {stamps:,} different times for {stations:,} stations, and the limit is {MAX_VALUES:,} values. "
            "Give fewer stations or years."
        )


def _common_axis(timelines: Sequence[Timeline], stations: int) -> Array:
    """Evenly spaced times at the finest station's step, but at most hourly, and on most stations' stamps."""
    finest = min(timeline.step for timeline in timelines)
    step = min(max(finest, HOUR), DAY)
    phase = 0
    if HOUR <= finest < DAY:
        stamps = np.concatenate([timeline.stamps for timeline in timelines if timeline.step == finest])
        phase = int(np.argmax(np.bincount(stamps % step)))
    start = min(int(timeline.starts[0]) for timeline in timelines)
    stop = max(int(timeline.stops[-1]) for timeline in timelines)
    _refuse_too_many((stop - start) // step, stations)
    return np.arange(start + (phase - start) % step, stop, step)


def on_one_axis(all_series: Sequence[Series], stamps: Array, stations: int, adds_up: bool) -> tuple[Array, Array]:
    """Stamps, and values of (stamps, stations).

    `stamps` are those of all rows, and stay if the stations share them. Values that `adds_up`, as rain's do,
    belong to their own step and can't be moved to another. Where a station has two series, the finer comes first.
    """
    steps = [_own_step(series.stamps) for series in all_series]
    known = set(steps) - {0}
    valued = np.unique(np.concatenate([series.stamps for series in all_series]))
    if len(all_series) == 1 or _share_their_stamps(known, valued):
        if len(all_series) > 1 and known and not _share_their_stamps(known, stamps):
            stamps = valued
        _refuse_too_many(len(stamps), stations)
        values = np.full((len(stamps), stations), np.nan)
        for series in reversed(all_series):
            values[np.searchsorted(stamps, series.stamps), series.station] = series.values
        return stamps, values
    if adds_up and (len(known) > 1 or min(known) < HOUR):
        hours = " and ".join(f"{step / HOUR:.3g}" for step in sorted(known))
        raise LandfactorError(
            f"its stations have records every {hours} h, at different times. Keep those of one step with where, "
            "or add them up to one step."
        )
    timelines = [_timeline(series, step or min(*known, DAY)) for series, step in zip(all_series, steps)]
    times = _common_axis(timelines, stations)
    values = np.full((len(times), stations), np.nan)
    for timeline, series in sorted(zip(timelines, all_series), key=lambda pair: -pair[0].step):
        record = timeline.record_at(times)
        values[record >= 0, series.station] = series.values[record[record >= 0]]
    return times.astype("datetime64[s]"), values
