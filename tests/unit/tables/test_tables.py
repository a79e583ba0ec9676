import numpy as np
import openpyxl
import pandas as pd
import pytest
from expected_warnings import expecting

from landfactor import LandfactorError
from landfactor.config.yamlfile import read_yaml
from landfactor.flows import find_class
from landfactor.tables.reader import TableOptions, read_table
from landfactor.tables.times import TIME_NAMES, read_times
from landfactor.units import convert

pytestmark = expecting("is not UTF-8 and was read as Windows-1252")

CLEAN = "time,site,wind\n2019-01-13T00:00,Växjö,1.5\n2019-01-13T01:00,NA,\n2019-01-13T02:00,007,1200.25\n"
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal comma": CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200.25", "1.200,25"),
    "stated separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and gaps": "Wind at the mast, 2019\n\n" + CLEAN.replace("\n2019", "\n,,\n2019"),
    "headings": CLEAN.replace("time,site,wind", " Time ,SITE,Wind (m/s),"),
    "row of units": CLEAN.replace("wind\n", "wind\nUTC,,[m s-1]\n"),
    "-9999": CLEAN.replace("NA,", "NA,-9999.0"),
    "grouped": CLEAN.replace("1200.25", '"1,200.25"'),
    "day first": CLEAN.replace("2019-01-13T", "13/01/2019 "),
    "month first": CLEAN.replace("2019-01-13T", "1/13/19 "),
    "month name": CLEAN.replace("2019-01-13T", "13-Jan-2019 "),
    "offset": CLEAN.replace("T02:00", "T04:00+02:00").replace("T01:00", "T02:00 UTC+1").replace("T00:00", "T00:00Z"),
    "24:00": CLEAN.replace("13T00:00", "12 24:00"),
    "two columns": CLEAN.replace("time", "date,time").replace("T0", ",0"),
    "compact": CLEAN.replace("2019-01-13T", "20190113").replace(":00", "00"),
}


def assert_clean(path):
    table = read_table(path, [TIME_NAMES, "site", "wind"])
    np.testing.assert_array_equal(read_times(table), pd.date_range("2019-01-13", periods=3, freq="h").values)
    np.testing.assert_array_equal(table.numbers("wind", gaps=True), [1.5, np.nan, 1200.25])
    assert table.text("site") == ["Växjö", "NA", "007"]


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(tmp_path, form):
    content = FORMS[form]
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_clean(tmp_path / "t.csv")


def test_excel_with_notes_on_the_first_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    times = pd.date_range("2019-01-13", periods=3, freq="h").to_pydatetime()
    for row in (
        ["Mast"],
        [],
        [None, "time", "site", "wind"],
        *zip([None] * 3, times, ["Växjö", "NA", "007"], [1.5, None, "1200,25"]),
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_clean(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;wind\n2019-01-01;1,234\n", "line 2.*decimal or group"),
        ("time;wind\n2019-01-01;1,5\n2019-01-02;2.5\n", "line 2.*decimal comma"),
        ("time,wind\n2019-01-01,1,5\n", "line 2.*more cells"),
        ("time,wind\n01/02/2019,1\n", "day first or month first"),
        ("time,wind\n2019-02-30,1\n", "line 2.*not a date"),
        ("time,wind\n2019-01-01 00:00 CET,1\n", "not a date"),
        ("time (CET),wind\n2019-01-01,1\n", "Set timezone"),
        ("time,wind\n2019-01-01,calm\n", '"calm".*not a number'),
        ("time,wind,Wind \n2019-01-01,1,2\n", None),
        ("time,wind,wind\n2019-01-01,1,2\n", "2 columns"),
        ("time,speed\n2019-01-01,1\n", 'no column "wind"'),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    if message is None:
        assert read_table(tmp_path / "t.csv", ["wind"]).numbers("wind") == [1]
        return
    with pytest.raises(LandfactorError, match=message):
        table = read_table(tmp_path / "t.csv", [TIME_NAMES, "wind"])
        read_times(table), table.numbers("wind")


def test_clock_time_through_the_end_of_summer(tmp_path):
    (tmp_path / "t.csv").write_text("time\n" + "".join(f"27.10.2019 0{hour}:00\n" for hour in (1, 2, 2, 3)))
    times = read_times(read_table(tmp_path / "t.csv", ["time"], TableOptions(timezone="Europe/Stockholm")))
    np.testing.assert_array_equal(times, pd.date_range("2019-10-26 23:00", periods=4, freq="h").values)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_as_people_mean_it(tmp_path, encoding):
    text = 'region: [NO, NA]\r\nname: “a: b”\r\nhours: [00, 06, 08]\r\nrate: 1e-3\r\npath: "data\\new\\t.tif"\t\r\n'
    (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
    expected = {"region": ["NO", "NA"], "name": "a: b", "hours": [0, 6, 8], "rate": 0.001, "path": "data/new/t.tif"}
    assert read_yaml(tmp_path / "p.yaml") == expected


@pytest.mark.parametrize(
    ("text", "message"), [("a: 1\na: 2", "line 2.*twice"), ("a:\n\tb: 1", "not tabs"), ("a: &a [*a]", "more than")]
)
def test_broken_yaml(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(LandfactorError, match=message):
        read_yaml(tmp_path / "p.yaml")


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        ("t C/ha", "kg C/m2", 0.1),
        ("m2*a", "m2 yr", 1),
        ("(0 - 1)", "percent", 100),
        ("m of water equivalent", "mm", 1000),
        ("m$^{2}$ m$^{-2}$", "1", 1),
        ("kg m**-3", "UG/M3", 1e9),
        ("°C", "K", 274.15),
        ("g C m⁻² yr⁻¹", "kg C/(m2 yr)", 0.001),
        ("0.1 m", "cm", 10),
        ("oktas", "1", 0.125),
    ],
)
def test_units(written, unit, expected):
    assert convert(1, written, unit) == pytest.approx(expected)


@pytest.mark.parametrize("written", ["ton/ha", "mt/ha", "bananas", "9**9**9", "kg/"])
def test_unknown_or_ambiguous_units(written):
    with pytest.raises(LandfactorError, match="unit"):
        convert(1, written, "kg/m2")


def test_class_names():
    names = ["Forest ,  INTENSIVE", "annual crop", "Close-to-nature management", "continuous cover"]
    assert list(map(find_class, names)) == ["forest, intensive", "arable", "forest, secondary", "forest, extensive"]
    for name, message in (
        ("forrest, used", 'Did you mean "forest, used"'),
        ("shelterwood", "can be"),
        ("lakes", "water"),
    ):
        with pytest.raises(LandfactorError, match=message):
            find_class(name)
