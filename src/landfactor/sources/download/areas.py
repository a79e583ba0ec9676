"""Which boxes and tiles of the globe a run reads."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT
from landfactor.parameters import bundled
from landfactor.sources.inputs import Scope

SNAP = 0.5  # degrees; on ERA5's and ERA5-Land's lattices, and coarse enough for similar runs to share files
GAP = 30  # degrees of longitude without land, past which two boxes are better than one
METRES_PER_DEGREE = 80_000  # too few, to allow for a projection's scale


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def _widened(bounds: Array, scope: Scope, margin: float) -> Array:
    """Boxes grown by `margin` degrees and by a pixel, since a pixel on the border is read whole."""
    grid = scope.sample.grid
    across = along = np.full(len(bounds), grid.resolution)
    if grid.crs != LONLAT:
        along = math.sqrt(2) * along / METRES_PER_DEGREE
        poleward = np.minimum(np.abs(bounds[:, 1::2]).max(1) + along, 90)
        across = np.minimum(along / np.cos(np.radians(poleward)), 180)
    return bounds + (np.column_stack([across, along, across, along]) + margin) * [-1, -1, 1, 1]


def _around_the_globe(bounds: Array) -> Array:
    return np.concatenate([bounds + np.array([turn, 0, turn, 0]) for turn in (-360, 0, 360)])


def _part_bounds(scope: Scope) -> Array:
    return shapely.bounds(shapely.get_parts(shapely.get_parts(scope.region.shapes)))


def _snapped(bounds: Array) -> Array:
    return np.hstack([np.floor(bounds[:, :2] / SNAP), np.ceil(bounds[:, 2:] / SNAP)]) * SNAP + 0.0  # no minus zero


def boxes(scope: Scope, margin: float) -> list[Box]:
    """Few boxes that hold the region and a margin in degrees; none crosses 180 degrees."""
    bounds = _around_the_globe(_snapped(_widened(_part_bounds(scope), scope, margin)))
    bounds = bounds[(bounds[:, 0] < 180) & (bounds[:, 2] > -180)].clip([-180, -90] * 2, [180, 90] * 2)
    merged: list[Box] = []
    for west, south, east, north in sorted(bounds.tolist()):
        if merged and west - merged[-1].east < GAP:
            last = merged[-1]
            merged[-1] = Box(last.west, min(last.south, south), max(last.east, east), max(last.north, north))
        else:
            merged.append(Box(west, south, east, north))
    return merged


def tile_name(south: int, west: int) -> str:
    return f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}"


def tiles(scope: Scope, side: int) -> dict[str, bool]:
    """The tiles near the region, named by their south-west corner, and whether each holds some of it."""
    west, south = (
        corner.ravel() for corner in np.meshgrid(np.arange(-180, 180, side), np.arange(-90 // side * side, 90, side))
    )
    bounds = np.column_stack([west, south, west + side, south + side]).astype(float)
    tree = shapely.STRtree(shapely.box(*_around_the_globe(_widened(bounds, scope, 0)).T))
    near = np.unique(tree.query(scope.region.shapes, "intersects")[1] % len(bounds))
    interiors = shapely.STRtree(shapely.box(*(bounds[near] + np.array([1, 1, -1, -1]) * 1e-9).T))
    holding = set(near[interiors.query(scope.region.shapes, "intersects")[1]])
    return {tile_name(south[at], west[at]): at in holding for at in near}


def listed_tiles(name: str, side: int) -> set[str]:
    """The tiles that a provider has. A row of the table is an unbroken stretch of them, from west to east."""
    table = bundled("tiles")
    stretches = table[table["list"] == name]
    return {
        tile_name(south, west)
        for south, start, stop in zip(stretches.south, stretches.west, stretches.east)
        for west in range(start, stop, side)
    }
