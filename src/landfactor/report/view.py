"""Which part of the grid the maps show, and where a coordinate falls on the page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT
from landfactor.geo.grid import Grid
from landfactor.report.scales import ticks
from landfactor.runs.record import RunRecord

MAX_WIDTH, MAX_HEIGHT, LEAST_SIDE = 840, 620, 200  # on the page
LEAST_PIXELS = 5  # of the grid, so that one pixel does not look like a region


def _narrowest_span(shapes: Array) -> tuple[float, float] | None:
    """West and east, the east beyond 180 degrees, if the shapes lie closer together that way round."""
    bounds = shapely.bounds(shapely.get_parts(shapes))
    order = np.argsort(bounds[:, 0])
    wests, easts = bounds[order, 0], np.maximum.accumulate(bounds[order, 2])
    gaps = wests[1:] - easts[:-1]
    if not gaps.size or gaps.max() <= max(30, wests[0] + 360 - easts[-1]):
        return None
    return float(wests[gaps.argmax() + 1]), float(easts[gaps.argmax()] + 360)


def _widened(low: float, high: float, least: float) -> tuple[float, float]:
    margin = max(0.0, least - (high - low)) / 2
    return low - margin, high + margin


@dataclass(frozen=True)
class View:
    """Bounds in the grid's coordinates, and the size on the page."""

    grid: Grid
    west: float
    south: float
    east: float
    north: float
    width: int
    height: int

    @classmethod
    def of(cls, record: RunRecord, shapes: Array) -> "View":
        grid = Grid(record["grid"]["crs"], record["grid"]["resolution"])
        return cls.around(grid, record["grid"]["bounds"], shapes, record["region"]["is_world"])

    @classmethod
    def around(cls, grid: Grid, bounds: Sequence[float], shapes: Array, is_world: bool = False) -> "View":
        """The view of the bounds, or of the shapes within them if those lie astride 180 degrees."""
        west, south, east, north = bounds
        stretch = 1.0
        if grid.crs == LONLAT:
            stretch = max(0.2, math.cos(math.radians((south + north) / 2)))
            if east - west > 180 and not is_world and (span := _narrowest_span(shapes)):
                west, east = span[0] - grid.resolution, span[1] + grid.resolution
        west, east = _widened(west, east, max(1.04 * (east - west), LEAST_PIXELS * grid.resolution))
        south, north = _widened(south, north, max(1.04 * (north - south), LEAST_PIXELS * grid.resolution))
        if grid.crs == LONLAT and east - west > 360:
            west, east = (west + east) / 2 - 180, (west + east) / 2 + 180
        zoom = min(MAX_WIDTH / (stretch * (east - west)), MAX_HEIGHT / (north - south))
        west, east = _widened(west, east, LEAST_SIDE / zoom / stretch)
        south, north = _widened(south, north, LEAST_SIDE / zoom)
        return cls(grid, west, south, east, north, round(zoom * stretch * (east - west)), round(zoom * (north - south)))

    @property
    def turns(self) -> tuple[int, ...]:
        """What to add to x, for each copy of the Earth in sight."""
        if self.grid.crs != LONLAT:
            return (0,)
        return tuple(turn for turn in (-360, 0, 360) if self.west < 180 + turn and self.east > turn - 180)

    def across(self, x: Any) -> Any:
        return (x - self.west) / (self.east - self.west) * self.width

    def down(self, y: Any) -> Any:
        return (self.north - y) / (self.north - self.south) * self.height

    def x_ticks(self) -> list[tuple[float, str]]:
        found = ticks(self.west, self.east, max(2.5, self.width / 110))
        if self.grid.crs == LONLAT and self.east - self.west > 150:
            found = [
                x for x in range(-360, 541, 60 if self.east - self.west > 250 else 30) if self.west <= x <= self.east
            ]
        return [(round(self.across(x), 1), self._coordinate(x, "WE")) for x in found]

    def y_ticks(self) -> list[tuple[float, str]]:
        found = ticks(self.south, self.north, max(2.5, self.height / 70))
        return [
            (round(self.down(y), 1), self._coordinate(y, "SN"))
            for y in found
            if self.grid.crs != LONLAT or abs(y) <= 90
        ]

    def extent_text(self) -> str:
        """The bounds of a view in longitude and latitude, in words."""
        digits = max(0, 1 - math.floor(math.log10(self.north - self.south)))
        west, east = (self._coordinate(round(x, digits), "WE") for x in (self.west, self.east))
        south, north = (self._coordinate(round(min(90, max(-90, y)), digits), "SN") for y in (self.south, self.north))
        return f"{west} to {east} and {south} to {north}"

    def _coordinate(self, value: float, sides: str) -> str:
        if self.grid.crs != LONLAT:
            return f"{value:,.10g}"
        value = round((value + 180) % 360 - 180, 8)
        return f"{abs(value):.10g}°" + ("" if value in (0, -180) else sides[value > 0])
