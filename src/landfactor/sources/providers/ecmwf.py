"""ERA5 and ERA5-Land, whose accumulations look alike and mean different things."""

import re
from dataclasses import dataclass, replace

from landfactor.errors import LandfactorError
from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention
from landfactor.sources.quantities import Quantity
from landfactor.sources.timeline import DAY, HOUR

_ACCUMULATED = r"(?i)\b(tp|ssrd?|total_precipitation|surface_(net_)?solar_radiation(_downwards)?)\b"
MONTHLY = 28 * DAY


@dataclass(frozen=True)
class Era5(Convention):
    name: str = "era5"
    description: str = "Amounts fell in the one hour before the stamp; monthly means are amounts a day"
    amounts_follow_step: bool = False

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
    amounts_follow_step: bool = False

    def amount_seconds(self, step: int) -> int:
        return DAY


def is_accumulated(piece: Piece) -> bool:
    is_ecmwf = "ecmf" in piece.attributes.get("GRIB_centre", "") or "grib_to_netcdf" in piece.attributes.get(
        "history", ""
    )
    named = re.search(_ACCUMULATED, piece.variable) and (is_ecmwf or bool(piece.x))
    return piece.attributes.get("GRIB_stepType") == "accum" or bool(named)


def vet_convention(piece: Piece, quantity: Quantity, convention: Convention) -> None:
    """Refuse ECMWF's accumulations unless the convention says which kind they are."""
    if not quantity.accumulates or convention.name in ("era5", "era5-land", "per-step") or not is_accumulated(piece):
        return
    likely = ["era5", "era5-land"]
    if piece.x and abs(piece.x[0].step) < 0.2:
        likely.reverse()
    raise LandfactorError(
        f'"{piece.variable}" holds accumulated amounts, not rates. Add the line "convention: {likely[0]}" '
        f'(its grid suggests that), or "convention: {likely[1]}", or "convention: per-step" if you have already '
        "turned it into the amount in each step."
    )


def _is_evaporation(piece: Piece) -> bool:
    return piece.variable in ("e", "pev", "evaporation", "total_evaporation") and "water equ" in piece.attributes.get(
        "units", ""
    )


def with_evaporation_upward(piece: Piece) -> Piece:
    """The piece, with its sign turned if it is ECMWF's evaporation.

    ECMWF counts every flux downward, so its evaporation is negative. A unit such as -1 m/d turns it already.
    """
    if not _is_evaporation(piece) or str(piece.units).startswith("-"):
        return piece
    return replace(piece, packing=replace(piece.packing, scale=-piece.packing.scale, offset=-piece.packing.offset))


def vet_yearly_amount(piece: Piece, convention: Convention, step: int) -> None:
    is_ecmwfs = is_accumulated(piece) or _is_evaporation(piece)
    if step < DAY and (convention.running_totals or (is_ecmwfs and convention.name not in ("era5", "per-step"))):
        raise LandfactorError(
            "may hold running totals, which only precipitation and solar_radiation undo. Give monthly means or a "
            "yearly sum; or, for ERA5's hourly amounts, set convention: era5."
        )
    if step < MONTHLY or not is_ecmwfs or convention.name == "per-step":
        return
    units = str(piece.units)
    is_amount = "/" not in units and "-1" not in units
    if re.search("mon|y", units.replace("day", "")) or (is_amount and not isinstance(convention, Era5 | Era5Land)):
        raise LandfactorError(
            f'"{piece.variable}" looks like ERA5\'s, whose monthly means are amounts a day. Set convention: era5 and '
            "no units; or convention: per-step, if you have made them each month's sum."
        )


def vet_rate(piece: Piece, convention: Convention) -> None:
    """Refuse ERA5's accumulated rain or radiation whose unit is a rate."""
    if isinstance(convention, Era5 | Era5Land) and is_accumulated(piece):
        raise LandfactorError(f'its amounts are not in "{piece.units}". Remove units, or give m or J m-2.')
