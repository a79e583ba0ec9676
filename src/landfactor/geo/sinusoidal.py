"""Exact overlaps of pixels in degrees with the cells of a sinusoidal map, such as MODIS's.

There, x = R x longitude x cos(latitude) and y = R x latitude. So a row of cells is a band of latitude, in which a
pixel's sides are slanted lines, and areas are true.
"""

import math
from functools import lru_cache

import numpy as np
import pyproj
from numba import njit

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Lattice

SLIVER = 1e-7  # of a pixel; less is rounding along an edge


@lru_cache(maxsize=64)
def sphere_radius(crs: str) -> float | None:
    """R, if the CRS is the plain sinusoidal projection of a sphere."""
    ellipsoid = pyproj.CRS(crs).ellipsoid
    if crs == LONLAT or ellipsoid is None:
        return None
    radius = ellipsoid.semi_major_metre
    longitude, latitude = np.array([[-170.0, -20, 35, 160], [70, -45, 5, -10]])
    expected = radius * np.radians([longitude * np.cos(np.radians(latitude)), latitude])
    return radius if np.allclose(transform(longitude, latitude, LONLAT, crs), expected, rtol=0, atol=1e-3) else None


@njit(cache=True, nogil=True, inline="always")
def _mean_within(start: float, end: float) -> float:
    """The mean along a line from `start` to `end`, each of whose points is first clipped to 0 to 1."""
    low = min(start, end)
    high = max(start, end)
    if high <= 0 or low >= 1 or high - low < 1e-9:
        return min(1.0, max(0.0, low))
    first = max(low, 0.0)
    last = min(high, 1.0)
    return ((last - first) * (first + last) / 2 + high - last) / (high - low)


@njit(cache=True, nogil=True)
def _overlaps(rows: Array, columns: Array, size: float, cells: Array, room: int) -> tuple[Array, Array, Array, Array]:
    """For each overlap its cell's row and column and its share of the pixel; and where each pixel's overlaps start.

    All lengths are in radians. `cells` has the start, step and number of the cells, eastwards and then southwards.
    """
    east_start, width, across, south_start, height, down = cells
    cell_rows = np.empty(room, np.int32)
    cell_columns = np.empty(room, np.int32)
    shares = np.empty(room)
    starts = np.zeros(len(rows) + 1, np.int32)
    count = 0
    for pixel in range(len(rows)):
        top = max(rows[pixel] * size, -math.pi / 2)
        bottom = min((rows[pixel] + 1) * size, math.pi / 2)
        west = columns[pixel] * size
        east = (columns[pixel] + 1) * size
        whole = 0.0
        lower_scale = math.cos(top)
        for row in range(math.floor((top - south_start) / height), math.ceil((bottom - south_start) / height)):
            upper = max(top, south_start + row * height)
            lower = min(bottom, south_start + (row + 1) * height)
            upper_scale = lower_scale
            lower_scale = math.cos(lower)
            # The pixel's corners in this band, in cells from the map's west edge
            north_west = (west * upper_scale - east_start) / width
            south_west = (west * lower_scale - east_start) / width
            north_east = (east * upper_scale - east_start) / width
            south_east = (east * lower_scale - east_start) / width
            area = (lower - upper) * (north_east - north_west + south_east - south_west) / 2
            whole += area
            if not 0 <= row < down:
                continue
            first = max(0, math.floor(min(north_west, south_west)))
            for column in range(first, min(int(across), math.ceil(max(north_east, south_east)))):
                covered = _mean_within(north_east - column, south_east - column)
                covered -= _mean_within(north_west - column, south_west - column)
                if covered * (lower - upper) > SLIVER * (bottom - top):
                    if count < room:
                        cell_rows[count] = row
                        cell_columns[count] = column
                        shares[count] = covered * (lower - upper)
                    count += 1
        starts[pixel + 1] = count
        if count <= room:
            for overlap in range(starts[pixel], count):
                shares[overlap] /= whole
    return cell_rows[:count], cell_columns[:count], shares[:count], starts


def overlaps(pixels: Pixels, lattice: Lattice, radius: float, cells_per_pixel: float) -> tuple[Array, ...]:
    """Each overlap's row, column and share of its pixel; and for each pixel, and after the last, its first overlap."""
    cells = np.array([(axis.start / radius, axis.step / radius, axis.size) for axis in (lattice.east, lattice.south)])
    places = pixels.rows.astype(np.int64), pixels.columns.astype(np.int64), math.radians(pixels.grid.resolution)
    likely = int(len(pixels) * (math.sqrt(cells_per_pixel) + 2) ** 2)
    *listed, starts = _overlaps(*places, cells.ravel(), likely)
    if starts[-1] > likely:  # far from the central meridian, pixels are long and slanted
        *listed, starts = _overlaps(*places, cells.ravel(), int(starts[-1]))
    return *listed, starts
