"""Inventories as LCA tools export them. The tables are generated, in the layouts of those tools."""

import csv
import zipfile

import jobs
import numpy as np
import openpyxl
import pandas as pd
import pytest
from expected_warnings import VERSION_1, expecting

import landfactor
from landfactor import LandfactorError
from landfactor.errors import recording_warnings
from landfactor.runs.inventory import own_columns, read_inventory
from landfactor.runs.inventory_units import area_scale, measures_something_else
from landfactor.tables.reader import TableOptions

pytestmark = expecting(
    VERSION_1,
    "The total adds them up",
    "exchanges with other processes are not followed",
    "its only column of numbers",
    "land flows stand among the outputs",
    "since they are products or no land",
)

OCCUPIED, CONVERTED = "Occupation, annual crop", "Transformation, to annual crop"
BOTH = [("occupation", "arable", 2), ("to", "arable", 0.5)]
SIMAPRO = """{SimaPro 9.5.0.0}
{processes}
{CSV separator: Semicolon}
{Decimal separator: ,}

Process

Comment
Resources; and more from Zürich

Products
Rye {BE}| production | U;kg;1000;100;not defined;Crops;

Resources
Occupation, annual crop;land;m2a;2,000;Undefined;0;0;0;
Water, lake;in water;m3;4;Undefined;0;0;0;
Transformation, to annual crop, LU;land;cm2;5000;Undefined;0;0;0;

Materials/fuels

Emissions to air
Ammonia;;kg;0,001;Undefined;0;0;0;

End

Raw materials
Occupation, annual crop;m2a;;

End
"""
BRIGHTWAY = """Database,farm
,
Activity,rye
location,BE
Exchanges
name,amount,unit,location,type
rye,1,hectare,BE,production
"Occupation, annual crop",2,square meter-year,(Unknown),biosphere
,
Activity,oats
location,LU
Exchanges
type,name,unit,amount
technosphere,ploughing,hectare,1
biosphere,"Transformation, to annual crop",square meter,0.5
"""


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    pipeline = jobs.soc_pipeline(["BE", "LU"], {"value": 5, "units": "kg C/m2"}, flows=["arable"])
    return landfactor.run(pipeline | {"grid": {"resolution": 0.5}}, tmp_path_factory.mktemp("run") / "run")


@pytest.fixture
def read(run, tmp_path):
    def read(content, amount=None, encoding="utf-8"):
        """The table, its rows as understood, and the warnings. A dict is a workbook's sheets."""
        path = content
        if isinstance(content, str):
            (path := tmp_path / "inventory.csv").write_text(content, encoding=encoding)
        elif isinstance(content, dict):
            book = openpyxl.Workbook(write_only=True)
            for name, rows in content.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            book.save(path := tmp_path / "inventory.xlsx")
        with recording_warnings() as warnings:
            return *read_inventory(run, path, TableOptions(), amount), " ".join(warnings)

    return read


def flows(rows):
    return list(zip(rows.kind, rows.flow, rows.amount.round(9)))


def test_an_openlca_result_has_outputs_beside_its_inputs(read):
    headings = ["Flow UUID", "Flow", "Category", "Sub-category", "Unit", "Result"]
    sheet = [
        [],
        [None, "Inputs", *[None] * 6, "Outputs"],
        [None, *headings, None, *headings],
        [None, "a", OCCUPIED, "Resource", "land", "m2*a", 2, None, "b", "Noise", "Emission", "", "odd", 1],
        [*[None] * 8, "c", f"{CONVERTED} - LU", "Land use", "", "m2", 0.5],
    ]
    impacts = [["Name", "Unit", "Result"], ["Land use", "m2a", 9]]
    _, rows, warnings = read({"Impacts": impacts, "Inventory": sheet})
    assert flows(rows) == BOTH
    assert (rows.line.tolist(), rows.place.tolist()) == ([4, 5], ["", "LU"])
    assert "1 land flows stand among the outputs" in warnings


def test_an_openlca_process_has_a_sheet_for_each_side(read):
    headings = ["Is reference?", "Flow", "Category", "Amount", "Unit"]
    tillage = [None, "tillage, ploughing", "A:Agriculture, forestry and fishing/01:Crop production", 1, "ha"]
    inputs = [headings, tillage, [None, OCCUPIED, "Resource/land", 2, "m2*a"], [None, CONVERTED, "", 0.5, "m2"]]
    assert flows(read({"Inputs": inputs, "Outputs": [headings, ["x", "rye", "", 1, "kg"]]})[1]) == BOTH


@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_simapro_process(read, separator):
    text = SIMAPRO.replace(";", separator).replace("Semicolon", "Semicolon" if separator == ";" else "Tab")
    table, rows, warnings = read(text, encoding="cp1252")
    assert flows(rows) == BOTH
    assert rows.place.tolist() == ["BE", "LU"]
    assert table.numbers("output").tolist() == [1000, 1000]
    assert warnings.count("inventory.csv") == 1  # of the water alone


def test_a_simapro_file_that_a_spreadsheet_saved_with_another_separator(read):
    rows = pd.Series(SIMAPRO.splitlines()).str.split(";", expand=True)
    assert flows(read(rows.to_csv(index=False, header=False))[1]) == BOTH


def test_a_simapro_formula_is_refused_with_the_way_to_export_numbers(read):
    with pytest.raises(LandfactorError, match="line 15: .*Convert expressions to constants"):
        read(SIMAPRO.replace("2,000", "area/yield"))


def test_brightways_activities_keep_their_own_headers_and_places(read):
    table, rows, warnings = read(BRIGHTWAY)
    assert flows(rows) == BOTH
    assert rows.place.tolist() == ["BE", "LU"]
    assert own_columns(table).process.tolist() == ["rye", "oats"]
    assert "holds 2 processes" in warnings
    cells = list(csv.reader(BRIGHTWAY.splitlines()))
    assert flows(read({"draft": [["skip"], *cells], "final": cells})[1]) == BOTH
    assert "1 exchanges with other processes are not followed" in warnings


@pytest.mark.parametrize(
    "text",
    [
        "Flow;Quantity;Amount;Unit\nInputs\nArable (regionalized, LU) [Occupation];Areatime;2;m2*yr\nOutputs\n"
        "To arable (regionalised) [Transformation];Area;0.5;sqm\nErosion Resistance (Occupation);Mass;1;kg\n"
        "Mechanical Filtration (Occupation);;3;cm*m²",
        f";name;unit;id;bread | baking (hot) | LU\n0;{OCCUPIED};square meter-year;77;2\n1;{CONVERTED};m2;78;0.5",
        f"name;amount;unit;type\nploughing;3;hectare;technosphere\n{OCCUPIED};2;m2a;biosphere\n{CONVERTED};0.5;m2;",
        "SimaPro 9.1\tInventory\nNo\tSubstance\tCompartment\tUnit\tTotal\tRye\n1\tRadon\tAir\tkBq\t1\t1\n"
        f"2\t{OCCUPIED}\tRaw\tmm2a\t2E6\t1\n3\t{CONVERTED}\tRaw\tdm2\t50\t1",
        "flow,kind,amount,unit\narable,occupation,2,m2a\narable,to,0.5,m2",
    ],
)
def test_tools_tables(read, text):
    assert flows(read(text)[1]) == BOTH


def test_a_column_of_amounts_under_another_name(read):
    text = "flow,unit,rye,oats\narable,m2a,2,7\nto arable,m2,0.5,7"
    with pytest.raises(LandfactorError, match='numbers under "rye", "oats". Choose with --amount'):
        read(text)
    assert flows(read(text, amount="Rye")[1]) == BOTH
    _, rows, warnings = read(text.replace(",7", ",x"))
    assert flows(rows) == BOTH
    assert '"rye", its only column of numbers' in warnings


@pytest.mark.parametrize(
    "row", ["cropland,100,ha/yr", "cropland,1,kg", "Soja,3,alqueire", "maize,2,m2a/kg", "maize,2,sq ft", "arable,1,kg"]
)
def test_a_row_that_may_be_land_is_never_skipped(read, row):
    with pytest.raises(LandfactorError, match="line 3"):
        read(f"flow,amount,unit\narable,1,m2a\n{row}")


@pytest.mark.parametrize(
    ("unit", "m2"),
    [
        ("sqm", 1),
        ("sqm*a", 1),
        ("qm", 1),
        ("ha a", 1e4),
        ("km2a", 1e6),
        ("square km", 1e6),
        ("acre-years", 4046.86),
        ("sq.yd", 0.836127),
        ("m2*d", 1 / 365.25),
        ("M2A", 1),
        ("hectare-year", 1e4),
        ("m²·a", 1),
    ],
)
def test_units_of_land(unit, m2):
    assert area_scale(unit)[0] == pytest.approx(m2, rel=1e-5)


def test_units_of_other_things():
    symbols = "kg µg kBq MJ kWh m3 Nm3 m3*a m3y t*km tkm p Item(s) EUR2005 kg/ha kg*a l hour"
    assert all(map(measures_something_else, [*symbols.split(), "cubic meter-year", "kilo Becquerel", "ton kilometer"]))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"amount": np.inf}, '"inf" under "amount" is not a number'),
        ({"location": "RER", "latitude": -10, "longitude": -50}, "not in RER"),
        ({"flow": "to arable", "kind": "from", "unit": "m2"}, "Keep one"),
        ({"flow": "Methane", "unit": "kg"}, "has no land flow"),
    ],
)
def test_what_cannot_be_right_is_refused(read, columns, message):
    with pytest.raises(LandfactorError, match=message):
        read(pd.DataFrame([{"flow": "arable", "amount": 1.0, "unit": "m2a"} | columns]))


def test_one_wrong_column_is_told_in_a_few_lines(run):
    rows = pd.DataFrame({"flow": "arable", "amount": 1, "unit": "m2a", "location": [f"farm {n}" for n in range(500)]})
    with pytest.raises(LandfactorError) as error:
        landfactor.score(run, rows)
    assert len(error.value.problems) == 3
    assert '498 more such rows, with "farm 2", "farm 3"' in error.value.problems[-1]


def test_a_zipped_table(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "inventory.zip", "w") as archive:
        archive.writestr("export/readme.txt", "What this is")
        archive.writestr("__MACOSX/export/._land.csv", b"\0\5")
        archive.writestr("export/land.csv", "flow;amount;unit\narable;2;m2a\nto arable;0,5;m2")
    assert flows(read(tmp_path / "inventory.zip")[1]) == BOTH
