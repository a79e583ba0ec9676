"""Reading chosen cells of a mosaic: each chunk that holds one is decoded once, and no other."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.sources.raster.mosaic import Mosaic, Placement, Stretch
from landfactor.sources.raster.piece import Piece, Read

PATCH_SIDE = 2048  # cells
OUT_OF_RANGE = np.inf  # marks an implausible value until it has been counted

MOST_KEPT_OPEN = 8  # files

ChunkWindow = tuple[slice, slice, Array]  # rows and columns of a file, and where their cells go


@dataclass(frozen=True)
class Patch:
    row: int
    column: int
    slots: Array  # for each cell of the patch its column in the result, or -1
    wanted: Array  # flat positions of the cells asked for; the others are there to fill from


@dataclass(frozen=True)
class CellSet:
    patches: tuple[Patch, ...]
    slot: Array  # for each cell asked for its column in the result, or -1 outside the source
    size: int
    fill: int

    @classmethod
    def _of_window(cls, rows: Array, columns: Array, fill: int, is_needed: Array | None) -> "CellSet":
        height = rows.size + 2 * fill
        width = columns.size + 2 * fill
        slots: Array = np.arange(height * width, dtype=np.int32).reshape(height, width)
        inner = slots[fill : fill + rows.size, fill : fill + columns.size]
        wanted = inner.ravel()
        if is_needed is not None:  # so that no chunk is read for a corner of the window
            wanted = inner[is_needed]
            inner = np.where(is_needed, inner, -1)
            slots = np.where(widened(np.pad(is_needed, fill), fill), slots, -1)
        patch = Patch(int(rows[0, 0]) - fill, int(columns[0, 0]) - fill, slots, wanted)
        return cls((patch,), inner, slots.size, fill)

    @classmethod
    def of(cls, rows: Array, columns: Array, fill: int, is_needed: Array | None = None) -> "CellSet":
        """Any cells; or, for a column of rows and a row of columns, what is needed of that window."""
        if rows.ndim == 2:
            return cls._of_window(rows, columns, fill, is_needed)
        slot = np.full(len(rows), -1, np.int32)
        patches = []
        size = 0
        for members in _near_each_other(rows, columns):
            top = int(rows[members].min()) - fill
            left = int(columns[members].min()) - fill
            at = rows[members] - top, columns[members] - left
            wanted = np.zeros((at[0].max() + fill + 1, at[1].max() + fill + 1), bool)
            wanted[at] = True
            needed = widened(wanted, fill)
            slots = np.full(wanted.shape, -1, np.int32)
            count = int(needed.sum())
            slots[needed] = np.arange(size, size + count)
            slot[members] = slots[at]
            size += count
            patches.append(Patch(top, left, slots, np.flatnonzero(wanted).astype(np.int32)))
        return cls(tuple(patches), slot, size, fill)


def widened(wanted: Array, reach: int) -> Array:
    """The mask of wanted cells, grown by `reach`.

    Wanted cells lie `reach` or more from the edge, so nothing rolls around it.
    """
    for axis in (0, 1):
        shifted = (np.roll(wanted, shift, axis) for shift in range(-reach, reach + 1))
        wanted = reduce(np.logical_or, shifted)
    return wanted


def _near_each_other(rows: Array, columns: Array) -> list[Array]:
    inside = np.flatnonzero(rows >= 0)
    if not inside.size:
        return []
    box = (np.ptp(rows[inside]) + 1) * (np.ptp(columns[inside]) + 1)
    if box <= 2 * PATCH_SIDE**2:
        return [inside]
    side = PATCH_SIDE if box < 1000 * inside.size else 128
    patch = rows[inside] // side * (columns.max() // side + 1) + columns[inside] // side
    order = np.argsort(patch, kind="stable")
    return np.split(inside[order], np.flatnonzero(np.diff(patch[order])) + 1)


@njit(cache=True, nogil=True)
def _stretches(slots: Array) -> Array:
    """Rows of flat start, first slot and length, for cells that are neighbours both in the file and in the result."""
    stretches = np.empty((slots.size, 3), np.uint32)
    count = 0
    last_at = last_slot = 0
    for at, slot in enumerate(slots.reshape(-1)):
        if slot >= 0:
            if count and at == last_at + 1 and slot == last_slot + 1:
                stretches[count - 1, 2] += 1
            else:
                stretches[count, 0] = at
                stretches[count, 1] = slot
                stretches[count, 2] = 1
                count += 1
            last_at = at
            last_slot = slot
    return stretches[:count].copy()


@njit(cache=True, nogil=True)
def _unpack(raw: Array, stretches: Array, targets: Array, nodata: Array, limits: Array, out: Array) -> None:
    """Write the real values of the stretches into `out`.

    Where several pieces have a cell, the first valid value wins. Free of branches, so that it vectorises.
    """
    scale, offset, lowest, highest, least, most = limits
    a, b, c, d = nodata
    for record in range(len(targets)):
        if targets[record] >= 0:
            values = raw[record].reshape(-1)
            result = out[targets[record]]
            for number in range(len(stretches)):
                start = np.uint64(stretches[number, 0])
                slot = np.uint64(stretches[number, 1])
                for step in range(np.uint64(stretches[number, 2])):
                    stored = np.float64(values[start + step])
                    before = result[slot + step]
                    known = (stored >= lowest) & (stored <= highest) & (stored != a) & (stored != b)
                    known &= (stored != c) & (stored != d) & (not abs(before) < OUT_OF_RANGE)
                    value = stored * scale + offset
                    value = value if (value >= least) & (value <= most) else OUT_OF_RANGE
                    result[slot + step] = value if known else before


@njit(cache=True, nogil=True)
def _fill(values: Array, slots: Array, wanted: Array, steps: Array, status: Array) -> tuple[int, int, int, float]:
    """Sets `status` to 1 where filled and adds 2 where out of range; returns those counts, the missing and the sum."""
    filled = implausible = missing = 0
    total = 0.0
    wanted_slots = slots[wanted]
    places = np.empty(len(wanted), np.int32)
    replacements = np.empty(len(wanted), values.dtype)
    for record in values:
        count = 0
        for number in range(len(wanted_slots)):
            slot = np.uint32(wanted_slots[number])
            if abs(record[slot]) < OUT_OF_RANGE:
                total += record[slot]
                continue
            if record[slot] == OUT_OF_RANGE:
                implausible += 1
                status[slot] |= 2
            places[count] = slot
            replacements[count] = np.nan
            for step in steps:
                if abs(record[slots[wanted[number] + step]]) < OUT_OF_RANGE:
                    replacements[count] = record[slots[wanted[number] + step]]
                    status[slot] |= 1
                    break
            if replacements[count] == replacements[count]:
                filled += 1
                total += replacements[count]
            else:
                missing += 1
            count += 1
        for number in range(count):  # only now, so that nothing is filled from a filled cell
            record[places[number]] = replacements[number]
    return filled, implausible, missing, total


@cache
def _nearest_first(reach: int) -> Array:
    steps = itertools.product(range(-reach, reach + 1), repeat=2)
    return np.array(sorted(steps, key=lambda step: step[0] ** 2 + step[1] ** 2)[1:], np.int64).reshape(-1, 2)


def _by_chunk(start: int, stop: int, chunk: int) -> list[slice]:
    return [slice(max(start, edge), min(stop, edge + chunk)) for edge in range(start - start % chunk, stop, chunk)]


def windows_along(stretch: Stretch, start: int, size: int, chunk: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis: slices of the file, each within a chunk, and the matching slices of a patch."""
    low = max(start, stretch.start)
    high = min(start + size, stretch.start + stretch.size)
    for stored in _by_chunk(*stretch.stored(low, high), chunk):
        first, stop = (edge - start for edge in stretch.placed(stored.start, stored.stop))
        yield stored, slice(stop - 1, first - 1 if first else None, -1) if stretch.flipped else slice(first, stop)


def needed_rows(is_needed_cell: Array) -> list[list[int]]:
    """The first row, and the one past the last, of each run of rows that hold a needed cell."""
    is_needed = is_needed_cell.any(axis=1)
    return np.flatnonzero(np.diff(is_needed, prepend=False, append=False)).reshape(-1, 2).tolist()


def _chunk_windows(view: Placement, patch: Patch) -> list[ChunkWindow]:
    _, chunk_rows, chunk_columns = view.piece.reader.chunks
    windows = []
    for rows, patch_rows in windows_along(view.rows, patch.row, patch.slots.shape[0], chunk_rows):
        for columns, patch_columns in windows_along(view.columns, patch.column, patch.slots.shape[1], chunk_columns):
            slots = patch.slots[patch_rows, patch_columns]
            for first, stop in needed_rows(slots >= 0) if view.piece.is_in_rows else [(0, len(slots))]:
                stretches = _stretches(np.ascontiguousarray(slots[first:stop]))
                if len(stretches):
                    windows.append((slice(rows.start + first, rows.start + stop), columns, stretches))
    return windows


def _prepared(raw: Array, nodata: tuple[float, ...]) -> tuple[Array, Array]:
    """Values of a kind that `_unpack` is compiled for, and exactly four codes for no data."""
    dtype = raw.dtype.newbyteorder("=") if raw.dtype.kind in "iuf" and raw.dtype != "f2" else "f4"
    raw = np.ascontiguousarray(raw, dtype).view()
    with np.errstate(over="ignore"):
        codes = np.array([*nodata, *[np.nan] * 4]).astype(raw.dtype if raw.dtype.kind == "f" else float)
    if len(nodata) > 4:
        raw = np.where(np.isin(raw, codes), np.nan, raw)
    raw.flags.writeable = False
    return raw, codes[:4].astype(float)


_kept_open: ContextVar[tuple[ExitStack, dict[int, tuple[Piece, Read]]] | None] = ContextVar("kept_open", default=None)


@contextmanager
def keeping_files_open() -> Iterator[None]:
    """Inside, a few files stay open, so that their library decodes only once what neighbouring windows share."""
    if _kept_open.get():
        yield
        return
    with ExitStack() as stack:
        token = _kept_open.set((stack, {}))
        try:
            yield
        finally:
            _kept_open.reset(token)


@contextmanager
def opened(piece: Piece) -> Iterator[Read]:
    """A function that reads the piece.

    A remote file is never kept open, since it tells why a download failed only as it closes.
    """
    stack, kept = _kept_open.get() or (None, {})
    key = id(piece.reader)
    if stack and key not in kept and len(kept) < MOST_KEPT_OPEN and not is_url(piece.path):
        kept[key] = piece, stack.enter_context(piece.reader.open())  # with the piece, so that its reader keeps its id
    if key in kept:
        yield kept[key][1]
    else:
        with piece.reader.open() as read:
            yield read


def _read_view(
    view: Placement, windows: list[ChunkWindow], targets: Array, valid: tuple[float, float], out: Array
) -> None:
    packing = view.piece.packing
    needed = np.flatnonzero(targets >= 0)
    if not (windows and needed.size):
        return
    limits = np.array([packing.scale, packing.offset, packing.lowest, packing.highest, *valid])
    with opened(view.piece) as read:
        for group in np.split(needed, np.flatnonzero(np.diff(needed // view.piece.reader.chunks[0])) + 1):
            records = slice(int(group[0]), int(group[-1]) + 1)
            for rows, columns, stretches in windows:
                raw, nodata = _prepared(read(records, rows, columns), packing.nodata)
                # The compiled loop checks no bounds, so no reader is trusted with the shape.
                asked = tuple(part.stop - part.start for part in (records, rows, columns))
                if raw.shape != asked:
                    raise ValueError(f"it gave {raw.shape} values for a window of {asked}")
                _unpack(raw, stretches, targets[records], nodata, limits, out)


@dataclass(frozen=True)
class Reading:
    values: Array  # (records, CellSet.size); only the cells asked for are meaningful
    status: Array  # for each column, over all records: 1 filled, 2 out of range
    counts: dict[str, float]


def unreadable(piece: Piece, error: Exception) -> LandfactorError:
    if not piece.is_object:
        return LandfactorError(f"{piece.path}: can't be read ({error.__cause__ or error}). Download or copy it again.")
    if isinstance(error, LandfactorError):
        return error
    return LandfactorError(f"{piece.path}: can't be computed ({error!r}). Check that its compute() works.")


@keeping_files_open()
def read_cells(mosaic: Mosaic, cells: CellSet, records: Array, valid: tuple[float, float], dtype: type) -> Reading:
    """The cells' values in some records, with their status and counts.

    `records` ascend. Values outside `valid` are counted and become missing, and then gaps are filled.
    """
    values: Array = np.full((len(records), cells.size), np.nan, dtype)
    status = np.zeros(cells.size, np.uint8)
    counts = dict.fromkeys(("filled", "out_of_range", "missing", "sum", "values"), 0.0)
    for patch in cells.patches if len(records) else ():
        height, width = patch.slots.shape
        starts = (records[0], patch.row, patch.column)
        stops = (records[-1] + 1, patch.row + height, patch.column + width)
        windows: dict[object, list[ChunkWindow]] = {}  # daily files share theirs
        for view in mosaic.views_in(starts, stops):
            layout = (view.rows, view.columns, view.piece.reader.chunks, view.piece.is_in_rows)
            if layout not in windows:
                windows[layout] = _chunk_windows(view, patch)
            place = np.minimum(np.searchsorted(records, view.records), len(records) - 1)
            try:
                _read_view(view, windows[layout], np.where(records[place] == view.records, place, -1), valid, values)
            except MemoryError:
                raise
            except Exception as error:  # each library has its own errors for a damaged file
                raise unreadable(view.piece, error) from error
        steps = _nearest_first(cells.fill) @ (width, 1)
        patch_counts = _fill(values, patch.slots.ravel(), patch.wanted, steps, status)
        for name, count in zip(counts, (*patch_counts, len(records) * len(patch.wanted))):
            counts[name] += count
    return Reading(values, status, counts)
