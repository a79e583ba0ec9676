"""Which files a region and period need, and what the Climate Data Store is asked."""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import raw_weather
from expected_warnings import CREDIT, VERSION_1, expecting
from jobs import dataset, occupation, save, soc_pipeline, write_region, write_tif
from loopback_server import KEY

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.errors import Problems
from landfactor.pipeline.planning import outline
from landfactor.sources.catalog import Catalog
from landfactor.sources.download import areas, located, orders, wanted, web
from landfactor.sources.download.needs import need_of
from landfactor.sources.download.retrieving import retrieve
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import open_input
from landfactor.sources.raster.cell_sets import CellSet

pytestmark = expecting(
    CREDIT, VERSION_1, "The provider has no", "over a tenth of a mapped flow's land has", "pixels have no value"
)

pytest_plugins = ["loopback"]
SNAPSHOTS = [0, 6, 12, 18]


def scope(region="LU", period=("2019-03-01", "2019-03-02"), resolution=0.05):
    return outline(soc_pipeline(region, resolution=resolution, period=list(period)), None, Problems()).scope


def entry(name, catalog="publication", **keys):
    return Catalog.load(catalog, Path()).entry({"use": name, **keys}, name, Path())


def requests(found, within, hours=None):
    return [file.source.request for file in need_of(found, within, hours).files]


def get(found, within, hours=None):
    retrieve(need_of(found, within, hours), lambda *_: None)
    return located(found, within, hours)


def set_today(monkeypatch, day):
    for module in (orders, wanted, web):
        monkeypatch.setattr(module, "today", lambda: date.fromisoformat(day))


def test_orders_are_a_month_each_with_only_the_periods_days_and_hours():
    found = requests(entry("era5-land-wind-u"), scope("SE", ("2019-12-30", "2020-02-29")), SNAPSHOTS)
    assert [(*r["year"], *r["month"], len(r["day"])) for r in found] == [
        ("2019", "12", 2),
        ("2020", "01", 31),
        ("2020", "02", 29),
    ]
    assert found[0]["time"] == ["00:00", "06:00", "12:00", "18:00"]
    assert found[0]["area"] == [69.5, 10.5, 54.5, 25]


def test_running_totals_take_every_hour_and_the_day_before():
    found = requests(entry("era5-land-precipitation"), scope(period=("2019-01-01", "2019-01-02")), SNAPSHOTS)
    assert [(*r["year"], r["day"], len(r["time"])) for r in found] == [("2018", ["31"], 24), ("2019", ["01", "02"], 24)]


def test_the_margin_holds_the_cells_to_fill_from(tmp_path):
    within = scope(write_region(tmp_path / "box.geojson", {"box": (10, 50, 11, 51)}))
    assert requests(entry("era5-land-wind-u"), within)[0]["area"] == [51.5, 9.5, 49.5, 11.5]
    assert requests(entry("era5-land-wind-u", fill=12), within)[0]["area"] == [52.5, 8.5, 48.5, 12.5]


def test_a_region_astride_180_degrees_gets_both_sides_and_nothing_between(server):
    within = scope("FJ", ("2019-01-31", "2019-02-01"))
    found = get(entry("era5-temperature", "era5"), within, SNAPSHOTS)
    assert [east - west < 10 for _, west, _, east in (order["area"] for order in server.orders())] == [True] * 4
    raster = open_input("temperature", found, within).raster
    longitudes = np.array([178, 179.75, -180, -179.75])
    cells = CellSet.of(*raster.lattice.cells_at(longitudes, np.full(4, -16.5)), 0)
    expected = raw_weather.weather("t2m", raster.timeline.stamps // 3600, [-16.5], longitudes)[:, 0]
    np.testing.assert_allclose(raster.records(cells, np.arange(8)).values[:, cells.slot], expected, rtol=1e-6)
    assert {"S18E177", "S18W180"} <= set(areas.tiles(within, 3)) and len(areas.tiles(within, 3)) < 15


def test_tiles_reach_the_pixels_on_the_border_even_across_180_degrees(tmp_path):
    region = write_region(tmp_path / "box.geojson", {"box": (179, -2, 179.9, -1)})
    assert areas.tiles(scope(region), 3) == {"S03E177": True}
    assert areas.tiles(scope(region, resolution=0.7), 3) == {"S03E177": True, "S03W180": False}
    projected = outline(soc_pipeline(region) | {"grid": {"resolution": "20 km", "crs": 3832}}, None, Problems())
    assert set(areas.tiles(projected.scope, 3)) == {"S03E177", "S03W180"}


def test_a_download_for_another_area_hours_or_days_is_never_taken(server):
    wind = entry("era5-land-wind-u")
    assert len(get(wind, scope(), SNAPSHOTS).path) == 1
    server.forget()
    for found, within, hours in [
        (wind, scope("BE"), SNAPSHOTS),
        (wind, scope(), None),
        (wind, scope(), [3, 9, 15, 21]),
        (wind, scope(period=("2019-03-01", "2019-03-03")), SNAPSHOTS),
        (entry("era5-land-wind-u", fill=9), scope(), SNAPSHOTS),
        (entry("era5-wind-u", "era5"), scope(), SNAPSHOTS),
    ]:
        with pytest.raises(LandfactorError, match="Run landfactor fetch"):
            located(found, within, hours)
    assert not server.requests()


def test_the_caches_layout_is_kept(server):
    """A change here would orphan users' downloads."""
    found = [entry("era5-land-wind-u"), Entry(url="https://example.org/{year}/pm.nc")]
    places = [need_of(one, scope(), None).files[0].path.relative_to(Path("cache").resolve()) for one in found]
    assert [place.as_posix() for place in places] == [
        "v1/cds/531ae19d60045f71c3c7f273/10m_u_component_of_wind_2019-03.nc",
        "v1/web/ded30d8d26c0f23ddef059d9/2019_pm.nc",
    ]


def test_the_current_month_ends_where_the_cds_does(monkeypatch):
    set_today(monkeypatch, "2019-03-20")
    with pytest.raises(LandfactorError, match="to 2019-03-14. Set a period within"):
        requests(entry("era5-land-wind-u"), scope(period=("2019-03-01", "2019-03-31")))
    with pytest.warns(LandfactorWarning, match="preliminary"):
        assert requests(entry("era5-land-wind-u"), scope(period=("2019-03-01", "2019-03-14")))[0]["day"][-1] == "14"


def test_a_file_that_was_still_growing_is_downloaded_again(server, monkeypatch):
    cloud, contents = entry("ncep-cloud"), []
    for day in ("2019-03-10", "2019-03-11", "2020-06-01", "2020-06-02"):
        set_today(monkeypatch, day)
        server.serve("tcdc.eatm.gauss.2019.nc", day.encode())
        if day == "2019-03-11":
            with pytest.warns(LandfactorWarning, match="before the provider had finished"):
                located(cloud, scope(), None)
        contents.append(Path(get(cloud, scope()).path[0]).read_text())
        assert not need_of(cloud, scope(), None).to_download
    assert contents == ["2019-03-10", "2019-03-11", "2020-06-01", "2020-06-01"]


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        (["short"], "without 5 of its 48 times, from 2019-03-02T19:00"),
        (["elsewhere"], "for another area"),
        (["licence"], "not accepted the data's licence.*datasets/reanalysis-era5-land"),
        (["cost"], "finds the order too large"),
        (["echo"], "invalid request by ..."),
        (["503"] * 9, r"can't be reached \(HTTP 503\)"),
    ],
)
def test_a_bad_answer_from_the_cds_is_not_kept(server, faults, message):
    server.fail({"execution": faults})
    with pytest.raises(LandfactorError, match=message) as failure:
        get(entry("era5-land-wind-u"), scope())
    assert KEY not in str(failure.value) and not list(Path("cache").rglob("*.nc*"))


@pytest.mark.parametrize(("later", "orders"), [([], 1), (["404"], 2)])
def test_an_order_keeps_its_place_in_the_queue_unless_it_has_expired(server, later, orders):
    server.fail({"/jobs/": ["503"] * 9})
    with pytest.raises(LandfactorError, match="can't be reached"):
        get(entry("era5-land-wind-u"), scope())
    server.fail({"/jobs/": later})
    get(entry("era5-land-wind-u"), scope())
    assert len(server.orders()) == orders and not list(Path("cache").rglob("*.job"))


def test_a_data_sets_notice_is_passed_on(server):
    server.fail({"execution": ["notice"]})
    with pytest.warns(landfactor.LandfactorWarning, match="says: .*Snow is wrong"):
        get(entry("era5-land-wind-u"), scope())


def test_the_key_comes_from_cdsapirc_and_goes_to_the_api_alone(server, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    Path("cdsapirc").write_text(f"url: {server.url}/api\r\nkey: {KEY}\r\n")
    get(entry("era5-land-wind-u"), scope())
    assert [request["has_key"] for part in ("execution", "/store/") for request in server.requests(part)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("key", "message"),
    [(None, "none was found"), ("wrong-secret", "does not accept"), ("12:secret", "old form"), ("", "pip install")],
)
def test_a_problem_with_the_key_is_told_once_and_stops_nothing_else(server, monkeypatch, key, message):
    monkeypatch.setenv("CDSAPI_KEY", key) if key else monkeypatch.delenv("CDSAPI_KEY")
    if key == "":
        monkeypatch.setitem(sys.modules, "cdsapi.api", None)
    inputs = {name: {"value": 1} for name in ("solar_radiation", "pm25", "lai", "canopy_height", "ecozone", "land_use")}
    inputs |= {"wind_u": "era5-land-wind-u", "wind_v": "era5-land-wind-v", "temperature": "era5-land-temperature"}
    pipeline = soc_pipeline("LU", catalog="publication", period=["2019-01-01", "2019-12-31"])
    pipeline |= {"inputs": inputs | {"cloud_cover": "ncep-cloud"}}
    server.serve("tcdc.eatm.gauss.2019.nc", b"cloud")
    with pytest.raises(LandfactorError, match=message) as failure:
        landfactor.fetch(pipeline | {"indicators": {"pm25_removal": {"removal": "retention"}}})
    [problem] = failure.value.problems
    assert problem.startswith("inputs.wind_u, inputs.wind_v, inputs.temperature: ") and "secret" not in problem
    assert len(server.requests("/retrieve/")) <= 1 and list(Path("cache").rglob("tcdc*"))


def test_a_missing_tile_is_sea_unless_all_are_missing(server):
    stock = {"url": server.url + "/soc_{tile}.tif", "download": {"tile": 3}}
    pipeline = soc_pipeline("LU", stock, resolution=0.05)
    with pytest.raises(LandfactorError, match="none of the region's tiles was found"):
        landfactor.fetch(pipeline)
    assert landfactor.fetch(pipeline, dry_run=True).lacking.tolist() == [2]
    write_tif(server.files / "soc_N48E006.tif", np.full((30, 30), 50.0), 6, 51, 0.1)
    server.fail({"N48E003": ["500"] * 5})
    with pytest.raises(LandfactorError, match="HTTP 500"):
        landfactor.fetch(pipeline)
    with pytest.warns(LandfactorWarning, match="has no soc_N48E003.tif"):
        landfactor.fetch(pipeline)
    result = landfactor.run(pipeline)
    assert any("has no soc_N48E003.tif" in warning for warning in result.record["warnings"])
    assert 0.3 < occupation(result).coverage["LU", "arable"] < 0.8


def test_maps_dated_only_by_their_address_become_a_series(server):
    write_tif(server.files / "pm.tif", np.full((3, 3), 9.0), 5, 51, 1)
    found = get(Entry(url=server.url + "/{year}/{month}/{day}/pm.tif", units="ug m-3"), scope())
    assert [request["path"] for request in server.requests()] == ["/2019/03/01/pm.tif", "/2019/03/02/pm.tif"]
    stamps = open_input("pm25", found, scope()).raster.mosaic.stamps
    assert list(stamps) == list(pd.date_range("2019-03-01", "2019-03-02"))


def test_monthly_pm25_is_dated_and_scaled(server):
    save(dataset({"PM2.5": (np.full((2, 2), 85, "uint16"), "ug/m3")}, 5, 51, 1), server.files / "month.nc")
    (server.files / "month.nc").rename(server.files / "GHAP_PM2.5_M1K_201903_V1.nc")
    raster = open_input("pm25", get(entry("ghap-monthly", "era5"), scope()), scope()).raster
    assert "/records/10800980/" in server.requests()[0]["path"] and raster.timeline.step == 31 * 86400
    assert raster.values(np.array([0]), np.array([0]))[0] == pytest.approx([8.5])


def test_maps_of_shares_are_fetched_too(server):
    write_tif(server.files / "crops.tif", np.full((3, 3), 0.5), 5, 51, 1)
    pipeline = soc_pipeline("LU", land_use={"shares": {"arable": {"url": f"{server.url}/crops.tif", "units": "1"}}})
    assert landfactor.fetch(pipeline).input.tolist() == ["land_use.shares.arable"]
    assert occupation(landfactor.run(pipeline)).basis["LU", "arable"] == "occurs"


def test_files_ordered_by_hand_belong_to_their_area_and_period(server):
    lai = entry("modis-lai")
    folder = Path(need_of(lai, scope(), None).instructions.split("belong in ")[1].split(";")[0])
    folder.mkdir(parents=True)
    (folder / "a_Lai_500m_b.tif").touch()
    assert located(lai, scope(), None).path == [str(folder / "a_Lai_500m_b.tif")]
    for other in (scope("BE"), scope(period=("2019-01-01", "2019-12-31"))):
        with pytest.raises(LandfactorError, match="must be downloaded by hand"):
            located(lai, other, None)
    with pytest.raises(LandfactorError, match="Order the maximum"):
        located(Entry(download=lai.download | {"manual": "Order the maximum for {area}, {period}."}), scope(), None)
    assert located(entry("modis-lai", path="own.tif"), scope("BE"), None).path == [str(Path("own.tif").resolve())]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "HOST/{yaer}.nc"}, 'Did you mean "year"'),
        ({"url": "HOST/{month}.nc"}, "without {year}"),
        ({"url": "HOST/{tile}.tif"}, "download.tile go together"),
        ({"url": "HOST/{tile}.tif", "download": {"tile": 7}}, "don't divide"),
        ({"url": "HOST/{record}.nc", "download": {"records": {2018: 1}}}, "addresses for 2018 only"),
        ({"url": "HOST/{year}.nc", "checksum": "a" * 64}, "one whole file"),
        ({"url": "HOST/{year}.nc", "path": "a.nc"}, "Remove path"),
        ({"url": "HOST/a.nc", "path": "*.nc"}, "can't be a pattern"),
        ({"url": "HOST/a.nc", "path": "notes.sh"}, "one data file"),
        ({"url": "HOST/a.nc", "checksum": "abc"}, "is not valid"),
        ({"url": "HOST/a.nc", "download": {"size": 3}}, 'Did you mean "size_mb"'),
        ({"url": "HOST/{year}{month}{day}{tile}.nc", "download": {"tile": 1}}, "the limit is 20,000"),
        ({"url": "data/a.nc"}, "is no web address"),
        ({"url": "HOST/a.zarr"}, "as path"),
        ({"path": "HOST/a.shp"}, "a ZIP"),
        ({"path": "HOST/a.tif", "checksum": "a" * 64}, "one whole file"),
        ({"download": {"cds": "reanalysis-era5-land"}}, "go together"),
        ({"download": {"size_mb": 1}}, "exactly one of"),
        ({"download": {"manual": "Ask.", "files": "../*.tif"}}, "download.files"),
        ({"download": {"manual": "Ask."}}, "either download.files"),
    ],
)
def test_a_wrong_entry_is_refused_before_any_download(server, keys, message):
    keys = {key: value.replace("HOST", server.url) if isinstance(value, str) else value for key, value in keys.items()}
    pipeline = soc_pipeline("LU", keys, {"url": f"{server.url}/land.tif"}, period=["2000-01-01", "2019-12-31"])
    with pytest.raises(LandfactorError, match=f"inputs.soc_reference: .*{message}"):
        landfactor.fetch(pipeline)
    assert not server.requests()


def test_all_of_a_pipelines_problems_come_at_once(server):
    with pytest.raises(LandfactorError) as failure:
        landfactor.fetch(soc_pipeline("LU", {"url": server.url + "/{year}.nc"}, {"url": "land.tif"}, flows=["forst"]))
    assert [problem.split(":")[0] for problem in failure.value.problems] == [
        "flows",
        "inputs.soc_reference",
        "inputs.land_use",
    ]
    assert "needs a period" in failure.value.problems[1]
