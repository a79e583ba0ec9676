"""Reading a time series for some pixels, one block of steps at a time, on the source's own cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy
from numba import njit

from landfactor.arrays import Array
from landfactor.geo.grid import Pixels
from landfactor.geo.overlap import blocks
from landfactor.sources.alignment import FINER, STATUS_BITS
from landfactor.sources.inputs import Input
from landfactor.sources.nearest import all_cells, along_chains
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.cells import Reading
from landfactor.sources.raster.reading import VALUES_AT_ONCE, Raster
from landfactor.sources.timeline import Clock


@njit(cache=True, nogil=True)
def _average_valid(values: Array, starts: Array, cells: Array, weights: Array, means: Array) -> None:
    """Set each pixel's mean of its cells that have a value. The three arrays between are a CSR matrix."""
    for pixel in range(len(means)):
        total = known = 0.0
        for overlap in range(np.uint64(starts[pixel]), np.uint64(starts[pixel + 1])):
            value = np.float64(values[np.uint32(cells[overlap])])
            total += weights[overlap] * value if np.isfinite(value) else 0
            known += weights[overlap] if np.isfinite(value) else 0
        means[pixel] = total / known if known > 0 else np.nan


@dataclass(frozen=True)
class Footprint:
    """The source cells that some pixels need."""

    cells: CellSet
    of_pixel: Array  # each pixel's column in what `read` gives, or -1
    weights: "scipy.sparse.csr_array | None" = None  # (pixels, cells), for a finer source
    chains: Array | None = None  # for stations, which then are its columns

    @classmethod
    def of(cls, opened: Input, pixels: Pixels) -> "Footprint":
        raster = opened.raster
        if opened.network:
            chains = opened.network.chains(pixels)
            return cls(all_cells(opened.network.stations), chains.of_pixel, chains=chains.stations)
        if opened.cells_per_pixel >= FINER and opened.quantity.is_averaged:
            triples = [block.triples() for block in blocks(pixels, raster.lattice, opened.cells_per_pixel)]
            if triples:
                pixel, rows, columns, weight = map(np.concatenate, zip(*triples))
                cells = CellSet.of(rows, columns, raster.fill)
                weights = scipy.sparse.csr_array(
                    (weight.astype(np.float32), (pixel, cells.slot)), (len(pixels), cells.size)
                )
                return cls(cells, np.arange(len(pixels), dtype=np.int32), weights)
        cells = raster.cells_at_centres(pixels)
        return cls(cells, cells.slot)

    @property
    def width(self) -> int:
        if self.chains is not None:
            return len(self.chains)
        return self.cells.size if self.weights is None else self.weights.shape[0]

    def without_pixels(self) -> "Footprint":
        """A copy without its pixels: enough to read with, and quick to load for every block."""
        slots = np.unique(self.cells.slot) if self.cells.size < len(self.cells.slot) else self.cells.slot
        return Footprint(replace(self.cells, slot=slots), self.of_pixel[:0], self.weights, self.chains)

    def _averaged(self, reading: Reading) -> Reading:
        if self.chains is not None:
            return replace(reading, values=along_chains(reading.values, self.chains))
        if self.weights is None:
            return reading
        means = np.empty((len(reading.values), self.width), np.float32)
        for mean, values in zip(means, reading.values):
            _average_valid(values, self.weights.indptr, self.weights.indices, self.weights.data, mean)
        return Reading(means, reading.status, reading.counts)

    def _mean_along_chains(self, raster: Raster) -> Array:
        used = np.flatnonzero(raster.weights)
        total = np.zeros(self.width)
        known = np.zeros(self.width)
        for records in np.array_split(used, 1 + len(used) * self.width // VALUES_AT_ONCE):
            values, _ = self.read(raster, records)
            total += raster.weights[records] @ np.nan_to_num(values)
            known += raster.weights[records] @ np.isfinite(values)
        return total / np.where(known > 0, known, np.nan)

    def _on_columns(self, reading: Reading) -> tuple[Array, Array]:
        """The reading's one row and its status, in the columns that `of_pixel` points to."""
        values = self._averaged(reading).values[0]
        if self.weights is None:
            return values, reading.status
        occurring = np.bitwise_or.reduce(reading.status)
        status = np.zeros(len(values), np.uint8)
        for bit in STATUS_BITS.values():
            if occurring & bit:
                status[self.weights @ (reading.status & bit) > 0] |= bit
        return values, status

    def means(self, raster: Raster, weightings: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
        """For each weighting of the raster's records, each column's mean and its status bits."""
        if self.chains is None:
            yield from map(self._on_columns, raster.means(self.cells, weightings))
            return
        for weights in weightings:
            yield self._mean_along_chains(replace(raster, weights=weights)), np.zeros(self.width, np.uint8)

    def read(self, raster: Raster, records: Array) -> tuple[Array, dict[str, float]]:
        """float32 values of (records, columns), and counts of what was filled or missing."""
        if raster.timeline is None:
            readings = [self._averaged(raster.mean(self.cells))]
        else:
            size = max(1, VALUES_AT_ONCE // max(1, self.cells.size) if self.weights is not None else len(records))
            starts = range(0, max(1, len(records)), size)
            readings = [self._averaged(raster.records(self.cells, records[at : at + size])) for at in starts]
        values = readings[0].values if len(readings) == 1 else np.vstack([reading.values for reading in readings])
        counts = {name: float(sum(reading.counts[name] for reading in readings)) for name in readings[0].counts}
        return values.astype(np.float32, copy=False), counts | self._gaps(values, counts)

    def _gaps(self, values: Array, counts: dict[str, float]) -> dict[str, float]:
        """Counts of the values in columns that have any, and of those that they lack. Sea has none at any time."""
        is_cells = self.chains is None and self.weights is None
        if is_cells and not counts["missing"]:
            return {"in_reach": counts["values"], "gaps": 0.0}
        known = np.isfinite(values).sum(axis=0)
        if is_cells:
            known = known[np.unique(self.cells.slot[self.cells.slot >= 0])]
        in_reach = len(values) * (np.count_nonzero(known) or len(known))  # with none, the whole block is a gap
        return {"in_reach": float(in_reach), "gaps": float(in_reach - known.sum())}


@dataclass(frozen=True)
class Block:
    values: Array  # (records, columns)
    of_step: Array  # each step's record, or -1
    counts: dict[str, float]


def _mean_since_last_step(footprint: Footprint, raster: Raster, clock: Clock, times: Array) -> Block:
    assert raster.timeline is not None
    stamps = raster.timeline.stamps
    firsts = np.searchsorted(stamps, np.maximum(times - clock.step + 1, clock.start))
    stops = np.searchsorted(stamps, times, side="right")
    values, counts = footprint.read(raster, np.arange(firsts[0], stops[-1]))
    means = np.empty((len(times), values.shape[1]), np.float32)
    for mean, first, stop in zip(means, firsts - firsts[0], stops - firsts[0]):
        valid = np.isfinite(values[first:stop])
        with np.errstate(invalid="ignore"):
            mean[:] = values[first:stop].clip(min=0).sum(0, where=valid, dtype=float) / valid.sum(0)
    return Block(means, np.arange(len(times), dtype=np.int32), counts)


def read_block(opened: Input, footprint: Footprint, clock: Clock, steps: slice) -> Block:
    raster = opened.raster
    times = clock.times[steps]
    if raster.timeline is None:
        values, counts = footprint.read(raster, np.zeros(1, int))
        return Block(values, np.zeros(len(times), np.int32), counts if steps.start == 0 else dict.fromkeys(counts, 0.0))
    if opened.quantity.adds_up and raster.timeline.step < clock.step:
        return _mean_since_last_step(footprint, raster, clock, times)
    record = raster.timeline.record_at(times)
    records = np.unique(record[record >= 0])
    values, counts = footprint.read(raster, records)
    return Block(values, np.where(record >= 0, np.searchsorted(records, record), -1).astype(np.int32), counts)


def _part_of(block: Block, steps: slice) -> Block:
    """Some steps of a block. The counts go with the first part."""
    of_step = block.of_step[steps]
    used = of_step[of_step >= 0]
    first, stop = (used.min(), used.max() + 1) if used.size else (0, 0)
    counts = block.counts if steps.start == 0 else dict.fromkeys(block.counts, 0.0)
    return Block(block.values[first:stop], np.where(of_step >= 0, of_step - first, -1).astype(np.int32), counts)


def read_blocks(opened: Input, footprint: Footprint, clock: Clock, edges: Sequence[int]) -> Iterator[Block]:
    """The blocks between the edges. Few cells are read far ahead, so that a chunk of years is not decoded for each."""
    raster = opened.raster
    together = 1
    if raster.timeline is not None and raster.has_long_chunks:
        records = max(np.diff(edges)) * max(1, clock.step / raster.timeline.step)
        together = max(1, int(VALUES_AT_ONCE / (records * max(1, footprint.cells.size, footprint.width))))
    for first in range(0, len(edges) - 1, together):
        batch_edges = edges[first : first + together + 1]
        block = read_block(opened, footprint, clock, slice(batch_edges[0], batch_edges[-1]))
        for start, stop in pairwise(batch_edges):
            yield _part_of(block, slice(start - batch_edges[0], stop - batch_edges[0]))
