"""The page of a score is read back from its HTML and set against a hand calculation."""

import re

import numpy as np
import pandas as pd
import pytest
from expected_warnings import ILLUSTRATIVE, VERSION_1, expecting
from jobs import soc_pipeline
from lxml import html

import landfactor
from landfactor.report.study.bars import AMOUNTS, bar_chart
from landfactor.report.study.gaps import line_ranges

pytestmark = expecting(
    ILLUSTRATIVE,
    VERSION_1,
    "EF counts unspecified land as built over",
    "rows have no factor and are left out: line",
    "rows take the fallback",
    "since some of its inputs are generated",
    "since they are products or no land",
)

SCRIPT = "</script><img src=x onerror=alert(1)>"
# Arable land loses 30% of 50 t C/ha: 1.5 kg C/m2 for occupation, and 15 for `to`. The benchmark has twice that.
INVENTORY = pd.DataFrame(
    [
        ("North", "occupation, arable", 100, "m2*a", "DE", None, None, 10),
        ("North", "transformation, to arable", 20, "m2", "DE", None, None, 10),
        (SCRIPT, "occupation, arable", 40, "m2*a", "", 47.2, 2.3, 2),
        (SCRIPT, "transformation, from arable", 10, "m2", "", 47.2, 2.3, 2),
        ("", "occupation, arable", 10, "m2*a", "<b>Atlantis", None, None, 3),
        ("", "Occupation, lake, artificial", 5, "m2*a", "DE", None, None, 3),
        ("", "Electricity", 5, "kWh", "DE", None, None, 3),
    ],
    columns=["supplier", "flow", "amount", "unit", "location", "latitude", "longitude", "tonnes"],
)


@pytest.fixture(scope="module")
def runs(own_cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("private-folder")
    pipelines = {
        name: soc_pipeline(["DE", "FR"], stock, flows=["arable", "unspecified"], name=name)
        for name, stock in (("own", 50), ("usual", 100))
    }
    pipelines["own"]["inputs"]["soc_reference"]["licence"] = "CC BY-NC 4.0"
    pipelines["usual"]["inputs"]["soc_reference"]["generated"] = True  # which gives a warning that names its folder
    return [landfactor.run(pipeline, folder / name) for name, pipeline in pipelines.items()]


def page_of(run, inventory, folder, **options):
    landfactor.score(run, inventory, out=folder / "study.html", **options)
    return html.fromstring((folder / "study.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def page(runs):
    folder = runs[0].path.parent
    INVENTORY.to_csv(folder / "farms.csv", index=False)
    options = {"by": "supplier", "per": "tonnes", "benchmark": runs[1], "fallback": "FR", "allow_missing": True}
    return page_of(runs[0], folder / "farms.csv", folder, **options)


def words(element):
    return " ".join(element.text_content().split())


def test_the_totals_are_the_hand_calculations(page):
    (card,) = page.get_element_by_id("totals").find_class("card")
    figures = {term.text: words(term.getnext()) for term in card.iter("dt")}
    low, high = map(float, figures.pop("95% range").split(" to "))
    assert words(card.find_class("chief")[0]) == "375 kg C yr" and low < 375 < high
    assert list(figures.values()) == ["225", "150", "750", "25", "50"]
    assert "1 row left out" in words(card)


def test_the_bars_have_each_groups_value_in_total_and_per_unit(page):
    per_unit, in_total = (
        [(words(row[0]), words(row[2])) for row in chart.find_class("row")[:-1]] for chart in page.find_class("chart")
    )
    assert in_total == [("North", "450"), ("(blank)", "15"), (SCRIPT, "-90")]
    assert per_unit == [("North", "45"), ("(blank)", "5"), (SCRIPT, "-45")]
    assert "Occupation 60, transformation -150." in words(page.find_class("chart")[1])


def test_a_bar_stacks_parts_of_one_sign_and_parts_those_that_offset():
    groups = pd.DataFrame({"value": [60, -30], "occupation": [20, 10], "transformation": [40, -40]}, dtype=float)
    stacked, offset = bar_chart(groups.reindex(columns=AMOUNTS)).bars  # on an axis from -40 to 60
    assert (stacked.occupation, stacked.transformation, stacked.total) == ((40, 20), (60, 40), 100)
    assert (offset.occupation, offset.transformation, offset.total) == ((40, 10), (0, 40), 10)


@pytest.mark.parametrize("unit", [1.0, 1e-16])
def test_the_groups_without_a_bar_are_added_up(unit):
    values = np.append(np.arange(1.0, 26), np.nan) * unit
    chart = bar_chart(pd.DataFrame({"value": values, "occupation": values, "transformation": 0.0}, columns=AMOUNTS))
    assert (chart.others, chart.without_value, chart.sum_of_others / unit) == (5, 1, pytest.approx(15))
    assert [bar.total for bar in chart.bars] == list(range(100, 20, -4))


def test_the_largest_rows_come_first(page):
    rows = page.find_class("largest")[0].xpath("tbody/tr")
    assert [words(row[1]) for row in rows] == ["300", "150", "-150", "60", "15"]


def test_the_map_has_the_country_and_the_site(page):
    (drawn,) = page.find_class("map")
    titles = [title.text for title in drawn.iter("title")]
    assert titles == ["Germany: 450 kg C yr", "Latitude 47.2, longitude 2.3: -90 kg C yr"]
    (dot,) = drawn.iter("circle")  # which lies south and west of Germany
    assert float(dot.get("cx")) < float(drawn.get("width")) / 5 and float(dot.get("cy")) > 300
    assert "Not on the map: 1 row" in words(drawn.getparent())


def test_every_gap_is_listed_with_its_line(page):
    skipped, borrowed = (words(entries) for entries in page.find_class("entries"))
    assert re.fullmatch(r"Occupation, lake, artificial \(DE\) For .*\. Line 7\.", skipped)
    assert re.fullmatch(
        r"occupation, arable \(<b>Atlantis\) takes the factor of FR \(fallback\)\..* Line 6\.", borrowed
    )
    assert line_ranges(np.array([9, 2, 3, 4, 4])) == "2–4, 9"


def test_the_page_stands_alone_and_names_no_folder(page):
    assert "The benchmark usual is illustrative" in words(page) and "illustrative" in page.findtext(".//h1")
    assert "farms.csv" in words(page) and "private-folder" not in words(page)
    assert not page.xpath("//img|//script|//link") and all(link.startswith("#") for link in page.xpath("//@href"))
    assert "The terms of soc_reference limit commercial use" in words(page)


def test_an_ungrouped_score_with_a_remark_and_no_place(runs, tmp_path):
    inventory = pd.DataFrame(
        {"flow": ["transformation, from unspecified"], "amount": 1, "unit": "m2", "location": "ALL"}
    )
    page = page_of(runs[0], inventory, tmp_path)
    assert not page.find_class("chart") and not page.find_class("map")
    assert "rewards not knowing" in words(page.get_element_by_id("remarked").getnext())


@pytest.mark.parametrize("places", [[(47.2, 2.3)], [(47.2, 2.3), (47.2001, 2.3)], [(-17, 179.9), (-17, -179.9)]])
def test_sites_lie_within_the_map_even_without_a_factor(runs, tmp_path, places):
    inventory = pd.DataFrame(places, columns=["latitude", "longitude"]).assign(flow="occupation, arable", amount=1)
    (drawn,) = page_of(runs[0], inventory.assign(unit="m2*a"), tmp_path, allow_missing=True).find_class("map")
    across = [float(dot.get("cx")) for dot in drawn.iter("circle")]
    assert across and all(0 < x < float(drawn.get("width")) for x in across)
