"""A run's report in a real browser."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from browsing import LOST_RAIN, Reader
from expected_warnings import VERSION_1, expecting
from jobs import soc_pipeline, write_region, write_tif
from slow import thorough

import landfactor

pytest_plugins = ["browsing"]
pytestmark = expecting(
    VERSION_1,
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "some flows have no data on their land",
)

IMAGES_DECODE = """() => Promise.all([...document.querySelectorAll("image")].map(async element => {
    const image = new Image();
    image.src = element.href.baseVal;
    await image.decode();
    return image.naturalWidth;
}))"""


def lies_within(inner, outer):
    slack = 3  # px, for the width of borders
    return all(
        outer[start] - slack <= inner[start] and inner[start] + inner[size] <= outer[start] + outer[size] + slack
        for start, size in (("x", "width"), ("y", "height"))
    )


def drawn_land(reader):
    return reader["map"].locator(".leaflet-overlay-pane g").bounding_box()


@pytest.mark.parametrize("which", ["demo_run", "world"])
def test_a_report_opens_without_an_error_or_a_request(browser, request, which):
    run, page, problems, requests = request.getfixturevalue(which), browser.new_page(), [], []
    address = (run.path / "report.html").as_uri()
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda made: requests.append(made.url))
    page.goto(address)
    widths = page.evaluate(IMAGES_DECODE)
    assert len(widths) == len(run.record["indicators"]) and min(widths) > 100
    page.evaluate("document.querySelectorAll('details').forEach(element => element.open = true)")
    for width in (1200, 400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(".map").first.bounding_box()["height"] > 120
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_a_reader_finds_namibia_on_the_map_and_in_the_table(reader):
    reader.choose(flow="arable")
    row = reader.find("namib")
    low, high = map(float, row.pop("range").split(" to "))
    assert row == {"name": "Namibia (NA)", "value": "12", "coverage": "100%", "basis": "occurs"} and low < 12 < high

    reader.go_to("namib")  # which brings it to the middle of the map
    box = reader["map"].bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    reader.page.mouse.move(middle[0] + box["height"] / 4.4, middle[1])
    assert "Botswana" in reader["label"].inner_text()
    reader.page.mouse.move(*middle)
    label = reader["label"].inner_text()
    assert all(text in label for text in ("Namibia", "12 t C/ha", "own land", "Coverage: 100%"))
    colour = reader.page.evaluate("([x, y]) => document.elementFromPoint(x, y).getAttribute('fill')", middle)
    lowest = reader["legend"].locator("li").first
    assert lowest.inner_text().startswith("12 ") and colour in lowest.get_attribute("style")


@thorough
def test_every_factor_of_the_look_up_is_that_of_factors_csv(reader, world):
    reader["file-unit"].check()
    cells = "rows => [...rows.children].map(row => [row.querySelector('button').value, row.cells[1].textContent])"
    for kind in ("occupation", "to", "from"):
        reader.choose(kind=kind, flow="urban")
        shown = {code: float(text.replace(",", "")) for code, text in reader["rows"].evaluate(cells) if text != "–"}
        rows = world.factors.query("indicator == 'soc' and flow == 'urban' and kind == @kind")
        assert shown == pytest.approx(dict(zip(rows.location, rows.value)), rel=5.1e-4) and len(shown) > 200


def test_the_label_follows_the_pickers(reader):
    reader.choose(flow="arable")
    reader.go_to("Namibia")
    assert "occupation of arable\n12 t C/ha" in reader["label"].inner_text()
    reader.choose(indicator="lost_rain")
    assert "Lost rain: occupation of arable\n0 mm/yr" in reader["label"].inner_text()
    reader.choose(flow="urban")
    assert "Lost rain: occupation of urban\n500 mm/yr" in reader["label"].inner_text()


@pytest.mark.parametrize("section", [None, pytest.param("Sources", marks=thorough)])
def test_back_returns_to_the_same_view_in_every_part(reader, section):
    reader.choose(indicator="lost_rain", flow="urban")
    if section:
        reader.page.locator("nav").get_by_text(section).click()
    reader.page.goto("about:blank")
    reader.page.go_back()
    assert (reader["indicator"].input_value(), reader["flow"].input_value()) == ("lost_rain", "urban")
    assert all("Lost rain: occupation of urban" in reader[part].inner_text() for part in ("caption", "count"))
    assert reader.find("Chad")["value"] == "500"


def test_a_pixel_gives_its_own_class_and_grey_land_says_why_it_has_none(reader):
    reader.choose(flow="arable")
    reader["pixels"].check()
    reader["map"].locator("img").first.evaluate("image => image.decode()")

    def pixel_at(longitude):
        reader.page.mouse.move(*reader.on_screen(longitude, -25))
        assert "Australia" in reader["label"].inner_text()
        return reader["label"].locator(".chief").inner_text()

    assert pixel_at(121).startswith("This pixel: 6 to ")  # the lowest class
    assert pixel_at(145).endswith(" to 60 t C/ha")
    assert "no value, since an input has no data" in pixel_at(133)
    assert "The whole location: " in reader["label"].inner_text()
    assert "Grey land has no value" in reader["caption"].inner_text() and "no value" in reader["legend"].inner_text()


@pytest.mark.parametrize("which", ["world", pytest.param("demo_run", marks=thorough)])
def test_on_a4_the_look_up_is_whole_and_no_table_is_cut(reader, request, which):
    page = reader.page
    page.goto((request.getfixturevalue(which).path / "report.html").as_uri() + "#indicator=")
    page.evaluate("document.querySelectorAll('details').forEach(element => element.open = true)")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    reader.resize(680)  # 18 cm
    assert reader["count"].is_visible() and lies_within(drawn_land(reader), reader["map"].bounding_box())
    assert lies_within(reader["rows"].bounding_box(), reader["listed"].bounding_box())
    edges = page.evaluate("[...document.querySelectorAll('table')].map(table => table.getBoundingClientRect().right)")
    assert max(edges) <= 680
    page.evaluate("document.querySelectorAll('details').forEach(element => element.open = false)")


def test_sorting_shows_the_first_rows(reader):
    reader["table"].evaluate("table => table.parentElement.scrollTop = 2000")
    reader["table"].locator("th[data-column=value]").dispatch_event("click")
    assert reader["table"].evaluate("table => table.parentElement.scrollTop") == 0
    texts = reader["rows"].locator("td:nth-child(2)").all_text_contents()
    values = [float(text) for text in texts if text != "–"]
    assert values == sorted(values) and len(values) > 200


def test_transformation_and_the_cost_of_a_change(reader):
    reader.choose(kind="to", flow="arable")
    assert reader.find("Namibia")["value"] == "12"  # half of 20 years, times 1.2 kg C/m2
    assert reader["value-heading"].inner_text() == "To, kg C yr/m2"
    reader.choose(kind="from")
    row = reader.find("Namibia")
    low, high = map(float, row["range"].split(" to "))
    assert row["value"] == "-12" and low < -12 < high
    reader.choose(kind="change", before="arable", flow="forest, primary")
    assert [reader.find("Namibia")[column] for column in ("from", "to", "value")] == ["-12", "0", "-12"]
    assert "different land" in reader["remark"].inner_text()  # as under pipeline version 1
    reader.choose(indicator="lost_rain", flow="urban")
    assert reader.find("Namibia")["value"] == "21.25"  # half of 85 years, times 0.5 m


def test_the_filtered_rows_are_downloaded_and_copied_with_their_meaning(reader):
    reader.choose(flow="arable")
    reader["search"].fill("Namib")
    with reader.page.expect_download() as download:
        reader["download"].click()
    saved = pd.read_csv(download.value.path(), keep_default_na=False)
    reader["copy"].click()
    reader["done"].get_by_text("copied").wait_for()
    copied = pd.read_csv(io.StringIO(reader.page.evaluate("navigator.clipboard.readText()")), sep="\t", na_filter=False)
    expected = {"indicator": "soc", "location": "NA", "kind": "occupation", "flow": "arable", "value": 12}
    expected |= {"unit": "t C/ha", "value_as_in_factors_csv": 1.2, "unit_of_factors_csv": "kg C/m2"}
    for rows in (saved, copied):
        assert rows[list(expected)].to_dict("records") == [expected]


def test_a_link_reopens_the_view(reader):
    reader.choose(indicator="lost_rain", kind="change", before="arable", flow="urban")
    reader.go_to("Chad")
    reader["link"].click()
    reader["done"].get_by_text("copied").wait_for()
    link = reader.page.evaluate("navigator.clipboard.readText()")
    before = reader["all"].inner_text().replace("The link is copied.", "").split(), drawn_land(reader)
    assert link == reader.page.url
    reader.page.goto("about:blank")
    reader.page.goto(link)
    assert (reader["all"].inner_text().split(), drawn_land(reader)) == before


def test_a_link_to_what_the_report_lacks_says_so(reader):
    reader.page.goto(reader.address + "#indicator=erosion&flow=arable&sort=constructor&frame=x")
    assert "the indicator “erosion”" in reader["lacking"].inner_text()
    assert "occupation of arable" in reader["caption"].inner_text()


def test_the_unit_of_factors_csv_is_named_and_can_be_chosen(reader):
    reader.choose(indicator="lost_rain", flow="urban")
    assert "in m3/(m2 yr). The numbers here, in mm/yr, are 1,000 times theirs" in reader["unit"].inner_text()
    reader["file-unit"].check()
    assert reader.find("Chad")["value"] == "0.5" and reader["legend"].inner_text().startswith("0.5")
    assert reader["value-heading"].inner_text() == "Occupation, m3/(m2 yr)"


def test_a_newcomer_is_told_what_the_numbers_mean(reader, world):
    summary = world.record["indicators"]["soc"].get("summary") or "reference vegetation"
    assert summary in reader["summary"].inner_text() and summary in reader.page.locator("#soc p").first.text_content()
    text = reader["all"].inner_text()
    assert "Occupation is the use of land for a time" in text and "Where no 95% range is given, it is unknown" in text
    reader.choose(kind="from", flow="unspecified")
    assert "rewards not knowing the former use" in reader["all"].inner_text()


@thorough
def test_a_range_that_includes_zero_says_so(reader, demo_run):
    row = demo_run.factors.query("kind == 'occupation' and includes_zero == 1").iloc[0]
    reader.page.goto((demo_run.path / "report.html").as_uri())
    reader.choose(indicator=row.indicator, flow=row.flow)
    assert "includes zero" in reader.find(row.location)["range"]


def test_the_keyboard_and_the_wheel_pass_the_map(reader):
    reader["indicator"].focus()
    stops = 0
    while reader.page.evaluate("!!document.activeElement.closest('#explorer-all')") and stops < 30:
        reader.page.keyboard.press("Tab")
        stops += 1
    assert stops < 30
    reader["rows"].locator("button").first.focus()
    reader.page.keyboard.press("ArrowDown")
    reader.page.keyboard.press("Enter")
    assert "Åland" in reader["label"].inner_text()

    width = drawn_land(reader)["width"]
    reader["map"].hover()
    top = reader.page.evaluate("scrollY")
    reader.page.mouse.wheel(0, 200)
    reader.page.wait_for_function(f"() => scrollY > {top}")
    assert drawn_land(reader)["width"] == width


@pytest.mark.parametrize("width", [1280, pytest.param(375, marks=thorough)])
def test_labels_are_whole_and_nothing_covers_them(reader, width):
    reader.resize(width)
    for name in ("Russia", "Canada", "Fiji"):
        reader.go_to(name)
        label = reader["label"].bounding_box()
        assert lies_within(label, reader["figure"].bounding_box())
        buttons = reader["whole"].bounding_box()
        assert buttons["y"] + buttons["height"] <= label["y"]


def test_the_map_refits_when_the_window_narrows(reader):
    reader.resize(375)
    assert lies_within(drawn_land(reader), reader["map"].bounding_box()) and drawn_land(reader)["width"] > 330
    reader.page.locator("#explorer-closer").click()
    assert "frame=" in reader.page.url


def test_search_knows_other_names_and_puts_an_exact_code_first(reader):
    reader["table"].locator("th[data-column=value]").click()
    wanted = {"USA": "US", "Turkey": "TR", "Ivory": "CI", "IN": "IN", "niger": "NE", "cote d’iv": "CI"}
    assert {search: reader.find(search)["name"][-3:-1] for search in wanted} == wanted


@pytest.mark.parametrize("width", [pytest.param(1280, marks=thorough), 375])
def test_coverage_is_in_sight_and_no_column_is_empty(reader, width):
    reader.resize(width)
    reader.choose(flow="arable")
    reader["search"].fill("Mongolia")
    thin = reader["rows"].locator("td.thin")
    assert int(thin.inner_text()[:-1]) < 50 and lies_within(thin.bounding_box(), reader["listed"].bounding_box())
    reader.choose(indicator="lost_rain")
    assert not reader["table"].get_by_text("95% range").is_visible()
    still = reader.page.locator("#soc .scroll").first
    still.scroll_into_view_if_needed()
    assert lies_within(still.get_by_text("Coverage").bounding_box(), still.bounding_box())


def test_a_flow_that_no_location_has_is_never_chosen(reader):
    reader.choose(flow="wetlands")
    reader.choose(indicator="lost_rain")
    assert reader["flow"].input_value() == "urban"
    assert reader["flow"].locator("option:disabled").all_text_contents() == ["wetlands (no factor)"]


@pytest.fixture(scope="module")
def provinces(own_cache, tmp_path_factory):
    """Australia and its states. A town costs 2e-16 west of 129 E, which is a border of states, and 6e-16 east of it."""
    folder = tmp_path_factory.mktemp("provinces")
    rain = np.where(np.arange(100, 170) < 129, 2e-13, 6e-13) * np.ones((60, 1))
    unit = landfactor.Unit("kg/m2", result="kg")
    tiny = replace(LOST_RAIN, name="tiny", title="Tiny", unit=unit, kinds=["transformation"])
    pipeline = soc_pipeline("AU", subdivisions=True, version=2, flows=["arable", "urban"], indicators=["soc", tiny])
    pipeline["inputs"]["annual_precipitation"] = {
        "path": write_tif(folder / "r.tif", rain, 100, 0, 1),
        "units": "mm/yr",
    }
    pipeline["inputs"]["annual_precipitation"]["check_mean"] = False
    return landfactor.run(pipeline, folder / "run")


@thorough
def test_provinces_lie_over_their_country_which_can_be_chosen_too(reader, provinces):
    reader.page.goto((provinces.path / "report.html").as_uri())
    reader["map"].hover()
    assert "(AU-" in reader["label"].inner_text()
    reader.page.mouse.move(0, 0)
    reader.go_to("Australia")
    assert reader["rows"].locator("tr").count() > 6 and not reader["provinces"].is_checked()
    reader["map"].hover()
    assert reader["label"].inner_text().startswith("Australia (AU)")


@thorough
def test_tiny_factors_of_transformation_alone_keep_their_digits_and_colours(reader, provinces):
    reader.page.goto((provinces.path / "report.html").as_uri())
    reader.choose(indicator="tiny", flow="urban")
    assert reader["kind"].input_value() == "to"
    assert reader["kind"].locator("option:disabled").all_text_contents() == ["Occupation"]
    assert [reader.find(code)["value"] for code in ("AU-WA", "AU-QLD")] == ["2e-16", "6e-16"]
    legend = reader["legend"].locator("li").all_inner_texts()
    assert legend[0].startswith("2e-16") and legend[-1].endswith("6e-16")
    reader.choose(kind="change", before="urban", flow="arable")
    assert reader.find("AU-WA")["value"] == "-2e-16" and not reader["remark"].is_visible()
    with reader.page.expect_download() as download:
        reader["download"].click()
    assert pd.read_csv(download.value.path()).value.tolist() == pytest.approx([-2e-16], rel=1e-4, abs=0)


@thorough
def test_the_world_with_provinces_and_14_indicators_is_one_file_of_under_10_mb(context, shared, tmp_path):
    pipeline = {"version": 2, "region": "world", "subdivisions": True, "grid": {"resolution": 0.25}}
    pipeline |= {"inputs": {}, "indicators": {"pm25_health": {}, "land_exergy": {}}}
    for name in ("world-lanca", "world-pm25", "world-carbon-species"):
        text = (shared / "cases" / f"{name}.yaml").read_text(encoding="utf-8")
        case = yaml.safe_load(text.replace("../data", (shared / "data").as_posix()))
        pipeline["inputs"] |= case["inputs"]
        pipeline["indicators"] |= case["indicators"]
    run = landfactor.run(pipeline | {"period": ["2016-01-01", "2016-12-31"]}, tmp_path / "run")
    assert len(run.record["indicators"]) == 14 and (run.path / "report.html").stat().st_size < 10e6

    page = context.new_page()
    requests = []
    page.on("request", lambda made: requests.append(made.url))
    reader = Reader(page, run)
    for name in run.record["indicators"]:
        reader.choose(indicator=name, kind="to", flow="arable")
        (value,) = run.factors.query(
            "indicator == @name and location == 'BR-MT' and flow == 'arable' and kind == 'to'"
        ).value
        reader["file-unit"].evaluate("box => box.checked || box.click()")
        assert float(reader.find("BR-MT")["value"].replace(",", "")) == pytest.approx(value, rel=5.1e-4, abs=0)
    assert {url.split("#")[0] for url in requests if not url.startswith("data:")} == {
        reader.address
    } and not reader.errors


def test_users_text_stays_text_in_scripts_and_the_page_reads_without_them(browser, tmp_path):
    names = ["</script><img src=x onerror=alert(1)>", "<!-- \u2028 <b>", '=1+1,"x"', "<pictures/>"]
    region = write_region(tmp_path / "region.geojson", {name: (n, 0, n + 1, 1) for n, name in enumerate(names)})
    address = (landfactor.run(soc_pipeline(region, flows=["arable"]), tmp_path / "run").path / "report.html").as_uri()
    page = browser.new_page()
    page.goto(address)
    assert set(names) < set(page.locator("#explorer-rows button").all_text_contents())
    page.get_by_role("button", name="onerror").click()
    assert names[0] in page.locator("#explorer-label").text_content() and not page.locator("img").count()
    page.reload()  # the address now holds the name
    assert names[0] in page.locator("#explorer-label").text_content()
    with page.expect_download() as download:
        page.click("#explorer-download")
    assert set(pd.read_csv(download.value.path()).location) == {*names[:2], "'" + names[2], names[3], "ALL"}
    still = browser.new_context(java_script_enabled=False).new_page()
    still.goto(address)
    assert not still.locator("#explorer-all").is_visible() and "Factors by location" in still.inner_text("body")
