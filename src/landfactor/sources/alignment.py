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
STATUS_BITS = {"filled": 1, "out_of_range": 2, "lacking_records": 4}


class Cells(Protocol):
    @property
    def lattice(self) -> Lattice: ...

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]: ...

    def at_centres(self, pixels: Pixels) -> tuple[Array, Array]: ...


def _count(counts: Counter[str], flags: Iterable[Array]) -> None:
    counts.update({name: int(np.count_nonzero(flag)) for name, flag in zip(STATUS_BITS, flags)})


def _blocks(source: Cells, pixels: Pixels, cells_per_pixel: float) -> Iterator[Overlap]:
    is_in_rows = isinstance(source, Raster) and source.first_piece.is_in_rows
    return blocks(pixels, source.lattice, cells_per_pixel, is_in_rows)


@keeping_files_open()
def mean(
    source: Cells | Polygons, pixels: Pixels, cells_per_pixel: float, counts: Counter[str], empty_is_zero: bool = False
) -> Array:
    """Each pixel's mean over its part with a value, or with `empty_is_zero` over all of it; NaN where none has."""
    if cells_per_pixel < FINER and not isinstance(source, Polygons):
        values, status = source.at_centres(pixels)
        _count(counts, (status & bit for bit in STATUS_BITS.values()))
        return values
    total, known, *flags = np.zeros((2 + len(STATUS_BITS), len(pixels)))
    if isinstance(source, Polygons):
        for value, at, share in source.shares(pixels, counts):
            total[at] += value * share
            known[at] += share
    else:
        for block in _blocks(source, pixels, cells_per_pixel):
            values, status = source.values(block.rows, block.columns, block.is_needed)
            block.add_valid(values, total, known)
            for bit, flag in zip(STATUS_BITS.values(), flags) if status.any() else ():
                block.add((status & bit).astype(float), flag)
        _count(counts, flags)
    if empty_is_zero:
        counts.update(partly_empty=int(((known > 0) & (known < 1 - 1e-4)).sum()))
        return np.where(known > 0, total, np.nan)
    return np.divide(total, known, out=np.full(len(pixels), np.nan), where=known > 0)


@njit(cache=True, nogil=True)
def _as_bytes(values: Array, labels: Array) -> bool:
    """Whether all values are whole numbers below 256, or NaN. Then `labels` has them, with EMPTY for NaN."""
    are_bytes = True
    for cell, value in enumerate(values):
        labels[cell] = np.uint16(value) if (value >= 0) & (value < EMPTY) else EMPTY
        are_bytes &= ((labels[cell] == value) & (value < EMPTY)) | np.isnan(value)
    return are_bytes


def _labelled(values: Array) -> tuple[Array, dict[int, float]]:
    """A label for each value, and the code that each label stands for. NaN's stands for none."""
    labels = np.empty(values.shape, np.uint16)
    if _as_bytes(values.ravel(), labels.ravel()):
        return labels, _codes_of_bytes(labels)
    labels, codes = pd.factorize(values.ravel(), use_na_sentinel=False)
    if len(codes) > MAX_CODES:
        raise LandfactorError(f"has more than {MAX_CODES} different values, so it is no class map. Check the path.")
    code_of_label = {label: code for label, code in enumerate(codes.tolist()) if code == code}
    return labels.astype(np.uint16).reshape(values.shape), code_of_label


@njit(cache=True, nogil=True)
def _occurring(labels: Array) -> Array:
    occurs = np.zeros(EMPTY + 1, np.bool_)
    for label in labels:
        occurs[label] = True
    return np.flatnonzero(occurs[:EMPTY])


def _codes_of_bytes(labels: Array) -> dict[int, float]:
    return {label: float(label) for label in _occurring(labels.ravel()).tolist()}


def _add_block(source: Cells, block: Overlap, share_of: Callable[[float], Array], filled: Array) -> None:
    """Add each code's share of the block's pixels to `share_of(code)`, and that of filled cells to `filled`."""
    is_needed = block.is_needed
    labels = None
    if isinstance(source, Raster) and block.across is not None:
        labels = byte_window(source, block.rows, block.columns, is_needed)
    if labels is not None:
        code_of_label = _codes_of_bytes(labels)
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
        values, status = source.at_centres(pixels)
        _count(counts, (status & 1, status & 2))
        labels, code_of_label = _labelled(values)
        is_of_class: dict[str | tuple[Code] | None, Array] = {}
        for label, code in code_of_label.items():
            is_of_class[key(code)] = is_of_class.get(key(code), False) | (labels == label)
        shares = {name: flags.astype(float) for name, flags in is_of_class.items()}
    else:
        filled = np.zeros(len(pixels))
        for block in _blocks(source, pixels, cells_per_pixel):
            _add_block(source, block, lambda code: shares[key(code)], filled)
        _count(counts, (filled, filled[:0]))
    legend.require(name[0] for name, share in shares.items() if isinstance(name, tuple) and share.any())
    counts.update(ignored=int(np.count_nonzero(shares[None] > 0)) if None in shares else 0)
    has_code = np.zeros(len(pixels), bool)
    present = {}
    for name, share in shares.items():
        has_share = share > 0
        has_code |= has_share
        if isinstance(name, str) and has_share.any():
            present[name] = share
    return present, has_code


@njit(cache=True, nogil=True)
def _take_the_lead(share: Array, number: int, largest: Array, best: Array) -> None:
    for pixel in range(len(share)):
        wins = share[pixel] > largest[pixel] * (1 + 1e-6)
        best[pixel] = number if wins else best[pixel]
        largest[pixel] = share[pixel] if wins else largest[pixel]


def majority(shares: dict[str, Array], classes: list[str], size: int) -> Array:
    """Each pixel's largest class, as a place in `classes`; -1 where there is none. A tie goes to the first."""
    best = np.full(size, -1, np.int16)
    largest = np.zeros(size)
    for number, name in enumerate(classes):
        if name in shares:
            _take_the_lead(shares[name], number, largest, best)
    return best
