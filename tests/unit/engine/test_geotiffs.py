"""The GeoTIFFs that a run puts together, as GDAL reads them."""

import jobs
import numpy as np
import pytest
import rasterio
from expected_warnings import VERSION_1, expecting

import landfactor
from landfactor.engine import geotiffs
from landfactor.geo import cog

pytestmark = expecting(VERSION_1, "over a tenth of a mapped flow's land has", "pixels have no value")


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a small map has many blocks and four overviews."""
    monkeypatch.setattr(cog, "LARGEST_BLOCK", 16)


def run_on_noise(tmp_path, tile, **more):
    stock = np.random.default_rng(0).uniform(20, 90, (96, 160))
    stock[:40, :50] = stock[51, 77] = np.nan
    entry = {"path": jobs.write_tif(tmp_path / "stock.tif", stock, 0, 0.96, 0.01)}
    region = jobs.boxes({"a": (0, 0, 1.6, 0.96)})
    pipeline = jobs.soc_pipeline(region, entry, resolution=0.01, flows=["arable"], chunks={"tile": tile}) | more
    return landfactor.run(pipeline, tmp_path / "run"), stock / 10


@pytest.mark.parametrize(("tile", "most_bytes"), [(37, 4e9), (512, 0)], ids=["classic", "big"])
def test_bands_and_overviews_are_the_maps_and_their_means(small_blocks, tmp_path, monkeypatch, tile, most_bytes):
    monkeypatch.setattr(cog, "LARGEST_CLASSIC_BYTES", most_bytes)
    run, stock = run_on_noise(tmp_path, tile)
    path = run.path / "maps/soc.tif"
    assert path.read_bytes()[2:3] == (b"*" if most_bytes else b"+")
    with rasterio.open(path) as file:
        assert file.overviews(1) == [2, 4, 8, 16] and file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.bounds == pytest.approx((0, 0, 1.6, 0.96)) and file.crs.to_epsg() == 4326
        bands = file.read(masked=True).filled(np.nan)
    np.testing.assert_allclose(bands, [0.3 * stock, stock, 0.7 * stock], rtol=1e-6)
    expected = np.ma.masked_invalid(stock)
    for level in range(4):
        expected = expected.reshape(len(expected) // 2, 2, -1, 2).mean(axis=(1, 3))
        with rasterio.open(path, overview_level=level) as overview:
            np.testing.assert_allclose(overview.read(2, masked=True).filled(np.nan), expected.filled(np.nan), rtol=1e-6)


def test_a_projection_without_a_code_is_kept(tmp_path):
    crs = "+proj=laea +lat_0=0.5 +lon_0=1 +ellps=WGS84"
    run, _ = run_on_noise(tmp_path, 512, grid={"resolution": 5000, "crs": crs})
    with rasterio.open(run.path / "maps/soc.tif") as file:
        assert file.crs.to_dict()["lat_0"] == 0.5 and file.res == (5000, 5000)


def test_farms_far_apart_cost_only_their_own_pixels(tmp_path):
    corners = {"Mato Grosso": (-56, -13), "Ashanti": (-1.6, 6.7), "Sulawesi": (120, -2)}
    farms = jobs.boxes({name: (west, south, west + 0.003, south + 0.003) for name, (west, south) in corners.items()})
    run = landfactor.run(jobs.soc_pipeline(farms, resolution=0.0003, flows=["arable"]), tmp_path / "run")
    assert sum(path.stat().st_size for path in run.path.rglob("*")) < 15e6
    with rasterio.open(run.path / "maps/soc.tif") as file:
        assert file.width * file.height > 3e10
        inside, between = file.sample([(-1.5985, 6.7015), (30, 0)], indexes=1)
    assert (inside[0], between[0]) == (pytest.approx(1.5), geotiffs.nodata_below(0))
