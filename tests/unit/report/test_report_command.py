"""`landfactor report`, on the run folders of every release."""

import re
import shutil
from pathlib import Path

import pytest
from lxml import html
from slow import thorough

import landfactor
from landfactor.runs.folder import BUILTIN_RUNS

ROOT = Path(__file__).parents[3]
RELEASED = sorted(path.parent for path in (ROOT / "tests" / "released").glob("*/run/run.json"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED[-1], tmp_path / "run")


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.parent.name)
def test_a_released_run_gets_todays_report_and_stays_as_it_is(cli, released, tmp_path):
    before = contents(released)
    assert cli("report", released, "--out", tmp_path / "new" / "again.html")[0] == 0
    page = html.parse(tmp_path / "new" / "again.html").getroot()
    assert len(page.find_class("map")) >= 3 and page.get_element_by_id("explorer-kind") is not None
    assert contents(released) == before


def test_without_out_only_the_runs_own_report_changes(cli, folder):
    (folder / "report.html").write_text("old")
    (folder / "maps" / "soc.qml").write_text("the user's style")
    before = contents(folder)
    assert cli("report", folder) == (0, f"Wrote {folder / 'report.html'}\n")
    assert [path.name for path, content in contents(folder).items() if content != before[path]] == ["report.html"]


def test_a_run_whose_maps_were_deleted_keeps_its_tables(cli, folder):
    shutil.rmtree(folder / "maps")
    shutil.rmtree(folder / "maps.zarr")
    code, printed = cli("report", folder)
    page = html.parse(folder / "report.html").getroot()
    assert code == 0 and "maps are gone" in printed
    assert not page.find_class("map") and "Factors by flow" in page.text_content()


@pytest.mark.parametrize(
    ("out", "message"),
    [("factors.csv", "ends in .html"), ("maps", "ends in .html"), ("maps.zarr/a.html", "belongs to")],
)
def test_nothing_of_the_run_is_written_over(cli, folder, out, message):
    before = contents(folder)
    code, printed = cli("report", folder, "--out", folder / out)
    assert code == 1 and message in printed and contents(folder) == before


def test_a_damaged_map_is_named(cli, folder):
    (folder / "maps" / "soc.tif").write_bytes(b"cut")
    code, printed = cli("report", folder)
    assert code == 1 and "soc.tif: is damaged" in printed


@thorough
def test_the_builtin_world_is_reported_outside_the_package(cli, tmp_path):
    before = contents(BUILTIN_RUNS)
    code, printed = cli("report", "builtin:world")
    assert code == 1 and "--out world.html" in printed
    assert cli("report", "builtin:world", "--out", tmp_path / "world.html") == (0, f"Wrote {tmp_path / 'world.html'}\n")
    text = html.parse(tmp_path / "world.html").getroot().text_content()
    assert "no maps of pixels" in text and "The terms of ecoregion limit commercial use" in text
    assert contents(BUILTIN_RUNS) == before


def test_the_manual_shows_what_explain_prints(demo_run):
    shown = (ROOT / "docs" / "report.md").read_text(encoding="utf-8").split("```text\n")[1].split("```")[0]
    text = landfactor.explain(demo_run, "Sweden", "to forest, intensive", indicator="pm25_removal")
    printed = "".join(text.splitlines(keepends=True)[: shown.count("\n")])
    # Another processor may give other last digits, and with them a heading of another length.
    number = re.compile(r"-?\d*\.\d+(?:e-\d+)?")
    assert re.sub("=+", "=", number.sub("", shown)) == re.sub("=+", "=", number.sub("", printed))
    assert [*map(float, number.findall(shown))] == pytest.approx([*map(float, number.findall(printed))], rel=1e-3)
