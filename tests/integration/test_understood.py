"""The line that says what was understood of each input, and the warning of gaps in a series."""

import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import SHORT_PERIOD, expecting

import landfactor
from landfactor import LandfactorWarning
from landfactor.pipeline import running

pytestmark = expecting(SHORT_PERIOD)

# Four pixels along the equator, so of equal area
REGION = {"box": (10, 0, 10.4, 0.1)}


@pytest.fixture
def pipeline(tmp_path):
    stock = jobs.write_tif(tmp_path / "soc.tif", np.array([[40, 50, 90, 255]], "u1"), 10, 0.1, 0.1, nodata=255)
    cover = jobs.write_tif(tmp_path / "cover.tif", np.array([[1, 1, 2, 3]], "u1"), 10, 0.1, 0.1)
    land_use = {"path": cover, "classes": {1: "arable", 2: "forest, used", 3: None}}
    region = jobs.write_region(tmp_path / "region.geojson", REGION)
    return jobs.soc_pipeline(region, {"path": stock}, land_use, 0.1, version=2, flows=["arable"])


LINES = {
    "soc_reference": "Least 4, mean 6, most 9 kg C/m2, in all 4 pixels. 25% without data (empty cells; the code 255). "
    "Read in t C/ha. Cells of 0.1 degrees.",
    "climate_zone": "The constant cool_temperate_moist.",
    "land_use": 'Has arable 50%, "forest, used" 25%, in all 4 pixels. 25% without data (empty cells; codes that '
    "classes ignores). Cells of 0.1 degrees.",
}


@pytest.mark.parametrize("tile", [1, 3])
def test_check_and_the_record_say_the_same_whatever_the_tiles(tile, pipeline, tmp_path):
    pipeline["chunks"] = {"tile": tile}
    assert landfactor.check(pipeline).understood == LINES
    inputs = landfactor.run(pipeline, tmp_path / "out").record["inputs"]
    assert {name: own["understood"] for name, own in inputs.items()} == LINES


def test_the_command_prints_the_lines(pipeline, cli, tmp_path):
    import yaml

    (tmp_path / "pipeline.yaml").write_text(yaml.safe_dump(pipeline))
    code, printed = cli("check", tmp_path / "pipeline.yaml")
    assert code == 0 and f"soc_reference: {LINES['soc_reference']}\n" in printed


def test_a_line_says_when_it_rests_on_a_sample(pipeline, monkeypatch):
    monkeypatch.setattr(running, "CELLS_CHECKED_WHOLE", 0)
    expected = {name: line.replace("in all 4 pixels", "in a sample of 4 places") for name, line in LINES.items()}
    assert landfactor.check(pipeline).understood == expected


def test_a_line_tells_of_land_beyond_the_source(pipeline, tmp_path):
    jobs.write_tif(tmp_path / "soc.tif", np.array([[40.0, 50]]), 10, 0.1, 0.1)
    line = landfactor.check(pipeline).understood["soc_reference"]
    assert "50% without data (empty cells; about 50% of the region beyond its edge)" in line


def windy(wind):
    constants = {"pm25": (10, "ug m-3"), "temperature": (285, "K"), "lai": (4, "1"), "canopy_height": (15, "m")}
    inputs = {name: {"value": value, "units": unit} for name, (value, unit) in constants.items()}
    inputs |= {"ecozone": {"value": 41}, "land_use": {"value": "forest, natural"}, "wind_speed": wind}
    return {
        "version": 2,
        "region": jobs.boxes(REGION),
        "grid": {"resolution": 0.1},
        "period": ["2019-06-01", "2019-06-02"],
        "flows": ["arable"],
        "inputs": inputs,
        "indicators": ["pm25_removal"],
    }


HOURS = pd.date_range("2019-06-01", periods=48, freq="h")


def test_wind_that_is_empty_at_every_noon_is_shown_and_warned_of(tmp_path):
    wind = pd.Series(np.where(HOURS.hour < 12, 2.0, 4.3), HOURS).where(HOURS.hour != 12)
    pipeline = windy({"data": wind, "units": "m/s"})
    assert landfactor.check(pipeline).understood["wind_speed"] == (
        "Least 2, mean 3.1, most 4.3 m s-1, in all records. 4.2% without data (empty values). Read in m/s. "
        "The same everywhere. 48 records, one every 1 h, from 2019-06-01 00:00 to 2019-06-02 23:00."
    )
    with pytest.warns(LandfactorWarning, match="wind_speed: is empty at 4.2% of its records"):
        landfactor.run(pipeline, tmp_path / "out")


def test_cells_that_never_have_wind_are_no_gaps_in_time(tmp_path):
    values = np.tile([3.0, 3, 3, np.nan], (48, 2, 1))
    wind = jobs.dataset({"wind": (values, "m/s")}, 10, 0.2, 0.1, HOURS)
    run = landfactor.run(windy({"data": wind, "fill": 0}), tmp_path / "out")
    assert not any("is empty at" in warning for warning in run.record["warnings"])
    assert "25% of all that the run read is without data" in run.record["inputs"]["wind_speed"]["understood"]
