"""Bringing a map's values or classes onto pixels."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

import numpy as np
import pandas as pd
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Lattice
from landfactor.geo.overlap import Overlap, blocks
from landfactor.sources.legends import Code, Legend, as_code
from landfactor.sources.raster.byte_windows import EMPTY, byte_window
from landfactor.sources.raster.cells import keeping_files_open
from landfactor.sources.raster.reading import Raster
from landfactor.sources.vector import Polygons

FINER = 1.001  # cells in a pixel, from which a source is averaged instead of looked up
MAX_CODES = 2000
SPARSE = 8  # cells of a window for each pixel, beyond which a list of cells is quicker
STATUS_BITS = {"filled": 1, "out_of_range": 2, "lacking_records": 4}


class Cells(Protocol):
    @property
    def lattice(self) -> Lattice: ...

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]: ...


def _count(counts: Counter[str], flags: Iterable[Array]) -> None:
    counts.update({name: int(np.count_nonzero(flag)) for name, flag in zip(STATUS_BITS, flags)})


def _blocks(source: Cells, pixels: Pixels, cells_per_pixel: float) -> Iterator[Overlap]:
    is_in_rows = isinstance(source, Raster) and source.first_piece.is_in_rows
    return blocks(pixels, source.lattice, cells_per_pixel, is_in_rows)


def _at_centres(source: Cells, pixels: Pixels) -> tuple[Array, Array]:
    """The value and the status of the cell at each pixel's centre."""
    lattice = source.lattice
    if lattice.crs != pixels.grid.crs or not isinstance(source, Raster) or not len(pixels):
        return source.values(*lattice.cells_of(pixels))
    # In one CRS, a row of pixels lies in one row of cells, and a column in one column.
    window = pixels.window()
    x, y = pixels.grid.point(window.row + np.arange(window.height), window.column + np.arange(window.width))
    rows = lattice.rows_at(y)
    columns = lattice.columns_at(x)
    is_one_window = rows.min() >= 0 and columns.min() >= 0 and (np.diff(columns) >= 0).all()
    height = rows[-1] + 1 - rows[0]
    width = columns[-1] + 1 - columns[0]
    if not is_one_window or height * width > SPARSE * len(pixels):
        return source.values(*lattice.cells_of(pixels))
    cell = ((rows - rows[0]) * width)[pixels.rows - window.row] + (columns - columns[0])[pixels.columns - window.column]
    is_needed = np.zeros(height * width, bool)
    is_needed[cell] = True
    values, status = source.values(
        rows[0] + np.arange(height)[:, None],
        columns[0] + np.arange(width)[None],
        None if is_needed.all() else is_needed.reshape(height, width),
    )
    return values.ravel()[cell], status.ravel()[cell]


@keeping_files_open()
def mean(
    source: Cells | Polygons, pixels: Pixels, cells_per_pixel: float, counts: Counter[str], empty_is_zero: bool = False
) -> Array:
    """Each pixel's mean over its part with a value, or with `empty_is_zero` over all of it; NaN where none has."""
    total, known, *flags = np.zeros((2 + len(STATUS_BITS), len(pixels)))
    if isinstance(source, Polygons):
        for value, at, share in source.shares(pixels, counts):
            total[at] += value * share
            known[at] += share
    elif cells_per_pixel < FINER:
        values, status = _at_centres(source, pixels)
        _count(counts, (status & bit for bit in STATUS_BITS.values()))
        return values
    else:
        for block in _blocks(source, pixels, cells_per_pixel):
            values, status = source.values(block.rows, block.columns, block.is_needed)
            valid = np.isfinite(values)
            block.add(np.where(valid, values, 0), total)
            block.add(valid.astype(float), known)
            for bit, flag in zip(STATUS_BITS.values(), flags) if status.any() else ():
                block.add((status & bit).astype(float), flag)
        _count(counts, flags)
    if empty_is_zero:
        counts.update(partly_empty=int(((known > 0) & (known < 1 - 1e-4)).sum()))
        return np.where(known > 0, total, np.nan)
    return np.divide(total, known, out=np.full(len(pixels), np.nan), where=known > 0)


def _labelled(values: Array) -> tuple[Array, dict[int, float]]:
    """A label for each value, and the code that each label stands for. NaN's stands for none."""
    labels, codes = pd.factorize(values.ravel(), use_na_sentinel=False)
    if len(codes) > MAX_CODES:
        raise LandfactorError(f"has more than {MAX_CODES} different values, so it is no class map. Check the path.")
    code_of_label = {label: code for label, code in enumerate(codes.tolist()) if code == code}
    return labels.astype(np.uint16).reshape(values.shape), code_of_label


@njit(cache=True, nogil=True)
def _occurring(labels: Array) -> Array:
    occurs = np.zeros(EMPTY + 1, np.bool_)
    for label in labels.ravel():
        occurs[label] = True
    return np.flatnonzero(occurs[:EMPTY])


def _add_block(source: Cells, block: Overlap, share_of: Callable[[float], Array], filled: Array) -> None:
    """Add each code's share of the block's pixels to `share_of(code)`, and that of filled cells to `filled`."""
    is_needed = block.is_needed
    labels = None
    if isinstance(source, Raster) and block.across is not None:
        labels = byte_window(source, block.rows, block.columns, is_needed)
    if labels is not None:
        code_of_label = {label: float(label) for label in _occurring(labels).tolist()}
    else:
        values, status = source.values(block.rows, block.columns, is_needed)
        labels, code_of_label = _labelled(values)
        if status.any():
            block.add((status & 1).astype(float), filled)
    if code_of_label:
        block.add_shares(labels, {label: share_of(code) for label, code in code_of_label.items()})


@keeping_files_open()
def class_shares(
    source: Cells | Polygons, legend: Legend, pixels: Pixels, cells_per_pixel: float, counts: Counter[str]
) -> tuple[dict[str, Array], Array]:
    """Each class's share of the whole pixel, and the pixels with any code. Every code must have a meaning."""
    # A code without a meaning is its own key, so that only those inside the region are reported.
    shares: dict[str | tuple[Code] | None, Array] = defaultdict(lambda: np.zeros(len(pixels)))

    def key(value_in_map: Code) -> str | tuple[Code] | None:
        code = as_code(value_in_map)
        return legend.meaning(code) if legend.knows(code) else (code,)

    if isinstance(source, Polygons):
        for value, at, share in source.shares(pixels, counts):
            shares[key(value)][at] += share
        overlap = np.maximum(1, sum(shares.values()))
        counts.update(overlapping=int(np.count_nonzero(overlap > 1.01)))
        shares = {name: share / overlap for name, share in shares.items()}
    elif cells_per_pixel < FINER:
        values, status = _at_centres(source, pixels)
        _count(counts, (status & 1, status & 2))
        labels, code_of_label = _labelled(values)
        for label, code in code_of_label.items():
            shares[key(code)] += labels == label
    else:
        filled = np.zeros(len(pixels))
        for block in _blocks(source, pixels, cells_per_pixel):
            _add_block(source, block, lambda code: shares[key(code)], filled)
        _count(counts, (filled, filled[:0]))
    legend.require(name[0] for name, share in shares.items() if isinstance(name, tuple) and share.any())
    counts.update(ignored=int(np.count_nonzero(shares.get(None, ()))))
    has_code = sum(shares.values(), np.zeros(len(pixels))) > 0
    return {name: share for name, share in shares.items() if isinstance(name, str) and share.any()}, has_code


def majority(shares: dict[str, Array], classes: list[str], size: int) -> Array:
    """Each pixel's largest class, as a place in `classes`; -1 where there is none. A tie goes to the first."""
    best = np.full(size, -1, np.int16)
    largest = np.zeros(size)
    for number, name in enumerate(classes):
        if name in shares:
            wins = shares[name] > largest * (1 + 1e-6)
            best[wins] = number
            largest[wins] = shares[name][wins]
    return best
