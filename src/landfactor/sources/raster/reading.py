"""An opened raster, table or constant, in its quantity's unit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Lattice
from landfactor.sources.piece import Piece
from landfactor.sources.providers import Convention
from landfactor.sources.quantities import Quantity
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.cells import Reading, read_cells
from landfactor.sources.raster.mosaic import Mosaic
from landfactor.sources.time import totals
from landfactor.sources.time.checks import NEARLY_WHOLE
from landfactor.sources.timeline import DAY, Timeline

VALUES_AT_ONCE = 8_000_000


@njit(cache=True, nogil=True)
def _add_weighted(values: Array, weights: Array, total: Array, known: Array) -> None:
    """Add each record's valid values to `total` with its weight, and that weight to `known`."""
    for record, weight in enumerate(weights):
        for cell in range(len(total)):
            is_valid = np.isfinite(values[record, cell])
            total[cell] += weight * values[record, cell] if is_valid else 0
            known[cell] += weight if is_valid else 0


def _weighted_mean(size: int, batches: Iterable[tuple[Array, Reading]]) -> Reading:
    """Each cell's mean over some records with their weights, as one row."""
    total = np.zeros(size)
    known = np.zeros(size)
    status = np.zeros(size, np.uint8)
    counts: dict[str, float] = {}
    for weights, reading in batches:
        _add_weighted(np.ascontiguousarray(reading.values), weights.astype(float), total, known)
        status |= reading.status
        counts = {name: counts.get(name, 0) + count for name, count in reading.counts.items()}
    status[(known > 0) & (known < NEARLY_WHOLE)] |= 4
    with np.errstate(invalid="ignore"):  # without a value, 0 / 0 gives NaN
        return Reading((total / known)[None], status, counts)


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

    @property
    def first_piece(self) -> Piece:
        return self.mosaic.views[0].piece

    @property
    def has_long_chunks(self) -> bool:
        """Whether reading one record decodes others too."""
        return self.first_piece.reader.chunks[0] > 1

    def _rates_from_totals(self, cells: CellSet, records: Array) -> Reading:
        assert self.timeline is not None
        stamps = self.timeline.stamps
        since = totals.starts_of_totals(stamps)
        # A record that continues its day's total needs the record before it.
        continues = np.append(False, since[1:] == since[:-1])[records]
        needed = np.union1d(records, records[continues] - 1)
        reading = read_cells(self.mosaic, cells, needed, (-np.inf, np.inf), np.float32)

        rows = np.searchsorted(needed, records)
        is_asked_for = np.zeros(cells.size, np.bool_)
        is_asked_for[cells.slot[cells.slot >= 0]] = True
        seconds_of_amount = stamps[records] - np.where(continues, stamps[records - 1], since[records])
        least, most = map(float, self.quantity.valid)
        out_of_range, missing, total = totals.undo_running_totals(
            reading.values, rows, continues, DAY / seconds_of_amount, is_asked_for, least, most
        )
        counts = {"out_of_range": out_of_range, "missing": missing, "sum": total}
        counts["values"] = len(records) * int(is_asked_for.sum())
        is_unbroken = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
        rates = reading.values[rows[0] :] if is_unbroken else reading.values[rows]  # a slice makes no copy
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
        batches = ((self.weights[records], self.records(cells, records)) for records in self.batches(cells))
        return _weighted_mean(cells.size, batches)

    def means(self, cells: CellSet, weightings: Sequence[Array]) -> Iterator[Reading]:
        """A mean for each weighting of the records. Few cells are read once for all, and share status and counts."""
        used = np.flatnonzero(np.any(weightings, axis=0))
        if not self.has_long_chunks or len(used) * cells.size > VALUES_AT_ONCE:
            yield from (replace(self, weights=weights).mean(cells) for weights in weightings)
            return
        reading = self.records(cells, used)
        for weights in weightings:
            weighted = np.flatnonzero(weights[used])
            yield _weighted_mean(
                cells.size, [(weights[used[weighted]], replace(reading, values=reading.values[weighted]))]
            )

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]:
        """The cells' means over the period, and their status (1 filled, 2 out of range, 4 lacking records).

        A column of rows and a row of columns give their window, in which a cell that is not needed is empty.
        """
        if rows.ndim == 2:
            cells = CellSet.of_window(rows, columns, self.fill, is_needed)
            reading = self.mean(cells)
            values = cells.in_window(reading.values[0])
            if self.fill and is_needed is not None:  # some cells were read only to fill from
                values = np.where(is_needed, values, np.nan)
            return values, cells.in_window(reading.status)
        return self._of_cells(CellSet.of(rows, columns, self.fill))

    def _of_cells(self, cells: CellSet) -> tuple[Array, Array]:
        reading = self.mean(cells)
        values = np.append(reading.values[0], np.nan).take(cells.slot)
        if not reading.status.any():
            return values, np.zeros(len(values), np.uint8)
        return values, np.append(reading.status, np.uint8(0)).take(cells.slot)

    def cells_at_centres(self, pixels: Pixels) -> CellSet:
        return pixels.once((self.lattice, self.fill), lambda: CellSet.of(*self.lattice.cells_of(pixels), self.fill))

    def at_centres(self, pixels: Pixels) -> tuple[Array, Array]:
        """As `values`, for the cell at each pixel's centre."""
        return self._of_cells(self.cells_at_centres(pixels))
