"""`landfactor country` and `doctor`, against stand-ins for the open providers behind a mirror."""

import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import open_providers
import pandas as pd
import pytest
import rasterio
import yaml
from loopback_server import TOKEN

import landfactor
from landfactor import LandfactorError
from landfactor.indicators.registry import INDICATORS

pytest_plugins = ["loopback"]
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture
def mirror(server, monkeypatch):
    monkeypatch.setenv("LANDFACTOR_MIRROR", server.url)
    return server


def spans_served(server):
    spans = defaultdict(list)
    for request in server.requests():
        if request["method"] == "GET" and request["status"] in (200, 206) and "/api/sas/" not in request["path"]:
            start = int(re.match(r"bytes=(\d+)", request["range"] or "bytes=0")[1])
            spans[request["path"].replace(f"?{TOKEN}", "")].append((start, start + request["bytes"]))
    return spans


def test_belgium_from_an_empty_cache(mirror, cli, monkeypatch):
    own_files = open_providers.write_all(mirror, [(1, 48.5, 8, 52.5)])
    code, said = cli("country", "Belgium", "--dry-run")
    assert code == 0 and "To download: about" in said and not mirror.requests()

    mirror.fail({"slope.in": ["503", "drop"], "/api/sas/": ["429 after 1"], "WS50M/2.": ["500"], "A2022009": ["403"]})
    code, said = cli("country", "Belgium", "--out", "run")
    assert code == 0, said
    run = landfactor.open_run("run")
    assert set(run.factors.indicator) == set(INDICATORS) - {"pm25_cost"}
    assert run.factors.coverage.min() > 0.99
    assert "wood_harvest" in Path("run/missing.csv").read_text()
    assert not [path for path in Path().rglob("*.json") if TOKEN in path.read_text()]
    for path, spans in spans_served(mirror).items():
        assert "slope.in" in path or all(a[1] <= b[0] for a, b in pairwise(sorted(spans))), path

    # A block of the forest map near Strasbourg holds values, but lies 150 km from Belgium.
    with rasterio.open(mirror.files / "content") as file:
        row, column = (cell // 512 for cell in file.index(7.5, 48.8))
        offset = int(file.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1))
    served = next(spans for path, spans in spans_served(mirror).items() if path.endswith("/content"))
    assert not any(start <= offset < stop for start, stop in served)

    pipeline = yaml.safe_load(Path("run/pipeline.yaml").read_text())
    inputs = {name: {"use": entry, "path": own_files[name]} for name, entry in pipeline["inputs"].items()}
    inputs["canopy_height"]["overview"] = 32
    local = landfactor.run(pipeline | {"inputs": inputs}, "local")
    pd.testing.assert_frame_equal(run.factors, local.factors, rtol=1e-4, atol=1e-5)

    assert landfactor.doctor("open").groupby("entry").ok.any().drop("power-dewpoint").all()
    published = {"solar_radiation": "power-solar", "cloud_cover": "power-cloud", "precipitation": "power-precipitation"}
    published = pipeline["inputs"] | published | {"wind_speed": "power-wind-10m"}
    published = pipeline | {"inputs": published, "region": "LU", "indicators": {"pm25_removal": {"model": "roughness"}}}
    published |= {"period": ["2022-06-01", "2022-06-10"]}
    landfactor.fetch(published)
    assert landfactor.run(published, "published").maps.pm25_removal_reference.mean() > 0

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


def test_doctor_tells_what_is_wrong_with_each_address(server, cli):
    good, page = server.serve("good.tif", b"II*\0" + bytes(50_000)), server.serve("page.tif", b"<html>")
    Path("mine.yaml").write_text(
        yaml.safe_dump({"moved": {"url": [f"{server.url}/old.tif", good]}, "login": {"url": page}})
    )
    found = landfactor.doctor("mine.yaml")
    assert found.ok.tolist() == [False, False, True]
    assert "not with a .tif file" in found.note[0] and "does not exist" in found.note[1]
    assert sum(request["bytes"] for request in server.requests()) < 3000
    assert cli("doctor", "mine.yaml")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Belgum"], '"Belgium"'),
        (["BE", "--year", "2031"], "2018 to 2024"),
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
