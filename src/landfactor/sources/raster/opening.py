"""From an entry to a raster: its pieces, their unit and their times."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, Problems, listing
from landfactor.sources import formats, paths, providers
from landfactor.sources.entry import Entry
from landfactor.sources.providers import Convention, find_convention
from landfactor.sources.quantities import SERIES_FILL, Quantity
from landfactor.sources.raster.mosaic import Mosaic, assemble
from landfactor.sources.raster.piece import InMemory, Piece
from landfactor.sources.raster.reading import Raster
from landfactor.sources.time import climatology
from landfactor.sources.time.checks import refuse_part_of_a_year, vet_time_axis
from landfactor.sources.time.timeline import Period, Timeline, period_bounds, show
from landfactor.units import conversion


def _describe_all(files: list[str], entry: Entry) -> list[Piece]:
    pieces, problems = [], Problems()
    for file in files:
        try:
            pieces += formats.describe(file, entry)
        except LandfactorError as error:
            named = len(files) > 1
            problems.add(
                *(f"{Path(file).name} {text}" if named and file not in text else text for text in error.problems)
            )
        except (OSError, ValueError, KeyError, RuntimeError, EOFError, zipfile.BadZipFile) as error:
            remedy = "Check the address and the network" if is_url(file) else "Check it, or download it again"
            problems.add(f"{Path(file).name} can't be read as a raster ({error}). {remedy}.")
        if len(problems.found) >= 3:
            break
    problems.raise_any()
    if len(variables := {piece.variable for piece in pieces if piece.stamps is not None}) > 1 and not entry.variable:
        raise LandfactorError(f"its files hold different variables: {listing(sorted(variables))}. Set variable.")
    return pieces


def _overridden(piece: Piece, entry: Entry) -> Piece:
    packing = piece.packing
    # The user may mean the stored number or the one that they see after scaling.
    codes = entry.nodata or []
    seen = [round((value - packing.offset) / packing.scale, 6) for value in codes]
    packing = replace(packing, nodata=() if entry.nodata == [] else tuple({*codes, *seen, *packing.nodata}))
    return replace(piece, packing=packing, units=entry.units or piece.units, crs=entry.crs or piece.crs)


def _amount_conversion(units: str, quantity: Quantity) -> tuple[tuple[float, float], bool]:
    """Scale and offset to the quantity's unit, and whether the result must still be divided by seconds."""
    readings = [units]
    if quantity.unit.startswith("mm"):
        readings.append(f"({units}) mm m2/kg")  # a kg of water on a m2 is a mm
    for source in readings:
        if found := conversion(source, quantity.unit):
            return found, False
        if quantity.accumulates and (found := conversion(f"({source})/s", quantity.unit)):
            return found, True
    raise LandfactorError(
        f'its unit "{units}" can\'t be converted to {quantity.unit}. Check the variable, or set units.'
    )


def _in_working_unit(piece: Piece, quantity: Quantity, amount_seconds: int | None) -> tuple[Piece, bool]:
    if quantity.kind == "classes":
        return piece, False
    if piece.units is None:
        raise LandfactorError(f"states no unit. Add one, as in units: {(*quantity.other_units, quantity.unit)[0]}.")
    (scale, offset), is_amount = _amount_conversion(piece.units, quantity)
    if is_amount and amount_seconds is None:
        raise LandfactorError(
            f'"{piece.units}" is an amount, and there is no time step. Give a rate, as in {quantity.unit}.'
        )
    scale /= amount_seconds if is_amount and amount_seconds else 1
    packing = replace(piece.packing, scale=piece.packing.scale * scale, offset=piece.packing.offset * scale + offset)
    return replace(piece, packing=packing), is_amount


def _timeline(mosaic: Mosaic, quantity: Quantity, convention: Convention) -> Timeline | None:
    if mosaic.stamps is None:
        return None
    if stated := mosaic.views[0].piece.timeline:
        return stated
    if len(mosaic.stamps) == 1 and (quantity.kind != "series" or convention.name == "constant"):
        return None
    spans = None
    if all(view.piece.spans is not None for view in mosaic.views):
        spans = np.empty((len(mosaic.stamps), 2), "datetime64[s]")
        for view in mosaic.views:
            spans[view.records] = view.piece.spans
    stamping = "end" if convention.running_totals and quantity.accumulates else convention.stamping
    return Timeline.of(mosaic.stamps, spans, stamping, quantity.reach_hours)


def _weights(timeline: Timeline | None, quantity: Quantity, period: Period) -> Array:
    if timeline is None:
        return np.ones(1)
    weights = timeline.seconds_within(*period_bounds(period)) if period else timeline.stops - timeline.starts
    if not weights.any():
        raise LandfactorError(
            f"runs from {show(timeline.stamps[0])} to {show(timeline.stamps[-1])} and misses the period. "
            "Change the period or the files, or set convention: constant to use its mean, or climatology "
            "if its twelve months hold for any year."
        )
    if quantity.kind == "classes":
        if (weights > 0.01 * weights.max()).sum() > 1:
            raise LandfactorError("has several dates, and classes can't be averaged. Set a period within one of them.")
        return (weights == weights.max()).astype(float)
    return weights / weights.sum()


def _constant(value: float | str) -> Piece:
    try:
        return Piece("constant", "value", InMemory(np.full((1, 1, 1), float(value))))
    except ValueError:
        raise LandfactorError(f'the value "{value}" is not a number. Write it as in 1.5.') from None


def _pieces(entry: Entry, files: list[str], convention: Convention) -> list[Piece]:
    if entry.value is not None:
        return [_constant(entry.value)]
    if entry.data is not None:
        from landfactor.sources.formats import arrays

        return arrays.describe(entry)
    return _describe_all(files, entry.model_copy(update={"variable": entry.variable or convention.variable}))


def _default_fill(quantity: Quantity, piece: Piece) -> int:
    return SERIES_FILL if quantity.kind == "series" and piece.x else 0


def open_raster(name: str, quantity: Quantity, entry: Entry, files: list[str], period: Period) -> Raster:
    stated = find_convention(entry.convention) if entry.convention else Convention()
    is_constant = stated.name == "constant"
    pieces = _pieces(entry, files, stated)
    provider = stated
    if stated.name in ("", "constant", "climatology"):  # these say nothing of who made the file
        provider = providers.recognised(pieces[0], name) or stated
    convention = stated if stated.name else provider

    pieces = [provider.adjust(replace(piece, units=entry.units or piece.units)) for piece in pieces]
    pieces = paths.dated_by_name([_overridden(piece, entry) for piece in pieces])
    if convention.name == "climatology" or (pieces[0].has_months_only and not is_constant):
        pieces = climatology.repeated(pieces, period)
    mosaic = assemble(pieces)
    providers.vet_amounts(pieces[0], quantity, convention, step=None)
    timeline = _timeline(mosaic, quantity, convention)
    if timeline:
        providers.vet_amounts(pieces[0], quantity, convention, timeline.step)

    amount_seconds = convention.amount_seconds(timeline.step) if timeline and quantity.accumulates else None
    converted = [_in_working_unit(view.piece, quantity, amount_seconds) for view in mosaic.views]
    views = tuple(replace(view, piece=piece) for view, (piece, _) in zip(mosaic.views, converted))
    is_amount = any(is_amount for _, is_amount in converted)
    if not is_amount:
        providers.vet_rates(pieces[0], quantity, convention)

    follows_time = timeline is not None and not is_constant
    if timeline and follows_time:
        vet_time_axis(name, quantity, timeline, period, is_per_step=is_amount and convention.amounts_follow_step)
    weights = _weights(timeline, quantity, period if follows_time else None)
    if timeline and follows_time and quantity.unit.endswith("/yr"):
        refuse_part_of_a_year(timeline, weights)
    is_stepped = follows_time and timeline is not None and not timeline.is_calendar
    return Raster(
        quantity=quantity,
        mosaic=replace(mosaic, views=views),
        units=pieces[0].units,
        convention=convention,
        fill=_default_fill(quantity, pieces[0]) if entry.fill is None else entry.fill,
        timeline=timeline if follows_time else None,
        weights=weights,
        is_amount=is_amount,
        running_totals=is_amount and convention.running_totals and is_stepped,
    )
