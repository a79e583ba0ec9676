"""The cells of a source raster. Both axes ascend: eastwards, and southwards as -y."""

from dataclasses import dataclass

import numpy as np

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import EDGE_TOLERANCE, Pixels, Window


def _both_or_none(rows: Array, columns: Array) -> tuple[Array, Array]:
    is_outside = (rows < 0) | (columns < 0)
    return np.where(is_outside, -1, rows), np.where(is_outside, -1, columns)


@dataclass(frozen=True)
class Axis:
    start: float
    step: float  # the mean, if the cells are uneven
    size: int
    uneven_edges: tuple[float, ...] | None = None

    @property
    def stop(self) -> float:
        return self.start + self.step * self.size

    def edge(self, index: Array) -> Array:
        if self.uneven_edges is None:
            return self.start + self.step * index
        return np.interp(index, np.arange(self.size + 1), self.uneven_edges)

    def position(self, coordinate: Array) -> Array:
        """Where each coordinate lies, in cells from the start."""
        if self.uneven_edges is None:
            return (coordinate - self.start) / self.step
        edges = (self.start - self.step, *self.uneven_edges, self.stop + self.step)
        return np.interp(coordinate, edges, np.arange(-1, self.size + 2))

    def cell(self, coordinate: Array) -> Array:
        """The cell that holds each coordinate, or -1."""
        index = np.floor(self.position(coordinate) + EDGE_TOLERANCE)
        return np.where((index >= 0) & (index < self.size), index, -1).astype(np.int64)


@dataclass(frozen=True)
class Lattice:
    crs: str
    east: Axis
    south: Axis

    def _wrapped(self, x: Array) -> Array:
        """Longitudes within the 360 degrees east of the lattice's start."""
        if self.crs != LONLAT:
            return x
        seam = self.east.start - EDGE_TOLERANCE * self.east.step
        return x - 360 * np.floor((x - seam) / 360)

    def window_around(self, x: Array, y: Array, margin: int) -> Window:
        """The cells around some coordinates in the lattice's own CRS, as far as it has them."""
        ranges = []
        for axis, coordinate in ((self.south, -y), (self.east, self._wrapped(x))):
            position = axis.position(coordinate[np.isfinite(coordinate)])
            first = int(np.clip(position.min(initial=axis.size) - margin, 0, axis.size - 1))
            stop = int(np.clip(position.max(initial=0) + margin + 1, first + 1, axis.size))
            ranges.append((first, stop - first))
        (row, height), (column, width) = ranges
        return Window(row, column, height, width)

    def rows_at(self, y: Array) -> Array:
        return self.south.cell(-y)

    def columns_at(self, x: Array) -> Array:
        return self.east.cell(self._wrapped(x))

    def cells_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Rows and columns for coordinates in the lattice's own CRS; both are -1 outside it."""
        return _both_or_none(self.rows_at(y), self.columns_at(x))

    def cells_of(self, pixels: Pixels) -> tuple[Array, Array]:
        """The row and the column of the cell at each pixel's centre; both are -1 outside the lattice."""
        if self.crs != pixels.grid.crs:
            centres = pixels.once(self.crs, lambda: transform(*pixels.centres(), pixels.grid.crs, self.crs))
            return self.cells_at(*centres)
        window = pixels.window() if len(pixels) else None
        if window is None or window.height + window.width > len(pixels):
            return self.cells_at(*pixels.centres())
        # In one CRS, a row of pixels lies in one row of cells, and a column in one column.
        x, y = pixels.grid.point(window.row + np.arange(window.height), window.column + np.arange(window.width))
        row_of_row = self.rows_at(y)
        column_of_column = self.columns_at(x)
        rows = row_of_row.take(pixels.rows - window.row)
        columns = column_of_column.take(pixels.columns - window.column)
        return (rows, columns) if min(row_of_row.min(), column_of_column.min()) >= 0 else _both_or_none(rows, columns)

    def cells_per_pixel(self, sample: Pixels) -> float:
        """How many cells a pixel typically holds, by area; above 1 the source is finer than the grid."""
        x, y = sample.centres()
        size = sample.grid.resolution
        crs = sample.grid.crs
        step = size / 8
        origin = np.array(transform(x, y, crs, self.crs))
        across = np.array(transform(x + step, y, crs, self.crs)) - origin
        along = np.array(transform(x, y + step, crs, self.crs)) - origin
        areas = np.abs(across[0] * along[1] - across[1] * along[0]) * 64
        areas = areas[np.isfinite(areas)]
        return float(np.median(areas)) / (self.east.step * self.south.step) if areas.size else 0.0


# One cell for the whole Earth: a constant, or a station that is applied everywhere.
EVERYWHERE = Lattice(LONLAT, Axis(-360, 720, 1), Axis(-180, 360, 1))
