"""A changed stack: it survives ordinary xarray, is checked as a run's inputs are, and can be run."""

import jobs
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from expected_warnings import UNREAD_INPUT, expecting
from slow import thorough
from small_inputs import without_warnings
from stacks import DAYS, PLACES, field, pipeline

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    UNREAD_INPUT,
    "elevation has been changed and slope has not",
    "no record for",
    "the new forest in",
    "slope from cells",
)

MONTHLY_LAI = pd.Series([1, 1, 1, 1, 5, 6, 6, 6, 5, 1, 1, 1.0], pd.date_range("2019-01-01", periods=12, freq="MS"))


def afforested(stack, land_class="forest, intensive"):
    """A fifth of the arable land becomes forest."""
    changed = stack.copy()
    shares = stack["maps"]["land_use"]
    moved = shares.sel(land_class="arable", drop=True) / 5
    gain = 1 * (shares.land_class == land_class) - 1 * (shares.land_class == "arable")
    changed["maps"]["land_use"] = (shares + moved * gain).assign_attrs(units="1")
    return changed


def burden(table):
    """Of a year's occupation of all mapped land, in the indicator's unit times m2."""
    classes = ["arable", "forest, intensive", "forest, natural", "urban"]
    rows = table[(table.location == "ALL") & (table.kind == "occupation") & table.flow.isin(classes)]
    return float((rows.value * rows.area_km2).sum() * 1e6)


def test_afforestation_gains_the_carbon_of_a_hand_calculation(tmp_path):
    land_use = {"shares": {"arable": field(0.5), "forest, intensive": field(0.5)}}
    stock = {"path": jobs.save(field(100.0, "t C/ha").to_dataset(), tmp_path / "soc.nc"), "citation": "Own survey"}
    stack = landfactor.open_inputs(pipeline(["soc"], inputs={"land_use": land_use, "soc_reference": stock}))
    today = landfactor.run(stack, tmp_path / "today")
    scenario = landfactor.run(afforested(stack), tmp_path / "scenario")
    outline = shapely.union_all([shapely.box(*box) for box in PLACES.values()]).segmentize(0.001)
    m2 = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0])
    # A tenth of the land regains the 0.3 of 10 kg C/m2 that cropland lacks.
    assert burden(today.factors) - burden(scenario.factors) == pytest.approx(m2 / 10 * 3, 1e-4)

    assert today.record["changed_inputs"] == [] and scenario.record["changed_inputs"] == ["land_use"]
    inputs = scenario.record["inputs"]
    assert inputs["land_use"]["understood"].startswith('Changed for this scenario. Has "forest, intensive" 60%')
    assert inputs["soc_reference"]["citation"] == "Own survey" and inputs["soc_reference"]["files"][0]["sha256"]
    assert scenario.factors.ci95_low.notna().any() and (scenario.path / "report.html").is_file()
    landfactor.export(scenario, "xlsx", tmp_path / "method.xlsx")


def test_a_scenario_has_one_total_by_every_route(tmp_path):
    today = landfactor.open_inputs(pipeline(["pm25_removal"]))
    stack = afforested(today)
    shares = stack["maps"]["land_use"].compute()
    new_forest = today["maps"]["land_use"].sel(land_class="arable", drop=True).compute() / 5
    from_files = pipeline(["pm25_removal"], inputs={"land_use": shares, "new_forest": new_forest})
    total = burden(landfactor.run(from_files, tmp_path / "pipeline").factors)

    run = landfactor.run(stack, tmp_path / "stack")
    # The southern two rows had no forest, and so have no height or leaf area.
    filled = "the new forest in 16 pixels has no height or leaf area of its own"
    assert filled in " ".join(run.record["warnings"]) and run.record["changed_inputs"] == ["land_use"]
    assert jobs.occupation(run).coverage["ALL", "forest, intensive"] == 1
    with pytest.warns(LandfactorWarning, match=filled):
        maps = landfactor.assess(stack, "pm25_removal").compute()
    assert burden(run.factors) == pytest.approx(total, 1e-6)
    assert burden(landfactor.aggregate(maps, stack)) == pytest.approx(total, 1e-6)

    rows = jobs.occupation(run).loc["ALL"].loc[list(shares.land_class.values)].reset_index()
    inventory = pd.DataFrame({"flow": "Occupation, " + rows.flow, "amount": rows.area_km2 * 1e6, "unit": "m2a"})
    assert landfactor.score(run, inventory.assign(location="ALL")).totals.value.item() == pytest.approx(total, 1e-6)


@pytest.fixture(scope="module")
def with_series():
    return pipeline(["pm25_removal"], flows=["arable"], inputs={"lai": {"data": MONTHLY_LAI, "units": "m2 m-2"}})


def reference(stack):
    return float(landfactor.assess(stack, "pm25_removal").reference.mean())


@pytest.mark.parametrize(
    ("name", "change", "tolerance"),
    [
        ("lai", lambda node: node.reindex(time=DAYS, method="ffill"), 1e-6),
        ("lai", lambda node: node.assign_coords(time=node.time + np.timedelta64(14, "D")), 1e-6),
        ("pm25", lambda node: node.coarsen(time=5).mean(), 0.01),
        ("pm25", lambda node: node.isel(time=slice(None, None, 2)), 0.01),
        pytest.param("pm25", lambda node: node.resample(time="MS").mean(), 0.01, marks=thorough),
    ],
)
def test_a_restamped_series_means_what_its_new_stamps_say(name, change, tolerance, with_series):
    stack = landfactor.open_inputs(with_series)
    expected = reference(stack)
    stack[f"series/{name}"] = xr.DataTree(change(stack[f"series/{name}"].to_dataset()))
    assert reference(stack) == pytest.approx(expected, tolerance)


@pytest.mark.parametrize("engine", ["netcdf4", pytest.param("zarr", marks=thorough)])
def test_a_stack_from_disk_gives_its_result_and_knows_what_was_changed(engine, with_series, tmp_path):
    stack = landfactor.open_inputs(with_series)
    expected = reference(stack)
    stack["series/pm25/pm25"] = stack["series/pm25/pm25"] / 2
    (stack.to_zarr if engine == "zarr" else stack.to_netcdf)(tmp_path / "stack")
    with xr.open_datatree(tmp_path / "stack", engine=engine) as saved:
        assert reference(saved) == pytest.approx(expected / 2, 1e-6)
        assert landfactor.run(saved, tmp_path / "out").record["changed_inputs"] == ["pm25"]


@thorough
def test_loading_or_chunking_is_no_change_but_moving_values_is(tmp_path):
    stack = landfactor.open_inputs(pipeline(["soc"], flows=["arable"])).compute()
    stack["maps"]["ecozone"] = stack["maps"]["ecozone"].T.chunk(3)
    stack["maps"]["soc_reference"].values[0, :2] = stack["maps"]["soc_reference"].values[0, 1::-1].copy()
    assert landfactor.run(stack, tmp_path / "out").record["changed_inputs"] == ["soc_reference"]


def test_locations_can_be_picked_on_opening_or_afterwards():
    inputs = {"soc_reference": field([40.0] * 4 + [80] * 4, "t C/ha")}
    regeneration = [{"location": "west", "land_class": "arable", "years": 5}]
    stated = pipeline(["soc"], flows=["arable"], inputs=inputs, regeneration=regeneration)
    whole = landfactor.open_inputs(stated)
    picked = landfactor.open_inputs(stated, locations="east")
    assert picked["maps"].sizes["x"] == 4
    for stack in (picked, whole.sel(location="east"), whole.compute().sel(location=["east"])):
        table = landfactor.aggregate(landfactor.assess(stack, "soc"), stack).query("flow == 'arable'")
        assert set(table.location) == {"east"} and list(table.value) == pytest.approx([2.4, 24, -24])
    with pytest.raises(LandfactorError, match='locations: "eats" is not in the region. Did you mean "east"'):
        landfactor.open_inputs(stated, locations=["eats"])


def test_farms_far_apart_are_opened_one_by_one():
    farms = jobs.boxes({"BR": (-55, -12, -54.99, -11.99), "ID": (113, 1, 113.01, 1.01)})
    stated = jobs.soc_pipeline(farms, resolution="30 m")
    with pytest.raises(LandfactorError, match=r'far apart.*locations=\["BR"\]'):
        landfactor.open_inputs(stated)
    assert float(landfactor.open_inputs(stated, locations=["BR"])["maps"]["soc_reference"].max()) == 5


def test_picked_locations_have_a_reference_of_their_own_and_say_so(with_series):
    for stack in (
        landfactor.open_inputs(with_series, locations="east"),
        landfactor.open_inputs(with_series).sel(location="east"),
    ):
        with pytest.warns(LandfactorWarning, match="forest of the picked locations alone"):
            landfactor.assess(stack, "pm25_removal")


def test_assess_warns_as_a_run_does():
    summer = pd.Series(285.0, DAYS)["2019-04":"2019-10"]
    stack = landfactor.open_inputs(pipeline(["pm25_removal"], inputs={"temperature": {"data": summer, "units": "K"}}))
    with pytest.warns(LandfactorWarning, match="temperature: 48 of 48 pixels have months without a value"):
        landfactor.assess(stack, "pm25_removal")


def test_a_lazy_result_warns_once_it_has_been_computed():
    stack = landfactor.open_inputs(pipeline(["soc"], flows=["arable"]))
    stack["maps"]["land_use"] = stack["maps"]["land_use"].where(stack["maps"].x > 10.2)
    with without_warnings():
        maps = landfactor.assess(stack, "soc")
    with pytest.warns(LandfactorWarning, match="land_use: says nothing about 44% of west") as caught:
        maps.compute()
    assert len(caught) == 1


@pytest.mark.parametrize("tile", [2, 5, 8])
def test_a_changed_map_gives_each_pixel_its_own_value_whatever_the_tiles(tile):
    stack = landfactor.open_inputs(pipeline(["soc"], flows=["arable"], chunks={"tile": tile}))
    stock = np.random.default_rng(tile).uniform(2, 12, (6, 8))
    stack["maps"]["soc_reference"] = stack["maps"]["soc_reference"].copy(data=stock).chunk(x=3, y=4)
    for part, columns in ((stack, slice(None)), (stack.sel(location="east"), slice(4, None))):
        np.testing.assert_allclose(landfactor.assess(part, "soc").factor[0], 0.3 * stock[:, columns])


def test_shares_over_one_are_refused_by_every_route(tmp_path):
    stack = landfactor.open_inputs(pipeline(["soc"], flows=["arable"]))
    stack["maps"]["land_use"] = stack["maps"]["land_use"].clip(min=0.4)
    for route in (
        lambda: landfactor.assess(stack, "soc").compute(),
        lambda: landfactor.aggregate(field(1.0, "kg"), stack, stack["maps"]["land_use"]),
        lambda: landfactor.run(stack, tmp_path / "out"),
    ):
        with pytest.raises(LandfactorError, match="shares add up to more than 1"):
            route()


def test_a_scenarios_forest_is_not_divided_again(tmp_path):
    inputs = {
        "land_use": {"shares": {"arable": field(0.5), "forest": field(0.5)}},
        "forest_management": {"shares": {"forest, natural": field(0.6), "forest, intensive": field(0.4)}},
    }
    stack = afforested(landfactor.open_inputs(pipeline(["soc"], inputs=inputs)))
    for table in (
        landfactor.run(stack, tmp_path / "out").factors,
        landfactor.aggregate(landfactor.assess(stack, "soc"), stack),
    ):
        km2 = table.query("location == 'ALL' and kind == 'occupation'").set_index("flow").area_km2
        assert km2["forest, intensive"] / km2["arable"] == pytest.approx((0.2 + 0.1) / 0.4)


@thorough
def test_land_moved_to_a_class_that_the_stack_lacks_is_missed(tmp_path):
    stack = landfactor.open_inputs(pipeline(["soc"], flows=["arable"], inputs={"land_use": {"value": "arable"}}))
    with pytest.warns(LandfactorWarning, match="20.0% of the land that was mapped is in no class now"):
        run = landfactor.run(afforested(stack), tmp_path / "out")
    assert "in no class" in " ".join(run.record["warnings"])
    stack["maps"] = stack["maps"].to_dataset().reindex(land_class=["arable", "forest, intensive"], fill_value=0)
    run = landfactor.run(afforested(stack), tmp_path / "out")
    assert "in no class" not in " ".join(run.record["warnings"]) and run.record["changed_inputs"] == ["land_use"]


def test_a_change_that_would_do_nothing_or_has_no_unit_is_named():
    stack = landfactor.open_inputs(pipeline(["soc"], inputs={"elevation": field(np.arange(8) * 90.0, "m")}))
    stack["maps"]["elevation"] = stack["maps"]["elevation"] * 2
    with pytest.warns(LandfactorWarning, match="elevation has been changed and slope has not"):
        landfactor.assess(stack, "soc")
    stack["maps"]["soc_reference"] = stack["maps"]["soc_reference"].drop_attrs(deep=False)
    with pytest.raises(LandfactorError, match=r'"soc_reference" has lost its unit.*units="kg m-2"'):
        landfactor.assess(stack, "soc")
