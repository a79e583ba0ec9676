"""The run that the package carries."""

import json

import pandas as pd
import pytest
from cases import shared_case
from expected_warnings import CREDIT, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.runs.folder import read_run_table

pytestmark = expecting(CREDIT)

STALE = "builtin:world is stale. Run python tools/build_world.py VALIDATION_FOLDER."
RECOMPUTED = ["BE", "BR-GO", "CA-NB", "GH", "LK"]  # with forest, savanna and four continents


@pytest.fixture(scope="module")
def world():
    return landfactor.open_run("builtin:world")


def test_it_is_small_whole_and_says_what_it_rests_on(world):
    assert sum(path.stat().st_size for path in world.path.iterdir()) < 5e6
    assert "edited" not in world.record and not world.record["illustrative"]
    assert all(source["resolution"] and source["licence"] for source in world.record["inputs"].values())
    assert not any(path in (world.path / "run.json").read_text() for path in ('"/', ":\\\\"))
    assert [*world.locations.location, "GLO"] == list(world.record["area_km2"]), STALE


def test_coordinates_take_their_provinces_factor_and_say_so(world):
    site = pd.DataFrame({"flow": ["arable"], "amount": 2, "unit": "m2*yr", "latitude": -12.53, "longitude": -55.72})
    with pytest.warns(LandfactorWarning, match="no maps"):
        totals = landfactor.score(world, site).totals.set_index("indicator").value
    factors = world.factors.query("location == 'BR-MT' and flow == 'arable' and kind == 'occupation'")
    for row in factors.itertuples():
        assert totals[row.indicator] == pytest.approx(2 * row.value, rel=1e-9, abs=0)
    assert len(factors) == 3


def test_it_has_no_maps_and_no_namesakes(world):
    with pytest.raises(LandfactorError, match="builtin:world: has tables, but no maps"):
        _ = world.maps
    with pytest.raises(LandfactorError, match='Did you mean "builtin:world"'):
        landfactor.open_run("builtin:wrld")


def test_it_is_what_the_pipeline_gives_today(world, shared, tmp_path):
    fresh = landfactor.run(shared_case(shared, "world-carbon-species"), tmp_path / "run", region=RECOMPUTED)
    for name in ("factors.csv", "qualities.csv", "transformations.csv", "missing.csv"):
        tables = (read_run_table(run.path / name) for run in (world, fresh))
        carried, computed = (table[table.location.isin(RECOMPUTED)].reset_index(drop=True) for table in tables)
        # Percentiles come from sketches that depend a little on the tiles.
        same = [column for column in computed if column not in ("std", "p05", "p95")]
        pd.testing.assert_frame_equal(carried[same], computed[same], rtol=2e-4, atol=1e-25, obj=f"{STALE} {name}")
    carried_indicators = json.loads((world.path / "run.json").read_text())["indicators"]
    for name, described in json.loads((fresh.path / "run.json").read_text())["indicators"].items():
        for key in ("title", "summary", "limits", "citation", "averaging"):
            assert described[key] == carried_indicators[name][key], STALE
    for name, source in fresh.record["inputs"].items():
        assert source["files"][0]["sha256"] == world.record["inputs"][name]["files"][0]["sha256"], STALE
