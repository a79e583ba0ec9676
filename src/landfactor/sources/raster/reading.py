"""An opened raster, table or constant, in its quantity's unit."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, Problems, listing
from landfactor.geo.lattice import Lattice
from landfactor.sources import formats, paths
from landfactor.sources.entry import Entry
from landfactor.sources.providers import CONVENTIONS, Convention, ecmwf, find_convention
from landfactor.sources.quantities import SERIES_FILL, Quantity
from landfactor.sources.raster.cells import CellSet, Reading, read_cells
from landfactor.sources.raster.mosaic import Mosaic, assemble
from landfactor.sources.raster.piece import InMemory, Piece
from landfactor.sources.time.checks import NEARLY_WHOLE, refuse_part_of_a_year, vet_time_axis
from landfactor.sources.time.timeline import DAY, Timeline, period_bounds, show
from landfactor.sources.units import conversion

VALUES_AT_ONCE = 8_000_000
Period = tuple[date, date] | None


@dataclass(frozen=True)
class Raster:
    quantity: Quantity
    mosaic: Mosaic
    units: str | None  # as stated
    convention: Convention
    fill: int
    timeline: Timeline | None  # None if it holds at all times
    weights: Array  # of each record in the mean over the period
    is_amount: bool = False  # rain or radiation stated for each step, not as a rate
    running_totals: bool = False  # then stored values are rates if they had all fallen in a day

    @property
    def lattice(self) -> Lattice:
        return self.mosaic.lattice

    def _rates_from_totals(self, cells: CellSet, records: Array) -> Reading:
        assert self.timeline is not None
        stamps = self.timeline.stamps
        since = ecmwf.starts_of_totals(stamps)
        continues = np.append(False, since[1:] == since[:-1])
        needed = np.union1d(records, records[continues[records]] - 1)
        reading = read_cells(self.mosaic, cells, needed, (-np.inf, np.inf), np.float32)
        places, own = np.searchsorted(needed, records), np.zeros(cells.size, np.bool_)
        own[cells.slot[cells.slot >= 0]] = True
        scales = DAY / (stamps[records] - np.where(continues[records], stamps[records - 1], since[records]))
        found = ecmwf.undo_running_totals(
            reading.values, places, continues[records], scales, own, *map(float, self.quantity.valid)
        )
        counts = dict(zip(("out_of_range", "missing", "sum"), found)) | {"values": len(records) * int(own.sum())}
        is_unbroken = len(places) and places[-1] - places[0] + 1 == len(places)
        rates = reading.values[places[0] :] if is_unbroken else reading.values[places]
        return Reading(rates, reading.status, reading.counts | counts)

    def records(self, cells: CellSet, records: Array) -> Reading:
        """Some records, which ascend, in float32."""
        if self.running_totals:
            return self._rates_from_totals(cells, records)
        return read_cells(self.mosaic, cells, records, self.quantity.valid, np.float32)

    def batches(self, cells: CellSet) -> Iterator[Array]:
        """The period's records, few enough at a time to bound the memory."""
        used = np.flatnonzero(self.weights)
        size = max(1, VALUES_AT_ONCE // max(1, cells.size))
        return (used[start : start + size] for start in range(0, len(used), size))

    def mean(self, cells: CellSet) -> Reading:
        """One row: the mean over the period, in float64."""
        used = np.flatnonzero(self.weights)
        if len(used) == 1 and not self.running_totals:
            return read_cells(self.mosaic, cells, used, self.quantity.valid, np.float64)
        total, known, status = np.zeros(cells.size), np.zeros(cells.size), np.zeros(cells.size, np.uint8)
        counts: dict[str, float] = {}
        for records in self.batches(cells):
            reading = self.records(cells, records)
            valid = np.isfinite(reading.values)
            total += np.einsum("r,rc->c", self.weights[records], np.where(valid, reading.values, 0))
            known += np.einsum("r,rc->c", self.weights[records], valid)
            status |= reading.status
            counts = {name: counts.get(name, 0) + count for name, count in reading.counts.items()}
        status[(known > 0) & (known < NEARLY_WHOLE)] |= 4
        return Reading(np.divide(total, known, out=np.full(cells.size, np.nan), where=known > 0)[None], status, counts)

    def values(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The cells' means over the period, and their status (1 filled, 2 out of range, 4 lacking records)."""
        cells = CellSet.of(rows, columns, self.fill)
        reading = self.mean(cells)
        return np.append(reading.values[0], np.nan)[cells.slot], np.append(reading.status, np.uint8(0))[cells.slot]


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
    is_water = quantity.unit.startswith("mm")
    for source in (units, f"({units}) mm m2/kg")[: 1 + is_water]:  # a kg of water on a m2 is a mm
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
    if mosaic.stamps is None or (
        len(mosaic.stamps) == 1 and (quantity.kind != "series" or convention.name == "constant")
    ):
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
            "Change the period or the files, or set convention: constant to use its mean."
        )
    if quantity.kind == "classes":
        if (weights > 0.01 * weights.max()).sum() > 1:
            raise LandfactorError("has several dates, and classes can't be averaged. Set a period within one of them.")
        return (weights == weights.max()).astype(float)
    return weights / weights.sum()


def open_raster(name: str, quantity: Quantity, entry: Entry, files: list[str], period: Period) -> Raster:
    convention = find_convention(entry.convention) if entry.convention else Convention()
    if entry.value is not None:
        if isinstance(entry.value, str) and quantity.kind != "classes":
            try:
                entry = entry.model_copy(update={"value": float(entry.value)})
            except ValueError:
                raise LandfactorError(f'the value "{entry.value}" is not a number. Write it as in 1.5.') from None
        pieces = [Piece("constant", "value", InMemory(np.full((1, 1, 1), entry.value, float)))]
    else:
        pieces = _describe_all(files, entry.model_copy(update={"variable": entry.variable or convention.variable}))
    provider = convention
    if convention.name in ("", "constant"):
        provider = next((known for known in CONVENTIONS.values() if known.recognises(pieces[0], name)), convention)
    pieces = [provider.adjust(replace(piece, units=entry.units or piece.units)) for piece in pieces]
    pieces = paths.dated_by_name([_overridden(piece, entry) for piece in pieces])
    is_constant, convention = convention.name == "constant", convention if convention.name else provider
    if (
        quantity.accumulates
        and convention.name not in ("era5", "era5-land", "per-step")
        and ecmwf.is_accumulated(pieces[0])
    ):
        raise ecmwf.refusal(pieces[0])
    mosaic = assemble(pieces)
    timeline = _timeline(mosaic, quantity, convention)
    if timeline and quantity.unit.endswith("/yr") and timeline.step < DAY:
        is_unsure = ecmwf.is_accumulated(pieces[0]) and convention.name not in ("era5", "per-step")
        if convention.running_totals or is_unsure:
            raise LandfactorError(
                "may hold running totals, which only precipitation and solar_radiation undo. Give monthly means or a "
                "yearly sum; or, for ERA5's hourly amounts, set convention: era5 and units: m/h."
            )
    amount_seconds = convention.amount_seconds(timeline.step) if timeline and quantity.accumulates else None
    converted = [_in_working_unit(view.piece, quantity, amount_seconds) for view in mosaic.views]
    is_amount = any(flag for _, flag in converted)
    if (
        quantity.accumulates
        and convention.name.startswith("era5")
        and ecmwf.is_accumulated(pieces[0])
        and not is_amount
    ):
        raise LandfactorError(f'its amounts are not in "{pieces[0].units}". Remove units, or give m or J m-2.')
    if timeline and not is_constant:
        vet_time_axis(name, quantity, timeline, period, is_amount and convention.name not in ("era5", "era5-land"))
    weights = _weights(timeline, quantity, None if is_constant else period)
    if timeline and not is_constant and quantity.unit.endswith("/yr"):
        refuse_part_of_a_year(timeline, weights)
    views = tuple(replace(view, piece=piece) for view, (piece, _) in zip(mosaic.views, converted))
    return Raster(
        quantity,
        replace(mosaic, views=views),
        pieces[0].units,
        convention,
        entry.fill if entry.fill is not None else SERIES_FILL * (quantity.kind == "series" and bool(pieces[0].x)),
        None if is_constant else timeline,
        weights,
        is_amount,
        is_amount
        and convention.running_totals
        and timeline is not None
        and not timeline.is_calendar
        and not is_constant,
    )
