"""Carbon and species loss on real data, against a separate plain calculation and published values."""

import geopandas
import pandas as pd
import pytest
from cases import shared_case
from expected_warnings import NO_LAND_USE, expecting
from jobs import DATA
from slow import thorough

import landfactor
from landfactor.geo.regions import country_code

pytestmark = expecting(
    NO_LAND_USE,
    "Changes in the other years are left out",
    "These maps give only each",
    "pixels have no value",
    "went from natural to used land",
)


def factors_of(run, indicator, flow, kind="occupation"):
    rows = run.factors
    return rows[(rows.indicator == indicator) & (rows.flow == flow) & (rows.kind == kind)].set_index("location").value


@pytest.fixture(scope="module")
def world():
    return landfactor.open_run("builtin:world")


def test_species_points_are_exact(shared, tmp_path):
    points = pd.read_csv(DATA / "species_points.csv").set_index("place")
    sites = geopandas.GeoDataFrame(
        {"name": points.index}, geometry=geopandas.points_from_xy(points.lon, points.lat, crs=4326)
    )
    case = shared_case(shared, "world-carbon-species")
    keys = {"grid": {"resolution": 0.05}, "flows": ["arable"], "inputs": {"ecoregion": case["inputs"]["ecoregion"]}}
    keys["indicators"] = {"species_loss": case["indicators"]["species_loss"]}
    run = landfactor.run(case | keys, tmp_path / "run", region=sites)
    for kind, column in {"occupation": "CF_occ_avg_glo", "to": "CF_tra_avg_glo"}.items():
        ours = factors_of(run, "species_loss", "arable", kind)[points.index]
        assert ours.tolist() == pytest.approx(points[column].tolist(), rel=1e-5, abs=0)


def test_species_loss_of_three_countries(world):
    ours = factors_of(world, "species_loss", "arable")[["DE", "BR", "SE"]]
    assert ours.tolist() == pytest.approx([8.45e-16, 6.16e-15, 3.00e-16], rel=0.05, abs=0)


def test_species_loss_ranks_countries_as_scherer_does(world, shared):
    published = pd.read_csv(shared / "data/biodiversity/CF_domain_country.csv", encoding="latin-1")
    cropland = published[published.habitat == "Cropland_Intense"]
    theirs = cropland.CF_occ_avg_glo.groupby(cropland.iso3cd.map(country_code, "ignore")).mean()
    both = pd.DataFrame({"ours": factors_of(world, "species_loss", "arable"), "theirs": theirs}).dropna()
    assert both.ours.rank().corr(both.theirs.rank()) > 0.93
    assert (both.ours / both.theirs).median() == pytest.approx(0.965, abs=0.03)


def test_the_reference_ranks_countries_as_mo_does(world, shared):
    published = pd.read_csv(shared / "data/carbon/published_forest_carbon_mo2023.csv", keep_default_na=False)
    km2 = pd.Series(world.record["area_km2"])
    theirs = published.groupby("location").potential_gt_c.sum() * 1e6 / km2[km2 > 10_000]
    # Unspecified land has no biomass and is not mapped, so its factor is the reference over all land.
    both = pd.DataFrame({"ours": factors_of(world, "biomass_carbon", "unspecified"), "theirs": theirs}).dropna()
    assert both.ours.rank().corr(both.theirs.rank()) > 0.88
    assert (both.ours / both.theirs).median() == pytest.approx(1.08, abs=0.05)


@thorough
def test_biomass_of_three_countries_without_biomes(shared, tmp_path):
    case = shared_case(shared, "world-carbon-species")
    inputs = {name: case["inputs"][name] for name in ("ecozone", "climate_zone", "land_use")}
    keys = {"inputs": inputs, "indicators": ["biomass_carbon"], "flows": ["arable"]}
    run = landfactor.run(case | keys, tmp_path / "run", region=["DE", "BR", "ID"])
    ours = factors_of(run, "biomass_carbon", "arable")[["DE", "BR", "ID"]]
    assert ours.tolist() == pytest.approx([9.44, 10.56, 21.5], rel=0.05)


def test_brazils_shares(shared, tmp_path):
    run = landfactor.run(shared / "cases/brazil-change.yaml", tmp_path / "run")
    ours = factors_of(run, "recent_luc_co2", "arable")[["BR", "BR-MT"]]
    assert ours.tolist() == pytest.approx([0.170, 0.149], rel=0.1)
    assert run.record["history"]["weights"] == pytest.approx([0.0875])
    assert run.inventory.location.nunique() == 27 and "BR" not in set(run.inventory.location)


@thorough
def test_new_guineas_classes(shared, tmp_path):
    run = landfactor.run(shared / "cases/new-guinea.yaml", tmp_path / "run")
    assert factors_of(run, "recent_luc_co2", "agriculture")["ALL"] == pytest.approx(0.384, rel=0.1)
    expected = pd.read_csv(shared / "cases/new-guinea.expected.csv").set_index(["old", "new"]).ha / 100
    large = expected[expected > 100]  # the countries' borders leave out a little coast
    ours = run.changes[run.changes.location == "ALL"].set_index(["from", "to"]).area_km2
    assert ours[large.index].tolist() == pytest.approx(large.tolist(), rel=0.05)
