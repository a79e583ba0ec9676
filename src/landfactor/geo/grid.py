"""The pixel lattice. Edges lie on multiples of the resolution; rows count southwards from y = 0."""

import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import pyproj

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.geo.crs import LONLAT, area_from_equator, normal_crs, on_ellipsoid

FINEST = {True: 1e-8, False: 1e-3}  # in degrees, or else in the CRS's unit
EDGE_TOLERANCE = 1e-4  # of a cell: a point this close to an edge goes east or south
_DEGREES = {
    "deg": 1,
    "degree": 1,
    "°": 1,
    "arcmin": 1 / 60,
    "arcminute": 1 / 60,
    "arcsec": 1 / 3600,
    "arcsecond": 1 / 3600,
}
_METRES = {"m": 1, "km": 1000}
NOMINAL_METRES_PER_DEGREE = 100_000  # "1 km" is 0.01 degrees, as in the gridded products that say so
Result = TypeVar("Result")


class Window(NamedTuple):
    row: int
    column: int
    height: int
    width: int


def intended_step(step: float) -> float:
    """The whole arcseconds that a rounded cell size such as 0.0833333 degrees stands for."""
    seconds = round(step * 3600)
    return seconds / 3600 if seconds and abs(seconds / 3600 / step - 1) < 1e-4 else step


def _resolution(written: str | float, crs: str) -> float:
    match = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?) *(.*?)s?", str(written).strip().lower())
    unit = re.sub("[- ]", "", match[2]) if match else ""
    if not match or not 0 < float(match[1]) < math.inf or (unit and unit not in _DEGREES | _METRES):
        raise LandfactorError(f'the resolution "{written}" is not a size. Write it as 0.05, 5 arcmin or 1 km.')
    size = float(match[1])
    if crs == LONLAT:
        size *= _METRES[unit] / NOMINAL_METRES_PER_DEGREE if unit in _METRES else _DEGREES.get(unit, 1)
        if size > 30:
            raise LandfactorError(f'the resolution "{written}" is {size:g} degrees. Give its unit, as in 1000 m.')
        return intended_step(size)
    if unit in _DEGREES:
        raise LandfactorError(f'the resolution "{written}" is an angle, but the CRS is projected. Use m or km.')
    return size * _METRES[unit] / pyproj.CRS(crs).axis_info[0].unit_conversion_factor if unit else size


@dataclass(frozen=True)
class Grid:
    crs: str
    resolution: float

    @classmethod
    def parse(cls, resolution: str | float, crs: str = LONLAT) -> "Grid":
        crs = normal_crs(crs)
        size = _resolution(resolution, crs)
        if size < FINEST[crs == LONLAT]:
            raise LandfactorError(f"the resolution {resolution} is under a millimetre. Give one such as 1 km.")
        return cls(crs, size)

    def window_around(self, bounds: tuple[float, ...]) -> Window:
        west, south, east, north = (edge / self.resolution for edge in bounds)
        row = math.floor(-north + 1e-9)
        column = math.floor(west + 1e-9)
        return Window(row, column, max(1, math.ceil(-south - 1e-9) - row), max(1, math.ceil(east - 1e-9) - column))

    def bounds(self, window: Window) -> tuple[float, float, float, float]:
        row, column, height, width = window
        size = self.resolution
        return column * size, -(row + height) * size, (column + width) * size, -row * size

    def point(self, rows: Array, columns: Array, within: float = 0.5) -> tuple[Array, Array]:
        """x and y of pixels' centres, or with `within` = 0 of their north-west corners."""
        return (columns + within) * self.resolution, -(rows + within) * self.resolution

    def pixel(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Row and column, as floats so that NaN stays NaN."""
        return np.floor(-y / self.resolution + EDGE_TOLERANCE), np.floor(x / self.resolution + EDGE_TOLERANCE)

    def area_km2(self, rows: Array, columns: Array) -> Array:
        """True areas on the WGS 84 ellipsoid."""
        size = self.resolution
        if self.crs == LONLAT:
            edges = np.arange(rows.min(), rows.max() + 2) if rows.size else np.zeros(1, int)
            return (-np.diff(area_from_equator(-edges * size)) * size)[rows - edges[0]]
        x, y = self.point(rows, columns)
        step = size / 16
        across = on_ellipsoid(x + step, y, self.crs) - on_ellipsoid(x - step, y, self.crs)
        along = on_ellipsoid(x, y + step, self.crs) - on_ellipsoid(x, y - step, self.crs)
        return np.nan_to_num(np.linalg.norm(np.cross(across, along), axis=-1)) * 64


@dataclass(frozen=True)
class Pixels:
    """Some pixels of a grid, by their rows and columns in the lattice."""

    grid: Grid
    rows: Array
    columns: Array

    def __len__(self) -> int:
        return len(self.rows)

    def once(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """What `work_out` gives, remembered under `key`. Many inputs share a projection, or even their cells."""
        remembered = vars(self).setdefault("_remembered", {})
        if key not in remembered:
            remembered[key] = work_out()
        return remembered[key]

    def take(self, chosen: Array | slice) -> "Pixels":
        return Pixels(self.grid, self.rows[chosen], self.columns[chosen])

    def centres(self) -> tuple[Array, Array]:
        return self.grid.point(self.rows, self.columns)

    def window(self) -> Window:
        return self.once("window", self._window)

    def _window(self) -> Window:
        row = int(self.rows.min())
        column = int(self.columns.min())
        return Window(row, column, int(self.rows.max()) - row + 1, int(self.columns.max()) - column + 1)

    def flat_in(self, row: int, column: int, width: int) -> Array:
        """Each pixel's index in a flattened rectangle of that width, whose first pixel is at `row` and `column`."""
        return self.once(("flat", row, column, width), lambda: (self.rows - row) * width + self.columns - column)

    def positions(self) -> Array:
        """For each pixel of `window()`, its place among these pixels or -1."""
        window = self.window()
        positions = np.full((window.height, window.width), -1, np.int32)
        positions[self.rows - window.row, self.columns - window.column] = np.arange(len(self))
        return positions
