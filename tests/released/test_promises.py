"""Programs and files from the releases keep working. Never change v1/ (51ffd87) or f8a1c36/; they wrote them."""

import json
import shutil
from pathlib import Path

import interface
import numpy as np
import pandas as pd
import pytest
from expected_warnings import ILLUSTRATIVE, SHORT_PERIOD, VERSION_1, expecting

import landfactor
from landfactor.exporters.exporting import FORMATS
from landfactor.indicators.registry import INDICATORS
from landfactor.pipeline.settings import Pipeline
from landfactor.sources.entry import Entry
from landfactor.sources.legends import named_legends
from landfactor.sources.providers import CONVENTIONS
from landfactor.sources.quantities import QUANTITIES
from landfactor.stands.settings import StandFile

pytestmark = expecting(
    ILLUSTRATIVE,
    SHORT_PERIOD,
    VERSION_1,
    "The inputs are generated",
    "land flows have no factor",
    "pm25_removal: land outside forest takes tabled surfaces",
    "pm25_removal: the model",
    "removes far less than field studies measure",
    "since some of its inputs are generated",
)

V1 = Path(__file__).with_name("v1")
SECOND = Path(__file__).with_name("f8a1c36")
RELEASES = {folder.name: json.loads((folder / "interface.json").read_text()) for folder in (V1, SECOND)}
ARABLE = "arable, non-irrigated, intensive"
SOC_LOSS = 8 * (1 - 0.7)  # kg C/m2: the pipeline's stock, and IPCC's factor for cool temperate moist cropland


def pinned(kind):
    """Each release's names of one kind, with what it recorded of them."""
    cases = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, recorded in RELEASES.items()
        for name, then in recorded[kind].items()
    ]
    return pytest.mark.parametrize(("name", "then"), cases)


@pytest.fixture(scope="module")
def present():
    return {"python": interface.python_names(), "commands": interface.commands()}


@pinned("python")
def test_calls_keep_working(present, name, then):
    now = present["python"][name]
    assert set(then["members"]) <= set(now["members"])
    by_name = {parameter["name"]: parameter for parameter in now["parameters"]}
    for position, parameter in enumerate(then["parameters"]):
        current = by_name.pop(parameter["name"])
        assert current["kind"] == parameter["kind"]
        assert parameter["default"] in (None, current["default"])
        assert parameter["kind"] != "POSITIONAL_OR_KEYWORD" or now["parameters"][position] == current
    assert [added for added in by_name.values() if added["default"] is None and "VAR" not in added["kind"]] == []


@pinned("commands")
def test_commands_keep_their_flags(present, name, then):
    now = present["commands"][name]
    required = [option["flags"] for option in then if option["required"]]
    assert all(option["flags"] in required for option in now if option["required"])
    assert {flag for option in then for flag in option["flags"]} <= {flag for option in now for flag in option["flags"]}
    arguments = [[option["flags"] for option in options if option["kind"] == "argument"] for options in (then, now)]
    assert arguments[1][: len(arguments[0])] == arguments[0]


@pytest.mark.parametrize("release", RELEASES)
def test_keys_and_names_stay(release):
    then = RELEASES[release]
    for kind, model in {"pipeline": Pipeline, "entry": Entry, "stand": StandFile}.items():
        assert set(then["keys"][kind]) <= set(model.model_fields)
    assert {name: QUANTITIES[name].unit for name in then["inputs"]} == then["inputs"]
    assert set(then["conventions"]) <= set(CONVENTIONS)
    assert set(then["export_formats"]) <= set(FORMATS)
    for name, legends in then["legends"].items():
        assert set(legends) <= set(named_legends(name))


@pinned("indicators")
def test_options_keep_their_defaults(name, then):
    fields = INDICATORS[name].options.model_fields
    for option, default in then.items():
        assert default in (None, repr(fields[option].default))
    assert all(option in then for option, field in fields.items() if field.is_required())


@pytest.fixture
def old_run(tmp_path):
    return landfactor.open_run(shutil.copytree(V1 / "run", tmp_path / "old"))


def test_the_pipeline_gives_the_same_and_replaces_the_old_folder(old_run):
    before = old_run.factors
    after = landfactor.run(V1 / "pipeline.yaml", old_run.path).factors
    # A correction: an unknown error no longer gives a range of no width.
    before.loc[(before.ci95_low == before.ci95_high) & (before.value != 0), ["ci95_low", "ci95_high"]] = np.nan
    pd.testing.assert_frame_equal(after[before.columns], before, rtol=1e-5, atol=1e-12)


def test_the_run_folder_answers_every_question(old_run):
    assert list(old_run.locations.location) == ["BE", "LU"]
    assert float(old_run.maps.soc_reference.max()) == 8
    assert "8 - 5.6 = 2.4 kg C/m2" in landfactor.explain(old_run, "LU", ARABLE)
    assert "ecozone 31: z0" in landfactor.explain(old_run, "LU", "forest, used")
    assert "pm25_removal x daly_per_kg" in landfactor.explain(old_run, "LU", "forest, used")
    site = pd.DataFrame({"latitude": [49.8], "longitude": [6.1], "flow": [ARABLE]})
    assert landfactor.sample(old_run, site, indicator="soc").value[0] == pytest.approx(SOC_LOSS)
    inventory = pd.DataFrame({"flow": [f"to {ARABLE}"], "location": ["BE"], "amount": [2], "unit": ["m2"]})
    assert landfactor.score(old_run, inventory, indicator="soc").totals.value[0] == pytest.approx(2 * 10 * SOC_LOSS)
    assert (landfactor.compare(old_run, old_run).pairs.difference == 0).all()


@pytest.mark.parametrize("format", RELEASES["v1"]["export_formats"])
def test_the_run_folder_exports(old_run, tmp_path, format):
    exported = landfactor.export(old_run, format, tmp_path / "method")
    assert exported.files and all(path.stat().st_size for path in exported.files)


def test_the_run_folder_serves_as_a_reference(old_run, tmp_path):
    text = (V1 / "pipeline.yaml").read_text().replace("pm25_removal: {}", "pm25_removal: {reference: old}")
    (tmp_path / "pipeline.yaml").write_text(text)
    new = landfactor.run(tmp_path / "pipeline.yaml", tmp_path / "new")
    np.testing.assert_allclose(new.maps.pm25_removal_reference, old_run.maps.pm25_removal_reference, rtol=1e-5)


@pytest.mark.parametrize("path", sorted(V1.glob("pipelines/*.yaml")), ids=lambda path: path.stem)
def test_pipelines_and_catalogs_open(path, tmp_path):
    text = path.read_text()
    for catalog in V1.glob("catalogs/*.yaml"):
        text = text.replace(f"catalog: {catalog.stem}", f"catalog: {catalog}")
    (tmp_path / path.name).write_text(text)
    assert len(landfactor.fetch(tmp_path / path.name, region="LU", dry_run=True)) >= 2


def test_a_cache_is_still_found(tmp_path, monkeypatch):
    monkeypatch.setenv("LANDFACTOR_CACHE", str(tmp_path))
    assert landfactor.fetch(V1 / "cached.yaml", dry_run=True).lacking.all()
    for name in (V1 / "cache.txt").read_text().split():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_bytes(b"downloaded")
    assert not landfactor.fetch(V1 / "cached.yaml", dry_run=True).lacking.any()


def test_the_stand_file_gives_the_same(tmp_path, cli):
    assert cli("stand", "--example", tmp_path / "example")[0] == 0
    summary = landfactor.stand(shutil.copy(V1 / "stand.yaml", tmp_path / "example/released.yaml")).summary
    before = pd.read_csv(V1 / "stand-summary.csv")
    pd.testing.assert_frame_equal(summary[before.columns], before, rtol=1e-5, check_dtype=False)


@pytest.fixture
def second_run(tmp_path):
    return landfactor.open_run(shutil.copytree(SECOND / "run", tmp_path / "second"))


def test_every_indicator_gives_the_same_but_for_the_corrections(second_run):
    keys = ["indicator", "location", "flow", "kind"]
    before = second_run.factors
    after = landfactor.run(SECOND / "pipeline.yaml", second_run.path).factors
    assert list(after.columns[: len(before.columns) - 1]) == list(before.columns[:-1])  # the last is the note
    exact = [*keys, "unit", "basis", "flow_uuid"]
    pd.testing.assert_frame_equal(after[exact], before[exact])
    # The corrections of docs/upgrading.md: no range for an unknown error, and one table for canopy's reference.
    before.loc[(before.ci95_low == before.ci95_high) & (before.value != 0), ["ci95_low", "ci95_high"]] = np.nan
    numbers = before.select_dtypes("float").columns.drop("includes_zero")
    for (indicator, _), rows in before.groupby(["indicator", "kind"]):
        slack = 0.003 * rows.value.abs().max() if indicator.startswith("pm25") else 1e-12
        np.testing.assert_allclose(after.loc[rows.index, numbers], rows[numbers], rtol=1e-6, atol=slack)


def test_the_second_run_folder_answers_every_question(second_run, tmp_path, cli):
    factors = second_run.factors.set_index(["indicator", "location", "flow", "kind"]).sort_index()
    to = factors.value["soc", "LU", "arable, non-irrigated"]
    assert f"0.5 x 30 yr x {to['occupation']:.6g}" in landfactor.explain(second_run, "LU", "to arable, non-irrigated")
    inventory = pd.DataFrame({"flow": ["to arable, non-irrigated"], "location": ["LU"], "amount": [2], "unit": ["m2"]})
    assert landfactor.score(second_run, inventory, indicator="soc").totals.value[0] == pytest.approx(2 * to["to"])
    site = pd.DataFrame({"latitude": [49.8], "longitude": [6.1], "flow": ["urban"]})
    assert len(landfactor.sample(second_run, site).dropna(subset="value")) == len(second_run.record["indicators"])
    assert cli("report", second_run.path, "--out", tmp_path / "report.html")[0] == 0
    for format in RELEASES["f8a1c36"]["export_formats"]:
        assert landfactor.export(second_run, format, tmp_path / format, indicator="soc").files
