"""`landfactor country`, against stand-ins for the open providers behind a mirror."""

import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
import yaml
from expected_warnings import CREDIT, expecting
from loopback_server import TOKEN
from open_providers import BELGIUM, SPECIES_FACTOR, write_all
from served import real_megabytes, spans_served
from slow import thorough

import landfactor
from landfactor import LandfactorError
from landfactor.geo.regions import countries
from landfactor.indicators.registry import INDICATORS
from landfactor.sources.remote import client

pytest_plugins = ["loopback", "open_providers"]
pytestmark = [
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    *expecting(CREDIT, "What rests on it", "for want of a source", "pixels have no value"),
]


@pytest.fixture
def mirror(server, monkeypatch):
    monkeypatch.setenv("LANDFACTOR_MIRROR", server.url)
    return server


def least_coverage(run):
    """A mix lacks the classes without a factor, as used forest is in HANPP."""
    return run.factors.query("basis != 'mix'").coverage.min()


def from_an_empty_cache(name, boxes, mirror, cli, in_rows=False, own_files=None):
    """Gives the run, which equals that of the same data as local files, and the megabytes that it would take."""
    own_files = own_files or write_all(mirror, boxes, in_rows)
    estimate = landfactor.country(name, dry_run=True).size_mb.sum()
    code, said = cli("country", name, "--dry-run")
    assert code == 0 and "To download: about" in said and not mirror.requests()

    mirror.fail({"slope.in": ["503", "drop"], "/api/sas/": ["429 after 1"], "WS50M/2.": ["500"], "A2022009": ["403"]})
    code, said = cli("country", name, "--out", "run")
    assert code == 0, said
    run = landfactor.open_run("run")
    assert set(run.factors.indicator) == set(INDICATORS) - {"pm25_cost", "recent_luc_co2"}

    pipeline = yaml.safe_load(Path("run/pipeline.yaml").read_text())
    inputs = {name: {"use": entry, "path": own_files[name]} for name, entry in pipeline["inputs"].items()}
    inputs["canopy_height"]["overview"] = 32
    local = landfactor.run(pipeline | {"inputs": inputs}, "local")
    pd.testing.assert_frame_equal(run.factors, local.factors, rtol=1e-4, atol=1e-5)

    for path, spans in spans_served(mirror).items():
        assert "slope.in" in path or all(a[1] <= b[0] for a, b in pairwise(sorted(spans))), path
    megabytes = real_megabytes(mirror, boxes, countries([name]).shapes[0])
    print(f"{name}: {megabytes:.0f} MB at the providers' sizes; the dry run says {estimate:.0f}")
    assert 1 / 1.5 < estimate / megabytes < 1.5
    return run, megabytes


@thorough
def test_sweden_takes_little(mirror, cli):
    assert from_an_empty_cache("Sweden", [(9, 54, 26, 70.5)], mirror, cli)[1] < 1200


@thorough
def test_fiji_across_180_degrees_with_a_forest_map_in_rows(mirror, cli):
    run, _ = from_an_empty_cache("Fiji", [(173.5, -22.5, 180, -12), (-180, -21.5, -177.5, -15)], mirror, cli, True)
    assert least_coverage(run) > 0.95


@thorough
def test_norway_is_told_of_its_land_beyond_70_north(mirror, cli):
    run, _ = from_an_empty_cache("Norway", [(3.5, 57, 32, 72), (-10, 70.3, -7, 71.6)], mirror, cli)
    assert any("inputs.pm25: has values only from 60 S to 70 N" in warning for warning in run.record["warnings"])
    assert 0.9 < run.factors[run.factors.indicator == "pm25_removal"].coverage.min() < 1


@thorough
def test_a_killed_download_loses_only_the_requests_in_flight(mirror):
    write_all(mirror, BELGIUM)
    text = landfactor.init("BE", "open.yaml", indicator="pm25_health").read_text()
    Path("own.yaml").write_text(text.replace("catalog: open", f"catalog: {mirror.catalogs}/open.yaml"))
    command = [sys.executable, "-m", "landfactor", "fetch", "own.yaml"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and len(mirror.requests("Lai_500m")) < 30:
            time.sleep(0.05)
        process.kill()
    assert process.returncode != 0 and subprocess.run(command).returncode == 0
    assert sum(len(spans) - len(set(spans)) for spans in spans_served(mirror).values()) <= client.SIDE_BY_SIDE


def test_belgium_from_an_empty_cache(belgium, mirror, cli, monkeypatch):
    run, megabytes = from_an_empty_cache("Belgium", BELGIUM, mirror, cli, own_files=belgium)
    assert run.record["settings"]["version"] == 2 and "biome" in run.record["indicators"]["pm25_removal"]["inputs"]
    loss = run.factors.query("indicator == 'species_loss' and flow == 'arable' and kind == 'occupation'").value
    assert loss.item() / SPECIES_FACTOR == pytest.approx(3)  # intense cropland
    assert "not for commercial use" in run.record["inputs"]["ecoregion"]["licence"]
    assert megabytes < 800 and least_coverage(run) > 0.99
    assert pd.read_csv("run/zones.csv").query("input == 'ecozone'").zone.nunique() == 1
    assert "wood_harvest" in Path("run/missing.csv").read_text()
    assert not [path for path in Path().rglob("*.json") if TOKEN in path.read_text()]

    (mirror.files / "TerraClimate_19912020_aet.nc").unlink()
    next(Path("cache").rglob("TerraClimate*.nc")).unlink()
    with pytest.raises(LandfactorError, match=r"(?s)inputs.evapotranspiration.*holds soc, .* lacks groundwater"):
        landfactor.country("LU", "partly", indicators=["soc", "groundwater_regeneration"])
    assert set(landfactor.open_run("partly").factors.indicator) == {"soc"}

    monkeypatch.delenv("LANDFACTOR_MIRROR")  # and the tests run offline
    again = landfactor.country("BE", "again", indicators="erosion").factors
    assert again.value.tolist() == run.factors[run.factors.indicator == "erosion"].value.tolist()


def test_offline_nothing_leaves_this_computer(mirror, cli, monkeypatch):
    monkeypatch.delenv("LANDFACTOR_MIRROR")
    (mirror.catalogs / "open.yaml").write_bytes((landfactor.parameters.shipped("catalogs") / "open.yaml").read_bytes())
    code, said = cli("country", "LU", "--indicator", "soc")
    assert code == 1 and "LANDFACTOR_OFFLINE" in said and "inputs.soc_reference" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Belgum"], '"Belgium"'),
        (["BE", "--year", "2031"], "2018 to 2024"),
        (["BE", "--year", "2016-2020"], "2018 to 2024"),
        (["BE", "--year", "2022-2018"], "Write 2018-2022"),
        (["BE", "--year", "2018,2020"], "is no year"),
        (["BE", "--model", "rougness"], '"roughness"'),
        (["BE", "--model", "cipam", "--indicator", "soc"], "Add --indicator pm25_removal"),
        (["BE", "--land-cover", "worldcver"], '"worldcover"'),
        (["BE", "--land-cover", "worldcover", "--since", "2000"], "no series of years"),
        (["BE", "--since", "2020"], "1992 to 2019"),
        (["BE", "--crop", "weat"], '"wheat"'),
        (["BE", "--pipeline-version", "3"], "1 to 2"),
        (["BE", "--indicator", "erosoin"], '"erosion"'),
        (["BE", "--indicator", "pm25_cost"], "needs your price"),
        (["world", "--resolution", "100 m"], "pixels"),
    ],
)
def test_a_bad_request_is_refused_before_any_download(arguments, message, mirror, cli):
    code, said = cli("country", *arguments)
    assert code == 1 and message in said and not mirror.requests()


@pytest.mark.parametrize("indicator", sorted(set(INDICATORS) - {"pm25_removal", "soc", "pm25_cost"}))
def test_init_offers_every_indicator(indicator, mirror):
    needed = landfactor.fetch(landfactor.init("NO", indicator=indicator), dry_run=True)
    assert "land_use" in set(needed.input) and (needed.note == "").all()
    assert ("pm25" in set(needed.input)) == (indicator == "pm25_health")
