"""The exact share of each pixel that a shape covers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.grid import Grid, Window

SLIVER = 1e-7  # of a shape's fullest pixel: less is rounding along an edge


class Fractions(NamedTuple):
    """The pixels of a window that one shape covers."""

    flat: Array  # their flat indices in the window
    share: Array


NOWHERE = Fractions(np.zeros(0, int), np.zeros(0))


def _of_points(points: shapely.Geometry, grid: Grid, window: Window) -> Fractions:
    rows, columns = grid.pixel(*shapely.get_coordinates(points).T)
    rows = rows.astype(int) - window.row
    columns = columns.astype(int) - window.column
    inside = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
    flat = np.unique(rows[inside] * window.width + columns[inside])
    return Fractions(flat, np.ones(len(flat)))


def _extracted(areas: Array, grid: Grid, window: Window) -> Iterator[Fractions]:
    """All in one call, since a call costs several times as much as a small shape does."""
    from exactextract import exact_extract
    from exactextract.feature import JSONFeature, JSONFeatureSource
    from exactextract.raster import NumPyRasterSource

    class BinaryFeature(JSONFeature):
        def geometry(self) -> bytes:
            return self.feature["wkb"]

    class BinarySource(JSONFeatureSource):
        def __iter__(self) -> Iterator[Any]:
            return map(BinaryFeature, self.src)

    # In pixel units the edges are whole numbers, so the result can't depend on where a tile starts.
    origin = np.array([window.column, -window.row - window.height])
    scaled = shapely.transform(areas, lambda xy: xy / grid.resolution - origin)
    raster = NumPyRasterSource(np.zeros((window.height, window.width), np.uint8), 0, 0, window.width, window.height)
    features = BinarySource([{"wkb": content} for content in shapely.to_wkb(scaled, output_dimension=2)])
    for feature in exact_extract(raster, features, ["cell_id", "coverage"]):
        columns = feature["properties"]
        yield Fractions(np.asarray(columns["cell_id"], int), np.asarray(columns["coverage"], float))


def fractions(shapes: Array, grid: Grid, window: Window) -> list[Fractions]:
    """For each shape, the window's pixels that it covers and the share of each. A point covers its whole pixel."""
    covered = [NOWHERE] * len(shapes)
    is_point = shapely.get_dimensions(shapes) == 0
    for number in np.flatnonzero(is_point):
        covered[number] = _of_points(shapes[number], grid, window)
    around = shapely.box(*grid.bounds(Window(window.row - 1, window.column - 1, window.height + 2, window.width + 2)))
    near = shapes.copy()
    sticks_out = ~is_point & ~shapely.contains(around, shapely.envelope(shapes))
    near[sticks_out] = shapely.intersection(shapes[sticks_out], around)
    for number in np.flatnonzero(shapely.area(near) > 0.99 * around.area):
        if near[number].equals(around):
            covered[number] = Fractions(np.arange(window.height * window.width), np.ones(window.height * window.width))
            near[number] = None

    pieces, shape_of_piece = shapely.get_parts(near, return_index=True)
    polygons, piece_of_polygon = shapely.get_parts(pieces, return_index=True)
    has_area = shapely.area(polygons) > 0
    numbers, area_of_polygon = np.unique(shape_of_piece[piece_of_polygon][has_area], return_inverse=True)
    if not len(numbers):
        return covered
    areas = shapely.multipolygons(polygons[has_area], indices=area_of_polygon)
    least_shares = SLIVER * np.minimum(1, shapely.area(shapes[numbers]) / grid.resolution**2)
    for number, least, (flat, share) in zip(numbers, least_shares, _extracted(areas, grid, window), strict=True):
        covered[number] = Fractions(flat[share > least], share[share > least])
    return covered
