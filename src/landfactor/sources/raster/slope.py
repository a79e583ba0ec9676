"""Slope from an elevation map, on the map's own cells."""

from dataclasses import dataclass

import numpy as np

from landfactor.arrays import Array
from landfactor.geo.crs import on_ellipsoid
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Lattice
from landfactor.sources.raster.cell_sets import widened
from landfactor.sources.raster.reading import Raster


def cell_metres(lattice: Lattice, rows: Array, columns: Array) -> tuple[Array, Array]:
    """True width and height of cells."""

    def place(down: float, across: float) -> Array:
        return on_ellipsoid(lattice.east.edge(columns + across), -lattice.south.edge(rows + down), lattice.crs)

    width = np.linalg.norm(place(0.5, 1) - place(0.5, 0), axis=-1)
    return 1000 * width, 1000 * np.linalg.norm(place(1, 0.5) - place(0, 0.5), axis=-1)


def _rise(before: Array, here: Array, after: Array) -> Array:
    """The rise over one cell: central, or one-sided beside a gap."""
    central = (after - before) / 2
    return np.where(np.isnan(central), np.where(np.isnan(after), here - before, after - here), central)


@dataclass(frozen=True)
class Slope:
    elevation: Raster

    @property
    def lattice(self) -> Lattice:
        return self.elevation.lattice

    def at_centres(self, pixels: Pixels) -> tuple[Array, Array]:
        return self.values(*self.lattice.cells_of(pixels))

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]:
        """Degrees, and the status of the elevation."""
        if rows.ndim == 2:
            padded, status = self.elevation.values(
                np.arange(rows[0, 0] - 1, rows[-1, 0] + 2)[:, None],
                np.arange(columns[0, 0] - 1, columns[0, -1] + 2)[None],
                None if is_needed is None else widened(np.pad(is_needed, 1), 1),
            )
            here = padded[1:-1, 1:-1]
            status = status[1:-1, 1:-1]
            north = padded[:-2, 1:-1]
            south = padded[2:, 1:-1]
            west = padded[1:-1, :-2]
            east = padded[1:-1, 2:]
            # The scale changes slowly, and along a parallel not at all.
            coarse = cell_metres(self.lattice, rows, columns[:, ::64])
            width, height = (np.repeat(size, 64, axis=1)[:, : columns.size] for size in coarse)
        else:
            near_rows = rows + np.array([[0, -1, 1, 0, 0]]).T
            near_columns = columns + np.array([[0, 0, 0, -1, 1]]).T
            near_rows[(near_columns < 0) | (rows < 0)] = -1
            values, status = self.elevation.values(near_rows.ravel(), near_columns.ravel())
            here, north, south, west, east = values.reshape(5, -1)
            status = status[: len(rows)]
            width, height = cell_metres(self.lattice, rows, columns)
        with np.errstate(divide="ignore", invalid="ignore"):
            steepness = np.hypot(_rise(west, here, east) / width, _rise(north, here, south) / height)
        return np.where(np.isnan(here), np.nan, np.degrees(np.arctan(steepness))), status
