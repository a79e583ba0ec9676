"""Which cells of a source are asked for, and the column that each takes in what is read."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numba import njit

from landfactor.arrays import Array

PATCH_SIDE = 2048  # cells


@njit(cache=True, nogil=True)
def stretches_of(slots: Array) -> Array:
    """Rows of flat start, first slot and length, for cells that are neighbours both in the file and in the result."""
    flat = slots.reshape(-1)
    stretches = np.empty((len(flat), 3), np.uint32)
    count = 0
    at = 0
    while at < len(flat):
        start = at
        at += 1
        if flat[start] < 0:
            continue
        while at < len(flat) and flat[np.uint64(at)] == flat[np.uint64(start)] + (at - start):
            at += 1
        stretches[count, 0] = start
        stretches[count, 1] = flat[start]
        stretches[count, 2] = at - start
        count += 1
    return stretches[:count].copy()


@dataclass(frozen=True)
class Patch:
    """A rectangle of cells that lie near each other."""

    row: int
    column: int
    slots: Array  # for each cell of the patch its column in the result, or -1
    wanted: Array  # stretches of the cells asked for; the others are there to fill from

    @cached_property
    def without_margin(self) -> "Patch":
        slots = np.full(self.slots.size, -1, np.int32)
        for start, first_slot, length in self.wanted.tolist():
            slots[start : start + length] = np.arange(first_slot, first_slot + length)
        return replace(self, slots=slots.reshape(self.slots.shape))

    @cached_property
    def windows(self) -> dict[object, Any]:
        """Where the reader keeps what it has worked out for each layout of file. Dated files share theirs."""
        return {}


@njit(cache=True, nogil=True)
def _box_around(rows: Array, columns: Array) -> tuple[int, int, int, int]:
    """The top, left, height and width of the cells inside the source. Without any, the height is not positive."""
    top = left = 2**40
    bottom = right = -1
    for cell in range(len(rows)):
        is_inside = rows[cell] >= 0
        top = min(top, rows[cell] if is_inside else top)
        left = min(left, columns[cell] if is_inside else left)
        bottom = max(bottom, rows[cell])
        right = max(right, columns[cell] if is_inside else right)
    return top, left, bottom + 1 - top, right + 1 - left


@njit(cache=True, nogil=True)
def _mark(rows: Array, columns: Array, top: int, left: int, is_wanted: Array) -> None:
    for cell in range(len(rows)):
        if rows[cell] >= 0:
            is_wanted[np.uint64(rows[cell] - top), np.uint64(columns[cell] - left)] = True


@njit(cache=True, nogil=True)
def _numbered(is_needed: Array, first: int) -> tuple[Array, int]:
    """A slot for each needed cell, counted from `first`, and -1 for the others; and the next free slot."""
    slots: Array = np.empty(is_needed.shape, np.int32)
    for row in range(is_needed.shape[0]):
        for column in range(is_needed.shape[1]):
            slots[row, column] = first if is_needed[row, column] else -1
            first += is_needed[row, column]
    return slots, first


@njit(cache=True, nogil=True)
def _slots_at(rows: Array, columns: Array, top: int, left: int, slots: Array) -> Array:
    slot = np.full(len(rows), -1, np.int32)
    for cell in range(len(rows)):
        if rows[cell] >= 0:
            slot[cell] = slots[np.uint64(rows[cell] - top), np.uint64(columns[cell] - left)]
    return slot


def widened(wanted: Array, reach: int) -> Array:
    """The mask of wanted cells, grown by `reach`.

    Wanted cells lie `reach` or more from the edge, so nothing rolls around it.
    """
    for axis in (0, 1) if reach else ():
        shifted = (np.roll(wanted, shift, axis) for shift in range(-reach, reach + 1))
        wanted = reduce(np.logical_or, shifted)
    return wanted


def _near_each_other(rows: Array, columns: Array) -> list[Array | slice]:
    """The cells in groups, each of which makes a patch."""
    _, _, height, width = _box_around(rows, columns)
    if height <= 0:
        return []
    if height * width <= 2 * PATCH_SIDE**2:
        return [slice(None)]
    inside = np.flatnonzero(rows >= 0)
    side = PATCH_SIDE if height * width < 1000 * inside.size else 128
    patch = rows[inside] // side * (columns.max() // side + 1) + columns[inside] // side
    order = np.argsort(patch, kind="stable")
    return [*np.split(inside[order], np.flatnonzero(np.diff(patch[order])) + 1)]


def _patch(top: int, left: int, slots: Array, is_wanted: Array) -> Patch:
    return Patch(top, left, slots, stretches_of(np.where(is_wanted, slots, np.int32(-1))))


@dataclass(frozen=True)
class CellSet:
    patches: tuple[Patch, ...]
    slot: Array  # for each cell asked for its column in the result, or -1 outside the source
    size: int
    fill: int

    @classmethod
    def of_window(cls, rows: Array, columns: Array, fill: int, is_needed: Array | None = None) -> "CellSet":
        """What is needed of the window of some neighbouring rows and columns.

        Every cell of the window and its margin has a slot, so `in_window` takes the place of `slot`.
        """
        is_wanted = np.pad(np.ones((rows.size, columns.size), bool) if is_needed is None else is_needed, fill)
        slots: Array = np.arange(is_wanted.size, dtype=np.int32).reshape(is_wanted.shape)
        if is_needed is not None:  # so that no chunk is read for a corner of the window
            slots = np.where(widened(is_wanted, fill), slots, np.int32(-1))
        patch = _patch(int(rows.flat[0]) - fill, int(columns.flat[0]) - fill, slots, is_wanted)
        return cls((patch,), np.zeros(0, np.int32), slots.size, fill)

    @classmethod
    def of(cls, rows: Array, columns: Array, fill: int) -> "CellSet":
        """Any cells, in any order. One outside the source has the row -1."""
        rows = np.ascontiguousarray(rows, np.int64)
        columns = np.ascontiguousarray(columns, np.int64)
        slot = np.full(len(rows), -1, np.int32)
        patches = []
        size = 0
        for members in _near_each_other(rows, columns):
            cells = rows[members], columns[members]
            top, left, height, width = _box_around(*cells)
            corner = top - fill, left - fill
            is_wanted = np.zeros((height + 2 * fill, width + 2 * fill), bool)
            _mark(*cells, *corner, is_wanted)
            slots, size = _numbered(widened(is_wanted, fill), size)
            slot[members] = _slots_at(*cells, *corner, slots)
            patches.append(_patch(*corner, slots, is_wanted))
        return cls(tuple(patches), slot, size, fill)

    def in_window(self, by_slot: Array) -> Array:
        """For the cells of a window: the last axis as its rows and columns."""
        height, width = self.patches[0].slots.shape
        with_margin = by_slot.reshape(*by_slot.shape[:-1], height, width)
        return with_margin[..., self.fill : height - self.fill, self.fill : width - self.fill]
