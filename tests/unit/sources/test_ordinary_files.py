"""Files as providers and people save them. Each is read onto pixels, and compared with what was written."""

import gzip
import warnings
from collections import Counter

import cftime
import geopandas
import jobs
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.errors import Problems
from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.regions import Region
from landfactor.pipeline.planning import open_entries, outline
from landfactor.sources.entry import Expected
from landfactor.sources.expectations import tell_of_land_beyond
from landfactor.sources.formats.cf_time import decode_times
from landfactor.sources.polygon_gaps import nearest_polygons
from landfactor.sources.probe import probe
from landfactor.sources.series import Footprint, read_blocks
from landfactor.sources.time.timeline import Clock

YEAR = ["2019-01-01", "2019-12-31"]
HOURS = pd.date_range("2019-06-01", periods=72, freq="h")


def opened(name, entry, period=None, box=(10.01, 50.01, 10.09, 50.09)):
    pipeline = {"region": jobs.boxes({"box": box}), "grid": {"resolution": 0.01}, "inputs": {name: entry}}
    problems = Problems()
    sketch = outline(pipeline | ({"period": period} if period else {}), None, problems, required=())
    inputs = open_entries(sketch, [name], problems, probe)
    problems.raise_any()
    return inputs[name], sketch.scope.sample


def mean_of(name, entry, **more):
    found, pixels = opened(name, entry, **more)
    return float(np.nanmean(found.mean(pixels, Counter())))


def stamps_of(name, entry, **more):
    return pd.to_datetime(opened(name, entry, **more)[0].raster.timeline.stamps, unit="s")


def tif(path, values, **options):
    return jobs.write_tif(path, np.broadcast_to(values, (10, 10)).copy(), 10, 50.1, 0.01, **options)


def cube(values, unit, times, name="values"):
    return jobs.dataset({name: (np.multiply.outer(values, np.ones((2, 2))), unit)}, 10, 50.1, 0.05, times)


def without_warnings():
    return warnings.catch_warnings(action="error", category=LandfactorWarning)


def test_time_axes_are_decoded_as_cftime_decodes_them():
    rng = np.random.default_rng(0)
    units = ["days", "d", "hours", "hrs", "hr", "h", "Hours", "minutes", "min", "seconds", "sec", "s"]
    origins = [
        "1900-1-1",
        "2019-06-01T12:00:00Z",
        "1970-01-01 00:00:00.0",
        "2000-01-01 00:00:00 +01:00",
        "1800-01-01 00:00",
    ]
    for _ in range(150):
        unit = f"{rng.choice(units)} since {rng.choice(origins)}"
        calendar = str(rng.choice(["standard", "proleptic_gregorian", "noleap"]))
        numbers = np.sort(rng.choice(40_000, 5, replace=False)).astype(rng.choice(["i4", "f8"]))
        expected = [date.isoformat() for date in cftime.num2date(numbers, unit, calendar)]
        assert decode_times(numbers, {"units": unit, "calendar": calendar}).astype(str).tolist() == expected, unit


@pytest.mark.parametrize("rounded", [lambda days: days.astype("f4"), lambda days: days.round(4)])
def test_rounded_stamps_are_snapped_to_their_step(rounded):
    days = rounded(((HOURS - pd.Timestamp("1970")) / pd.Timedelta("1D")).to_numpy())
    np.testing.assert_array_equal(decode_times(days, {"units": "days since 1970-01-01"}), HOURS)


def test_bounds_have_their_own_units(tmp_path):
    data = cube([0.4, 0.8, 0.5], "kg C/m2/yr", [0, 365, 730])
    data.time.attrs = {"units": "days since 2018-07-02", "bounds": "time_bnds"}
    data["time_bnds"] = (("time", "nv"), [[0, 365], [365, 730], [730, 1096]], {"units": "days since 2018-01-01"})
    data.to_netcdf(tmp_path / "npp.nc")
    assert mean_of("npp_potential", {"path": tmp_path / "npp.nc"}, period=YEAR) == pytest.approx(0.8)


def test_a_time_axis_without_a_date_is_dated_by_its_long_name_or_the_remedy(tmp_path):
    data = cube(np.full(72, 9.0), "ug m-3", np.arange(72.0))
    data.time.attrs = {"units": "hours", "long_name": "ANALYSIS time from 20190601"}
    assert (stamps_of("pm25", {"path": jobs.save(data, tmp_path / "cams.nc")}) == HOURS).all()
    data.time.attrs = {"units": "hours"}
    entry = {"path": jobs.save(data, tmp_path / "bare.nc")}
    with pytest.raises(LandfactorError, match="time_units: hours since 2019-06-01"):
        opened("pm25", entry)
    assert (stamps_of("pm25", entry | {"time_units": "hours since 2019-06-01"}) == HOURS).all()
    with pytest.warns(LandfactorWarning, match="applied to the whole period"):
        opened("pm25", {"path": jobs.save(data.isel(time=[0]), tmp_path / "one.nc")})


def test_a_period_in_a_gap_is_named(tmp_path):
    path = jobs.save(
        cube(np.ones(144), "ug m-3", (HOURS - pd.Timedelta("365D")).append(HOURS + pd.Timedelta("366D"))),
        tmp_path / "pm.nc",
    )
    with pytest.raises(LandfactorError, match="gap between its records of 2018-06-03 23:00 and 2020-06-01 00:00"):
        opened("pm25", {"path": path}, period=YEAR)


DAYS = pd.to_datetime(["2018-07-04", "2018-07-28", "2019-01-15", "2019-01-23"])
MONTHS = pd.to_datetime(["2018-07-01", "2018-11-01", "2019-01-01"])


@pytest.mark.parametrize(
    ("dates", "name"),
    [
        *((DAYS, name) for name in ("x_%Y_%j", "MOD.A%Y%j.h18v03.061.2020123456789", "x%Y%j", "x_%Y_doy%j")),
        *((DAYS, name) for name in ("x_%d-%m-%Y", "x_%m.%d.%Y", "x_%d%m%Y", "%d%b%Y", "x %B %d %Y", "%Y-%-m-%-d")),
        (DAYS, "r20240101_%Y_%j"),
        *(
            (MONTHS, name)
            for name in ("chirps-v2.0.%Y.%m", "v2.1.%Y.%m", "x_%m_%Y", "x_%b_%Y", "x_%Y_%-m", "%Y%m-%Y%m")
        ),
    ],
)
def test_the_whole_date_in_a_name_is_read(dates, name, tmp_path):
    for date in dates:
        tif(tmp_path / f"{date.strftime(name)}.tif", 3.0)
    assert list(stamps_of("lai", {"path": tmp_path / "*.tif", "units": "1"})) == list(dates)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["x_2018_w01", "x_2018_w27", "x_2019_w01"], 'only "2018" is understood'),
        (["x_2018.01.1", "x_2018.01.2", "x_2018.01.3"], "dekads"),
        (["x_01-02-2019", "x_03-02-2019"], "Set dates: day-first"),
    ],
)
def test_a_part_of_a_date_is_never_taken(names, message, tmp_path):
    for name in names:
        tif(tmp_path / f"{name}.tif", 3.0)
    with pytest.raises(LandfactorError, match=message):
        opened("lai", {"path": tmp_path / "*.tif", "units": "1"})


def test_two_files_with_one_date_are_both_named(tmp_path):
    for name in ("a_20190101", "b_20190101", "a_20190102"):
        tif(tmp_path / f"{name}.tif", 3.0)
    with pytest.warns(LandfactorWarning, match="a_20190101.tif and .*b_20190101.tif"):
        opened("lai", {"path": tmp_path / "*.tif", "units": "1"})


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("lai", "MOD15A2H.A2019001_Fpar_500m.tif"),
        ("canopy_height", "ETH_GlobalCanopyHeight_10m_2020_N48E009_Map_SD.tif"),
    ],
)
def test_a_convention_is_not_applied_to_another_layer(name, file, tmp_path):
    with pytest.raises(LandfactorError, match="not its leaf area|standard deviation"):
        opened(name, {"path": tif(tmp_path / file, np.uint8(30))})


@pytest.mark.parametrize(
    ("head", "row", "entry"),
    [
        ("YEAR,MO,DY,HR,v", "%Y,%m,%d,%H", {}),
        ("YEAR,DOY,HR,v", "%Y,%j,%H", {}),
        ("jaar,mnd,dag,uur,v", "%Y,%m,%d,%H", {"time": ["jaar", "mnd", "dag", "uur"]}),
        ("title\nwanneer,v", "%Y%m%d %H:%M", {"time": "wanneer"}),
        ("DateTime,time_utc,v", "2000-01-01 %H:00,%Y-%m-%d %H:%M", {}),
    ],
)
def test_times_in_columns(head, row, entry, tmp_path):
    (tmp_path / "wind.csv").write_text("\n".join([head, *(f"{time.strftime(row)},3" for time in HOURS)]))
    assert (
        stamps_of("wind_speed", {"path": tmp_path / "wind.csv", "variable": "v", "units": "m/s"} | entry) == HOURS
    ).all()


@pytest.mark.parametrize(
    "above",
    [
        "latitude,utc_offset_seconds,timezone\n34,-25200,America/Phoenix\n",
        "Source,Time Zone\nNSRDB,-7",
        "Times are in UTC-7",
    ],
)
def test_a_zone_stated_above_the_header_counts(above, tmp_path):
    rows = [f"{time - pd.Timedelta('7h')},3" for time in HOURS]
    (tmp_path / "wind.csv").write_text("\n".join([above, "time,v (m/s)", *rows]))
    assert (stamps_of("wind_speed", {"path": tmp_path / "wind.csv"}) == HOURS).all()


@pytest.mark.parametrize(
    ("head", "message"), [("Hourly values in LST\ntime,v", "Set timezone"), ("YEAR,MM,DD,HH,v", "time: ")]
)
def test_what_a_table_leaves_open_is_refused(head, message, tmp_path):
    form = "%Y,%m,%d,%H" if "YEAR" in head else "%Y-%m-%d %H:%M"
    (tmp_path / "wind.csv").write_text("\n".join([head, *(f"{time.strftime(form)},3" for time in HOURS)]))
    with pytest.raises(LandfactorError, match=message):
        opened("wind_speed", {"path": tmp_path / "wind.csv", "variable": "v", "units": "m/s"})


@pytest.mark.parametrize("stated", ["origin in km", "origin in m", "wkt in m", "wkt in km"])
def test_axes_origin_and_crs_agree_on_their_unit(stated, tmp_path):
    crs = pyproj.CRS(27700)
    mapping = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt" and not key.endswith("_name")}
    mapping["grid_mapping_name"] = "transverse_mercator"
    if stated == "origin in km":
        mapping |= {"false_easting": 400.0, "false_northing": -100.0}
    elif stated.startswith("wkt"):
        in_km = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +units=km"
        mapping = {"crs_wkt": (crs if stated == "wkt in m" else pyproj.CRS(in_km)).to_wkt()}
    km = np.arange(5.0, 700, 10)
    npp = (("y", "x"), np.tile(0.2 + km / 1000, (70, 1)), {"units": "kg C/m2/yr", "grid_mapping": "crs"})
    data = xr.Dataset({"npp": npp, "crs": ((), 0, mapping)}, {axis: (axis, km, {"units": "km"}) for axis in "xy"})
    data.to_netcdf(tmp_path / "npp.nc")
    x, y = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(555_000, 255_000)
    found = mean_of("npp_potential", {"path": tmp_path / "npp.nc"}, box=(x - 0.01, y - 0.01, x + 0.01, y + 0.01))
    assert found == pytest.approx(0.755)


def test_modis_lies_on_its_sphere_whatever_an_export_says(tmp_path):
    west, north = pyproj.Transformer.from_crs(4326, "+proj=sinu +R=6371007.181", always_xy=True).transform(9.5, 50.5)
    values = np.where(np.arange(240)[:, None] < 120, 0.8, 0.3) * np.ones(240)
    path = jobs.write_tif(tmp_path / "npp.tif", values, west, north, 463.312716528, "+proj=sinu +datum=WGS84")
    with pytest.warns(LandfactorWarning, match="sphere"):
        assert mean_of("npp_potential", {"path": path, "units": "kg C/m2/yr"}) == pytest.approx(0.8)


SUMS = [300, 20, 250, 100, 50, 10, 10, 30, 90, 180, 200, 300]


def test_monthly_amounts_add_up_to_the_year(tmp_path):
    for month, amount in enumerate(SUMS, start=1):
        tif(tmp_path / f"rain.2019.{month:02}.tif", float(amount))
    entry = {"path": tmp_path / "*.tif"}
    with pytest.raises(LandfactorError, match="units: mm/month"):
        opened("annual_precipitation", entry)
    for unit in ("mm/month", "mm", "kg m-2"):
        with without_warnings():
            assert mean_of("annual_precipitation", entry | {"units": unit}) == pytest.approx(1540)
    with pytest.warns(LandfactorWarning, match="takes each for a whole year's amount"):
        opened("annual_precipitation", entry | {"units": "mm/yr"})


def test_era5s_monthly_means_are_amounts_a_day_and_its_evaporation_is_negative(tmp_path):
    months = pd.date_range("2019-01-01", periods=12, freq="MS")
    rain = {"path": jobs.save(cube(np.full(12, 0.9 / 365.25), "m", months, "tp"), tmp_path / "tp.nc")}
    lost = {
        "path": jobs.save(cube(np.full(12, -0.3 / 365.25), "m of water equivalent", months, "e"), tmp_path / "e.nc")
    }
    assert mean_of("annual_precipitation", rain | {"convention": "era5"}) == pytest.approx(900)
    for keys in ({"convention": "era5"}, {"units": "m/d"}, {"units": "-1 m/d"}):
        assert mean_of("evapotranspiration", lost | keys) == pytest.approx(300)
    for keys in ({}, {"units": "m/month"}):
        with pytest.raises(LandfactorError, match="Set convention: era5"):
            opened("annual_precipitation", rain | keys)


@pytest.mark.parametrize(("unit", "mm"), [("0.1 mm", 0.1), ("0.01 in", 0.254), ("0.1 kg m-2", 0.1)])
def test_an_amount_may_have_a_scale(unit, mm, tmp_path):
    pd.DataFrame({"time": HOURS, "rain": np.arange(72) % 3}).to_csv(tmp_path / "rain.csv", index=False)
    assert mean_of("precipitation", {"path": tmp_path / "rain.csv", "units": unit}) == pytest.approx(mm, 0.01)


@pytest.mark.parametrize("keys", [{}, {"convention": "era5"}, {"convention": "era5-land"}])
def test_a_rate_needs_no_convention(keys, tmp_path):
    path = jobs.save(cube(np.full(72, 200.0), "W m**-2", HOURS, "ssrd"), tmp_path / "sun.nc")
    assert mean_of("solar_radiation", {"path": path} | keys) == pytest.approx(200)


def test_two_scales_get_a_warning(tmp_path):
    with rasterio.open(tif(tmp_path / "bio12.tif", np.uint16(9000)), "r+") as file:
        file.scales = [0.1]
    with pytest.warns(LandfactorWarning, match="scale of 0.1 already"):
        opened("annual_precipitation", {"path": tmp_path / "bio12.tif", "units": "0.1 mm/yr"})


@pytest.mark.parametrize(
    "tags", [{"valid_range": "-30000, 32700"}, {"valid_max": "32700"}, {"missing_value": "{32762,32766}"}]
)
def test_what_a_geotiff_declares_invalid_is_missing(tags, tmp_path):
    with rasterio.open(tif(tmp_path / "npp.tif", np.array([6000] * 7 + [32762, 32766, 6000], "i2")), "r+") as file:
        file.scales = [1e-4]
        file.update_tags(**tags)
    assert mean_of("npp_potential", {"path": tmp_path / "npp.tif", "units": "kg C/m2/yr"}) == pytest.approx(0.6)


def test_a_valid_range_in_the_wrong_units_is_named_and_its_remedy_works(tmp_path):
    attributes = {"units": "kg C/m2/yr", "scale_factor": 0.001, "valid_range": np.array([0, 3], "i2")}
    data = jobs.dataset({"npp": (np.full((2, 2), 800, "i2"), "")}, 10, 50.1, 0.05)
    data.npp.attrs = attributes
    entry = {"path": jobs.save(data, tmp_path / "npp.nc")}
    with pytest.raises(LandfactorError, match=r"valid_range.*nodata: \[\]"):
        opened("npp_potential", entry)
    assert mean_of("npp_potential", entry | {"nodata": []}) == pytest.approx(0.8)


def test_a_pile_of_zeros_is_named_but_a_slope_down_to_zero_is_not(tmp_path):
    entry = {"path": tif(tmp_path / "stock.tif", np.array([0.0] * 4 + [60] * 6)), "units": "t/ha"}
    with pytest.warns(LandfactorWarning, match="set nodata: 0"):
        opened("soc_reference", entry)
    with without_warnings():
        assert mean_of("soc_reference", entry | {"nodata": 0}) == pytest.approx(6)
        opened(
            "soc_reference",
            entry | {"path": tif(tmp_path / "dry.tif", np.array([0.0, 0, 0, 1, 9, 30, 60, 60, 70, 80]))},
        )


def test_worldcover_has_its_own_legend(tmp_path):
    path = tif(tmp_path / "ESA_WorldCover_10m_2021_v200_N48E009_Map.tif", np.uint8(10))
    with pytest.warns(LandfactorWarning, match="set classes: worldcover"):
        opened("land_use", {"path": path, "classes": "esa-cci"})
    with without_warnings():
        found, pixels = opened("land_use", {"path": path, "classes": "worldcover"})
    assert list(found.class_shares(pixels, Counter())[0]) == ["forest"]


@pytest.mark.parametrize(("written", "keys"), [("utf-8", {}), ("ISO-8859-1", {}), ("cp1250", {"encoding": "cp1250"})])
def test_a_shapefiles_text_without_its_code_page(written, keys, tmp_path):
    name = "Łódź" if written == "cp1250" else "Västerbotten"
    frame = geopandas.GeoDataFrame({"NAME": [name]}, geometry=[shapely.box(10, 50, 11, 51)], crs=4326)
    frame.to_file(tmp_path / "county.shp", encoding=written)
    (tmp_path / "county.cpg").unlink(missing_ok=True)
    region = {"path": tmp_path / "county.shp", "id": "NAME"} | keys
    assert outline(jobs.soc_pipeline(region), None, Problems()).scope.region.ids == (name,)


def test_a_layer_can_be_named(tmp_path):
    for layer in ("old", "new"):
        jobs.boxes({layer: (10, 50, 11, 51)}).to_file(tmp_path / "stands.gpkg", layer=layer)
    region = {"path": tmp_path / "stands.gpkg", "id": "name"}
    with pytest.raises(LandfactorError, match="Choose one with layer"):
        landfactor.check(jobs.soc_pipeline(region))
    assert outline(jobs.soc_pipeline(region | {"layer": "new"}), None, Problems()).scope.region.ids == ("new",)


def test_formats_that_their_names_hide(tmp_path):
    header = "ncols 10\nnrows 10\nxllcorner 10\nyllcorner 50\ncellsize 0.01\n"
    (tmp_path / "npp.txt").write_text(header + "600 " * 100)
    (tmp_path / "npp.tif.gz").write_bytes(gzip.compress(open(tif(tmp_path / "npp.tif", 600.0), "rb").read()))  # noqa: SIM115
    for name in ("npp.txt", "npp.tif.gz"):
        entry = {"path": tmp_path / name, "units": "g C/m2/yr", "crs": "EPSG:4326"}
        assert mean_of("npp_potential", entry) == pytest.approx(0.6)
    point = jobs.save(cube(np.full(72, 4.0), "m s-1", HOURS).isel(lat=0, lon=0), tmp_path / "point.nc")
    assert mean_of("wind_speed", {"path": point}) == pytest.approx(4)
    (tmp_path / "site.epw").write_text("LOCATION,Site,-,-,-,0,50.0,10.0,1.0,200\n")
    with pytest.raises(LandfactorError, match="EPW weather file.*Convert it to CSV"):
        opened("wind_speed", {"path": tmp_path / "site.epw"})


def test_a_countrys_name_may_hold_a_comma(cli, tmp_path):
    assert cli("init", "Virgin Islands, British", "--out", tmp_path / "one.yaml")[0] == 0
    assert 'region: "VG"' in (tmp_path / "one.yaml").read_text()


RIGHT = {
    "cams-europe-time-axis": -1.11209e-04,
    "earth-engine-sinusoidal": 0.8,
    "era5-monthly-water": 0.42,
    "float32-days": -6.9796e-05,
    "format-not-named": 0.6,
    "inline-reference-as-rows": -7.45496e-05,
    "km-false-easting": 0.755,
    "modis-fill-classes": 0.6,
    "names-year-only": -4.03371e-04,
    "netcdf-shorter-than-time": -5.34243e-05,
    "scaled-rain-amount": -1.81584e-04,
    "shapefile-utf8-ids": 0.5,
    "ssrd-already-in-watts": -7.90742e-05,
    "time-bounds-own-units": 0.8,
    "time-columns-not-read": -6.9796e-05,
    "zone-stated-above-header": -7.08071e-05,
}


@pytest.mark.parametrize("folder", RIGHT)
def test_the_providers_own_layouts(folder, shared, tmp_path):
    run = landfactor.run(shared / "faults" / folder / "pipeline.yaml", tmp_path / "out")
    assert run.factors.value[0] == pytest.approx(RIGHT[folder], 1e-5)


@pytest.mark.parametrize("first", ["lat", "lon"])
@pytest.mark.parametrize(
    ("of_lat", "of_lon"),
    [
        ({"axis": "X"}, {"axis": "Y"}),
        ({"axis": "X", "units": "degrees_north"}, {"axis": "Y", "units": "degrees_east"}),
        ({"units": "degrees_east"}, {"units": "degrees_east"}),
    ],
)
def test_one_wrong_attribute_does_not_swap_the_axes(first, of_lat, of_lon, tmp_path):
    axes = {"lat": ("lat", [50.05, 50.15], of_lat), "lon": ("lon", [9.95, 10.05], of_lon)}
    data = xr.Dataset(coords={first: axes[first]}).assign_coords(axes)
    data["height"] = ("lat", "lon"), [[1.0, 2], [3, 4]], {"units": "m"}
    assert mean_of("canopy_height", {"path": jobs.save(data, tmp_path / "height.nc")}) == 2


@pytest.mark.parametrize("more", [{}, {"time_units": "months since 2000-12-01"}])
def test_months_in_a_calendar_of_months_add_up_to_a_year(more, tmp_path):
    data = cube(np.arange(1.0, 13), "mm", np.arange(1.0, 13))
    data.time.attrs = {"units": "months", "calendar": "months"}
    entry = {"path": jobs.save(data, tmp_path / "aet.nc"), "convention": "climatology", "units": "mm/month"}
    assert mean_of("evapotranspiration", entry | more, period=YEAR) == pytest.approx(78)


@pytest.mark.parametrize(("unit", "is_expected"), [("mm h-1", True), ("mm/day", False), ("mm", False)])
def test_a_unit_that_the_entry_does_not_expect_is_refused_until_one_is_set(unit, is_expected, tmp_path):
    path = jobs.save(cube(np.full(72, 0.1), unit, HOURS), tmp_path / "rain.nc")
    entry = {"path": path, "expect": {"units": "mm/hour"}}
    if not is_expected:
        with pytest.raises(LandfactorError, match=f'states the unit "{unit}".*expects "mm/hour"'):
            opened("precipitation", entry)
        entry["units"] = "mm/hour"
    assert mean_of("precipitation", entry) == pytest.approx(0.1)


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


@pytest.mark.parametrize("records_in_chunk", [1, 50, 72])
def test_blocks_of_a_series_are_the_same_however_far_it_is_read_ahead(records_in_chunk, tmp_path):
    speeds = np.random.default_rng(0).uniform(1, 9, 72).astype("f4")
    path = jobs.save(cube(speeds, "m s-1", HOURS), tmp_path / "wind.nc", chunksizes=(records_in_chunk, 2, 2))
    days = HOURS[0].date(), HOURS[-1].date()
    found, pixels = opened("wind_speed", {"path": path}, period=list(days))
    footprint = Footprint.of(found, pixels)
    blocks = list(read_blocks(found, footprint, Clock.of(days, found.raster.timeline, None), [0, 24, 31, 72]))
    read = np.concatenate([block.values[block.of_step, footprint.of_pixel[0]] for block in blocks])
    assert (read == speeds).all()
    assert sum(block.counts["values"] for block in blocks) == 72 * 4


def test_a_few_cells_that_are_all_zero_are_questioned(tmp_path):
    entry = {"path": tif(tmp_path / "soc.tif", 0.0), "units": "t C/ha"}
    with pytest.warns(LandfactorWarning, match="100% of its values are exactly 0"):
        opened("soc_reference", entry, box=(10.01, 50.01, 10.03, 50.03))


@pytest.mark.parametrize("catalog", ["soc", "open"])
def test_the_zeros_in_the_real_map_of_soil_carbon_are_no_stock(catalog, shared):
    path = shared / "data/world/SOCS_0_30cm_year_NoLU_10km.tif"
    with rasterio.open(path) as file:
        assert file.read(1)[file.index(57.55, -20.3)] == 0  # in the middle of Mauritius
    inputs = {
        "soc_reference": {"use": "soc-without-land-use", "path": path},
        "climate_zone": {"value": "tropical_moist"},
    }
    with pytest.raises(LandfactorError, match="has no value anywhere"):
        landfactor.check(
            {
                "region": "MU",
                "grid": {"resolution": "5 arcmin"},
                "catalog": catalog,
                "inputs": inputs,
                "indicators": ["soc"],
            }
        )
