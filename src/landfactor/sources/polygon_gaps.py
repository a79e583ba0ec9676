"""Finding the nearest polygon for pixels that none covers, as along a coast."""

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.grid import Grid, Pixels


def _sides_in(shapes: Array, bounds: Array) -> tuple[Array, Array]:
    """The polygons' sides that reach into a box, and the number of each one's polygon."""
    near = np.sort(shapely.STRtree(shapes).query(shapely.box(*bounds)))
    parts, shape_of_part = shapely.get_parts(shapes[near], return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    starts = corners[:-1]
    ends = corners[1:]
    is_side = ring[:-1] == ring[1:]
    reaches_box = ((np.maximum(starts, ends) >= bounds[:2]) & (np.minimum(starts, ends) <= bounds[2:])).all(axis=1)
    kept = is_side & reaches_box
    sides = shapely.linestrings(np.stack([starts[kept], ends[kept]], axis=1))
    return sides, near[shape_of_part[part_of_ring[ring[:-1][kept]]]]


def nearest_polygons(shapes: Array, pixels: Pixels, reach_km: float) -> Array:
    """For each pixel's centre, the number of the nearest shape within reach, or -1. A tie goes to the first.

    The shapes are in the grid's CRS. In degrees a km is 0.01, as for a grid's resolution.
    """
    reach = reach_km * Grid.parse("1 km", pixels.grid.crs).resolution
    bounds = np.array(pixels.grid.bounds(pixels.window())) + reach * np.array([-1, -1, 1, 1])
    # Among single sides a tree finds the nearest quickly; a whole continent would be measured for each pixel.
    sides, shape_of_side = _sides_in(shapes, bounds)
    pixel, side = shapely.STRtree(sides).query_nearest(shapely.points(*pixels.centres()), max_distance=reach)
    nearest = np.full(len(pixels), len(shapes))
    np.minimum.at(nearest, pixel, shape_of_side[side])
    return np.where(nearest < len(shapes), nearest, -1)
