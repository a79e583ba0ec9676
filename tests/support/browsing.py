"""A real browser, and a generated world to read in it."""

import os
import shutil
from contextlib import closing

import numpy as np
import pytest
from jobs import soc_pipeline, write_tif

import landfactor

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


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


class LostRain:
    """Towns lose all the rain, wetlands have no value, and other land loses none."""

    def variant(self, flow):
        return {"urban": 0.0, "wetlands": np.inf}.get(flow, 1.0)

    def assess(self, land):
        rain = land["annual_precipitation"] / 1000
        return landfactor.Assessment(reference=rain, under=lambda kept: rain * (kept if kept <= 1 else np.nan))


LOST_RAIN = landfactor.Indicator(
    name="lost_rain",
    title="Lost rain",
    citation="A test",
    unit=landfactor.Unit("m3/(m2 yr)", result="m3", customary="mm/yr"),
    inputs=["annual_precipitation"],
    build=lambda options, context: LostRain(),
)


@pytest.fixture(scope="module")
def world(own_cache, tmp_path_factory):
    """All land is arable, which loses 30% of its soil carbon, and 500 mm of rain fall on it.

    Africa south of 10 S and west of 30 E has 40 t C/ha. Australia has 20 west of 128 E, 200 east of 138 E, and no
    data between. Most of Mongolia has none.
    """
    folder = tmp_path_factory.mktemp("world")
    stock = np.random.default_rng(0).uniform(60, 150, (90, 180))
    stock[50:65, 90:105] = 40
    stock[50:68, 145:154] = 20
    stock[50:68, 154:159] = np.nan
    stock[50:68, 159:168] = 200
    stock[18:25, 133:146] = np.nan
    stock = {"path": write_tif(folder / "stock.tif", stock, -180, 90, 2), "fill": 0}
    flows = ["arable", "urban", "wetlands", "forest, primary", "unspecified"]
    pipeline = soc_pipeline("world", stock, resolution=2, flows=flows, indicators=["soc", LOST_RAIN])
    pipeline["inputs"]["annual_precipitation"] = {"value": 500, "units": "mm/yr"}
    return landfactor.run(pipeline, folder / "run")


class Reader:
    """Someone in front of a report's look-up."""

    def __init__(self, page, run):
        self.page = page
        self.address = (run.path / "report.html").as_uri()
        self.errors = []
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        # In a tab that shows this report, a link to the first view is much quicker than loading it again.
        page.goto(self.address + "#indicator=")
        self.next_frame()
        page.evaluate("scrollTo(0, 0)")

    def __getitem__(self, name):
        return self.page.locator(f"#explorer-{name}")

    def choose(self, **choices):
        for name, value in choices.items():
            self[name].select_option(value)

    def find(self, search):
        """The first row for a search, by column."""
        self["search"].fill(search)
        cells = "row => [...row.cells].map(cell => [cell.dataset.column, cell.innerText])"
        return dict(self["rows"].locator("tr").first.evaluate(cells))

    def go_to(self, search):
        self["search"].fill(search)
        self["rows"].locator("button").first.dispatch_event("click")

    def on_screen(self, longitude, latitude):
        """Where a place lies while the whole map is shown, told from the picture of the grid's pixels."""
        west, south, east, north = self.bounds
        box = self["map"].locator("img").first.bounding_box()
        across = (longitude - west) / (east - west)
        down = (north - latitude) / (north - south)
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def resize(self, width):
        self.page.set_viewport_size({"width": width, "height": 900})
        self.next_frame()

    def next_frame(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@pytest.fixture(scope="module")
def context(browser):
    with closing(browser.new_context(viewport={"width": 1280, "height": 1400})) as context:
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        yield context


@pytest.fixture(scope="module")
def tab(context):
    """A new tab for each test would take longer than the tests do."""
    return context.new_page()


@pytest.fixture
def reader(tab, world):
    tab.mouse.move(0, 0)
    tab.set_viewport_size({"width": 1280, "height": 1400})
    tab.emulate_media(media="screen")
    tab.evaluate("dispatchEvent(new Event('afterprint'))")
    reader = Reader(tab, world)
    reader.bounds = world.record["grid"]["bounds"]
    yield reader
    assert reader.errors == []
