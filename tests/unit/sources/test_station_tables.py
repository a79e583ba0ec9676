"""Station tables as networks publish them. The values are generated, in those networks' layouts."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from expected_warnings import expecting

from landfactor import LandfactorError
from landfactor.errors import recording_warnings
from landfactor.sources.entry import Entry
from landfactor.sources.formats import describe, network
from landfactor.tables.reader import read_table

pytestmark = expecting("and is read", "is read as UTC", "values are left out", "whatever their flag under")

HOURS = pd.date_range("2021-03-01", periods=72, freq="h")
DAYS = HOURS[::24]


@pytest.fixture
def read(tmp_path):
    (tmp_path / "stations.csv").write_text("code,lat,lon\nA,50,10\nB,50,11\nC,51,10\n")

    def read(*tables, name="pm25", listed=False, **keys):
        """A frame of times and stations, its unit, and the warnings."""
        paths = []
        for number, table in enumerate(tables):
            paths.append(str(tmp_path / f"{number}.csv") if isinstance(table, str | pd.DataFrame) else str(table))
            if isinstance(table, str | pd.DataFrame):
                text = table if isinstance(table, str) else table.to_csv(index=False)
                (tmp_path / f"{number}.csv").write_text(text, encoding="utf-8")
        if listed:
            keys["stations"] = {"path": str(tmp_path / "stations.csv"), "id": "code"}
        entry = Entry.model_validate({"path": paths} | keys).for_input(name, None)
        with recording_warnings() as warnings:
            (piece,) = network.describe_all(paths, entry) if entry.stations else describe(paths[0], entry)
        stations = piece.stations.ids if piece.stations else ["value"]
        return pd.DataFrame(piece.reader.values[:, 0], piece.stamps, stations), piece.units, " ".join(warnings)

    return read


def rows(code, times, value, **more):
    return pd.DataFrame({"code": code, "time": times, "value": value} | more)


def is_same(values, expected):
    return np.allclose(values, expected, equal_nan=True) and len(values) == len(expected)


@pytest.mark.parametrize("form", ["long", "wide", "files", "local"])
def test_a_daily_station_holds_for_its_day_beside_an_hourly_one(read, form):
    hourly, daily = rows("A", HOURS, np.arange(72.0)), rows("B", DAYS, [5.0, 6, 7])
    long = pd.concat([hourly, daily]).sample(frac=1, random_state=1)
    wide = long.pivot(index="time", columns="code", values="value").reset_index()
    if form == "local":
        long.loc[long.code == "A", "time"] += pd.Timedelta("2h")
    tables = {"wide": [wide], "files": [hourly[:30], daily, hourly[30:]]}.get(form, [long])
    values, _, warnings = read(*tables, listed=True, timezone="UTC+2" if form == "local" else None)
    assert (values.index == HOURS).all()
    assert values.A.tolist() == list(range(72))
    assert values.B.tolist() == [5] * 24 + [6] * 24 + [7] * 24
    assert not warnings


def test_stations_on_other_minutes_and_steps_take_their_nearest_record(read):
    late = rows("B", HOURS[:6] + pd.Timedelta("50min"), [1.0, 2, 3, np.nan, 5, 6])
    values, _, _ = read(pd.concat([rows("A", HOURS[:9], 9), late, rows("C", HOURS[:9:3], [1, 2, 3])]), listed=True)
    assert is_same(values.B[HOURS[:8]], [np.nan, 1, 2, 3, np.nan, 5, 6, np.nan])
    assert is_same(values.C[HOURS[:9]], [1, 1, 2, 2, 2, 3, 3, 3, np.nan])


def test_gaps_in_stations_of_one_step_stay_gaps(read):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.uniform(1, 9, (72, 3)).round(2), columns=list("ABC")).mask(rng.random((72, 3)) < 0.6)
    np.testing.assert_array_equal(read(wide.assign(time=HOURS), listed=True)[0], wide)


def test_a_monthly_station_with_few_records_stays_monthly(read):
    months = pd.date_range("2021-01-01", periods=6, freq="MS")
    values, _, _ = read(pd.concat([rows("A", months, 1), rows("B", months[[0, 1, 4]], 2)]), listed=True)
    assert is_same(values.B, [2, 2, np.nan, np.nan, 2, np.nan])


def test_rain_of_different_steps_is_refused(read):
    with pytest.raises(LandfactorError, match="every 1 and 24 h"):
        read(pd.concat([rows("A", HOURS, 1), rows("B", DAYS, 24)]), listed=True, name="precipitation")


def test_other_pollutants_are_left_out_and_counted(read):
    table = pd.concat(
        [
            rows("A", HOURS, 30, parameter="pm10"),
            rows("B", HOURS, 9, parameter="pm25"),
            rows("B", HOURS, 1, parameter="o3"),
        ]
    )
    values, _, warnings = read(table, listed=True)
    assert values.mean().to_dict() == {"B": 9}
    assert '72 have "pm10" under "parameter"' in warnings
    assert read(table, listed=True, where={"parameter": "pm10"})[0].mean().to_dict() == {"A": 30}
    with pytest.raises(LandfactorError, match='no row of pm25, only "pm10"'):
        read(table[:72], listed=True)
    with pytest.raises(LandfactorError, match="Use one of: o3, pm10, pm25"):
        read(table, listed=True, where={"parameter": "pm1"})


@pytest.mark.parametrize(
    "columns",
    [
        {"B (PM2.5)": 30, "B (PM10)": 55},
        {"B (PM10)": 55, "B (PM2.5, ug/m3)": 30},
        {"B": 30, "B (flag)": 1},
        {"B": [0, *[30] * 71], "validity": ["\u22121", *["1"] * 71]},
        {"B": [0, *[30] * 71], "B_valid": [0, *[1] * 71]},
        {"A (ug/m3)": 10, "B (mg/m3)": 0.03},
    ],
)
def test_a_stations_other_columns_are_not_its_values(read, columns):
    values, _, _ = read(pd.DataFrame({"time": HOURS} | columns), listed=True, units="ug m-3")
    assert values.B.mean() == pytest.approx(30)


def test_two_columns_never_become_one_station(read):
    with pytest.raises(LandfactorError, match='columns "B" and "b" for the station'):
        read(pd.DataFrame({"time": HOURS, "B": 1, "b": 2}), listed=True)


def test_a_column_of_units_counts(read):
    table = pd.concat([rows("A", HOURS, 10, unit="µg/m³"), rows("B", HOURS, 0.03, unit="mg/m3")])
    assert read(table, listed=True, units="ug m-3")[0].mean().tolist() == pytest.approx([10, 30])
    assert read(table[72:], listed=True)[1] == "mg/m3"
    assert 'states the unit "mg/m3"' in read(table[72:], listed=True, units="ug m-3")[2]
    with pytest.raises(LandfactorError, match='in the units "ppm", "µg/m³"'):
        read(table.replace("mg/m3", "ppm"), listed=True)


def test_unknown_flags_are_named_and_can_be_chosen(read):
    table = pd.DataFrame({"time": HOURS[:4], "U": [1, 2, 3, 4], "U_flag": [0, 2, 0, 0], "T_flag": [1, 0, 0, 0]})
    assert 'whatever their flag under "U_flag" ("0", "2")' in read(table, variable="U", name="wind_speed")[2]
    values, _, warnings = read(table, variable="U", name="wind_speed", where={"U_flag": "0"})
    assert (values.value.tolist(), warnings) == ([1, 3, 4], "")


def eea(point, value, validity, step="hour"):
    starts = HOURS if step == "hour" else DAYS
    columns = {"Samplingpoint": f"DE/{point}", "Pollutant": 6001, "Start": starts, "Value": value, "Unit": "ug.m-3"}
    return pd.DataFrame(columns | {"AggType": step, "Validity": np.resize(validity, len(starts))})


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_eeas_archive_of_a_table_for_each_instrument(read, tmp_path, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    with zipfile.ZipFile(tmp_path / "eea.zip", "w") as archive:
        for table in (eea("A", np.resize([16.0, 0, 1], 72), [1, -1, 3]), eea("B", [5.0, 6, 7], 1, "day")):
            archive.writestr(f"E1a/{len(table)}.{suffix}", getattr(table, f"to_{suffix}")(index=False))
    values, unit, warnings = read(tmp_path / "eea.zip", listed=True, variable="Value")
    assert is_same(values.A["2021-02-28 23:00":][:3], [16, np.nan, 1])  # its hours are in UTC+1
    assert values.B["2021-03-02"].tolist() == [6] * 24
    assert unit == "ug.m-3"
    assert '24 are marked as not valid under "Validity"' in warnings


def test_openaqs_archive_has_a_file_for_each_station_and_day(read):
    header = "location_id,sensors_id,location,datetime,lat,lon,parameter,units,value\n"
    row = "{0},2,Town-{0},2023-01-0{1}T0{2}:00:00+07:00,21.{0},105.8,pm25,µg/m³,{0}{1}\n"
    files = [header + row.format(site, day, 8) + row.format(site, day, 9) for site in (1, 2) for day in (1, 2)]
    values, unit, warnings = read(*files, stations={"id": "location_id"})
    assert values.loc["2023-01-02 01:00"].to_dict() == {"1": 12, "2": 22}
    assert (unit, warnings) == ("µg/m³", "")


def test_the_us_epas_table_holds_its_own_stations(read):
    header = "State Code,Site Num,POC,Latitude,Longitude,Parameter Name,Date Local,Time Local,Date GMT,Time GMT,"
    header += "Sample Measurement,Units of Measure,Qualifier\n"
    row = "{},0023,{},33.5,{},PM2.5 - Local Conditions,2014-01-01,0{}:00,2014-01-01,0{}:00,{},"
    row += "Micrograms/cubic meter (LC),\n"
    sites = [("01", 1, -86.8, 4), ("02", 1, -87.8, 8), ("02", 2, -87.8, 9)]
    text = header + "".join(row.format(*site[:3], hour, hour + 6, site[3]) for site in sites for hour in range(3))
    stations = {"id": ["State Code", "Site Num"]}
    with pytest.raises(LandfactorError, match="where: {POC: 1}"):
        read(text, stations=stations)
    values, unit, warnings = read(text, stations=stations, where={"POC": "1"})
    assert values.loc["2014-01-01 06:00"].to_dict() == {"1-23": 4, "2-23": 8}
    assert (unit, warnings) == ("ug m-3", "")
    with pytest.raises(LandfactorError, match='repeats the station "0023" at another place'):
        read(text, stations={"id": "Site Num"})


def test_an_embassys_table_has_words_for_flags_and_local_time(read):
    text = "Parameter,Date (LT),Year,Month,Day,Hour,Raw Conc.,Conc. Unit,QC Name\n"
    for hour, (value, flag) in enumerate([(231, "Valid"), (-999, "Missing"), (985, "Invalid")], start=1):
        text += f"PM2.5 - Principal,2016-01-01 0{hour}:00 AM,2016,01,01,0{hour},{value},UG/M3,{flag}\n"
    values, unit, warnings = read(text, variable="Raw Conc.")
    assert is_same(values.value, [231, np.nan, np.nan])
    assert unit == "UG/M3"
    assert '"Date (LT)" speaks of local time' in warnings


def test_a_column_of_time_zones_counts(read):
    values, _, _ = read(pd.DataFrame({"time": HOURS, "pm25": 1, "timezone": "Asia/Tokyo"}))
    assert values.index[0] == pd.Timestamp("2021-02-28 15:00")


def test_noaas_packed_cells(read, tmp_path):
    text = """DATE,REPORT_TYPE,CALL_SIGN,WND,TMP,AA1
2024-03-01T05:50:00,FM-15,9,"090,1,N,0082,1","+0155,1","12,0004,9,1"
2024-03-01T06:00:00,FM-12,9,"999,9,9,9999,9","+0150,5",
2024-03-01T06:50:00,FM-15,9,"999,9,C,0000,1","-0021,1",
2024-03-01T07:50:00,FM-15,9,"090,1,N,0400,3","+9999,9",
"""
    temperature, unit, _ = read(text, variable="TMP", name="temperature")
    assert (temperature.index.hour.tolist(), unit) == ([6, 7, 8], "0.1 degC")
    assert is_same(temperature.value, [150, -21, np.nan])
    assert is_same(read(text, variable="WND", name="wind_speed")[0].value, [82, 0, np.nan])
    with pytest.raises(LandfactorError, match="use WND, TMP or DEW"):
        read(text, variable="AA1", name="precipitation")
    with pytest.raises(LandfactorError, match="is not a number"):
        read_table(tmp_path / "0.csv", ["TMP"]).numbers("TMP")


def test_memory_follows_the_stations_that_have_values(read, tmp_path):
    listed = pd.DataFrame({"code": ["A", *range(5000)], "lat": 50, "lon": 10})
    listed.to_csv(tmp_path / "stations.csv", index=False)
    assert read(pd.DataFrame({"time": HOURS, "A": 1}), listed=True)[0].shape == (72, 1)


def test_a_parquet_file_whose_row_counts_differ_is_refused_before_room_is_made_for_them(tmp_path):
    pytest.importorskip("pyarrow")
    whole = pd.DataFrame({"wind": np.ones(37)}).to_parquet()
    count = b"\x16" + bytes([2 * 37])  # as the footer writes 37; the last such count is the row group's
    before, _, after = whole.rpartition(count)
    (tmp_path / "a.parquet").write_bytes(before + b"\x16" + bytes([2 * 63]) + after)
    with pytest.raises(LandfactorError, match="a.parquet: is a damaged Parquet file .its row counts differ"):
        read_table(tmp_path / "a.parquet", ["wind"])
