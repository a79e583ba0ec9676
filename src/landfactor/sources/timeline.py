"""Which record of a series belongs to which time step. Times are whole seconds since 1970, UTC."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError

HOUR = 3600
DAY = 86400
Period = tuple[date, date] | None  # the first and the last day
Stamping = Literal["centre", "start", "end"]  # where a record's stamp lies in the time that it stands for


def seconds(stamps: Array) -> Array:
    return np.asarray(stamps, "datetime64[s]").astype(np.int64)


def show(time: int) -> str:
    return str(np.datetime64(int(time), "s"))[:16].replace("T", " ")


def period_bounds(period: tuple[date, date]) -> tuple[int, int]:
    first, last = seconds(np.array(period, "datetime64[D]")).tolist()
    return first, last + DAY


def _usual_step(times: Array) -> int:
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return int(steps[np.argmax(counts)])


def _calendar_unit(step: int) -> str | None:
    return "D" if step == DAY else "M" if 28 <= step / DAY <= 31 else "Y" if 365 <= step / DAY <= 366 else None


def _whole_spans(times: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """The records' starts and stops, widened to whole steps.

    CDO bounds a mean by its first and last sample, so that a day runs from 00:00 to 23:00, or to 18:00.
    """
    length = float(np.median(stops - starts))
    step = _usual_step(times) if len(times) > 1 else DAY if 0.9 * DAY <= length < DAY else 0
    if len(times) > 1 and np.median(starts[1:] - stops[:-1]) <= 0:
        return starts, stops
    if (unit := _calendar_unit(step)) and length >= step / 2:
        whole = ((starts + stops) // 2).astype("datetime64[s]").astype(f"datetime64[{unit}]")
        return seconds(whole), seconds(whole + 1)
    if step / 2 < length < step:
        return (stops - step, stops) if (times == stops).all() else (starts, starts + step)
    return starts, np.maximum(stops, -(-stops // DAY) * DAY * ((-stops % DAY <= HOUR) & (length >= DAY)))


@dataclass(frozen=True)
class Timeline:
    """Record i is used for the times from starts[i] up to, but not including, stops[i]."""

    stamps: Array
    starts: Array
    stops: Array
    step: int
    is_calendar: bool = False

    @classmethod
    def of(cls, stamps: Array, spans: Array | None, stamping: Stamping, reach_hours: float) -> "Timeline":
        times = seconds(stamps)
        if spans is not None and (np.diff(seconds(spans)) > 0).all():
            starts, stops = _whole_spans(times, *seconds(spans).T)
            step = int(np.median(stops - starts))
            if step >= DAY:
                return cls(times, starts, stops, step, True)
            late = int((times == stops).all())
            return cls(times, starts + late, stops + late, step)
        if len(times) == 1:
            raise LandfactorError(
                f"has a single time stamp ({show(times[0])}). Give a series, or set convention: constant if it is "
                "a mean that holds for the whole period."
            )
        step = _usual_step(times)
        if unit := _calendar_unit(step):
            if stamping == "end" and unit == "D":
                return cls(times, times - DAY + 1, times + 1, step)
            whole = stamps.astype(f"datetime64[{unit}]")
            return cls(times, seconds(whole), seconds(whole + 1), step, True)
        if stamping == "start":
            return cls(times, times, np.minimum(times + step, np.append(times[1:], times[-1] + step)), step)
        if stamping == "end":
            return cls(times, np.maximum(times - step, np.append(times[0] - step, times[:-1])) + 1, times + 1, step)
        reach = max(step // 2, int(reach_hours * HOUR))
        middles = (times[1:] + times[:-1] + 1) // 2  # a tie goes to the later record
        starts = np.maximum(times - reach, np.append(times[0] - reach, middles))
        return cls(times, starts, np.minimum(times + reach + 1, np.append(middles, times[-1] + reach + 1)), step)

    def record_at(self, times: Array) -> Array:
        record = np.searchsorted(self.starts, times, side="right") - 1
        return np.where((record >= 0) & (times < self.stops[record]), record, -1)

    def seconds_within(self, start: int, stop: int) -> Array:
        return np.maximum(0, np.minimum(self.stops, stop) - np.maximum(self.starts, start))

    def seconds_by_month(self, period: tuple[date, date]) -> Array:
        """(12, records): how long each record holds in each calendar month of the period."""
        start, stop = period_bounds(period)
        by_month = np.zeros((12, len(self.stamps)))
        for month in np.arange(np.datetime64(period[0], "M"), np.datetime64(period[1], "M") + 1):
            first, after = seconds(np.array([month, month + 1])).tolist()
            by_month[month.astype(int) % 12] += self.seconds_within(max(start, first), min(stop, after))
        return by_month


@dataclass(frozen=True)
class Clock:
    """Evenly spaced steps over the whole period."""

    start: int  # of the period
    first: int
    step: int
    size: int

    @classmethod
    def of(cls, period: tuple[date, date], pace: Timeline | None, hours: list[int] | None) -> "Clock":
        """Steps at the stamps of `pace`, or hourly; `hours` keeps only some hours of the day."""
        start, stop = period_bounds(period)
        step = HOUR
        phase = 0
        if pace is not None and pace.step < DAY:
            phases, counts = np.unique(pace.stamps % pace.step, return_counts=True)
            step = pace.step
            phase = int(phases[np.argmax(counts)])
        if hours:
            first = min(hours) * HOUR + phase % min(step, HOUR)
            if (first - phase) % step or DAY // len(hours) % step:
                raise LandfactorError(
                    f"hours: the wind has a record every {step / HOUR:g} h from {show(phase)[-5:]} UTC, "
                    f"so not at all of {hours}. Remove hours, or name hours that it has."
                )
            step = DAY // len(hours)
            phase = first
        first = start + (phase - start) % step
        return cls(start, first, step, -(-(stop - first) // step))

    @cached_property
    def times(self) -> Array:
        return self.first + self.step * np.arange(self.size)

    def month_of(self, step: int) -> int:
        """The calendar month of a step, from 0 for January."""
        return int(self.times[step].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12)

    def month_starts(self) -> Array:
        """The steps that begin a calendar month, as providers' files do."""
        months = self.times.astype("datetime64[s]").astype("datetime64[M]")
        return np.flatnonzero(months[1:] != months[:-1]) + 1
