"""Reading a window of a class map in its own bytes, which is several times quicker than as floats."""

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.sources.raster.cells import needed_rows, opened, unreadable, windows_along
from landfactor.sources.raster.mosaic import Placement
from landfactor.sources.raster.reading import Raster

EMPTY = 256  # in place of a code


def _valid_codes(view: Placement) -> Array:
    """Each byte as itself, or EMPTY where it means no data."""
    packing = view.piece.packing
    codes = np.arange(EMPTY, dtype=np.uint16)
    is_valid = ~np.isin(codes, packing.nodata) & (codes >= packing.lowest) & (codes <= packing.highest)
    return np.where(is_valid, codes, np.uint16(EMPTY))


@njit(cache=True, nogil=True)
def _fill_empty_cells(part: Array, stored: Array, valid_codes: Array) -> None:
    """Fill the empty cells of `part` from `stored`. Where several pieces have a cell, the first valid value wins."""
    for row in range(part.shape[0]):
        for column in range(part.shape[1]):
            if part[row, column] == EMPTY:
                part[row, column] = valid_codes[stored[row, column]]


def _paste(view: Placement, record: int, corner: tuple[int, int], is_needed: Array, window: Array) -> bool:
    """Whether the view's values proved to be bytes, which those under a mask do not."""
    _, chunk_rows, chunk_columns = view.piece.reader.chunks
    valid_codes = _valid_codes(view)
    with opened(view.piece) as read:
        for rows, own_rows in windows_along(view.rows, corner[0], window.shape[0], chunk_rows):
            for columns, own_columns in windows_along(view.columns, corner[1], window.shape[1], chunk_columns):
                wanted = is_needed[own_rows, own_columns]
                runs = needed_rows(wanted) if view.piece.is_in_rows else [[0, len(wanted)]] * bool(wanted.any())
                for top, bottom in runs:
                    stored = read(slice(record, record + 1), slice(rows.start + top, rows.start + bottom), columns)[0]
                    if stored.dtype != np.uint8:
                        return False
                    part = window[own_rows, own_columns][top:bottom]
                    if stored.shape != part.shape:  # the compiled loop checks no bounds
                        raise ValueError(f"it gave {stored.shape} values for a window of {part.shape}")
                    _fill_empty_cells(part, stored, valid_codes)
    return True


def byte_window(raster: Raster, rows: Array, columns: Array, is_needed: Array | None) -> Array | None:
    """The codes of a column of rows by a row of columns, with EMPTY for none. None unless the map is plain bytes."""
    records = np.flatnonzero(raster.weights)
    if raster.fill or len(records) > 1 or raster.quantity.valid != (-np.inf, np.inf):
        return None
    corner = int(rows[0, 0]), int(columns[0, 0])
    window = np.full((rows.size, columns.size), EMPTY, np.uint16)
    is_needed = np.broadcast_to(True, window.shape) if is_needed is None else is_needed
    starts = [records[0], *corner]
    stops = [records[0] + 1, corner[0] + rows.size, corner[1] + columns.size]
    for view in raster.mosaic.views_in(starts, stops):
        piece = view.piece
        if piece.attributes.get("stored_as") != "uint8" or (piece.packing.scale, piece.packing.offset) != (1, 0):
            return None
        try:
            for record in np.flatnonzero(view.records == records[0]).tolist():
                if not _paste(view, record, corner, is_needed, window):
                    return None
        except MemoryError:
            raise
        except Exception as error:  # each library has its own errors for a damaged file
            raise unreadable(piece, error) from error
    return window
