"""ERA5 and ERA5-Land, whose accumulations look alike and mean different things."""

import re
from dataclasses import dataclass

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.providers.convention import Convention
from landfactor.sources.raster.piece import Piece
from landfactor.sources.time.timeline import DAY, HOUR

_ACCUMULATED = r"(?i)\b(tp|ssrd?|total_precipitation|surface_(net_)?solar_radiation(_downwards)?)\b"
MONTHLY = 28 * DAY


@dataclass(frozen=True)
class Era5(Convention):
    name: str = "era5"
    description: str = "Amounts fell in the one hour before the stamp; monthly means are amounts a day"

    def amount_seconds(self, step: int) -> int:
        if step == DAY:
            raise LandfactorError(
                "has one record a day, which can be a sum or one hour. State a rate, as in units: mm d-1, "
                "and set convention: per-step."
            )
        return DAY if step >= MONTHLY else HOUR


@dataclass(frozen=True)
class Era5Land(Convention):
    name: str = "era5-land"
    description: str = (
        "Amounts add up from 00 UTC, whose stamp holds the whole day before; monthly means are amounts a day"
    )
    running_totals: bool = True

    def amount_seconds(self, step: int) -> int:
        return DAY


def is_accumulated(piece: Piece) -> bool:
    is_ecmwf = "ecmf" in piece.attributes.get("GRIB_centre", "") or "grib_to_netcdf" in piece.attributes.get(
        "history", ""
    )
    named = re.search(_ACCUMULATED, piece.variable) and (is_ecmwf or bool(piece.x))
    return piece.attributes.get("GRIB_stepType") == "accum" or bool(named)


def refusal(piece: Piece) -> LandfactorError:
    likely = ["era5", "era5-land"]
    if piece.x and abs(piece.x[0].step) < 0.2:
        likely.reverse()
    return LandfactorError(
        f'"{piece.variable}" holds accumulated amounts, not rates. Add the line "convention: {likely[0]}" '
        f'(its grid suggests that), or "convention: {likely[1]}", or "convention: per-step" if you have already '
        "turned it into the amount in each step."
    )


def starts_of_totals(stamps: Array) -> Array:
    """The 00 UTC from which each running total counts."""
    return (stamps - 1) // DAY * DAY


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def undo_running_totals(
    values: Array, rows: Array, continues: Array, scales: Array, counted: Array, least: float, most: float
) -> tuple[int, int, float]:
    """Turn some rows into rates in place; returns the out-of-range, missing and sum of the counted columns."""
    implausible = missing = 0
    total, nothing = 0.0, np.zeros(values.shape[1], values.dtype)
    for number in range(len(rows) - 1, -1, -1):
        row, before = values[rows[number]], values[rows[number] - 1] if continues[number] else nothing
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
    same_day, changes = np.diff(starts_of_totals(stamps)) == 0, np.diff(raw, axis=0)
    noticeable = 1e-3 * np.nanmax(raw, initial=0)
    rises, falls = changes > noticeable, changes < -noticeable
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
