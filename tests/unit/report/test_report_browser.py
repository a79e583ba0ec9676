"""The reports in a real browser."""

import os
import shutil

import numpy as np
import pytest
from jobs import soc_pipeline, write_region, write_tif

import landfactor

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
IMAGES_DECODE = """() => Promise.all([...document.querySelectorAll("image")].map(async element => {
    const image = new Image();
    image.src = element.href.baseVal;
    await image.decode();
    return image.naturalWidth;
}))"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    executable = shutil.which("chromium")
    if executable is None:
        if "LANDFACTOR_BROWSER" in os.environ:
            pytest.fail("LANDFACTOR_BROWSER is set, but chromium is not on the PATH")
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    home = str(tmp_path_factory.mktemp("browser"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable,
            args=FLAGS,
            chromium_sandbox=os.name != "posix" or os.geteuid() != 0,  # False adds --no-sandbox
            env=os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"), home),
        )
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def world(own_cache, tmp_path_factory):
    """Africa south of 10 S and west of 30 E has 40 t C/ha, of which arable land loses 30%."""
    folder = tmp_path_factory.mktemp("world")
    stock = np.random.default_rng(0).uniform(60, 150, (90, 180))
    stock[50:65, 90:105] = 40
    stock = {"path": write_tif(folder / "stock.tif", stock, -180, 90, 2)}
    return landfactor.run(soc_pipeline("world", stock, resolution=2, flows=["arable", "urban"]), folder / "run")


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


def test_a_reader_finds_namibia_on_the_map_and_in_the_table(browser, world):
    page = browser.new_page()
    page.goto((world.path / "report.html").as_uri())
    page.select_option("#explorer-flow", "urban")
    page.fill("#explorer-search", "namib")
    cells = page.locator("#explorer-rows td")
    assert cells.nth(1).inner_text() != "12"
    page.select_option("#explorer-flow", "arable")
    name, value, ends, basis, coverage = cells.all_inner_texts()
    assert (name, value, basis, coverage) == ("Namibia (NA)", "12", "occurs", "100%")
    low, high = map(float, ends.split(" to "))
    assert low < 12 < high

    page.click("#explorer-rows button")  # which brings it to the middle of the map
    page.mouse.move(0, 0)
    box = page.locator("#explorer-map").bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(middle[0] + box["height"] / 4.4, middle[1])
    assert page.locator(".leaflet-tooltip", has_text="Botswana").count() == 1
    page.mouse.move(*middle)
    tip = page.locator(".leaflet-tooltip", has_text="Namibia").last.inner_text()
    assert "12 t C/ha" in tip and "own land" in tip and "Coverage: 100%" in tip
    colour = page.evaluate("([x, y]) => document.elementFromPoint(x, y).getAttribute('fill')", middle)
    lowest = page.locator("#explorer-legend li").first
    assert lowest.inner_text().startswith("12 ") and colour in lowest.get_attribute("style")

    page.fill("#explorer-search", "")
    page.click("th[data-column=value]")
    values = [float(text) for text in page.locator("#explorer-rows td:nth-child(2)").all_inner_texts() if text != "–"]
    assert values == sorted(values) and len(values) > 200
    page.check("#explorer-pixels")
    assert (
        page.locator("#explorer-map img").first.evaluate("image => image.decode().then(() => image.naturalWidth)") > 170
    )


def test_users_text_stays_text_in_scripts_and_the_page_reads_without_them(browser, tmp_path):
    names = ["</script><img src=x onerror=alert(1)>", "<!-- \u2028 <b>"]
    region = write_region(tmp_path / "region.geojson", {name: (n, 0, n + 1, 1) for n, name in enumerate(names)})
    address = (landfactor.run(soc_pipeline(region, flows=["arable"]), tmp_path / "run").path / "report.html").as_uri()
    page = browser.new_page()
    page.goto(address)
    assert set(names) < set(page.locator("#explorer-rows button").all_text_contents())
    page.get_by_role("button", name="onerror").click()
    assert names[0] in page.locator(".leaflet-tooltip").text_content() and not page.locator("img").count()
    still = browser.new_context(java_script_enabled=False).new_page()
    still.goto(address)
    assert not still.locator("#explorer-all").is_visible() and "Factors by location" in still.inner_text("body")
