"""The reports in a real browser."""

import os
import shutil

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


@pytest.fixture
def world(tmp_path):
    stock = write_tif(tmp_path / "stock.tif", np.random.default_rng(0).uniform(20, 150, (90, 180)), -180, 90, 2)
    return landfactor.run(soc_pipeline("world", {"path": stock}, resolution=2, flows=["arable"]), tmp_path / "run")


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
