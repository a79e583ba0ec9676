"""Land that a source does not reach."""

from collections import Counter

import geopandas
import numpy as np
import pytest
import shapely
from small_inputs import opened, without_warnings

from landfactor import LandfactorWarning
from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.regions import Region
from landfactor.sources.entry import Expected
from landfactor.sources.expectations import tell_of_land_beyond
from landfactor.sources.polygon_gaps import nearest_polygons


def test_land_beyond_a_sources_latitudes_is_told_in_km2():
    # 0.1 degrees at 70.05 N are 3.809 km east and 11.156 km north; the half to the south is 0.5% larger.
    region = Region(("box",), ("box",), np.array([shapely.box(10, 69.9, 10.1, 70.1)]))
    with pytest.warns(LandfactorWarning, match=r"from 60 S to 70 N.* box \(42 km2, 49.9% of it\)"):
        tell_of_land_beyond("pm25", Expected(latitudes=(-60, 70)), region)
    with without_warnings():
        tell_of_land_beyond("pm25", Expected(latitudes=(-60, 71)), region)


def zones_on_a_row(fill, chosen=slice(None)):
    """Zone 31 covers two of eight pixels in the west, water the next two, and zone 41 begins past the last."""
    shapes = [shapely.box(9, 49, 10.02, 51), shapely.box(10.02, 49, 10.04, 51), shapely.box(10.082, 49, 11, 51)]
    zones = geopandas.GeoDataFrame({"code": [31, 90, 41]}, geometry=shapes, crs=4326)
    entry = {"data": zones, "classes": "gez", "nodata": 90, "fill": fill}
    found, pixels = opened("ecozone", entry, box=(10.001, 50.001, 10.079, 50.009))
    counts = Counter()
    shares, _ = found.class_shares(pixels.take(np.argsort(pixels.columns)[chosen]), counts)
    return [share.round(6).tolist() for _, share in sorted(shares.items())], counts


def test_pixels_outside_all_polygons_take_the_nearest_within_reach_and_are_counted():
    (west, east), counts = zones_on_a_row(fill=2)
    assert (west, east) == ([1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 1, 1])
    assert (counts["filled"], counts["missing"]) == (4, 2)
    (west, east), counts = zones_on_a_row(fill=50)
    assert (west, east) == ([1, 1, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 0, 1, 1, 1])
    assert zones_on_a_row(fill=50, chosen=slice(4, 6))[0] == [[1, 0], [0, 1]]
    assert zones_on_a_row(fill=0)[1]["missing"] == 6


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_the_nearest_polygon_is_the_one_that_shapely_measures(crs):
    rng = np.random.default_rng(3)
    grid = Grid.parse("1 km", crs)
    pixels = Pixels(grid, *rng.integers(0, 60, (2, 200)))
    middles = shapely.points(*grid.point(*rng.uniform(-10, 70, (2, 12))))
    shapes = shapely.buffer(middles, 0.2 * grid.resolution, quad_segs=2)
    km = shapely.distance(shapely.points(*pixels.centres())[:, None], shapes) / grid.resolution
    assert (nearest_polygons(shapes, pixels, 9) == np.where(km.min(1) <= 9, km.argmin(1), -1)).all()
    assert (nearest_polygons(shapes[:0], pixels, 9) == -1).all()
