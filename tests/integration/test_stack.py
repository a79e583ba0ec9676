"""open_inputs, assess and aggregate."""

import contextlib

import dask.array
import jobs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from expected_warnings import CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(
    CREDIT,
    SHORT_PERIOD,
    UNREAD_INPUT,
    VERSION_1,
    "less than half of a flow's land has",
    "pm25_removal: land outside forest takes tabled surfaces",
    "pm25_removal: the model",
    "slope from cells",
)

PLACES = {"west": (-0.93, 51.07, 0.14, 52), "east": (0.05, 51, 1, 51.8)}


def soil_pipeline(folder, indicator):
    rng = np.random.default_rng(1)
    shape = (30, 60)
    fields = {
        "soc_reference": (rng.uniform(30, 120, shape), "t C/ha"),
        "climate_zone": (rng.integers(1, 3, shape), "1"),
        "erosivity": (rng.uniform(300, 900, shape), "MJ mm/ha/h/yr"),
        "erodibility": (rng.uniform(0.01, 0.05, shape), "t h/MJ/mm"),
        "elevation": (rng.uniform(0, 500, shape), "m"),
        "ecozone": (rng.integers(31, 33, shape), "1"),
        "land_use": (rng.integers(1, 5, shape), "1"),
    }
    fields["soc_reference"][0][:7, :9] = np.nan
    path = jobs.save(jobs.dataset(fields, -1, 52, 1 / 30), folder / "soil.nc")
    inputs = {name: {"path": path, "variable": name} for name in fields}
    inputs["climate_zone"]["classes"] = {1: "cool temperate moist", 2: "warm temperate dry"}
    inputs["land_use"]["classes"] = {1: "forest, used", 2: "arable", 3: "urban", 4: None}
    return {"grid": {"resolution": 0.1}, "inputs": inputs, "indicators": [indicator]}


def pipeline_for(indicator, folder):
    if indicator.startswith("pm25"):
        pipeline = jobs.pm25_pipeline(folder) | {"flows": ["forest", "arable"]}
        pipeline["indicators"] |= {indicator: {}}
    else:
        pipeline = soil_pipeline(folder, indicator)
    return pipeline | {"region": jobs.write_region(folder / "places.geojson", PLACES), "chunks": {"tile": 8}}


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(processes=True, **options) as started:
        yield started


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    from distributed import Client

    with Client(request.getfixturevalue("cluster")) if request.param == "cluster" else contextlib.nullcontext():
        yield


@pytest.mark.parametrize("indicator", ["soc", "erosion", "pm25_removal", "pm25_health"])
def test_assess_and_aggregate_equal_a_run(indicator, scheduler, tmp_path):
    pipeline = pipeline_for(indicator, tmp_path)
    run = landfactor.run(pipeline, tmp_path / "out")
    before = set(tmp_path.rglob("*"))
    stack = landfactor.open_inputs(pipeline)
    maps = landfactor.assess(stack, indicator)
    table = landfactor.aggregate(maps.factor, pipeline["region"], stack["maps"]["land_use"])
    assert set(tmp_path.rglob("*")) == before

    mapped = list(stack["maps"]["land_class"].values)
    expected = run.factors[(run.factors.indicator == indicator) & run.factors.flow.isin(mapped)]
    found = table[table.flow.isin(mapped)]
    assert len(found) == 3 * 3 * 3
    # A percentile is right to 0.8%, and a rate moves values between its bins.
    np.testing.assert_allclose(found[["p05", "p95"]], expected[["p05", "p95"]], rtol=0.008, atol=1e-15)
    found = found.drop(columns=["p05", "p95"])
    scale = expected.value.abs().max()
    pd.testing.assert_frame_equal(
        found.reset_index(drop=True),
        expected[list(found)].reset_index(drop=True),
        check_dtype=False,
        rtol=1e-6,
        atol=1e-9 * scale,
    )
    np.testing.assert_allclose(maps.reference, run.maps[f"{indicator}_reference"], rtol=1e-6)
    np.testing.assert_allclose(maps.factor.sel(flow="arable"), run.maps[f"{indicator}__arable"], rtol=1e-6)


def test_the_stack_has_working_units_and_a_crs(tmp_path):
    stack = landfactor.open_inputs(pipeline_for("soc", tmp_path))
    source = xr.load_dataset(tmp_path / "soil.nc")
    stock = stack["maps"]["soc_reference"]
    assert stock.units == "kg m-2" and stock.rio.crs == stack["maps"].rio.crs == "EPSG:4326"
    assert float(stock.sel(x=0.55, y=51.55)) == pytest.approx(
        float(source.soc_reference[12:15, 45:48].mean()) / 10, 1e-3
    )
    assert np.isnan(stock.sel(x=0.95, y=51.95))  # outside both places
    arable = stack["maps"]["land_use"].sel(land_class="arable", x=0.55, y=51.55)
    assert float(arable) == pytest.approx(float((source.land_use[12:15, 45:48] == 2).mean()), abs=1e-3)
    assert set(np.unique(stack["maps"]["ecozone"].fillna(31))) == {31, 32}


def test_a_series_keeps_its_own_grid(tmp_path):
    stack = landfactor.open_inputs(jobs.pm25_pipeline(tmp_path))
    node = stack["series/wind_speed"]
    assert node.rio.crs == "EPSG:4326" and node.rio.resolution() == (0.5, -0.5)
    np.testing.assert_allclose(node["wind_speed"], jobs.weather().wind_speed, rtol=1e-6)
    np.testing.assert_array_equal(node["time"], jobs.weather().time)


def test_a_scenario_is_a_change_to_the_stack(tmp_path):
    maps = jobs.forest_maps()
    stack = landfactor.open_inputs(
        jobs.pm25_pipeline(tmp_path / "now", maps=maps, model="leaf_area") | {"chunks": {"tile": 8}}
    )
    stack["maps"]["lai"] = stack["maps"]["lai"] * 1.2
    stack["series/pm25"] = stack["series/pm25"] * 2
    changed = jobs.weather()
    changed["pm25"] *= 2
    maps["lai"] *= 1.2
    run = landfactor.run(jobs.pm25_pipeline(tmp_path / "then", changed, maps, model="leaf_area"), tmp_path / "out")
    found = landfactor.assess(stack, "pm25_removal")
    np.testing.assert_allclose(found.reference, run.maps.pm25_removal_reference, rtol=1e-5)
    np.testing.assert_allclose(found.z0, run.maps.z0, rtol=1e-5)


def test_a_scenario_beyond_the_plausible_is_refused(tmp_path):
    stack = landfactor.open_inputs(pipeline_for("soc", tmp_path))
    stack["maps"]["soc_reference"] = stack["maps"]["soc_reference"] * 100
    with pytest.raises(LandfactorError, match="soc_reference.*outside 0 to 150"):
        landfactor.assess(stack, "soc").compute()


def test_little_is_computed_until_asked():
    computed = []

    def chunk(block_id):
        computed.append(block_id)
        return np.full((10, 10), 50.0)

    values = dask.array.map_blocks(chunk, chunks=((10,) * 60,) * 2, meta=np.empty((0, 0)))
    stock = jobs.dataset({"stock": (values, "t C/ha")}, 0, 56, 0.01).stock
    pipeline = jobs.soc_pipeline(jobs.boxes({"all": (0, 50, 6, 56)}), {"data": stock}, resolution=0.01)
    maps = landfactor.assess(landfactor.open_inputs(pipeline | {"chunks": {"tile": 20}}), "soc")
    assert len(computed) <= 2
    computed.clear()
    assert float(maps.factor.sel(flow="arable, non-irrigated, intensive")[0, 0]) == pytest.approx(5 * 0.3)
    assert len(set(computed)) == 4


def test_aggregate_weighs_by_true_area_on_the_rasters_own_grid():
    # Cell edges lie at half degrees, so not on multiples of the cell size.
    raster = jobs.dataset({"own": (np.array([[1.0], [3.0]]).repeat(2, 1), "kg/(m2 yr)")}, 0.5, 61.5, 1).own
    table = landfactor.aggregate(raster, jobs.boxes({"box": (0.5, 59.5, 2.5, 61.5)}))
    north, south = np.cos(np.radians([61, 60]))
    rows = table.set_index(["flow", "kind"])
    assert rows.value["arable", "occupation"] == pytest.approx((north + 3 * south) / (north + south), 1e-4)
    assert len(rows) == 3 * 57 and set(rows.basis) == {"region"} and set(rows.indicator) == {"own"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raster: raster.drop_attrs(), "states no unit"),
        (lambda raster: raster.rename(lon="x", lat="y"), "states no CRS"),
        (lambda raster: raster.expand_dims(flow=["meadows"]), "meadows"),
        (lambda raster: raster.to_dataset(), "Give a DataArray"),
    ],
)
def test_aggregate_refuses_a_bad_raster(change, message):
    raster = jobs.dataset({"own": (np.ones((4, 4)), "kg")}, 5, 51, 0.5).own
    with pytest.raises(LandfactorError, match=message):
        landfactor.aggregate(change(raster), "LU")
