"""init, fetch and run together, through the shipped catalogs, on files in the providers' own forms."""

import hashlib
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import raw_maps
from expected_warnings import CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting
from jobs import occupation, write_region, write_tif
from loopback_server import KEY

import landfactor
from landfactor.config.yamlfile import read_yaml
from landfactor.parameters import shipped

pytestmark = expecting(
    CREDIT,
    SHORT_PERIOD,
    UNREAD_INPUT,
    VERSION_1,
    "With removal: retention the figure is only the load",
    "pm25_removal: the model",
)

pytest_plugins = ["loopback"]


def assert_same_factors(found, expected):
    found, expected = occupation(found), occupation(expected)
    assert list(found.index) == list(expected.index)
    assert (expected.value.abs() > 0).sum() >= 3
    np.testing.assert_allclose(found.value, expected.value, rtol=1e-4, atol=1e-4 * expected.value.abs().max())
    assert (found.coverage > 0.999).all()


def test_from_a_country_to_its_factors_over_a_bad_network(server, cli, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "cdsapi")
    caplog.set_level(logging.DEBUG, "ecmwf")
    days = pd.date_range("2022-01-31", "2022-02-01")
    raw_maps.serve_all(server.files, days)
    assert cli("init", "Luxembourg")[0] == 0
    path = Path("pipeline.yaml")
    text = path.read_text().replace("pm25: ghap-monthly", "pm25: ghap-daily")
    path.write_text(text.replace("[2022-01-01, 2022-12-31]", "[2022-01-31, 2022-02-01]"))

    code, said = cli("run", path)
    assert code == 1 and said.count("Run landfactor fetch") == 7 and "Lai_500m" in said

    cds_faults = {"execution": ["429"], "/store/": ["drop"]}
    server.fail({"202201_V1.zip": ["drop"], "202202_V1.zip": ["404"], "gez2010": ["429 after 7"], **cds_faults})
    code, said = cli("fetch", path)
    assert code == 1 and said.index("To download: about 6.7 GB") < said.index("2 problems")
    assert "202202_V1.zip does not exist (HTTP 404)" in said and 7 in server.pauses
    assert "2022-01-31 to 2022-02-01, over longitudes 5.5 to 7, latitudes 49 to 50.5" in said

    raw_maps.follow_lai_instructions(said, days)
    server.forget()
    code, more = cli("fetch", path)
    assert code == 0 and [Path(request["path"]).name for request in server.requests()] == [
        "GHAP_PM2.5_D1K_202202_V1.zip"
    ]

    code, last = cli("run", path, "--out", "raw")
    assert code == 0, last
    clean = read_yaml(path) | {"inputs": raw_maps.clean_inputs(tmp_path, days, 0.25, "ssrd")}
    result = landfactor.open_run("raw")
    assert_same_factors(result, landfactor.run(clean, "clean"))
    assert result.record["inputs"]["wind_u"]["licence"] == "CC-BY-4.0"
    assert KEY not in said + more + last + caplog.text
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and KEY.encode() in file.read_bytes()]


@pytest.mark.parametrize("removal", ["retention", "washoff"])
def test_the_publications_pipeline_equals_one_on_complete_hourly_files(server, tmp_path, removal):
    """The period starts with a month, so its first totals need the month before. The tile to the east is sea."""
    days = pd.date_range("2019-03-01", "2019-03-02")
    raw_maps.serve_all(server.files, days)
    next(server.files.glob("*N48E006*")).unlink()
    pipeline = read_yaml(shipped("pipelines") / "sweden-publication.yaml")
    pipeline |= {"period": ["2019-03-01", "2019-03-02"]}
    pipeline["region"] = write_region(tmp_path / "coast.geojson", {"coast": (5.7, 49.6, 6, 49.9)})
    if removal == "washoff":
        pipeline["inputs"]["precipitation"] = "era5-land-precipitation"
        pipeline["indicators"]["pm25_removal"]["removal"] = removal
    raw_maps.follow_lai_instructions(landfactor.fetch(pipeline, dry_run=True).set_index("input").note["lai"], days)
    assert not server.requests()
    landfactor.fetch(pipeline)
    assert [request["status"] for request in server.requests("N48E006")] == [404, 404]  # at each address
    assert not landfactor.fetch(pipeline, dry_run=True).lacking.any()

    inputs = raw_maps.clean_inputs(tmp_path, days, 0.1, "ssr")
    clean = pipeline | {"inputs": {name: inputs[name] for name in pipeline["inputs"]}}
    assert_same_factors(landfactor.run(pipeline, "raw"), landfactor.run(clean, "clean"))


def test_soil_carbon_needs_no_account_and_refuses_other_bytes(server, cli, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    maps = {"SOCS_0_30cm_year_NoLU_10km.tif": 80, "ipcc_climate_zones.tif": 7}
    for name, value in maps.items():
        write_tif(server.files / name, np.full((30, 30), value, "int16"), 0, -10, 1)
    assert cli("init", "NA", "--indicator", "soc")[0] == 0

    code, said = cli("fetch", "pipeline.yaml")
    assert code == 1 and "2 problems" in said and said.count("so it was not kept") == 2
    assert not list(Path("cache").rglob("*.tif*"))

    digests = (hashlib.sha256((server.files / name).read_bytes()).hexdigest() for name in maps)
    catalog = server.catalogs / "soc.yaml"
    catalog.write_text(re.sub(r"(?<=sha256:)\w+", lambda _: next(digests), catalog.read_text(), count=2))
    assert cli("fetch", "pipeline.yaml")[0] == 0
    arable = occupation(landfactor.run("pipeline.yaml")).loc["NA", "arable, non-irrigated, intensive"]
    assert arable.value == pytest.approx(8 * (1 - 0.7))  # cool temperate moist


def test_the_real_soil_carbon_files_match_the_catalog(server, shared):
    world = shared / "data" / "world"
    for name in ("SOCS_0_30cm_year_NoLU_10km.tif", "ipcc_climate_zones.tif"):
        server.serve(name, (world / name).read_bytes())
    landfactor.fetch("world-soc", region="DE")
    factors = occupation(landfactor.run("world-soc", region="DE"))
    assert factors.value["DE", "arable, non-irrigated, intensive"] == pytest.approx(2.37, abs=0.02)
