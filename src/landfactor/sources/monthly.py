"""An input's mean in each calendar month."""

from collections import Counter
from datetime import date

import numpy as np

from landfactor.arrays import Array
from landfactor.geo.grid import Pixels
from landfactor.sources.alignment import STATUS_BITS
from landfactor.sources.inputs import Input
from landfactor.sources.series import Footprint

MONTHS = 12


def _keep_last_value(means: Array) -> None:
    """Give each empty month the value of the one before.

    In place, and round the year: December's value reaches January on the second turn.
    """
    for month in [*range(MONTHS)] * 2:
        np.copyto(means[month], means[month - 1], where=np.isnan(means[month]))


def monthly_means(opened: Input, pixels: Pixels, period: tuple[date, date], counts: Counter[str]) -> Array:
    """Each calendar month's mean, as float32 of (12, pixels).

    A month without a valid record keeps the last value; a map holds for every month.
    """
    if not opened.varies_in_time and opened.quantity.kind != "series":
        return np.tile(opened.mean(pixels, counts).astype(np.float32), (MONTHS, 1))
    raster = opened.raster
    footprint = Footprint.of(opened, pixels)
    means = np.full((MONTHS, len(pixels)), np.nan, np.float32)
    status = np.zeros(len(pixels), np.uint8)
    if raster.timeline is None:
        means[:], status = next(footprint.means(raster, [raster.weights]))
    else:
        by_month = enumerate(raster.timeline.seconds_by_month(period))
        weightings = {month: seconds / seconds.sum() for month, seconds in by_month if seconds.any()}
        for month, (values, of_month) in zip(weightings, footprint.means(raster, list(weightings.values()))):
            means[month] = values
            status |= of_month
        months = np.arange(np.datetime64(period[0], "M"), np.datetime64(period[1], "M") + 1).astype(int) % MONTHS
        is_empty = np.isnan(means)
        counts.update(months_kept=int((is_empty[months].any(0) & ~is_empty.all(0)).sum()))
        if is_empty.any():
            _keep_last_value(means)
    counts.update({name: int(np.count_nonzero(status & STATUS_BITS[name])) for name in ("filled", "out_of_range")})
    counts.update(missing=int(np.isnan(means[0]).sum()))
    return means
