"""From a piece's unit to its quantity's, where the piece may hold amounts for each record in place of rates."""

import re
from dataclasses import replace
from typing import NamedTuple

from landfactor.errors import LandfactorError, warn
from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention
from landfactor.sources.quantities import Quantity
from landfactor.sources.timeline import DAY, HOUR, Timeline
from landfactor.units import conversion, multiplier

YEAR = 365.25 * DAY
# A working unit that is a rate -> the unit of its amount, and the seconds that the rate is per
_AMOUNTS = {"mm h-1": ("mm", HOUR), "W m-2": ("J m-2", 1), "mm/yr": ("mm", YEAR), "kg C/m2/yr": ("kg C/m2", YEAR)}


class Converted(NamedTuple):
    piece: Piece
    is_amount: bool


def _conversion(units: str, target: str) -> tuple[float, float] | None:
    """The scale and offset from `units` to `target`, or None. A kg of water on a m2 is a mm."""
    by_mass = conversion(units, target.replace("mm", "kg m-2", 1)) if target.startswith("mm") else None
    return conversion(units, target) or by_mass


def is_rate(units: str | None, quantity: Quantity) -> bool:
    try:
        return bool(units and _conversion(units, quantity.unit))
    except LandfactorError:
        return False


def is_yearly(quantity: Quantity) -> bool:
    return quantity.unit.endswith("/yr")


def is_monthly(timeline: Timeline | None) -> bool:
    return timeline is not None and 28 * DAY <= timeline.step <= 31 * DAY


def is_per_month(units: str | None) -> bool:
    return bool(re.search(r"(?i)\b(months?|mon|mo)(\b|-1)", units or ""))


def _likely_unit(quantity: Quantity, timeline: Timeline | None) -> str:
    usual = (*quantity.other_units, quantity.unit)[0]
    if not (is_yearly(quantity) and timeline and timeline.step < 360 * DAY):
        return usual
    amount = usual.removesuffix("/yr")
    return (
        f"{amount}/month, if each record is a month's sum"
        if is_monthly(timeline)
        else f"{amount}, if each record is its step's sum"
    )


def in_working_unit(piece: Piece, quantity: Quantity, convention: Convention, timeline: Timeline | None) -> Converted:
    if quantity.kind == "classes":
        return Converted(piece, False)
    if piece.units is None:
        raise LandfactorError(f"states no unit. Add one, as in units: {_likely_unit(quantity, timeline)}.")
    scale_and_offset = _conversion(piece.units, quantity.unit)
    is_amount = scale_and_offset is None
    if scale_and_offset is None:
        amount_unit, rate_seconds = _AMOUNTS.get(quantity.unit, ("", 0))
        as_amount = _conversion(piece.units, amount_unit) if amount_unit else None
        if as_amount is None:
            raise LandfactorError(
                f'its unit "{piece.units}" can\'t be converted to {quantity.unit}. Check the variable, or set units.'
            )
        if timeline is None:
            rate = f"{piece.units}/yr, if it is a year's" if is_yearly(quantity) else quantity.unit
            raise LandfactorError(
                f'"{piece.units}" is an amount, and there is no time step. Give a rate, as in units: {rate}.'
            )
        scale_and_offset = as_amount[0] * rate_seconds / convention.amount_seconds(timeline.step), 0.0
    scale, offset = scale_and_offset
    packing = replace(piece.packing, scale=piece.packing.scale * scale, offset=piece.packing.offset * scale + offset)
    return Converted(replace(piece, packing=packing), is_amount)


def question_stated_unit(
    name: str, stated: str, as_stored: Piece, quantity: Quantity, timeline: Timeline | None
) -> None:
    """Warn of a unit that scales values twice, or takes each record for a year's amount.

    `stated` is the entry's unit, and `as_stored` a piece as its file describes it.
    """
    if quantity.kind == "classes":
        return
    if abs(multiplier(stated)) != 1 and as_stored.packing.scale != 1:
        warn(
            f"inputs.{name}: the file has a scale of {as_stored.packing.scale:g} already, and units: {stated} scales "
            "it again. Unless you mean both, leave the number out of units."
        )
    is_per_year = re.search(r"(?i)(/ ?|per )(yr|year|a|y)\b|\b(yr|year|a)\^?-1", stated)
    if is_yearly(quantity) and is_per_year and timeline and timeline.step < 360 * DAY and as_stored.units != stated:
        warn(
            f"inputs.{name}: has a record every {timeline.step / DAY:.3g} days, and units: {stated} takes each for a "
            f"whole year's amount. If they are not yearly rates, set units: {_likely_unit(quantity, timeline)}."
        )
