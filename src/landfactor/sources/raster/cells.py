"""Reading chosen cells of a mosaic: each chunk that holds one is decoded once, and no other."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.sources.piece import LONG_CHUNK, Piece, Read
from landfactor.sources.raster.cell_sets import CellSet, Patch, stretches_of
from landfactor.sources.raster.mosaic import Mosaic, Placement, Stretch

OUT_OF_RANGE = np.inf  # marks an implausible value until it has been counted

MOST_KEPT_OPEN = 8  # files

ChunkWindow = tuple[slice, slice, Array]  # rows and columns of a file, and where their cells go


@njit(cache=True, nogil=True)
def _unpack(raw: Array, stretches: Array, targets: Array, nodata: Array, limits: Array, out: Array) -> None:
    """Write the real values of the stretches into `out`. `raw` is (records, cells).

    Where several pieces have a cell, the first valid value wins. Free of branches, so that it vectorises.
    """
    scale, offset, lowest, highest, least, most = limits
    a, b, c, d = nodata
    for record in range(len(targets)):
        if targets[record] < 0:
            continue
        target = np.uint64(targets[record])
        for number in range(len(stretches)):
            start = np.uint64(stretches[number, 0])
            slot = np.uint64(stretches[number, 1])
            for step in range(np.uint64(stretches[number, 2])):
                stored = np.float64(raw[record, start + step])
                before = out[target, slot + step]
                known = (stored >= lowest) & (stored <= highest) & (stored != a) & (stored != b)
                known &= (stored != c) & (stored != d) & (not abs(before) < OUT_OF_RANGE)
                value = stored * scale + offset
                value = value if (value >= least) & (value <= most) else OUT_OF_RANGE
                out[target, slot + step] = value if known else before


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _sum_and_gaps(values: Array, record: int, first_slot: int, length: int) -> tuple[float, int]:
    """The sum of a stretch's valid values, and the number of the others."""
    total = 0.0
    gaps = 0
    for slot in range(np.uint64(first_slot), np.uint64(first_slot + length)):
        is_valid = abs(values[record, slot]) < OUT_OF_RANGE
        total += values[record, slot] if is_valid else 0
        gaps += not is_valid
    return total, gaps


@njit(cache=True, nogil=True)
def _has_gaps(values: Array, wanted: Array) -> bool:
    for record in range(len(values)):
        for number in range(len(wanted)):
            if _sum_and_gaps(values, record, wanted[number, 1], wanted[number, 2])[1]:
                return True
    return False


@njit(cache=True, nogil=True)
def _fill(values: Array, slots: Array, wanted: Array, steps: Array, status: Array) -> tuple[int, int, int, float]:
    """Sets `status` to 1 where filled and adds 2 where out of range; returns those counts, the missing and the sum."""
    filled = implausible = missing = 0
    total = 0.0
    places = np.empty(wanted[:, 2].sum(), np.uint32)
    replacements = np.empty(len(places), values.dtype)
    for record in range(len(values)):
        count = 0
        for number in range(len(wanted)):
            of_stretch, gaps = _sum_and_gaps(values, record, wanted[number, 1], wanted[number, 2])
            total += of_stretch
            for along in range(wanted[number, 2] if gaps else 0):
                slot = np.uint32(wanted[number, 1] + along)
                if abs(values[record, slot]) < OUT_OF_RANGE:
                    continue
                if values[record, slot] == OUT_OF_RANGE:
                    implausible += 1
                    status[slot] |= 2
                places[count] = slot
                replacements[count] = np.nan
                for step in steps:
                    neighbour = values[record, np.uint32(slots[np.uint64(wanted[number, 0] + along + step)])]
                    if abs(neighbour) < OUT_OF_RANGE:
                        replacements[count] = neighbour
                        status[slot] |= 1
                        break
                if replacements[count] == replacements[count]:
                    filled += 1
                    total += replacements[count]
                else:
                    missing += 1
                count += 1
        for number in range(count):  # only now, so that nothing is filled from a filled cell
            values[record, places[number]] = replacements[number]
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
                stretches = stretches_of(np.ascontiguousarray(slots[first:stop]))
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
                _unpack(raw.reshape(len(raw), -1), stretches, targets[records], nodata, limits, out)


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


def _read_patch(mosaic: Mosaic, patch: Patch, records: Array, valid: tuple[float, float], values: Array) -> None:
    height, width = patch.slots.shape
    starts = (records[0], patch.row, patch.column)
    stops = (records[-1] + 1, patch.row + height, patch.column + width)
    for view in mosaic.views_in(starts, stops):
        layout = (view.rows, view.columns, view.piece.reader.chunks, view.piece.is_in_rows)
        if layout not in patch.windows:
            patch.windows[layout] = _chunk_windows(view, patch)
        place = np.minimum(np.searchsorted(records, view.records), len(records) - 1)
        try:
            _read_view(view, patch.windows[layout], np.where(records[place] == view.records, place, -1), valid, values)
        except MemoryError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise unreadable(view.piece, error) from error


@keeping_files_open()
def read_cells(mosaic: Mosaic, cells: CellSet, records: Array, valid: tuple[float, float], dtype: type) -> Reading:
    """The cells' values in some records, with their status and counts.

    `records` ascend. Values outside `valid` are counted and become missing, and then gaps are filled.
    """
    values: Array = np.full((len(records), cells.size), np.nan, dtype)
    status = np.zeros(cells.size, np.uint8)
    counts = dict.fromkeys(("filled", "out_of_range", "missing", "sum", "values"), 0.0)
    # Chunks that are long in time are small in space, so the cells to fill from lie in many further ones.
    is_margin_costly = cells.fill and mosaic.views[0].piece.reader.chunks[0] >= LONG_CHUNK
    for patch in cells.patches if len(records) else ():
        if is_margin_costly:
            _read_patch(mosaic, patch.without_margin, records, valid, values)
        if not is_margin_costly or _has_gaps(values, patch.wanted):
            _read_patch(mosaic, patch, records, valid, values)
        steps = _nearest_first(cells.fill) @ (patch.slots.shape[1], 1)
        patch_counts = _fill(values, patch.slots.ravel(), patch.wanted, steps, status)
        for name, count in zip(counts, (*patch_counts, len(records) * int(patch.wanted[:, 2].sum()))):
            counts[name] += count
    return Reading(values, status, counts)
