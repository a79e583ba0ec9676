"""Times as files, names and tables state them."""

import cftime
import jobs
import numpy as np
import pandas as pd
import pytest
from small_inputs import HOURS, YEAR, cube, mean_of, opened, stamps_of, tif

from landfactor import LandfactorError, LandfactorWarning
from landfactor.sources.formats.cf_time import decode_times
from landfactor.sources.series import Footprint, read_blocks
from landfactor.sources.timeline import Clock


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
