"""The shares of pixels that shapes cover, against intersecting each pixel."""

import numpy as np
import pytest
import shapely

from landfactor.geo.cover import Layout
from landfactor.geo.fractions import fractions
from landfactor.geo.grid import Grid, Window
from landfactor.geo.regions import Region

GRID = Grid("EPSG:4326", 0.5)
WINDOW = Window(-104, 20, 4, 6)  # 10 to 13 E, and 50 to 52 N
PIXELS = np.array([shapely.box(10 + x / 2, 51.5 - y / 2, 10.5 + x / 2, 52 - y / 2) for y, x in np.ndindex(4, 6)])


def blobs(seed):
    rng = np.random.default_rng(seed)
    return shapely.buffer(shapely.points(rng.uniform(9, 14, 12), rng.uniform(49, 53, 12)), rng.uniform(0.05, 1, 12))


def intersected(shape):
    return shapely.area(shapely.intersection(PIXELS, shape)) / 0.25


@pytest.mark.parametrize("seed", range(3))
def test_each_of_many_shapes_gets_its_own_shares(seed):
    ring = shapely.box(0, 40, 20, 60) - shapely.box(11.1, 51.1, 11.2, 51.2)
    touching = shapely.box(13.5, 50, 14, 52)
    shapes = np.array([*blobs(seed), shapely.box(0, 40, 20, 60), ring, touching, shapely.union_all(blobs(seed + 9))])
    for shape, (flat, share) in zip(shapes, fractions(shapes, GRID, WINDOW), strict=True):
        np.testing.assert_allclose(np.bincount(flat, share, 24), intersected(shape), atol=2e-7)


def test_a_point_among_polygons_covers_its_pixel():
    point, _ = fractions(np.array([shapely.Point(10.7, 51.2), shapely.box(10, 50, 11, 51)]), GRID, WINDOW)
    assert (point.flat.tolist(), point.share.tolist()) == ([7], [1.0])


@pytest.mark.parametrize("seed", range(3))
def test_land_in_several_locations_counts_once(seed):
    shapes = blobs(seed)
    names = tuple(map(str, range(len(shapes))))
    cover = Layout(Region(names, names, shapes), GRID).cover(WINDOW)
    flat = (cover.pixels.rows - WINDOW.row) * 6 + cover.pixels.columns - WINDOW.column
    share = cover.pixel_area / GRID.area_km2(cover.pixels.rows, cover.pixels.columns)
    np.testing.assert_allclose(np.bincount(flat, share, 24), intersected(shapely.union_all(shapes)), atol=5e-7)
