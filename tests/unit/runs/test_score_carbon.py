"""Scoring and exporting carbon and species loss."""

import jobs
import pandas as pd
import pytest
from expected_warnings import expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    "Changes in the other years are left out", "land flows have no factor", "some flows have no data on their land"
)


def inventory(*flows):
    units = ["kg" if "dioxide" in flow else "m2" if flow.startswith(("to ", "from ")) else "m2a" for flow in flows]
    return pd.DataFrame({"flow": flows, "amount": 1, "unit": units, "location": "farm"})


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("carbon")
    (folder / "species.csv").write_text(
        "eco_id,habitat,CF_occ_avg_glo,CF_tra_avg_glo\n1,Cropland_Intense,2e-16,3e-14\n"
    )
    classes = {1: "forest, primary", 2: "arable"}
    maps = {2010: [[1, 1]], 2020: [[1, 2]]}
    pipeline = {
        "version": 2,
        "region": jobs.boxes({"farm": (-56, -11, -54, -10)}),
        "grid": {"resolution": 1},
        "flows": [*classes.values(), "wetlands"],
        "history": {
            year: {"path": jobs.write_tif(folder / f"{year}.tif", codes, -56, -10, 1), "classes": classes}
            for year, codes in maps.items()
        },
        "inputs": {"ecozone": {"value": 12}, "climate_zone": {"value": "tropical moist"}, "ecoregion": {"value": 1}},
        "indicators": {
            "luc_co2": {"soil": False},
            "recent_luc_co2": {"soil": False},
            "species_loss": {"factors": str(folder / "species.csv"), "natural": "zero"},
        },
    }
    return landfactor.run(pipeline, folder / "run")


def test_a_historys_inventory_gives_its_carbon_both_ways_and_warns_of_it(run):
    with pytest.warns(LandfactorWarning, match="luc_co2 and recent_luc_co2 count the same carbon"):
        totals = landfactor.score(run, run.inventory).totals.set_index("indicator").value
    forest = 187.3 * (0.47 * 1.284 + 0.47 * 0.01 + 0.37 * 0.01)  # t C/ha
    cleared_m2 = run.record["area_km2"]["farm"] / 2 * 1e6
    emitted = cleared_m2 / 20 * (forest - 4.7) / 10 * 44 / 12
    assert [totals["luc_co2"], totals["recent_luc_co2"]] == pytest.approx([emitted] * 2, rel=1e-6)


def test_an_inventorys_own_co2_from_land_is_warned_of(run, recwarn):
    landfactor.score(run, inventory("arable", "Carbon dioxide, fossil"), indicator="recent_luc_co2")
    assert not [warning for warning in recwarn if "twice" in str(warning.message)]
    with pytest.warns(LandfactorWarning, match="recent_luc_co2 would count that carbon twice"):
        landfactor.score(
            run, inventory("arable", "Carbon dioxide, from soil or biomass stock"), indicator="recent_luc_co2"
        )


def test_an_export_warns_of_counting_twice(run, tmp_path):
    with pytest.warns(LandfactorWarning, match="luc_co2: Don't add it to recent_luc_co2"):
        (path,) = landfactor.export(run, "edges", tmp_path, indicator="luc_co2").files
    assert "Counting twice" in path.read_text()


def test_a_site_takes_the_indicators_own_to(run):
    rows = inventory("arable", "to arable", "from arable").assign(latitude=-10.5, longitude=-54.5)
    scored = landfactor.score(run, rows, indicator="species_loss").rows
    assert set(scored.factor_source) == {"pixel"}
    assert list(scored.factor) == pytest.approx([2e-16, 3e-14, -3e-14], rel=1e-6, abs=0)


def test_a_flow_outside_the_method_is_left_out_and_counted(run):
    with pytest.warns(LandfactorWarning, match='1 of 2 rows have no factor.*"from wetlands"'):
        totals = landfactor.score(run, inventory("from wetlands", "to arable"), indicator="species_loss").totals
    assert totals.rows_left_out[0] == 1
    with pytest.raises(LandfactorError, match='"urban" has no factor'):
        landfactor.score(run, inventory("urban"), indicator="species_loss")
