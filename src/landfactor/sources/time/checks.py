"""Refusing a time axis that would give a plausible wrong rate or mean."""

import calendar
from datetime import date

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, warn
from landfactor.sources.quantities import Quantity
from landfactor.sources.timeline import DAY, Timeline, period_bounds, show

NEARLY_WHOLE = 0.95  # of the time that a mean is over; a month is more than the rest
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_TOLERANCE = 0.15
LONG_RUN = 24  # records at one wider spacing; gaps are not that regular


def _refuse_a_change_of_step(timeline: Timeline) -> None:
    spacings = np.diff(timeline.stamps)
    starts = np.flatnonzero(np.diff(spacings, prepend=0))
    is_long = np.diff(starts, append=len(spacings)) >= LONG_RUN
    for start in starts[is_long & (spacings[starts] > timeline.step / 0.9)][:1]:
        raise LandfactorError(
            f"its step changes from {timeline.step / 60:g} to {spacings[start] / 60:g} minutes at "
            f"{show(timeline.stamps[start])}, so its amounts can't be turned into rates. Give rates, or even steps."
        )


def refuse_part_of_a_year(timeline: Timeline, weights: Array) -> None:
    """Refuse records that don't make up whole years.

    Every month must weigh as much as it does in a year, or a monsoon would count twice or not at all.
    """
    noons = np.arange(timeline.starts[0] // DAY, timeline.stops[-1] // DAY + 1) * DAY + DAY // 2
    of_day = np.append(weights / (timeline.stops - timeline.starts), 0)[timeline.record_at(noons)]
    months = noons.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
    of_month = np.bincount(months, of_day, 12) / MONTH_DAYS
    if (np.abs(of_month - of_month.mean()) >= MONTH_TOLERANCE * of_month.mean()).any():
        least = calendar.month_name[int(np.argmin(of_month)) + 1]
        raise LandfactorError(
            f"is a yearly amount, and the records in use are short of {least}. Give whole years as records "
            "and as period, or set convention: constant to take the mean of all its records for the year's."
        )


def vet_time_axis(
    name: str, quantity: Quantity, timeline: Timeline, period: tuple[date, date] | None, is_per_step: bool
) -> None:
    close = np.flatnonzero(np.diff(timeline.stamps) < 0.9 * timeline.step)
    if close.size and timeline.step < DAY:
        complaint = (
            f"{close.size:,} records, from {show(timeline.stamps[close[0]])} on, are closer together than its "
            f"usual {timeline.step / 60:g} minutes"
        )
        if is_per_step:
            raise LandfactorError(f"{complaint}, so its amounts can't be turned into rates. Give rates, or even steps.")
        warn(f"inputs.{name}: {complaint}; each step takes only the nearest.")
    if is_per_step and timeline.step < DAY:
        _refuse_a_change_of_step(timeline)
    if period and quantity.kind in ("map", "seasonal"):
        start, stop = period_bounds(period)
        if 0 < (covered := timeline.seconds_within(start, stop).sum() / (stop - start)) < NEARLY_WHOLE:
            warn(f"inputs.{name}: its records cover only {covered:.0%} of the period, and its mean is over those.")
