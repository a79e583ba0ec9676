"""What the report says of an index, a history, a scenario and the inputs."""

import numpy as np
import pandas as pd
import pytest
from expected_warnings import VERSION_1, expecting
from jobs import soc_pipeline, write_region, write_tif
from lxml import html

import landfactor
from landfactor.report.index_range import index_range

pytestmark = expecting(VERSION_1, "went from natural to used land")


def words(element):
    return " ".join(element.text_content().split())


def report_of(run):
    return html.fromstring((run.path / "report.html").read_text(encoding="utf-8"))


def test_an_index_reaches_from_its_lower_cutoffs_points_to_100_a_part():
    parts = {name: {"title": name, "unit": "m"} for name in "ab"}
    record = {"indicators": parts | {"index": {"combination": "index", "bases": ["a", "b"], "options": {}}}}
    settings = {"p5 of a": "-2", "p95 of a": "8", "p5 of b": "1", "p95 of b": "20"}
    reach = index_range(record, "index", pd.DataFrame(settings.items(), columns=["parameter", "setting"]))
    assert (reach.least, reach.most) == (-25 + 5, 200)


@pytest.fixture(scope="module")
def cleared(own_cache, tmp_path_factory):
    """Of four cells on the equator, two go from forest to arable and one the other way."""
    folder = tmp_path_factory.mktemp("cleared")
    maps = {2000: [[1, 1], [2, 1]], 2020: [[2, 2], [1, 1]]}
    history = {
        year: {
            "path": write_tif(folder / f"{year}.tif", np.array(codes), 20, 0.1, 0.1),
            "classes": {1: "forest", 2: "arable"},
        }
        for year, codes in maps.items()
    }
    region = write_region(folder / "region.geojson", {"west": (20, -0.1, 20.1, 0.1), "east": (20.1, -0.1, 20.2, 0.1)})
    pipeline = soc_pipeline(region, resolution=0.1, history=history, version=2, flows=["arable", "unspecified"])
    pipeline["indicators"] = ["soc", "luc_co2", "recent_luc_co2"]
    pipeline["inputs"]["ecozone"] = {"value": 11, "licence": "CC BY-NC 4.0"}
    del pipeline["inputs"]["land_use"]
    return landfactor.run(pipeline, folder / "run")


def test_a_history_has_its_changes_and_maps(cleared):
    section = report_of(cleared).get_element_by_id("land-use-change")
    cell_km2 = 11.132 * 11.057  # a tenth of a degree each way, on the equator
    years, before, after, area, back = map(words, section.xpath(".//tbody/tr")[0])
    assert (years, before, after) == ("2000 to 2020", "forest", "arable")
    assert [float(area), float(back)] == pytest.approx([2 * cell_km2, cell_km2], rel=0.01)
    assert len(section.find_class("map")) == 2 and "from 0 to 100 %" in words(section)
    assert "better than the reference" not in words(section)


def test_an_indicator_of_one_kind_is_never_given_the_other(cleared):
    page = report_of(cleared)
    only_to, only_occupation = (words(page.get_element_by_id(name)) for name in ("luc_co2", "recent_luc_co2"))
    assert "only transformation factors" in only_to and "Occupation" not in only_to
    assert "only occupation factors" in only_occupation and "To in factors.csv" not in only_occupation


def test_the_bases_of_version_2_are_explained(cleared):
    explained = [term.text for term in report_of(cleared).get_element_by_id("terms").xpath(".//li/i")]
    assert {"used", "mix"} <= set(cleared.factors.basis) <= set(explained)


def test_the_inputs_terms_and_what_was_understood_are_repeated(cleared):
    page = report_of(cleared)
    assert "The terms of ecozone limit commercial use (CC BY-NC 4.0)" in words(page)
    sources = words(page.get_element_by_id("sources"))
    assert all(described["understood"] in sources for described in cleared.record["inputs"].values())


def test_a_scenario_names_what_was_changed(tmp_path):
    stock = {"path": write_tif(tmp_path / "stock.tif", np.full((2, 2), 50.0), 20, 60, 1)}
    region = write_region(tmp_path / "region.geojson", {"box": (20, 58, 22, 60)})
    stack = landfactor.open_inputs(soc_pipeline(region, stock, flows=["arable"]))
    stack["maps/soc_reference"] = stack["maps/soc_reference"].copy(data=2 * stack["maps/soc_reference"].data)
    run = landfactor.run(stack, tmp_path / "run")
    assert "This run is a scenario, with changes to soc_reference." in words(report_of(run))
