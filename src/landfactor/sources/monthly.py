"""An input's mean in each calendar month."""

from collections import Counter
from datetime import date
from typing import NamedTuple

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.geo.grid import Pixels
from landfactor.sources.alignment import STATUS_BITS
from landfactor.sources.inputs import Input
from landfactor.sources.series import Footprint

MONTHS = 12


class Monthly(NamedTuple):
    """Each calendar month's mean. A coarse source stays on its own cells, which many pixels share."""

    values: Array  # float32 of (12, columns); a column that no pixel has may hold anything
    column: Array  # (pixels,): each one's column

    @classmethod
    def of_pixels(cls, values: Array) -> "Monthly":
        return cls(values.astype(np.float32, copy=False), np.arange(values.shape[1], dtype=np.int32))

    def on_pixels(self, chosen: Array | slice = slice(None)) -> Array:
        """(12, pixels), for all pixels or some."""
        return self.values.take(self.column[chosen], axis=1)

    @property
    def january(self) -> Array:
        """For each pixel. It is NaN only where every month is."""
        return self.values[0].take(self.column)


@njit(cache=True, nogil=True)
def _keep_last_value(means: Array, columns: Array) -> None:
    """Give each empty month of some columns the value of the one before.

    In place, and round the year: December's value reaches January on the second turn.
    """
    for column in columns:
        for turn in range(2 * MONTHS):
            month = turn % MONTHS
            if np.isnan(means[month, column]):
                means[month, column] = means[month - 1, column]


def monthly_means(opened: Input, pixels: Pixels, period: tuple[date, date], counts: Counter[str]) -> Monthly:
    """Each calendar month's mean. A month without a valid record keeps the last value; a map holds for every month."""
    if not opened.varies_in_time and opened.quantity.kind != "series":
        return Monthly.of_pixels(np.tile(opened.mean(pixels, counts).astype(np.float32), (MONTHS, 1)))
    raster = opened.raster
    footprint = Footprint.of(opened, pixels)
    outside = footprint.width  # a last column, which stays empty, is for the pixels outside the source
    column = np.where(footprint.of_pixel < 0, outside, footprint.of_pixel).astype(np.int32, copy=False)
    pixels_in_column = np.bincount(column, minlength=outside + 1)
    means = np.full((MONTHS, outside + 1), np.nan, np.float32)
    status = np.zeros(outside + 1, np.uint8)

    def pixels_where(flags: Array) -> int:
        return int(pixels_in_column[flags].sum())

    if raster.timeline is None:
        means[:, :outside], status[:outside] = next(footprint.means(raster, [raster.weights]))
    else:
        by_month = enumerate(raster.timeline.seconds_by_month(period))
        weightings = {month: seconds / seconds.sum() for month, seconds in by_month if seconds.any()}
        for month, (values, of_month) in zip(weightings, footprint.means(raster, list(weightings.values()))):
            means[month, :outside] = values
            status[:outside] |= of_month
        months = np.arange(np.datetime64(period[0], "M"), np.datetime64(period[1], "M") + 1).astype(int) % MONTHS
        is_empty = np.isnan(means)
        has_a_value = ~is_empty.all(axis=0)
        counts.update(months_kept=pixels_where(is_empty[months].any(axis=0) & has_a_value))
        _keep_last_value(means, np.flatnonzero(is_empty.any(axis=0) & has_a_value))
    counts.update({name: pixels_where(status & STATUS_BITS[name] > 0) for name in ("filled", "out_of_range")})
    counts.update(missing=pixels_where(np.isnan(means[0])))
    return Monthly(means, column)
