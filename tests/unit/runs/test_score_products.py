"""A product's factors in `score` and the exports."""

import json

import jobs
import pandas as pd
import pytest
from expected_warnings import expecting
from export_readers import exported

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    "does not grow",
    "land flows have no factor",
    "rows take the fallback",
    "takes the mean of its countries in this run",
)

CROP, EF_CROP = "annual crop, non-irrigated, intensive", "arable, non-irrigated, intensive"


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    """Three parts of the wheat grow in Germany on 20 kg C/m2, and one in Spain on 10. Other land has 5."""
    folder = tmp_path_factory.mktemp("wheat")
    stocks, amounts = ([[usual] * 40 for _ in range(30)] for usual in (50.0, 0.0))
    for (longitude, latitude), stock, amount in [((10, 51), 200, 3), ((-4, 40), 100, 1)]:
        stocks[57 - latitude][longitude + 20] = stock
        amounts[57 - latitude][longitude + 20] = amount
    stock = {"path": jobs.write_tif(folder / "stock.tif", stocks, -20, 57, 1)}
    wheat = {"path": jobs.write_tif(folder / "wheat.tif", amounts, -20, 57, 1), "land_class": "arable"}
    pipeline = jobs.soc_pipeline(["DE", "ES", "IE"], stock, flows=[EF_CROP, "urban"], version=2)
    return landfactor.run(pipeline | {"products": {"wheat": wheat}}, folder / "run")


WHEAT = {"DE": 6, "ES": 3, "IE": 1.5, "RER": (3 * 6 + 3) / 4, "RoW": (3 * 6 + 3) / 4}


def scored(run, **columns):
    return landfactor.score(run, pd.DataFrame({"flow": EF_CROP, "amount": 1, "unit": "m2a"} | columns)).rows


def test_a_product_takes_the_factor_where_it_grows_or_says_that_it_does_not(run):
    with pytest.warns(LandfactorWarning, match="Wheat has no factor of its own for .* in IE, .* in line 4"):
        rows = scored(run, location=list(WHEAT), product="Wheat")
    assert list(rows.factor) == pytest.approx(list(WHEAT.values()))
    assert list(rows.basis) == ["product", "product", "parent", "countries", "product"]


def test_each_row_has_its_own_product(run):
    with pytest.warns(LandfactorWarning, match='no factors for the product "rye".*It has wheat'):
        rows = scored(run, location="DE", product=["wheat", "", "rye"])
    assert list(rows.factor) == pytest.approx([6, *[jobs.occupation(run).value["DE", EF_CROP]] * 2])


def test_both_halves_of_a_pair_lie_on_the_products_land(run):
    rows = scored(run, flow=[f"from {EF_CROP}", "to urban"], unit="m2", location="RER", product="wheat")
    in_germany = run.product_factors.query("location == 'DE' and flow == 'urban' and kind == 'to'").value.item()
    assert list(rows.factor) == pytest.approx([-10 * WHEAT["RER"], in_germany * 17.5 / 20])


def test_a_site_keeps_its_pixel(run):
    assert scored(run, latitude=[52.5], longitude=13.4, product="wheat").factor[0] == pytest.approx(1.5)


def test_an_export_has_the_same_factors(run, tmp_path, cli):
    code, printed = cli("export", run.path, "--format", "regioinvent", "--product", "wheat", "--out", tmp_path)
    assert code == 0 and "where wheat grows" in printed and "does not grow in IE" in printed
    amounts = pd.read_csv(tmp_path / "regioinvent-soc-wheat.csv").set_index("name").amount
    assert {place: amounts[f"Occupation, {CROP}, {place}"] for place in WHEAT} == pytest.approx(WHEAT)
    exchanges = json.loads(exported(run, "edges", tmp_path, product="wheat").read_text())["exchanges"]
    own = {row["consumer"]["location"]: row for row in exchanges if row["supplier"]["name"] == f"Occupation, {CROP}"}
    assert {place: own[place]["value"] for place in WHEAT} == pytest.approx(WHEAT)
    assert own["DE"]["weight"] == pytest.approx(3 * own["ES"]["weight"])
    with pytest.raises(LandfactorError, match='Did you mean "wheat"'):
        exported(run, "edges", tmp_path, product="weat")
