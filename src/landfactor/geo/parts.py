"""Land in parts, each of which lies in one pixel and adds to one row of a result."""

from typing import NamedTuple

import numpy as np
from numba import njit

from landfactor.arrays import Array

_Columns = tuple[Array, Array, Array]


def plain_floats(values: Array) -> Array:
    """The values as the one kind of array that the loops here are compiled for."""
    return np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])


@njit(cache=True, nogil=True)
def _holding(row: Array, pixel: Array, km2: Array, share: Array, place_in_share: Array) -> _Columns:
    held_row = np.empty(len(row), np.int32)
    held_pixel = np.empty(len(row), np.int32)
    held_km2 = np.empty(len(row))
    count = np.uint64(0)
    last_row = -1
    for part in range(len(row)):  # each part is written, and only some are counted, so that nothing branches
        held_row[count] = row[part]
        held_pixel[count] = pixel[part]
        own_km2 = km2[part] * share[np.uint32(place_in_share[part])]
        held_km2[count] = own_km2
        count += np.uint64((own_km2 > 0) | (row[part] != last_row))
        last_row = row[part]
    return held_row[:count].copy(), held_pixel[:count].copy(), held_km2[:count].copy()


@njit(cache=True, nogil=True)
def _known(row: Array, pixel: Array, km2: Array, values: Array, new_row: Array) -> _Columns:
    known_row = np.empty(len(row), np.int32)
    known_pixel = np.empty(len(row), np.int32)
    known_km2 = np.empty(len(row))
    count = np.uint64(0)
    for part in range(len(row)):
        own_row = new_row[np.uint32(row[part])]
        known_row[count] = own_row
        known_pixel[count] = pixel[part]
        known_km2[count] = km2[part]
        count += np.uint64((own_row >= 0) & (km2[part] > 0) & np.isfinite(values[np.uint32(pixel[part])]))
    return known_row[:count], known_pixel[:count], known_km2[:count]


@njit(cache=True, nogil=True)
def _by_site(row: Array, pixel: Array, site_of_pixel: Array) -> tuple[Array, Array]:
    """Each part's number among the distinct pairs of row and site, and the first part of each pair."""
    pair_of_part = np.empty(len(row), np.uint32)
    first_part = np.empty(len(row), np.int64)
    pair_of_site = np.full(len(site_of_pixel) + 1, -1, np.int32)  # there are no more sites than pixels
    count = first_of_row = 0
    for part in range(len(row)):
        if part and row[part] != row[part - 1]:
            first_of_row = count
        site = np.uint32(site_of_pixel[np.uint32(pixel[part])] + 1)
        if pair_of_site[site] < first_of_row:
            pair_of_site[site] = count
            first_part[count] = part
            count += 1
        pair_of_part[part] = pair_of_site[site]
    return pair_of_part, first_part[:count].copy()


@njit(cache=True, nogil=True)
def _km2_of_pairs(pair_of_part: Array, pairs: int, pixel: Array, km2: Array, share: Array) -> Array:
    totals = np.zeros(pairs)
    for part, pair in enumerate(pair_of_part):
        totals[pair] += km2[part] * share[np.uint32(pixel[part])]
    return totals


@njit(cache=True, nogil=True)
def _totals(row: Array, pixel: Array, km2: Array, rows: int, values: Array, where_known: Array) -> Array:
    """It adds in the order in which a summary does, so that a factor which equals its reference leaves exactly 0."""
    totals = np.zeros(rows)
    start = 0
    while start < len(row):
        stop = start + np.searchsorted(row[start:], row[start], side="right")
        total = 0.0
        for part in range(np.uint64(start), np.uint64(stop)):
            at = np.uint32(pixel[part])
            total += km2[part] * values[at] if (km2[part] > 0) & np.isfinite(where_known[at]) else 0
        totals[row[start]] = total
        start = stop
    return totals


class Parts(NamedTuple):
    """Some land of one tile, such as a part for each location in each pixel."""

    row: Array  # int32, ascending; which of `rows` results a part adds to
    pixel: Array  # int32
    km2: Array
    rows: int

    @classmethod
    def of(cls, row: Array, pixel: Array, km2: Array, rows: int) -> "Parts":
        return cls(row.astype(np.int32, copy=False), pixel.astype(np.int32, copy=False), plain_floats(km2), rows)

    def only(self, is_kept: Array) -> "Parts":
        return Parts(self.row[is_kept], self.pixel[is_kept], self.km2[is_kept], self.rows)

    def holding(self, share: Array, is_by_part: bool = False) -> "Parts":
        """The parts that hold a share of each pixel, or of each part. Each row keeps its first, even if it is empty."""
        place_in_share = np.arange(len(share), dtype=np.int32) if is_by_part else self.pixel
        return Parts(*_holding(self.row, self.pixel, self.km2, plain_floats(share), place_in_share), self.rows)

    def known(self, values: Array, rows: Array) -> "Parts":
        """The parts of some rows that have land and a finite value. The rows are numbered anew, in their order."""
        new_row = np.full(self.rows, -1, np.int32)
        new_row[rows] = np.arange(len(rows))
        return Parts(*_known(self.row, self.pixel, self.km2, plain_floats(values), new_row), len(rows))

    def totals(self, values: Array, where_known: Array | None = None) -> Array:
        """Each row's sum of km2 x its pixels' values, leaving out those at which `where_known` is not finite."""
        floats = plain_floats(values)
        known = floats if where_known is None else plain_floats(where_known)
        return _totals(self.row, self.pixel, self.km2, self.rows, floats, known)


class SiteParts:
    """Some parts as one for each site in each row, which stands in the first of its pixels. -1 counts as a site."""

    def __init__(self, parts: Parts, site_of_pixel: Array) -> None:
        self.site_of_pixel = site_of_pixel  # held, so that its id can name these parts
        self._parts = parts
        self._pair_of_part, first = _by_site(parts.row, parts.pixel, site_of_pixel)
        self._pairs = Parts(parts.row[first], parts.pixel[first], np.ones(len(first)), parts.rows)

    def __len__(self) -> int:
        return len(self._pairs.row)

    def km2(self, share: Array) -> Array:
        """How much of each site a share of the pixels holds."""
        return _km2_of_pairs(self._pair_of_part, len(self), self._parts.pixel, self._parts.km2, plain_floats(share))

    def holding(self, km2: Array) -> Parts:
        return self._pairs.holding(km2, is_by_part=True)

    @property
    def whole(self) -> Parts:
        return self._pairs._replace(km2=np.bincount(self._pair_of_part, self._parts.km2))
