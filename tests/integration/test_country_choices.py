"""The flags of `landfactor country`, and what it makes of a source that fails."""

from pathlib import Path

import pandas as pd
import pytest
import yaml
from open_providers import WORLDCOVER, write_all
from slow import thorough

import landfactor
from landfactor.pipeline import open_fallbacks
from landfactor.pipeline.open_choices import choose
from landfactor.pipeline.open_set_up import pipeline_text_for
from landfactor.sources.licences import limits_commercial_use

pytest_plugins = ["loopback", "open_providers"]
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
QUICK = ("--resolution", "0.05", "--out", "run")


def written(name="LU", indicators=None, **choices):
    return yaml.safe_load(pipeline_text_for(choose(name, indicators, **choices)))


@pytest.mark.parametrize("years", ["2018-2022", "2018–2022", (2018, 2022)])
def test_several_years_are_one_period(years):
    pipeline = written(indicators="pm25_removal", year=years)
    assert pipeline["name"] == "Luxembourg 2018-2022"
    assert list(map(str, pipeline["period"])) == ["2018-01-01", "2022-12-31"]


def test_a_history_has_a_map_every_five_years_and_ends_with_esa_cci():
    assert list(written(indicators="soc", since=1998)["history"]) == [1998, 2000, 2005, 2010, 2015, 2020]
    assert list(written(indicators="recent_luc_co2", year=2018)["history"]) == [1998, 2003, 2008, 2013, 2018]


@pytest.mark.parametrize(("name", "region"), [("BR-MT", "BR-MT"), ("RER", "RER"), (["world", "RER"], ["world", "RER"])])
def test_provinces_and_regions_are_taken(name, region):
    assert written(name, "soc")["region"] == region


@pytest.mark.parametrize(
    ("licence", "is_limited"),
    [
        ("CC-BY-NC-4.0", True),
        ("CC BY-NC-SA 3.0", True),
        ("Noncommercial use only", True),
        ("ESA CCI's terms, for education and science", True),
        ("CC-BY-4.0", False),
        ("Free for commercial and non-commercial use", False),
        (None, False),
    ],
)
def test_a_licence_says_whether_it_limits_commercial_use(licence, is_limited):
    assert limits_commercial_use(licence) == is_limited


def test_terms_are_named_before_any_download(server, cli):
    _, said = cli("country", "LU", "--dry-run")
    of_land_cover, of_ecoregions = [line for line in said.splitlines() if "limit commercial use" in line]
    assert "ESA CCI" in of_land_cover and "soc" in of_land_cover and "pm25_health" in of_land_cover
    assert "WWF" in of_ecoregions and of_ecoregions.endswith("What rests on it: species_loss.")
    _, said = cli("country", "LU", "--dry-run", "--land-cover", "worldcover", "--indicator", "pm25_removal")
    assert "commercial" not in said and "ESA CCI" not in said and not server.requests()


@pytest.mark.parametrize(
    ("failed", "lost"),
    [
        ("inputs.forest_management", set()),
        ("inputs.biome", set()),
        ("inputs.land_use, inputs.leaf_type", set()),
        ("inputs.ecoregion (a/b.zip)", {"species_loss"}),
        ("indicators.species_loss.factors", {"species_loss"}),
        ("history.2005", {"recent_luc_co2"}),
        ("products.wheat", set()),
        ("inputs.pm25", {"pm25_removal", "pm25_health"}),
    ],
)
def test_a_failed_source_costs_only_what_needs_it(failed, lost):
    asked = written(since=2000, crop="wheat")
    left = open_fallbacks.without(asked, open_fallbacks.failed_parts([f"{failed}: inputs.lai is no subject"]))
    assert set(asked["indicators"]) - set(left["indicators"]) == lost
    assert left != asked and open_fallbacks.what_differs(asked, left)


def test_the_yearly_rain_does_not_cost_pm25():
    left = open_fallbacks.without(written(), {("inputs", "annual_precipitation")})
    assert "pm25_health" in left["indicators"] and "erosion" not in left["indicators"]


def test_pm25_goes_on_without_forest_management_and_esa_cci(belgium, server, cli):
    for path in (*server.files.glob("FML*"), *server.files.glob("C3S*")):
        path.unlink()
    code, said = cli("country", "LU", "--indicator", "pm25_removal", *QUICK)
    assert code == 1 and "inputs.forest_management" in said and "run holds pm25_removal" in said
    run = landfactor.open_run("run")
    assert "tallest forest" in set(pd.read_csv("run/pm25_reference.csv").source)
    for page in (said, " ".join(run.record["warnings"]), Path("run/report.html").read_text(encoding="utf-8")):
        assert "the reference of PM2.5 is the tallest forest" in page and "so the land cover is WorldCover" in page
    occupied = run.factors.query("kind == 'occupation'").set_index("flow")
    assert occupied.value["arable"] > 0
    assert occupied.area_km2["arable"] / occupied.area_km2["urban"] == pytest.approx(
        WORLDCOVER["cropland"] / WORLDCOVER["built"]
    )


def test_a_history_and_a_crop(belgium, server, cli):
    code, said = cli("country", "LU", "--indicator", "soc", "--since", "2005", "--crop", "Wheat", *QUICK)
    assert code == 0, said
    run = landfactor.open_run("run")
    changes = run.changes.query("area_km2 > 0")
    assert set(zip(changes.start, changes["from"], changes.to)) == {(2010, "forest", "arable, non-irrigated")}
    assert changes.area_km2.sum() == pytest.approx(run.record["area_km2"]["LU"] / 7, rel=0.1)
    assert run.factors.query("indicator == 'recent_luc_co2' and flow == 'arable'").value.item() > 0
    assert set(run.product_factors["product"]) == {"wheat"}
    served = sum(request["bytes"] for request in server.requests("44950942"))
    assert served < (server.files / "44950942").stat().st_size - 1.8e6  # most of the two other crops


@thorough
@pytest.mark.parametrize("model", ["roughness", "leaf_area", "cipam"])
def test_a_published_model_runs_on_the_wind_at_10_m(model, belgium, cli):
    code, said = cli("country", "LU", "--indicator", "pm25_removal", "--model", model, *QUICK)
    assert code == 0, said
    run = landfactor.open_run("run")
    assert run.record["indicators"]["pm25_removal"]["options"]["model"] == model
    assert run.record["inputs"]["wind_speed"]["variable"] == "WS10M" and run.maps.pm25_removal_reference.mean() > 0


def test_the_published_model_asks_for_its_own_weather():
    inputs = written(indicators="pm25_removal", model="roughness")["inputs"]
    assert inputs["wind_speed"] == "power-wind-10m" and {"solar_radiation", "cloud_cover"} <= set(inputs)


@thorough
def test_doctor_reads_every_open_source(belgium):
    rows = landfactor.doctor("open")
    assert rows.groupby("entry").ok.any().all()
    assert set(rows[rows.read == "its start"].entry) == {"scherer-factors"}


@thorough
def test_a_province_alone_and_among_its_countrys(server, cli, monkeypatch):
    monkeypatch.setenv("LANDFACTOR_MIRROR", server.url)
    write_all(server, [(-49, -17, -46.5, -14.5)])  # around Brasília; the rest of Brazil is empty
    code, said = cli("country", "BR-DF", "--out", "alone")
    assert code == 0, said
    alone = landfactor.open_run("alone").factors
    assert set(alone.location) == {"BR-DF"} and {"pm25_health", "species_loss"} <= set(alone.indicator)
    code, said = cli("country", "BR", "--subdivisions", "--indicator", "soc", "--resolution", "0.1", "--out", "run")
    assert code == 0, said
    among = landfactor.open_run("run").factors
    arable = "indicator == 'soc' and location == 'BR-DF' and flow == 'arable' and kind == 'occupation'"
    assert among.query(arable).value.item() == pytest.approx(alone.query(arable).value.item(), rel=0.03)
