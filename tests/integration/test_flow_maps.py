"""A run that leaves out the flows' own maps."""

import jobs
import pandas as pd
import pytest

import landfactor
from landfactor import LandfactorError

ROW = {"flow": "occupation, arable", "amount": 1.0, "unit": "m2*a", "location": "LU"}
SITE = {"latitude": 49.75, "longitude": 6.1}
LOST_KG_M2 = 0.3 * 5  # of 50 t C/ha


@pytest.fixture(scope="module")
def runs(own_cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("flow_maps")
    pipeline = jobs.soc_pipeline("LU", resolution=0.1, version=2, flows=["arable", "forest, primary"])
    return landfactor.run(pipeline | {"flow_maps": False}, folder / "lean"), landfactor.run(pipeline, folder / "whole")


def test_only_the_flows_maps_are_gone(runs):
    lean, whole = runs
    assert {"soc__arable", "soc__forest_primary"} <= set(whole.maps)
    assert set(lean.maps) == {name for name in whole.maps if not name.startswith("soc__")}
    assert float(lean.maps.soc.mean()) == pytest.approx(LOST_KG_M2)
    assert (lean.path / "factors.csv").read_bytes() == (whole.path / "factors.csv").read_bytes()
    assert (lean.path / "maps/soc.tif").is_file()


def test_a_country_is_scored_but_a_flow_at_a_site_is_refused(runs):
    lean, _ = runs
    assert landfactor.score(lean, pd.DataFrame([ROW])).totals.value.item() == pytest.approx(LOST_KG_M2)
    assert landfactor.sample(lean, pd.DataFrame([SITE])).value.item() == pytest.approx(LOST_KG_M2)
    with pytest.raises(LandfactorError, match="was run with flow_maps: false"):
        landfactor.score(lean, pd.DataFrame([ROW | SITE]))
    with pytest.raises(LandfactorError, match="was run with flow_maps: false"):
        landfactor.sample(lean, pd.DataFrame([SITE | {"flow": "arable"}]))
