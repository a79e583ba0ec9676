import pytest

from landfactor import LandfactorError
from landfactor.tables.reader import read_table
from landfactor.tables.times import read_times

EXPECTED = ["2019-01-13T00:00", "2019-01-13T00:30", "2019-01-13T01:00", "2019-01-13T13:30"]
DAYS = {"date": "13.1.2019", "year;month;day": "2019;1;13"}


def times(tmp_path, heading, rows):
    path = tmp_path / "mast.csv"
    path.write_text("\n".join([f"{heading};pm", *(f"{row};5" for row in rows)]))
    return read_times(read_table(path, ["pm"])).astype("datetime64[m]").astype(str).tolist()


@pytest.mark.parametrize("days", DAYS)
@pytest.mark.parametrize("column", ["time", "hour"])
@pytest.mark.parametrize(
    "clocks",
    [
        "0:00|0:30|1:00|13:30",
        "0.00|0.30|1.00|13.30",
        "0000|0030|0100|1330",
        "0|30|100|1330",
        "0|0,5|1|13,5",
        "0.00|0.50|1.00|13.50",
        "12:00 AM|12:30 AM|1:00 AM|1:30 PM",
    ],
)
def test_times_of_day_in_a_column_of_their_own(tmp_path, days, column, clocks):
    assert times(tmp_path, f"{days};{column}", [f"{DAYS[days]};{clock}" for clock in clocks.split("|")]) == EXPECTED


@pytest.mark.parametrize("form", ["13.1.2019 {}", "2019-01-13 {}", "13.01.2019 {}.00"])
def test_a_point_between_hours_and_minutes(tmp_path, form):
    assert times(tmp_path, "time", [form.format(clock) for clock in ("0.00", "00.30", "1.00", "13.30")]) == EXPECTED


@pytest.mark.parametrize("heading", ["date;hour", "time;hour", "time (YYYY-MM-DDThh:mm:ssZ);hour"])
def test_an_hour_column_beside_whole_stamps_adds_nothing(tmp_path, heading):
    assert times(tmp_path, heading, [f"{stamp};{stamp[11:13]}" for stamp in EXPECTED]) == EXPECTED


@pytest.mark.parametrize(
    "day", ["2019-01-13T00:00:00", "13.1.2019 0:00", "2019-01-13 00:00:00.000", "2019-01-13 12:00"]
)
def test_a_date_saved_with_one_fixed_time_keeps_the_time_beside_it(tmp_path, day):
    assert times(tmp_path, "date;time", [f"{day};{stamp[11:]}" for stamp in EXPECTED]) == EXPECTED


@pytest.mark.parametrize(
    ("clocks", "problem"),
    [
        ("0|0.041667|0.083333|0.958333", 'line 3: "0.041667" can be hours or a fraction of a day'),
        ("0|0.25|0.5|0.75", 'line 3: "0.25" can be hours or a fraction of a day'),
        ("0|0.3|1|1.3", 'line 3: "0.3" can be decimal hours or hours and minutes'),
        ("11.50|12.50", 'line 2: "11.50" can be decimal hours or hours and minutes'),
        ("1|-1", 'line 3: "-1" is no time of day'),
        ("1:00|", 'line 3: "" is no time of day'),
        ("0|60|120", 'line 3: "60" is no time of day'),
        ("23|24|25", 'line 4: "25" is no time of day'),
    ],
)
def test_an_ambiguous_or_impossible_time_is_refused(tmp_path, clocks, problem):
    with pytest.raises(LandfactorError, match=problem):
        times(tmp_path, "date;hour", [f"2019-01-13;{clock}" for clock in clocks.split("|")])
