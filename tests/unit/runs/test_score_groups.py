"""A study: groups, each unit of output, and a benchmark."""

import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(VERSION_1)

CROP = "arable, non-irrigated, intensive"  # loses 30% of the stock
INVENTORY = f"""Supplier,lot,tonnes,value,flow,location,amount,unit
Ama,007,4,cheap,"{CROP}",ghana farm,10,m2a
Ama,007,,cheap,"to {CROP}",ghana farm,1,m2
Ama,008,4,dear,"{CROP}",brazil farm,2,m2a
Bia,009,0.5,dear,"{CROP}",brazil farm,100,m2a
"""


@pytest.fixture(scope="module")
def farms(own_cache, tmp_path_factory):
    """Factors of 1.5 in Brazil and 3 in Ghana."""
    folder = tmp_path_factory.mktemp("farms")
    region = jobs.boxes({"brazil farm": (-50, -10, -49, -9), "ghana farm": (-2, 7, -1, 8)})
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0]], -90, 30, 60)}
    return landfactor.run(jobs.soc_pipeline(region, stock, flows=[CROP, "urban"]), folder / "run")


@pytest.fixture(scope="module")
def countries(own_cache, tmp_path_factory):
    """Factors of 0.6 in Brazil and 6 in Ghana, and none of urban land."""
    folder = tmp_path_factory.mktemp("countries")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[20.0, 200.0]], -85, 25, 60)}
    return landfactor.run(jobs.soc_pipeline(["BR", "GH"], stock, flows=[CROP]), folder / "run")


@pytest.fixture
def inventory(tmp_path):
    (tmp_path / "inventory.csv").write_text(INVENTORY)
    return tmp_path / "inventory.csv"


def test_groups_by_hand(farms, countries, inventory):
    result = landfactor.score(farms, inventory, by="supplier", per="tonnes", benchmark=countries)
    groups = result.groups.set_index("Supplier")
    columns = ["value", "occupation", "transformation", "tonnes", "value_per_unit", "benchmark_value"]
    assert list(groups.loc["Ama", columns]) == pytest.approx([63, 33, 30, 4, 63 / 4, 60 + 60 + 1.2])
    assert list(groups.loc["Bia", columns]) == pytest.approx([150, 150, 0, 0.5, 300, 60])
    assert list(result.totals.loc[0, columns]) == pytest.approx([213, 183, 30, 4.5, 213 / 4.5, 181.2])
    factor = jobs.occupation(farms).loc["brazil farm", CROP]
    assert list(groups.loc["Bia", ["ci95_low", "ci95_high"]]) == pytest.approx(
        [100 * factor.ci95_low, 100 * factor.ci95_high]
    )


def test_own_columns_are_kept_as_they_are(farms, inventory):
    result = landfactor.score(farms, inventory)
    assert result.groups.empty
    assert list(result.rows.lot) == ["007", "007", "008", "009"]
    assert list(result.rows.inventory_value) == ["cheap", "cheap", "dear", "dear"]
    np.testing.assert_array_equal(result.rows.tonnes, [4, np.nan, 4, 0.5])


@pytest.mark.parametrize("by", [["Supplier", "location"], "supplier, location"])
def test_several_columns_make_a_group(farms, inventory, by):
    groups = landfactor.score(farms, inventory, by=by).groups
    assert list(groups.location) == ["ghana farm", "brazil farm", "brazil farm"]
    assert list(groups.value) == pytest.approx([60, 3, 150])


def test_a_group_scores_as_its_rows_alone_do(farms):
    rng = np.random.default_rng(0)
    kinds = rng.choice(["", "to ", "from "], 60)
    rows = pd.DataFrame(
        {
            "flow": np.char.add(kinds, rng.choice([CROP, "urban"], 60, p=[0.97, 0.03])),
            "location": rng.choice(["brazil farm", "ghana farm"], 60),
            "amount": rng.normal(1, 2, 60),
            "unit": np.where(kinds == "", "m2a", "m2"),
            "batch": rng.choice(["", "NA", "=1+1"], 60),
        }
    )
    result = landfactor.score(farms, rows, by="batch")
    assert result.groups.value.sum() == pytest.approx(result.totals.value[0])
    columns = ["value", "ci95_low", "ci95_high"]
    for batch, own in rows.groupby("batch"):
        alone = landfactor.score(farms, own).totals.loc[0, columns]
        assert list(result.groups.set_index("batch").loc[batch, columns]) == pytest.approx(list(alone), nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("008,4", "008,5", {}, 'line 4: has 5 under "tonnes", where an earlier row of Supplier "Ama" has 4'),
        ("009,0.5", "009,", {}, 'line 5: Supplier "Bia" has nothing under "tonnes"'),
        ("009,0.5", "009,0", {}, "an output above 0"),
        ("", "", {"by": None}, "an earlier row of the inventory"),
        ("", "", {"by": "suplier"}, 'Did you mean "Supplier"'),
        ("", "", {"by": "tonnes"}, "both --by and --per"),
    ],
)
def test_an_unclear_output_is_refused(farms, inventory, old, new, options, message):
    inventory.write_text(INVENTORY.replace(old, new))
    with pytest.raises(LandfactorError, match=message):
        landfactor.score(farms, inventory, **{"by": "supplier", "per": "tonnes"} | options)


def test_a_benchmark_that_lacks_a_row_gives_no_partial_sum(farms, countries, inventory):
    inventory.write_text(INVENTORY + "Bia,009,,dear,urban,brazil farm,1,m2a\n")
    with pytest.warns(LandfactorWarning, match='no factor for "urban" in BR, so the sums with line 6'):
        result = landfactor.score(farms, inventory, by="supplier", benchmark=countries)
    assert list(result.groups.benchmark_value) == pytest.approx([121.2, np.nan], nan_ok=True)
    assert np.isnan(result.totals.benchmark_value[0])


def test_a_benchmark_of_another_method_is_named_or_refused(farms, inventory, tmp_path):
    other = landfactor.run(jobs.soc_pipeline(["GH", "BR"], flows=[CROP], version=2, resolution=5), tmp_path / "run")
    with pytest.warns(LandfactorWarning, match="rules is nominal there and glam here"):
        landfactor.score(farms, inventory, benchmark=other)
    other.record["indicators"]["soc"]["result_unit"] = "t C yr"
    with pytest.raises(LandfactorError, match="has soc in t C yr"):
        landfactor.score(farms, inventory, benchmark=other)


def test_the_command_shows_groups_and_writes_them_to_a_workbook(farms, countries, inventory, tmp_path, cli):
    options = ("--by", "supplier", "--per", "tonnes", "--benchmark", countries.path, "--out", tmp_path / "study.xlsx")
    code, printed = cli("score", farms.path, inventory, *options)
    assert code == 0 and "soc by group" in printed and "15.75" in printed
    book = pd.read_excel(tmp_path / "study.xlsx", sheet_name=None)
    assert list(book["groups"].benchmark_per_unit) == pytest.approx([30.3, 120])
    assert {"totals", "rows"} < set(book)
