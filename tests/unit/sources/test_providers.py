import zipfile
from datetime import date

import jobs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from expected_warnings import SHORT_PERIOD, VERSION_1, expecting
from jobs import assert_same

import landfactor
from landfactor import LandfactorError
from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.regions import countries
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope, open_input
from landfactor.sources.probe import probe
from landfactor.sources.series import Footprint, read_block
from landfactor.sources.timeline import Clock, Timeline, seconds

pytestmark = expecting(
    SHORT_PERIOD, VERSION_1, "The same holds", "pm25_removal: the model", "whatever their flag under"
)


def series_at(name, entry, longitude, latitude, period=None, hours=None):
    """An input at one place: all its records, or with a period its value at each step."""
    grid = Grid.parse(0.001)
    pixels = Pixels(grid, *(part.astype(int) for part in grid.pixel(np.array([longitude]), np.array([latitude]))))
    found = open_input(name, Entry(**entry | {"path": str(entry["path"])}), Scope(countries(["SE"]), pixels, period))
    probe(found, pixels)
    footprint, timeline = Footprint.of(found, pixels), found.raster.timeline
    if period:
        clock = Clock.of(period, timeline, hours)
        block = read_block(found, footprint, clock, slice(0, clock.size))
        values = np.append(block.values[:, footprint.of_pixel[0]], np.nan)[block.of_step]
        return pd.Series(values, clock.times.astype("datetime64[s]"))
    values = footprint.read(found.raster, np.arange(len(found.raster.weights)))[0][:, footprint.of_pixel[0]]
    return pd.Series(values.astype(float), timeline and timeline.stamps.astype("datetime64[s]"))


@pytest.fixture
def providers(shared):
    return shared / "data/providers"


@pytest.mark.parametrize("form", ["hourly", "kept hours", "snapshots"])
def test_era5_land_rain_adds_up_to_its_00_utc_values(providers, tmp_path, form):
    path = providers / "era5land_hourly_sierra_leone.nc"
    with xr.open_dataset(path) as data:
        cell = data.tp.isel(data.tp.sum("valid_time").argmax(...)).load()
        if form == "snapshots":
            path = jobs.save(data[["tp"]].isel(valid_time=slice(None, None, 6)).drop_encoding(), tmp_path / "four.nc")
    totals = cell.to_series()[lambda rain: rain.index.hour == 0][1:] * 1000
    entry, period = (
        {"path": path, "variable": "tp", "convention": "era5-land"},
        (totals.index[0].date(), totals.index[-1].date()),
    )
    step = 1 if form == "hourly" else 6
    period = (period[0] - pd.Timedelta(days=1), period[1])
    rates = series_at(
        "precipitation",
        entry,
        float(cell.longitude),
        float(cell.latitude),
        period,
        None if step == 1 else [0, 6, 12, 18],
    )
    assert totals.max() > 1
    np.testing.assert_allclose(
        (rates * step).resample("D", closed="right", label="right").sum()[totals.index], totals, atol=0.001
    )


def test_six_hourly_era5_is_a_rate(providers):
    entry = {"path": providers / "era5_tp_6hourly_germany.nc", "convention": "era5"}
    rain = series_at("precipitation", entry, 10, 51)
    with xr.open_dataset(entry["path"]) as data:
        np.testing.assert_allclose(rain, data.tp.sel(longitude=10, latitude=51, method="nearest") * 1000, rtol=1e-6)
    assert 600 < rain.mean() * 8766 < 1100


@pytest.mark.parametrize(
    ("file", "convention", "advice"),
    [
        ("era5_tp_6hourly_germany.nc", None, 'line "convention: era5"'),
        ("era5_tp_6hourly_germany.nc", "era5-land", "Set convention: era5 "),
        ("era5land_hourly_sierra_leone.nc", None, 'line "convention: era5-land"'),
        ("era5land_hourly_sierra_leone.nc", "era5", "Set convention: era5-land"),
    ],
)
def test_accumulations_need_the_right_convention(providers, file, convention, advice):
    place = (10, 51) if "germany" in file else (-11.5, 8)
    with pytest.raises(LandfactorError, match=advice):
        series_at("precipitation", {"path": providers / file, "variable": "tp", "convention": convention}, *place)


@pytest.mark.parametrize(
    ("file", "member", "variable", "name", "convention", "scale"),
    [
        ("cams_eac4_belgium_2019.nc", None, "pm2p5", "pm25", None, 1),
        ("era5_zip_instant_accum.nc", "data_stream-oper_stepType-accum.nc", "ssr", "solar_radiation", "era5", 1 / 3600),
        ("era5_zip_instant_accum.nc", "data_stream-oper_stepType-instant.nc", "sst", "temperature", None, 1),
        ("era5land_one_step.nc", None, "u10", "wind_u", "constant", 1),
        ("era5land_packed_monthly_iberia.nc", None, "d2m", "dewpoint", "era5-land", 1),
        ("era5land_time_by_step.grib", None, "t2m", "temperature", None, 1),
        ("era5land_zip_named_nc.nc", "data_0.nc", "t2m", "temperature", "constant", 1),
        ("ncep_r2_air_gaussian.nc", None, "air", "temperature", "ncep-r2", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:variable .air. has multiple fill values")
def test_real_files_match_xarray(providers, tmp_path, file, member, variable, name, convention, scale):
    plain = zipfile.ZipFile(providers / file).extract(member, tmp_path) if member else providers / file
    options = {"engine": "cfgrib", "backend_kwargs": {"indexpath": ""}} if file.endswith("grib") else {}
    with xr.open_dataset(plain, **options) as data:
        field = (
            data[variable]
            .rename({old: new for old, new in (("lon", "longitude"), ("lat", "latitude")) if old in data.dims})
            .load()
        )
    has_values = (
        field.notnull().any([dim for dim in field.dims if not dim.endswith("itude")]).transpose("latitude", ...)
    )
    cells = np.argwhere(has_values.values)
    for row, column in cells[[len(cells) // 5, len(cells) * 2 // 3 + 1]]:
        cell = field.isel(latitude=row, longitude=column)
        entry = {"path": providers / file, "variable": variable, "convention": convention, "fill": 0}
        found = series_at(name, entry, (float(cell.longitude) + 180) % 360 - 180, float(cell.latitude))
        np.testing.assert_allclose(
            found.dropna(), pd.Series(cell.values.ravel()).dropna() * scale, rtol=1e-5, atol=1e-6
        )
        if len(found) > 1:
            stamps = cell["valid_time" if "valid_time" in cell.coords else "time"].values.ravel()
            np.testing.assert_array_equal(found.index.values, stamps)


def test_the_raw_station_file_gives_the_hourly_one(shared, providers):
    entry = {"path": providers / "svartberget_meteo_raw.csv", "variable": "Prec", "units": "mm", "timezone": "UTC+1"}
    rain = series_at("precipitation", entry, 20, 64).resample("h").mean()
    hourly = pd.read_csv(shared / "data/sweden/svartberget_2019_hourly.csv", index_col=0, parse_dates=True).rain
    np.testing.assert_allclose(rain[hourly.index], hourly, atol=0.001)


def as_ecmwf(field, name, unit, kind="instant"):
    field = field.rename(name).rename(time="valid_time", lat="latitude", lon="longitude")
    return field.drop_attrs().assign_attrs(units=unit, GRIB_stepType=kind).assign_coords(number=0)


def running_totals(amounts):
    day = (amounts.time - np.timedelta64(1, "s")).dt.floor("D").values
    return amounts.copy(data=np.concatenate([amounts.values[day == one].cumsum(0) for one in np.unique(day)]))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Cloud holds for 6 hours and PM2.5 for a day, as in the providers' files."""
    folder, series = tmp_path_factory.mktemp("clean"), jobs.weather()
    series["cloud_cover"][:] = series.cloud_cover.values[::6].repeat(6, 0).round(2)
    series["pm25"][:] = series.pm25.values[::24].repeat(24, 0).round(1)
    series["precipitation"][0] = series["solar_radiation"][0] = 0
    maps = jobs.forest_maps()
    maps["lai"][:], maps["canopy_height"][:] = maps.lai.round(1), maps.canopy_height.round()
    return series, maps, landfactor.run(jobs.pm25_pipeline(folder, series, maps), folder / "out")


@pytest.mark.parametrize("convention", ["era5", "era5-land"])
def test_the_same_job_in_providers_raw_forms(clean, tmp_path, convention):
    series, maps, expected = clean
    pipeline = jobs.pm25_pipeline(tmp_path, series, maps) | {"chunks": {"steps": 19}}
    add_up = running_totals if convention == "era5-land" else lambda amounts: amounts
    members = {
        "instant": [
            as_ecmwf(series.wind_speed * 0.6, "u10", "m s**-1"),
            as_ecmwf(series.wind_speed * -0.8, "v10", "m s**-1"),
            as_ecmwf(series.temperature, "t2m", "K"),
        ],
        "accum": [
            as_ecmwf(add_up(series.precipitation / 1000), "tp", "m", "accum"),
            as_ecmwf(add_up(series.solar_radiation * 3600), "ssrd", "J m**-2", "accum"),
        ],
    }
    for month in ("2019-01", "2019-02"):
        with zipfile.ZipFile(tmp_path / f"cds-{month}.nc", "w") as archive:
            for kind, fields in members.items():
                part = xr.merge(fields, compat="override").sel(valid_time=month)
                archive.write(jobs.save(part, tmp_path / "member", zlib=True, dtype="f4"), f"{kind}.nc")
    inputs = pipeline["inputs"]
    del inputs["wind_speed"]
    for name, variable in {
        "wind_u": "u10",
        "wind_v": "v10",
        "temperature": "t2m",
        "precipitation": "tp",
        "solar_radiation": "ssrd",
    }.items():
        inputs[name] = {"path": str(tmp_path / "cds-*.nc"), "variable": variable, "convention": convention}
    cloud = (series.cloud_cover[::6] * 100).rename("tcdc").assign_attrs(units="%")
    cloud = (
        cloud.assign_coords(lon=cloud.lon % 360)
        .sortby("lon")
        .to_dataset()
        .assign_attrs(title="4x Daily NCEP/DOE Reanalysis 2")
    )
    inputs["cloud_cover"] = {
        "path": jobs.save(cloud, tmp_path / "tcdc.nc", dtype="int16", scale_factor=0.1, _FillValue=32767)
    }
    for day in series.pm25[::24]:
        packed = (day * 10).round().astype("uint16").drop_attrs().drop_vars("time").to_dataset(name="PM2.5")
        jobs.save(packed, tmp_path / f"GHAP_PM2.5_D1K_{day.time.dt.strftime('%Y%m%d').item()}_V1.nc", zlib=True)
    inputs["pm25"] = {"path": str(tmp_path / "GHAP*.nc")}
    for name, file, values, code in (
        ("lai", "MOD15A2H.tif", maps.lai * 10, 254),
        ("canopy_height", "ETH_GlobalCanopyHeight_10m.tif", maps.canopy_height, 255),
    ):
        fine = values.values.round().astype("uint8").repeat(2, 0).repeat(2, 1)
        fine[::2, ::2] = code
        inputs[name] = {"path": jobs.write_tif(tmp_path / file, fine, -1, 52, 0.05)}
    assert_same(landfactor.run(pipeline, tmp_path / "out"), expected, 2e-5)


def test_overlapping_expver_slices_are_not_added(tmp_path):
    rain = jobs.weather().precipitation
    slices = xr.concat([rain.where(rain.time < rain.time[60]), rain.where(rain.time > rain.time[40])], "expver")
    data = as_ecmwf(slices / 1000, "tp", "m", "accum").rename(valid_time="time").to_dataset()
    path = jobs.save(data, tmp_path / "old.nc", dtype="int16", scale_factor=1e-6, _FillValue=-32767)
    with pytest.warns(UserWarning, match="more than once"):
        found = series_at("precipitation", {"path": path, "convention": "era5"}, -0.9, 51.9)
    np.testing.assert_allclose(found, rain[:, 0, 0], atol=1e-4)


def test_gaps_in_time_are_reported_and_never_bridged(tmp_path):
    series = jobs.weather()
    run = landfactor.run(jobs.pm25_pipeline(tmp_path, series.drop_isel(time=range(30, 36))), tmp_path / "out")
    assert any(
        "wind_speed" in text and "6 of 96" in text and "2019-01-31 06:00" in text for text in run.record["warnings"]
    )
    assert float(run.maps.valid_hours.max()) == 90 / 96
    with pytest.raises(LandfactorError, match="reaches 75% of the period"):
        landfactor.check(jobs.pm25_pipeline(tmp_path, series.drop_isel(time=range(24, 48))))


def test_joins_in_time():
    def joined(stamps, times, reach=0):
        line = Timeline.of(np.array(stamps, "datetime64[s]"), None, "centre", reach)
        return line.record_at(seconds(np.array(times, "datetime64[s]"))).tolist()

    six_hourly = ["2019-01-01T00", "2019-01-01T06", "2019-01-01T12", "2019-01-02T00"]
    assert joined(six_hourly, ["2019-01-01T02", "2019-01-01T04", "2019-01-01T15", "2019-01-01T16"]) == [0, 1, 2, -1]
    assert joined(six_hourly, ["2019-01-01T16"], reach=12) == [2]
    assert joined(["2019-01-01", "2019-01-02"], ["2019-01-01T23", "2019-01-02T23", "2019-01-03"], 12) == [0, 1, -1]
    assert joined(["2019-01-15", "2019-02-15"], ["2019-01-01", "2019-01-31T23", "2019-02-01"]) == [0, 0, 1]
    assert Clock.of((date(2020, 1, 1), date(2020, 12, 31)), None, [0, 6, 12, 18]).size == 366 * 4


@pytest.mark.parametrize(
    ("stored", "dtype", "units"),
    [(28, "uint8", None), (28, "uint8", "m2 m-2"), (28, "uint8", "0.1"), (28, "f4", "0.1"), (2.8, "f4", "m2 m-2")],
)
def test_modis_lai_is_scaled_once(tmp_path, stored, dtype, units):
    path = jobs.write_tif(tmp_path / "MOD15A2H_mean.tif", np.full((2, 2), stored, dtype), 0, 2, 1)
    assert series_at("lai", {"path": path, "units": units}, 0.5, 0.5).item() == pytest.approx(2.8)


@pytest.mark.parametrize(("units", "message"), [(None, "may be scaled already"), ("m2 m-2", "implausible|are 18")])
def test_modis_decimals_of_unknown_scale_are_refused(tmp_path, units, message):
    path = jobs.write_tif(tmp_path / "MOD15A2H_mean.tif", np.full((2, 2), 18, "f4"), 0, 2, 1)
    with pytest.raises(LandfactorError, match=message):
        series_at("lai", {"path": path, "units": units}, 0.5, 0.5)


def test_merged_ghap_days_keep_their_own_dates(tmp_path):
    values = np.array([50, 200, 300], "uint16")[:, None, None] * np.ones((2, 2), "uint16")
    data = jobs.dataset({"PM2.5": (values, "ug/m3")}, 0, 2, 1, pd.date_range("2019-01-01", periods=3))
    path = jobs.save(data, tmp_path / "GHAP_PM2.5_D1K_201901_V1.nc")
    assert series_at("pm25", {"path": path}, 0.5, 0.5).tolist() == pytest.approx([5, 20, 30])
    with pytest.raises(LandfactorError, match="has no date"):
        series_at("pm25", {"path": jobs.save(data.isel(time=0), tmp_path / "GHAP_PM2.5_D1K_2019_V1.nc")}, 0.5, 0.5)


@pytest.mark.parametrize(("step", "last_sample"), [(24, 23), (24, 18), (24, 12), (6, 5), (6, 6)])
def test_bounds_from_the_first_to_the_last_sample_stand_for_the_step(step, last_sample):
    starts = np.datetime64("2019-01-01T00", "s") + np.arange(4) * step * 3600
    line = Timeline.of(starts + last_sample * 1800, np.column_stack([starts, starts + last_sample * 3600]), "centre", 0)
    hours = seconds(starts[0]) + 3600 * np.arange(4 * step)
    assert line.step == step * 3600 and line.record_at(hours).tolist() == np.repeat(range(4), step).tolist()


def test_a_range_of_months_in_a_name(tmp_path):
    for month in (2, 3):
        jobs.write_tif(tmp_path / f"pm.20190{month}-20190{month}.tif", np.full((2, 2), month, "f4"), 0, 2, 1)
    entry, period = {"path": tmp_path / "pm*.tif", "units": "ug m-3"}, (date(2019, 2, 28), date(2019, 3, 1))
    assert series_at("pm25", entry, 0.5, 0.5, period).tolist() == [2] * 24 + [3] * 24


def station(tmp_path, name, text, **entry):
    (tmp_path / "station.csv").write_text(text)
    return series_at(name, {"path": tmp_path / "station.csv"} | entry, 0, 0)


def test_daily_station_values_keep_their_local_date(tmp_path):
    found = station(tmp_path, "pm25", "date,pm (ug/m3)\n2019-02-01,5\n2019-02-02,9", timezone="UTC+1")
    assert found["2019-02-02"] == 9


@pytest.mark.parametrize("headings", ["date,hour (UTC+10)", "date (UTC+10),hour", "date (yyyy-mm-dd),time (UTC+10)"])
def test_a_zone_in_any_time_heading_counts(tmp_path, headings):
    text = f"{headings},pm (ug/m3)\n2019-02-01,12,5\n2019-02-01,13,9"
    assert station(tmp_path, "pm25", text, variable="pm")["2019-02-01 03:00"] == 9


def test_a_gauge_that_changes_its_step_is_refused(tmp_path):
    times = [
        *pd.date_range("2019-01-01", periods=144, freq="10min"),
        *pd.date_range("2019-01-02", periods=48, freq="h"),
    ]
    text = pd.DataFrame({"time": times, "rain (mm)": np.arange(192) % 2 / 10}).to_csv(index=False)
    with pytest.raises(LandfactorError, match="from 10 to 60 minutes"):
        station(tmp_path, "precipitation", text)


def test_a_modis_file_that_states_its_scale_as_its_unit(tmp_path):
    path = jobs.save(jobs.dataset({"Lai_500m": (np.full((2, 2), 9, "uint8"), "0.1")}, 0, 2, 1), tmp_path / "a.nc")
    assert series_at("lai", {"path": path}, 0.5, 0.5).item() == pytest.approx(0.9)


@pytest.mark.parametrize(
    "text",
    [
        "date,hour (hr),pm\n2019-02-01,11.5,5\n2019-02-01,12.5,9",
        "date,hour,minute,pm\n2019-02-01,11,30,5\n2019-02-01,12,30,9",
        "time (yyyy-mm-dd hh:mm UTC+1),pm\n2019-02-01 12:30,5\n2019-02-01 13:30,9",
    ],
)
def test_other_ways_to_write_half_past_twelve(tmp_path, text):
    assert station(tmp_path, "pm25", text, variable="pm", units="ug m-3")["2019-02-01 12:30"] == 9


def showers(**columns):
    rng, times = np.random.default_rng(0), pd.date_range("2019-06-01", periods=720, freq="h")
    table = pd.DataFrame({"time": times, "rain": (rng.gamma(1, 0.4, 720) * (rng.random(720) < 0.3)).round(2)})
    return table.assign(**columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("rain", "convention", "message"),
    [
        (lambda table: table.rain.groupby((table.index + 18) // 24).cumsum(), None, "like a counter"),
        (lambda table: table.rain.cumsum(), None, "like a counter"),
        (lambda table: table.rain.cumsum(), "era5-land", "like a counter"),
        (lambda table: table.rain.where(table.index != 7, 99.9), None, "set nodata: 99.9"),
    ],
)
def test_a_gauges_totals_and_codes_are_not_taken_for_rain(tmp_path, rain, convention, message):
    assert station(tmp_path, "precipitation", showers(), units="mm").mean() == pytest.approx(0.12, rel=0.2)
    with pytest.raises(LandfactorError, match=message):
        station(tmp_path, "precipitation", showers(rain=rain), units="mm", convention=convention)
