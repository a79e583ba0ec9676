"""What changed between two runs."""

import jobs
import numpy as np
import pandas as pd
import pytest
import rasterio
from expected_warnings import NO_LAND_USE, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.runs.differences import differing_methods
from landfactor.runs.folder import Run

pytestmark = expecting(NO_LAND_USE, VERSION_1, "the total of soc leaves out")

CROP = "arable, non-irrigated, intensive"  # loses 30% of the stock
NATURE = "forest, natural"
CLASSES = {1: CROP, 2: NATURE}


def fields(folder, uses, stocks=(50.0, 100.0), east=2, **more):
    """Two pixels on the equator in one location."""
    stock = {"path": jobs.write_tif(folder / "stock.tif", [stocks], 0, 1, 1)}
    land = {"path": jobs.write_tif(folder / "land.tif", [uses], 0, 1, 1), "classes": CLASSES}
    region = jobs.boxes({"farm": (0, 0, east, 1)})
    return landfactor.run(jobs.soc_pipeline(region, stock, land, flows=[CROP, NATURE], **more), folder / "run")


@pytest.fixture(scope="module")
def today(own_cache, tmp_path_factory):
    return fields(tmp_path_factory.mktemp("today"), [1, 1])


@pytest.fixture(scope="module")
def planted(own_cache, tmp_path_factory):
    """The richer pixel is forest, and crops take 40 years to regenerate."""
    return fields(tmp_path_factory.mktemp("planted"), [1, 2], regeneration=[{"land_class": "arable", "years": 40}])


def test_totals_are_factor_times_area(today, planted):
    m2 = today.record["area_km2"]["farm"] / 2 * 1e6
    total = landfactor.compare(planted, today).totals.iloc[0]
    assert [total.a, total.b, total.difference] == pytest.approx([1.5 * m2, 4.5 * m2, -3 * m2], rel=1e-6)
    assert (total.location, total.unit) == ("farm", "kg C yr")


def test_a_land_use_that_one_run_lacks_adds_up_to_zero_there(today, tmp_path):
    cleared, wooded = today, fields(tmp_path, [2, 2])
    total = landfactor.compare(cleared, wooded, flows=[CROP]).totals.iloc[0]
    assert (total.b, total.difference) == (0, pytest.approx(2.25e6 * today.record["area_km2"]["farm"], rel=1e-6))


@pytest.mark.parametrize(("kind", "sign"), [("to", 1), ("transformation", 1), ("from", -1)])
def test_transformation_factors(today, planted, kind, sign):
    pair = landfactor.compare(planted, today, kind=kind).pairs.iloc[0]
    assert [pair.a, pair.b] == pytest.approx([sign * 1.5 * 20, sign * 2.25 * 10])


def test_a_table_gives_its_kind_by_name_or_column(today):
    table = pd.DataFrame({"flow": [f"to {CROP}", CROP, CROP], "kind": ["", "from", ""], "value": [45, -9, 9]})
    ratios = [
        landfactor.compare(today, table.assign(location="farm"), kind=kind).summary.median_ratio[0]
        for kind in ("to", "from", None)
    ]
    assert ratios == pytest.approx([22.5 / 45, 22.5 / 9, 2.25 / 9])


def test_a_change_from_zero_is_counted_and_has_a_size(today):
    row = landfactor.compare(today, pd.DataFrame({"flow": [CROP], "location": "farm", "value": 0})).summary.iloc[0]
    assert np.isnan(row.median_ratio)
    assert (row.from_zero, row.to_zero, row.median_difference) == (1, 0, pytest.approx(2.25))


def test_only_the_settings_that_differ_are_listed(today, planted):
    """Equal files in other folders are no difference."""
    assert set(landfactor.compare(planted, today).settings.setting) == {"regeneration", "inputs.land_use.files"}


def test_maps_of_the_difference(today, planted, tmp_path, cli):
    arguments = ("compare", planted.path, today.path, "--maps", tmp_path / "maps", "--flow", CROP)
    for _ in range(2):  # its own files may be written again
        code, printed = cli(*arguments)
        assert code == 0 and "Settings that differ" in printed and "Factor x area" in printed
    with rasterio.open(tmp_path / "maps" / "soc.tif") as file:
        np.testing.assert_allclose(file.read(), [[[0, -3]], [[0, 0]]], atol=1e-6)
        assert (file.descriptions, tuple(file.bounds), file.nodata) == (
            ("land use as mapped", CROP),
            (0, 0, 2, 1),
            -9999,
        )
    (tmp_path / "maps" / "soc.tif").write_text("mine")
    assert "did not write it" in cli(*arguments)[1]
    with pytest.raises(LandfactorError, match="belongs to the run"):
        landfactor.compare(planted, today, maps=today.path / "maps")


def test_maps_cover_what_both_have_and_totals_only_the_same_land(today, tmp_path):
    west = fields(tmp_path, [1, 1], stocks=(80.0, 100.0), east=1)
    with pytest.warns(LandfactorWarning, match='of the "occupation" factors'):
        result = landfactor.compare(west, today, kind="to", maps=tmp_path / "maps")
    with rasterio.open(result.maps[0]) as file:
        np.testing.assert_allclose(file.read(1), [[0.3 * (8 - 5)]], rtol=1e-6)
    assert result.totals.empty


def test_what_cannot_be_compared_is_refused(today, tmp_path):
    finer = fields(tmp_path, [1, 1], resolution=0.5, transformation="permanent")
    with pytest.raises(LandfactorError, match="need one grid"):
        landfactor.compare(finer, today, maps=tmp_path / "maps")
    with pytest.raises(LandfactorError, match="one transformation"):
        landfactor.compare(finer, today, kind="to")
    with pytest.raises(LandfactorError, match='Did you mean "from"'):
        landfactor.compare(finer, today, kind="form")


def test_a_run_without_mapped_land_has_no_totals(today, tmp_path, cli):
    pipeline = jobs.soc_pipeline(jobs.boxes({"farm": (0, 0, 2, 1)}), {"value": 50, "units": "t C/ha"}, flows=[CROP])
    del pipeline["inputs"]["land_use"]
    unmapped = landfactor.run(pipeline, tmp_path / "run")
    for sides in ((unmapped, today), (today, unmapped), (unmapped, unmapped)):
        assert landfactor.compare(*sides).totals.empty
    code, printed = cli("compare", unmapped.path, today.path)
    assert code == 0 and "Factor x area" not in printed


def test_each_indicator_has_the_areas_of_its_own_map(tmp_path):
    """The land use map has crops on one of the two pixels, and the history has them on both."""
    land = {"path": jobs.write_tif(tmp_path / "land.tif", [[1, 2]], -56, 1, 1), "classes": CLASSES}
    pipeline = jobs.soc_pipeline(jobs.boxes({"farm": (-56, 0, -54, 1)}), {"value": 50, "units": "t C/ha"}, land)
    pipeline["inputs"]["ecozone"] = {"value": 11}
    pipeline |= {"version": 2, "flows": [CROP, NATURE, "unspecified"]}
    pipeline["history"] = {2000: {"value": NATURE}, 2020: {"value": CROP}}
    pipeline["indicators"] = {"soc": {}, "recent_luc_co2": {"soil": False}}
    run = landfactor.run(pipeline, tmp_path / "run")
    pixel_km2 = run.record["area_km2"]["farm"] / 2
    totals = landfactor.compare(run, run).totals.set_index("indicator").a
    emitted = run.factors.set_index(["indicator", "flow"]).value["recent_luc_co2"][CROP]
    assert totals["soc"] == pytest.approx(0.3 * 5 * pixel_km2 * 1e6, rel=1e-6)
    assert totals["recent_luc_co2"] == pytest.approx(emitted * 2 * pixel_km2 * 1e6, rel=1e-6) and emitted > 0
    explained = str(landfactor.explain(run, "farm", "to unspecified", indicator="soc"))
    assert f"{CROP}: {pixel_km2:,.0f} km2" in explained


def test_a_scenario_differs_only_in_what_was_changed(tmp_path):
    land = {"path": jobs.write_tif(tmp_path / "land.tif", [[1, 2]], 0, 1, 1), "classes": CLASSES}
    pipeline = jobs.soc_pipeline(jobs.boxes({"farm": (0, 0, 2, 1)}), land_use=land, flows=[CROP, NATURE], version=2)
    pipeline["history"] = {2000: land, 2020: land}
    base = landfactor.run(pipeline, tmp_path / "base")
    stack = landfactor.open_inputs(pipeline)
    shares = stack["maps"]["land_use"]
    scenarios = []
    for cropped in (0.5, 0.25):
        stack["maps"]["land_use"] = shares.where(False, cropped).where(shares.land_class == CROP, 1 - cropped)
        scenarios.append(landfactor.run(stack, tmp_path / str(cropped)))
    settings = landfactor.compare(scenarios[0], base).settings
    # Nothing in the records says that the stack's arrays are those files.
    assert list(settings.setting) == ["inputs.land_use.changed", *(f"inputs.history.{y}.files" for y in (2000, 2020))]
    assert list(landfactor.compare(*scenarios).settings.setting) == ["inputs.land_use.changed"]


def test_maps_of_far_farms_take_no_longer_than_their_pixels(tmp_path):
    """Their rectangle has 6e9 pixels. The second run starts further west, so its chunks lie otherwise."""
    farms = {"west": (0, 0, 0.002, 0.002), "east": (99.998, 59.998, 100, 60)}
    more = {"further": (-0.7, 0, -0.698, 0.002), "own": (50, 0, 50.002, 0.002)}
    runs = []
    for stock, own in ((80, farms), (50, farms | more)):
        pipeline = jobs.soc_pipeline(jobs.boxes(own), stock, {"value": CROP}, resolution=0.001, flows=[CROP])
        runs.append(landfactor.run(pipeline, tmp_path / str(stock)))
    with pytest.warns(LandfactorWarning, match="4 pixels have a value in only one run"):
        result = landfactor.compare(*runs, flows=[CROP], maps=tmp_path / "maps")
    with rasterio.open(result.maps[0]) as file:
        places = [(0.0005, 0.0005), (99.9995, 59.9995), (0.0025, 0.0005), (50.0005, 0.0005), (30, 30)]
        values = [of_bands[1] for of_bands in file.sample(places)]
    assert values == pytest.approx([0.3 * (8 - 5)] * 2 + [-9999] * 3)


def test_regeneration_is_no_difference_to_an_indicator_without_it():
    world = landfactor.open_run("builtin:world")
    slower = Run(world.path, world.record | {"regeneration": [{"land_class": "arable", "years": 99}]})
    assert differing_methods(world, slower, "soc") == ["regeneration"]
    assert differing_methods(world, slower, "luc_co2") == []
