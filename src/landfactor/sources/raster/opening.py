"""From an entry to a raster: its pieces, their unit and their times."""

import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.libraries import refuse_a_broken_library
from landfactor.sources import formats, providers
from landfactor.sources.entry import Entry
from landfactor.sources.piece import InMemory, Piece
from landfactor.sources.providers import Convention, find_convention
from landfactor.sources.quantities import SERIES_FILL, Quantity
from landfactor.sources.raster import amounts
from landfactor.sources.raster.mosaic import Mosaic, assemble
from landfactor.sources.raster.reading import Raster
from landfactor.sources.time import climatology, names
from landfactor.sources.time.checks import refuse_part_of_a_year, vet_time_axis
from landfactor.sources.timeline import DAY, Period, Timeline, period_bounds, show

SEASONAL_PEAK = 6
LARGEST_FLOAT32 = float(np.finfo(np.float32).max)

# What the libraries raise for a damaged file
UNREADABLE = (OSError, ValueError, KeyError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error)


def _describe_all(files: list[str], entry: Entry) -> list[Piece]:
    if entry.stations:
        from landfactor.sources.formats import network

        return network.describe_all(files, entry)
    pieces = []
    problems = Problems()
    for file in files:
        try:
            pieces += formats.describe(file, entry)
        except LandfactorError as error:
            named = len(files) > 1
            problems.add(
                *(f"{Path(file).name} {text}" if named and file not in text else text for text in error.problems)
            )
        except UNREADABLE as error:
            refuse_a_broken_library(error)
            remedy = "Check the address and the network" if is_url(file) else "Check it, or download it again"
            problems.add(f"{Path(file).name} can't be read as a raster ({error}). {remedy}.")
        if len(problems.found) >= 3:
            break
    problems.raise_any()
    if len(variables := {piece.variable for piece in pieces if piece.stamps is not None}) > 1 and not entry.variable:
        raise LandfactorError(f"its files hold different variables: {listing(sorted(variables))}. Set variable.")
    return pieces


def _with_rounded_forms(codes: list[float]) -> tuple[float, ...]:
    """The codes, and what each becomes in float32, whose lowest value tools print as -3.4e38."""
    forms = [code for code in codes if not np.isnan(code)]
    for code in list(forms):
        if abs(code) > 0.99 * LARGEST_FLOAT32:
            forms.append(float(np.copysign(LARGEST_FLOAT32, code)))
        elif code != round(code) or abs(code) > 1e19:  # a whole number may be that of another cell once rounded
            forms.append(float(np.float32(code)))
    return tuple(dict.fromkeys(forms))


def _overridden(piece: Piece, entry: Entry, quantity: Quantity) -> Piece:
    packing = piece.packing
    # The user may mean the stored number or the one that they see after scaling.
    codes = entry.nodata or []
    seen = [round((value - packing.offset) / packing.scale, 6) for value in codes]
    flags = () if quantity.kind == "classes" else piece.flags
    nodata = () if entry.nodata == [] else _with_rounded_forms([*codes, *seen, *packing.nodata, *flags])
    packing = replace(packing, nodata=nodata)
    return replace(piece, packing=packing, units=entry.units or piece.units, crs=entry.crs or piece.crs)


def _question_scaling(name: str, piece: Piece) -> None:
    """Warn of an attribute that seems to scale the values, unless a scale applies or the unit states one."""
    is_scaled = (piece.packing.scale, piece.packing.offset) != (1, 0) or re.match(
        r"[\d.]+(e-?\d+)?( |$)", piece.units or ""
    )
    if piece.doubtful_scaling and not is_scaled:
        unit = piece.units or "m"
        warn(
            f"inputs.{name}: states {listing(piece.doubtful_scaling)}, which is no standard attribute and is not "
            f"applied. Put the right factor in the unit, as in units: 0.1 {unit}, or 1 {unit} if there is none."
        )


def _timeline(mosaic: Mosaic, quantity: Quantity, convention: Convention, is_rate: bool) -> Timeline | None:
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
    stamping = "end" if convention.running_totals and quantity.accumulates and not is_rate else convention.stamping
    return Timeline.of(mosaic.stamps, spans, stamping, quantity.reach_hours)


def _missed_period(timeline: Timeline, period: tuple[date, date]) -> LandfactorError:
    after = int(np.searchsorted(timeline.stamps, period_bounds(period)[0]))
    if 0 < after < len(timeline.stamps):
        return LandfactorError(
            f"the period falls in a gap between its records of {show(timeline.stamps[after - 1])} and "
            f"{show(timeline.stamps[after])}. Add the files for the period, or change it."
        )
    return LandfactorError(
        f"runs from {show(timeline.stamps[0])} to {show(timeline.stamps[-1])} and misses the period. Change the period "
        "or the files. Or set convention: constant to use its mean, or climatology if its twelve months hold "
        "for any year."
    )


def _weights(timeline: Timeline | None, quantity: Quantity, period: Period, adds_up: bool) -> Array:
    """Each record's weight in the mean. With `adds_up`, each record counts once, however long its month is."""
    if timeline is None:
        return np.ones(1)
    lengths = timeline.stops - timeline.starts
    weights = timeline.seconds_within(*period_bounds(period)) if period else lengths
    if period and not weights.any():
        raise _missed_period(timeline, period)
    if adds_up:
        weights = weights / lengths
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


def _pieces(name: str, entry: Entry, files: list[str], convention: Convention) -> list[Piece]:
    if entry.value is not None:
        return [_constant(entry.value)]
    if entry.data is not None:
        from landfactor.sources.formats import arrays

        return arrays.describe(entry)
    return _describe_all(files, entry.for_input(name, convention.variable))


def _default_fill(quantity: Quantity, piece: Piece) -> int:
    return SERIES_FILL if quantity.kind == "series" and piece.x and not piece.stations else 0


def _with_wider_limits(quantity: Quantity) -> Quantity:
    """The quantity with a wider plausible range.

    A month or a day, taken as a yearly rate, can be far beyond any whole year.
    """
    least, most = quantity.valid
    return replace(quantity, valid=(least * SEASONAL_PEAK, most * SEASONAL_PEAK))


def _as_understood(
    name: str, quantity: Quantity, stored: list[Piece], entry: Entry, stated: Convention, period: Period
) -> tuple[list[Piece], Convention]:
    """The pieces after their provider's quirks and the entry's keys, with their dates; and the convention in force."""
    provider = stated
    if stated.name in ("", "constant", "climatology"):  # these say nothing of who made the file
        provider = providers.recognised(stored[0], name) or stated
    pieces = []
    for piece in stored:
        if entry.nodata == []:
            piece = replace(piece, packing=replace(piece.packing, lowest=-np.inf, highest=np.inf))
        piece = replace(piece, units=entry.units or piece.units)
        pieces.append(_overridden(provider.adjust(providers.corrected(piece, name, entry)), entry, quantity))
    if quantity.kind != "classes":
        _question_scaling(name, pieces[0])
    pieces = names.dated_by_name(pieces, entry.dates)
    if stated.name == "climatology" or (pieces[0].has_months_only and stated.name != "constant"):
        pieces = climatology.repeated(pieces, period)
    return pieces, stated if stated.name else provider


def open_raster(name: str, quantity: Quantity, entry: Entry, files: list[str], period: Period) -> Raster:
    stated = find_convention(entry.convention) if entry.convention else Convention()
    stored = _pieces(name, entry, files, stated)
    pieces, convention = _as_understood(name, quantity, stored, entry, stated, period)
    mosaic = assemble(pieces)
    is_stored_as_rate = amounts.is_rate(stored[0].units or entry.units, quantity)
    if not is_stored_as_rate:
        providers.vet_amounts(pieces[0], quantity, convention, None)
    timeline = _timeline(mosaic, quantity, convention, is_stored_as_rate)
    if timeline and not is_stored_as_rate:
        providers.vet_amounts(pieces[0], quantity, convention, timeline)
    if timeline is None and quantity.kind == "series" and pieces[0].has_undated_time and stated.name != "constant":
        warn(f"inputs.{name}: has one record and no date, and is applied to the whole period. See time_units.")

    converted = [amounts.in_working_unit(view.piece, quantity, convention, timeline) for view in mosaic.views]
    views = tuple(replace(view, piece=part.piece) for view, part in zip(mosaic.views, converted))
    is_amount = any(part.is_amount for part in converted)
    if not (is_amount or is_stored_as_rate):
        providers.vet_rates(pieces[0], quantity, convention)
    if entry.units and entry.value is None:
        amounts.question_stated_unit(name, entry.units, stored[0], quantity, timeline)

    follows_time = timeline is not None and stated.name != "constant"
    is_per_step = is_amount and convention.amounts_follow_step
    adds_up = (
        amounts.is_yearly(quantity)
        and amounts.is_monthly(timeline)
        and (is_per_step or amounts.is_per_month(pieces[0].units))
    )
    if timeline and follows_time:
        vet_time_axis(name, quantity, timeline, period, is_per_step)
    weights = _weights(timeline, quantity, period if follows_time else None, adds_up)
    if timeline and follows_time and amounts.is_yearly(quantity):
        refuse_part_of_a_year(timeline, weights)
    if timeline and timeline.step < 360 * DAY and amounts.is_yearly(quantity):
        quantity = _with_wider_limits(quantity)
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
