"""Amounts that add up from 00 UTC."""

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.timeline import DAY


def starts_of_totals(stamps: Array) -> Array:
    """The 00 UTC from which each running total counts."""
    return (stamps - 1) // DAY * DAY


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def undo_running_totals(
    values: Array, rows: Array, continues: Array, scales: Array, counted: Array, least: float, most: float
) -> tuple[int, int, float]:
    """Turn some rows into rates in place; returns the out-of-range, missing and sum of the counted columns."""
    implausible = missing = 0
    total = 0.0
    nothing = np.zeros(values.shape[1], values.dtype)
    for number in range(len(rows) - 1, -1, -1):
        row = values[rows[number]]
        before = values[rows[number] - 1] if continues[number] else nothing
        for cell in range(len(row)):
            rate = np.float32((row[cell] - before[cell]) * scales[number])
            is_valid = (rate >= least) & (rate <= most)
            row[cell] = rate if is_valid else np.float32(np.nan)
            implausible += counted[cell] & ((rate < least) | (rate > most))
            missing += counted[cell] & (not is_valid)
            total += np.float64(rate) if counted[cell] & is_valid else 0.0
    return implausible, missing, total


def check_accumulation(raw: Array, stamps: Array, running_totals: bool) -> None:
    """Refuse the wrong one of the two conventions: running totals never fall within a day."""
    same_day = np.diff(starts_of_totals(stamps)) == 0
    changes = np.diff(raw, axis=0)
    noticeable = 1e-3 * np.nanmax(raw, initial=0)
    rises = changes > noticeable
    falls = changes < -noticeable
    is_evident = rises[same_day].any(axis=1).sum() >= 12
    if running_totals and falls[same_day].sum() > max(2, 0.1 * rises[same_day].sum()):
        raise LandfactorError(
            "its values fall during the day, so they are not ERA5-Land's running totals. "
            "Set convention: era5 for ERA5, or convention: per-step for amounts in each step."
        )
    resets = falls[~same_day].sum() >= 0.1 * (raw[:-1][~same_day] > noticeable).sum()
    if not running_totals and is_evident and resets and not falls[same_day].any():
        raise LandfactorError("its values only rise during the day, like running totals. Set convention: era5-land.")
    seldom_falls = rises.sum() >= 24 and falls.sum() < 0.4 * rises.sum()  # amounts fall about as often as they rise
    is_counter = not resets if running_totals else seldom_falls
    if is_evident and is_counter:
        raise LandfactorError(
            "its values add up like a counter that is not reset after 00 UTC. Give each step's own amount."
        )
