"""Bringing a map's values or classes onto pixels."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Lattice
from landfactor.geo.overlap import blocks
from landfactor.sources.legends import Code, Legend, as_code
from landfactor.sources.vector import Polygons

FINER = 1.001  # cells in a pixel, from which a source is averaged instead of looked up
MAX_CODES = 2000
STATUS_BITS = {"filled": 1, "out_of_range": 2, "lacking_records": 4}


class Cells(Protocol):
    @property
    def lattice(self) -> Lattice: ...

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]: ...


def _count(counts: Counter[str], flags: Iterable[Array]) -> None:
    counts.update({name: int(np.count_nonzero(flag)) for name, flag in zip(STATUS_BITS, flags)})


def mean(
    source: Cells | Polygons, pixels: Pixels, cells_per_pixel: float, counts: Counter[str], empty_is_zero: bool = False
) -> Array:
    """Over the part of each pixel that has a value, or with `empty_is_zero` over all of it; NaN where none has."""
    total, known, *flags = np.zeros((2 + len(STATUS_BITS), len(pixels)))
    if isinstance(source, Polygons):
        for value, at, share in source.shares(pixels, counts):
            total[at] += value * share
            known[at] += share
    elif cells_per_pixel < FINER:
        values, status = source.values(*source.lattice.cells_of(pixels))
        _count(counts, (status & bit for bit in STATUS_BITS.values()))
        return values
    else:
        for block in blocks(pixels, source.lattice, cells_per_pixel):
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


def _codes(values: Array) -> Iterator[float]:
    codes = pd.unique(values.ravel())
    if len(codes) > MAX_CODES:
        raise LandfactorError(f"has more than {MAX_CODES} different values, so it is no class map. Check the path.")
    return (float(code) for code in codes if code == code)


def class_shares(
    source: Cells | Polygons, legend: Legend, pixels: Pixels, cells_per_pixel: float, counts: Counter[str]
) -> tuple[dict[str, Array], Array]:
    """Each class's share of the whole pixel, and the pixels with any code. Every code must have a meaning."""
    # A code without a meaning is its own key, so that only those inside the region are reported.
    shares: dict[str | tuple[Code] | None, Array] = defaultdict(lambda: np.zeros(len(pixels)))

    def key(found: Code) -> str | tuple[Code] | None:
        code = as_code(found)
        return legend.meaning(code) if legend.knows(code) else (code,)

    if isinstance(source, Polygons):
        for value, at, share in source.shares(pixels, counts):
            shares[key(value)][at] += share
        overlap = np.maximum(1, sum(shares.values()))
        counts.update(overlapping=int(np.count_nonzero(overlap > 1.01)))
        shares = {name: share / overlap for name, share in shares.items()}
    elif cells_per_pixel < FINER:
        values, status = source.values(*source.lattice.cells_of(pixels))
        _count(counts, (status & 1, status & 2))
        for code in _codes(values):
            shares[key(code)] += values == code
    else:
        filled = np.zeros(len(pixels))
        for block in blocks(pixels, source.lattice, cells_per_pixel):
            values, status = source.values(block.rows, block.columns, block.is_needed)
            for code in _codes(values):
                block.add((values == code).astype(np.float32), shares[key(code)])
            if status.any():
                block.add((status & 1).astype(float), filled)
        _count(counts, (filled, filled[:0]))
    legend.require(name[0] for name, share in shares.items() if isinstance(name, tuple) and share.any())
    counts.update(ignored=int(np.count_nonzero(shares.get(None, ()))))
    has_code = sum(shares.values(), np.zeros(len(pixels))) > 0
    return {name: share for name, share in shares.items() if isinstance(name, str) and share.any()}, has_code


def majority(shares: dict[str, Array], classes: list[str], size: int) -> Array:
    """Each pixel's largest class, as a place in `classes`; -1 where there is none. A tie goes to the first."""
    best, largest = np.full(size, -1, np.int16), np.zeros(size)
    for number, name in enumerate(classes):
        if name in shares:
            wins = shares[name] > largest * (1 + 1e-6)
            best[wins], largest[wins] = number, shares[name][wins]
    return best
