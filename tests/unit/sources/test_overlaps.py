"""The quick ways of aligning, against plain calculations."""

from collections import Counter

import jobs
import numpy as np
import pytest
import shapely
from expected_warnings import expecting
from small_inputs import opened

from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.lattice import Axis, Lattice
from landfactor.geo.overlap import blocks
from landfactor.geo.sinusoidal import sphere_radius

pytestmark = expecting("pairs of files overlap in space")

RADIUS = 6371007.181
SINUSOIDAL = f"+proj=sinu +R={RADIUS} +units=m"
CELL = 463.312716528
MODIS = Lattice(SINUSOIDAL, Axis(-43200 * CELL, CELL, 86400), Axis(-21600 * CELL, CELL, 43200))


@pytest.mark.parametrize(("longitude", "latitude"), [(0, 0), (18, 62), (-170, 68), (147, -42), (179.97, 80)])
def test_sinusoidal_overlaps_are_those_of_the_projected_pixel(longitude, latitude):
    grid = Grid.parse(0.01)
    rows, columns = np.mgrid[:2, :3].reshape(2, -1) + np.c_[[round(-100 * latitude), round(100 * longitude)]]
    (block,) = blocks(Pixels(grid, rows, columns), MODIS, 5)
    pixel, cell_rows, cell_columns, shares = block.triples()

    west, north = grid.point(rows, columns, within=0)
    outlines = shapely.segmentize(shapely.box(west, north - 0.01, west + 0.01, north), 1e-4)
    projected = shapely.transform(
        outlines, lambda xy: RADIUS * np.radians(np.c_[xy[:, 0] * np.cos(np.radians(xy[:, 1])), xy[:, 1]])
    )[pixel]
    x, y = MODIS.east.edge(cell_columns), -MODIS.south.edge(cell_rows)
    expected = shapely.area(projected & shapely.box(x, y - CELL, x + CELL, y)) / shapely.area(projected)
    np.testing.assert_allclose(shares, expected, atol=1e-4)
    np.testing.assert_allclose(np.bincount(pixel, shares), 1, atol=1e-5)


def test_only_the_plain_projection_of_a_sphere_is_taken_for_it():
    assert sphere_radius(SINUSOIDAL) == RADIUS
    for other in (SINUSOIDAL + " +lon_0=10", "+proj=sinu +ellps=WGS84", "EPSG:3035", f"+proj=moll +R={RADIUS}"):
        assert sphere_radius(other) is None


@pytest.mark.parametrize("layout", [{}, {"tiled": True, "blockxsize": 16, "blockysize": 16}])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_a_finer_class_map_gives_its_counts_in_any_type(dtype, layout, tmp_path):
    codes = np.random.default_rng(0).choice([1, 2, 3, 9, 255], (40, 40)).astype(dtype)
    # The first file's gaps are filled from the second, which overlaps it.
    paths = [
        jobs.write_tif(tmp_path / "a.tif", codes[:, :25], 10, 0.05, 0.0025, nodata=255, **layout),
        jobs.write_tif(tmp_path / "b.tif", np.full((40, 20), 3, dtype), 10.05, 0.05, 0.0025, nodata=255, **layout),
    ]
    codes[:, 20:25] = np.where(codes[:, 20:25] == 255, 3, codes[:, 20:25])
    codes[:, 25:] = 3
    entry = {"path": paths, "classes": {1: "arable", 2: "arable", 3: "urban", 9: None}}
    land_use, sample = opened("land_use", entry, box=(10, -0.05, 10.1, 0.05))
    pixels = sample.take(sample.rows != sample.columns - 1003)
    shares, _ = land_use.class_shares(pixels, Counter())
    for name, own in {"arable": [1, 2], "urban": [3]}.items():
        expected = np.isin(codes, own).reshape(10, 4, 10, 4).mean(axis=(1, 3))
        np.testing.assert_allclose(shares[name], expected[pixels.rows + 5, pixels.columns - 1000], atol=1e-5)
