"""species_loss, on a small generated table in the published file's form."""

import numpy as np
import pandas as pd
import pytest
from expected_warnings import NO_LAND_USE, expecting
from jobs import boxes, write_tif

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(
    NO_LAND_USE, "The source counts this natural class as minimally used", "some flows have no data on their land"
)

WEST, EAST = 80436, 60704  # ecoregions
OCCUPATION = {
    WEST: {"Cropland_Intense": 3e-16, "Managed_forest_Minimal": 1e-16, "Plantation_Intense": 2e-16},
    EAST: {"Cropland_Intense": 6e-15, "Managed_forest_Minimal": 2e-15, "Plantation_Intense": np.nan},
}
YEARS = {WEST: 800, EAST: 100}  # from occupation to `to`


def write_factors(path):
    rows = []
    for ecoregion, habitats in OCCUPATION.items():
        for habitat, value in habitats.items():
            row = {"realm": "NA", "biome": 4, "eco_id": ecoregion, "eco_name": "Forêt", "habitat": habitat}
            for approach, scope, scale in (("avg", "glo", 1), ("mar", "glo", 2), ("avg", "reg", 1000)):
                row[f"CF_occ_{approach}_{scope}"] = value * scale
                row[f"CF_tra_{approach}_{scope}"] = value * scale * YEARS[ecoregion]
            rows.append(row | {"quality_glo": "original" if ecoregion == WEST else "proxy_gep"})
    pd.DataFrame(rows).to_csv(path, index=False, na_rep="NA", encoding="latin-1", quoting=2)
    return str(path)


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    """Two pixels on the equator. Two thirds of the western one lie in the western ecoregion."""
    folder = tmp_path_factory.mktemp("species")
    codes = np.array([[WEST, WEST, EAST, EAST, EAST, EAST]] * 3)
    inputs = {"ecoregion": {"path": write_tif(folder / "e.tif", codes, 20, 1, 1 / 3)}, "land_use": {"value": "arable"}}
    return {
        "version": 2,
        "region": boxes({"a": (20, 0, 22, 1)}),
        "grid": {"resolution": 1},
        "inputs": inputs,
        "indicators": {"species_loss": {"factors": write_factors(folder / "CF_domain.csv")}},
    }


@pytest.fixture(scope="module")
def run(pipeline, tmp_path_factory):
    return landfactor.run(pipeline, tmp_path_factory.mktemp("species") / "run")


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0, nan_ok=True)


def test_factors_are_means_of_the_tables_own_columns(run):
    arable = run.factors[run.factors.flow == "arable"].set_index("kind")
    to = (3e-16 * 800 + 6e-15 * 100) / 2
    assert arable.value.to_dict() == close({"occupation": (3e-16 + 6e-15) / 2, "to": to, "from": -to})
    assert arable.proxy_share.tolist() == close([0.5] * 3)
    assert not any("UTF-8" in warning for warning in run.record["warnings"])


def test_a_class_without_a_habitat_is_missing_and_nature_has_a_remark(run):
    missing = pd.read_csv(run.path / "missing.csv").set_index("flow").reason
    assert missing["wetlands"] == "the method has no habitat for it"
    assert "so it is not 0" in run.factors[run.factors.flow == "forest, primary"].remark.iloc[0]


def test_a_site_scores_with_its_own_ecoregion(run):
    flows = ["occupation, arable", "transformation, from forest, primary", "transformation, to arable"]
    inventory = pd.DataFrame(
        {"flow": flows, "amount": 1, "unit": ["m2*yr", "m2", "m2"], "latitude": 0.5, "longitude": 20.5}
    )
    assert landfactor.score(run, inventory).totals.value.item() == close(3e-16 + (3e-16 - 1e-16) * 800)


def test_the_options_choose_columns_and_habitats(pipeline, tmp_path):
    stack = landfactor.open_inputs(pipeline)

    def factors(flow, **options):
        return landfactor.assess(stack, "species_loss", **options).factor.sel(flow=flow).values.ravel().tolist()

    (tmp_path / "flows.csv").write_text("land_class,habitat\npermanent crops,plantation_intense\n")
    assert factors("arable", approach="marginal") == close([6e-16, 1.2e-14])
    assert factors("arable", scope="regional") == close([3e-13, 6e-12])
    assert factors("forest, primary", natural="zero") == [0, 0]
    assert factors("permanent crops", flows=tmp_path / "flows.csv") == close([2e-16, np.nan])


def test_another_maps_codes_are_refused(pipeline, tmp_path):
    with pytest.raises(LandfactorError, match="Give WWF's ECO_ID, not RESOLVE's"):
        landfactor.run(pipeline | {"inputs": {"ecoregion": {"value": 679}}}, tmp_path / "run")


def test_a_table_by_species_group_is_refused(pipeline, tmp_path):
    table = pd.read_csv(pipeline["indicators"]["species_loss"]["factors"], encoding="latin-1")
    pd.concat([table, table]).to_csv(tmp_path / "CF.csv", index=False)
    with pytest.raises(LandfactorError, match="CF.csv, line 8: repeats an ecoregion and habitat"):
        landfactor.check(pipeline | {"indicators": {"species_loss": {"factors": tmp_path / "CF.csv"}}})


def test_without_the_option_the_table_must_be_fetched(pipeline):
    with pytest.raises(LandfactorError, match="species_loss: factors: .*landfactor fetch"):
        landfactor.check(pipeline | {"indicators": ["species_loss"]})
