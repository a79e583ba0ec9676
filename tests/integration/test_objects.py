"""DataArrays and GeoDataFrames where a path may stand."""

import geopandas
import jobs
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from expected_warnings import CREDIT, SHORT_PERIOD, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(CREDIT, SHORT_PERIOD, VERSION_1, "pm25_removal: the model")

BOX = {"box": (5, 49, 7, 51)}
INTENSIVE = "arable, non-irrigated, intensive"


def stock():
    return jobs.dataset({"stock": (np.random.default_rng(0).uniform(30, 90, (8, 8)), "t C/ha")}, 5, 51, 0.25).stock


def factor(entry, folder, **more):
    pipeline = jobs.soc_pipeline(jobs.boxes(BOX), resolution=0.5, **more)
    pipeline["inputs"]["soc_reference"] = entry
    return jobs.occupation(landfactor.run(pipeline, folder / "out")).value["box", INTENSIVE]


@pytest.mark.parametrize(
    "form",
    [
        lambda array: array,
        lambda array: {"data": array.chunk(3)},
        lambda array: {"path": array.T},
        lambda array: array.sortby("lat"),
        lambda array: array.expand_dims(band=[1]),
        lambda array: array.to_dataset(),
        lambda array: array.rename(lon="x", lat="y").rio.write_crs(4326),
        lambda array: {"data": array.drop_attrs() * 100, "units": "g/m2"},
    ],
)
def test_an_array_gives_what_its_file_gives(form, tmp_path):
    import rioxarray  # noqa: F401

    expected = factor({"path": jobs.save(stock().to_dataset(), tmp_path / "stock.nc")}, tmp_path)
    assert factor(form(stock()), tmp_path) == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize("decoded", [True, False])
def test_a_packed_file_is_unpacked_once(decoded, tmp_path):
    data = stock().round(1).to_dataset()
    data.stock[0, 0] = np.nan
    data.stock.attrs["valid_range"] = np.array([100, 2000], "i2")
    path = jobs.save(data, tmp_path / "packed.nc", dtype="i2", scale_factor=0.1, _FillValue=-1)
    with xr.open_dataset(path, mask_and_scale=decoded, chunks={}) as opened:
        assert factor(opened.stock, tmp_path) == pytest.approx(factor({"path": path}, tmp_path), 1e-8)


def test_series_as_arrays_give_what_files_give(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path)
    from_files = landfactor.run(pipeline, tmp_path / "files")
    with xr.open_dataset(tmp_path / "weather.nc", chunks={"time": 7}) as weather:
        inputs = {name: weather[name].transpose("lon", "time", "lat") for name in weather.data_vars}
        inputs["pm25"] = weather.pm25.convert_calendar("noleap")
        run = landfactor.run(pipeline | {"inputs": pipeline["inputs"] | inputs}, tmp_path / "arrays")
    jobs.assert_same(run, from_files, 0)
    assert len(run.record["inputs"]["pm25"]["files"][0]["token"]) == 32


def test_a_pandas_series_is_a_station(tmp_path):
    pipeline = jobs.pm25_pipeline(tmp_path)
    station = jobs.weather().pm25[:, 0, 0].to_series()
    station.to_csv(tmp_path / "station.csv")
    runs = []
    for source in (str(tmp_path / "station.csv"), station.tz_localize("UTC").tz_convert("Asia/Tokyo")):
        pipeline["inputs"]["pm25"] = {"data": source, "units": "ug m-3"}
        runs.append(landfactor.run(pipeline, tmp_path / str(len(runs))))
    jobs.assert_same(*runs)


def test_geodataframes_serve_as_region_input_and_sites(tmp_path):
    halves = [shapely.box(5, 49, 6, 51), shapely.box(6, 49, 7, 51)]
    soil = geopandas.GeoDataFrame({"stock": [40, 80], "name": ["west", "east"]}, geometry=halves, crs=4326)
    entry = {"data": soil, "variable": "stock"}
    pipeline = jobs.soc_pipeline({"data": soil.to_crs(3857), "id": "name"}, entry, resolution=0.5)
    run = landfactor.run(pipeline, tmp_path / "out")
    assert jobs.occupation(run).value[:, INTENSIVE].to_dict() == pytest.approx({"west": 1.2, "east": 2.4, "ALL": 1.8})
    sites = geopandas.GeoDataFrame({"site": ["a"], "flow": [INTENSIVE]}, geometry=[shapely.Point(6.6, 50)], crs=4326)
    assert landfactor.sample(run, sites.to_crs(3035)).value.tolist() == pytest.approx([2.4])
    assert landfactor.check(pipeline, region=soil.set_index("name")[["geometry"]]).locations == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda array: array.drop_attrs(), "states no unit"),
        (lambda array: array.rename(lon="x", lat="y"), "states no CRS"),
        (lambda array: array.rename(lon="across", lat="down"), "its dimensions are down, across"),
        (lambda array: array.expand_dims(depth=[5, 15]), '2 values along "depth"'),
        (lambda array: array.sel(lat=slice(49, 51)), "is empty"),
        (lambda array: array.assign_attrs(units="kg C/m2"), "implausible"),
        (lambda array: array.chunk(2).assign_attrs(units="kg C/m2"), "implausible"),
        (lambda array: array.values, "has no coordinates"),
        (lambda array: array.astype(str), "Give numbers"),
        (lambda array: array[0], "has no times"),
        (lambda array: pd.DataFrame({"a": [1]}), "has no times"),
    ],
)
@pytest.mark.parametrize("function", [landfactor.check, landfactor.open_inputs])
def test_a_bad_array_gets_the_error_of_a_bad_file(function, change, message):
    pipeline = jobs.soc_pipeline(jobs.boxes(BOX))
    pipeline["inputs"]["soc_reference"] = change(stock())
    with pytest.raises(LandfactorError, match=f"inputs.soc_reference: .*{message}"):
        function(pipeline)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        (geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.Point(6, 50)]), "states no CRS"),
        (geopandas.GeoDataFrame({"a": [1], "b": [2]}, geometry=[shapely.Point(6, 50)], crs=4326), "Choose one with id"),
        (shapely.Point(6, 50), "Give a GeoDataFrame"),
    ],
)
def test_a_bad_region_gets_a_clear_error(region, message):
    with pytest.raises(LandfactorError, match=f"region: .*{message}"):
        landfactor.check(jobs.soc_pipeline(region))
