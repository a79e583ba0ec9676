"""A study's page in a real browser."""

import pandas as pd
import pytest
from expected_warnings import VERSION_1, expecting
from slow import thorough

import landfactor

pytest_plugins = ["browsing"]
pytestmark = expecting(
    VERSION_1,
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "some flows have no data on their land",
)


@pytest.mark.parametrize("groups", [120, pytest.param(5000, marks=thorough)])
def test_a_study_of_many_groups_can_be_searched_and_fits_a_phone_and_paper(reader, world, tmp_path, groups):
    hostile = "</script><img src=x onerror=alert(1)>" + "x" * 300
    suppliers = [*(f"Farm {number}" for number in range(1, groups)), hostile]
    inventory = pd.DataFrame({"supplier": suppliers, "amount": range(1, groups + 1), "tonnes": 4})
    inventory = inventory.assign(flow="occupation, arable", unit="m2*a", location="NA")
    landfactor.score(world, inventory, by="supplier", per="tonnes", benchmark=world, out=tmp_path / "study.html")
    page = reader.page
    page.goto((tmp_path / "study.html").as_uri())
    page.fill("#groups-search", "farm 10")
    assert page.locator("#groups-found h3").first.inner_text() == "Farm 10"
    card = page.locator("#groups-found .card").first
    assert [card.locator(f"[data-figure={name}]").inner_text() for name in ("value", "per_unit")] == ["12", "3"]
    page.fill("#groups-search", "onerror")
    assert page.locator("#groups-found h3").text_content() == hostile and not page.locator("img").count()
    for media, width in (("screen", 375), ("print", 680)):
        page.emulate_media(media=media)
        reader.resize(width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(".largest").first.bounding_box()["width"] <= width
