"""`assess` and `aggregate` under pipeline version 2."""

import jobs
import numpy as np
import pytest
import xarray as xr
from expected_warnings import CREDIT, UNREAD_INPUT, expecting
from slow import thorough
from stacks import CLASSES, PLACES, assert_same_rows, field, pipeline

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    CREDIT,
    UNREAD_INPUT,
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "pm25_removal: natural forest is scarce",
)

FEW = ["arable, greenhouse", "urban, green areas", "unspecified"]
BY_ZONE = [{"ecozone": 31, "years": 80}, {"indicator": "erosion", "land_class": "arable", "years": 3}]


@pytest.mark.parametrize(
    ("indicator", "keys"),
    [
        pytest.param("soc", {}, marks=thorough),
        ("soc", {"flows": FEW, "regeneration": BY_ZONE}),
        pytest.param(
            "soc", {"flows": FEW, "version": 1, "weighting": "region", "transformation": "permanent"}, marks=thorough
        ),
        ("luc_co2", {"version": 1, "inputs": {"biome": {"data": field(np.arange(8) + 1)}}}),
    ],
)
def test_the_whole_dataset_gives_a_runs_table(indicator, keys, tmp_path):
    stated = pipeline([indicator], **keys)
    stack = landfactor.open_inputs(stated)
    maps = landfactor.assess(stack, indicator)
    run = landfactor.run(stated, tmp_path / "out")
    assert_same_rows(landfactor.aggregate(maps, stack), run)
    leading = maps["factor" if "factor" in maps else "to"]
    assert_same_rows(landfactor.aggregate(leading.load(), stack, stack["maps"]["land_use"]), run)


@thorough
def test_pm25_gives_a_runs_rows_for_the_mapped_classes_and_their_mix(tmp_path):
    stated = pipeline(["pm25_removal"])
    stack = landfactor.open_inputs(stated)
    table = landfactor.aggregate(landfactor.assess(stack, "pm25_removal"), stack)
    assert_same_rows(table, landfactor.run(stated, tmp_path / "out"), [*CLASSES, "unspecified"])


def test_natural_forest_that_does_not_occur_is_its_own_reference(tmp_path):
    land_use = {"shares": {"arable": field(0.5), "forest, intensive": field(0.5)}}
    stated = pipeline(["pm25_removal"], flows=["forest"], inputs={"land_use": land_use})
    stack = landfactor.open_inputs(stated)
    maps = landfactor.assess(stack, "pm25_removal")
    table = landfactor.aggregate(maps, stack)
    assert set(table.query("flow == 'forest, primary'").value) == {0}
    assert_same_rows(table, landfactor.run(stated, tmp_path / "out"))
    with pytest.warns(LandfactorWarning, match="takes the mean of all forest"):
        landfactor.aggregate(maps.factor, stack, land_use)


def test_to_is_half_the_pixels_regeneration_time_times_its_factor():
    inputs = {"soc_reference": field(100.0, "t C/ha"), "ecozone": {"data": field([31, 32] * 4)}}
    stack = landfactor.open_inputs(pipeline(["soc"], regeneration=BY_ZONE, inputs=inputs))
    maps = landfactor.assess(stack, "soc")
    # Cropland keeps 0.7 of 10 kg C/m2, and regenerates in 20 years unless its zone says otherwise.
    to = maps.to.sel(flow="arable, non-irrigated, intensive")
    np.testing.assert_allclose(to[0, :2], [3 * 40, 3 * 10])
    assert to.lca_unit == "kg C yr/m2" and maps.to.sel(flow="unspecified").isnull().all()
    with pytest.raises(LandfactorError, match="depends on the ecozone here. Give the whole Dataset"):
        landfactor.aggregate(maps.factor, jobs.boxes(PLACES))


@pytest.fixture
def two_pixels():
    """Arable land with a factor of 1 lies beside natural forest with one of 3, on pixels of equal area."""
    raster = jobs.dataset({"own": (np.array([[1.0, 3], [1, 3]]), "kg/(m2 yr)")}, 10, 50.2, 0.1).own
    land_use = {"data": raster, "classes": {1: "arable", 3: "forest, natural"}}
    return raster, jobs.boxes({"box": (10, 50, 10.2, 50.2)}), land_use


def forest_and_unspecified(table):
    values = table.set_index(["flow", "kind"]).value
    return [values["forest, natural", "occupation"], values["forest, natural", "to"], values["unspecified", "to"]]


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, [3, 10 * 3, 42.5 * 2]),
        ({"transformation_land": "used"}, [3, 10 * 1, 42.5 * 1]),
        ({"weighting": "region"}, [2, 10 * 2, 42.5 * 2]),
        ({"unspecified": "mix"}, [3, 10 * 3, (10 * 1 + 10 * 3) / 2]),
    ],
)
def test_the_keywords_choose_the_land(keywords, expected, two_pixels):
    assert forest_and_unspecified(landfactor.aggregate(*two_pixels, **keywords)) == pytest.approx(expected)


def test_an_own_raster_takes_the_keys_of_the_stack_unless_a_keyword_is_given(two_pixels):
    raster, region, land_use = two_pixels
    stated = {"version": 2, "region": region, "grid": {"resolution": 0.1}, "inputs": {"land_use": land_use}}
    stack = landfactor.open_inputs(stated)
    assert forest_and_unspecified(landfactor.aggregate(raster, stack, land_use)) == pytest.approx([3, 10, 10])
    by_region = landfactor.aggregate(raster, stack, land_use, weighting="region")
    assert forest_and_unspecified(by_region) == pytest.approx([2, 20, 20])
    with pytest.raises(LandfactorError, match="weighting"):
        landfactor.aggregate(raster, stack, weighting="area")


def test_a_changed_to_counts_as_it_is_given_and_a_partial_mix_is_named():
    stack = landfactor.open_inputs(pipeline(["soc"], inputs={"soc_reference": field(100.0, "t C/ha")}))
    maps = landfactor.assess(stack, "soc").sel(flow=["arable", "unspecified"])
    maps["to"] = xr.full_like(maps.to, 7)
    with pytest.warns(LandfactorWarning, match='its mix leaves out .*"urban"'):
        table = landfactor.aggregate(maps, stack).query("flow == 'arable' and location == 'ALL'")
    assert list(table.value) == pytest.approx([3, 7, -7])


class Constant:
    def assess(self, land):
        return landfactor.Assessment(np.full(len(land), 5.0), lambda flow: 2.0, to=self.to)

    to = None


class WithOwnTo(Constant):
    def to(self, flow):
        return 11.0


@pytest.mark.parametrize(
    ("method", "declared", "expected"),
    [
        (Constant, {"kinds": ["occupation"]}, {"occupation": 3}),
        (Constant, {"kinds": ["transformation"]}, {"to": 3, "from": -3}),
        (WithOwnTo, {"gives_own_to": True}, {"occupation": 3, "to": 11, "from": -11}),
    ],
)
def test_an_indicator_has_only_its_own_kinds(method, declared, expected, tmp_path):
    unit = landfactor.Unit("kg/m2", result="kg yr")
    own = landfactor.Indicator(
        name="own", title="Own", citation="A test", unit=unit, inputs=[], build=lambda *_: method(), **declared
    )
    stack = landfactor.open_inputs(pipeline([], flows=["urban, green areas"]) | {"indicators": [own]})
    table = landfactor.aggregate(landfactor.assess(stack, "own"), stack)
    rows = table.query("location == 'ALL'")
    assert dict(zip(rows.kind, rows.value)) == pytest.approx(expected)
    assert_same_rows(table, landfactor.run(stack, tmp_path / "out"))


def test_ecoregions_keep_their_codes():
    stack = landfactor.open_inputs(pipeline(["soc"], inputs={"ecoregion": {"data": field([664, 686] * 4)}}))
    assert list(stack["maps"]["ecoregion"][0, :2].values) == [664, 686]


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_weights_give_the_mean_where_a_crop_grows(scale, two_pixels):
    raster, region, _ = two_pixels
    hectares = raster.copy(data=scale * np.array([[10.0, 0], [20, 10]])).assign_attrs(units="ha")
    table = landfactor.aggregate(raster, region, weights=hectares)
    arable = table[table.flow == "arable"]
    assert list(arable.value) == pytest.approx([(30 * 1 + 10 * 3) / 40, 15, -15]) and set(table.weight) == {1}
    for wrong, message in ((-hectares, "negative amounts"), (0 * hectares, "no amount above 0")):
        with pytest.raises(LandfactorError, match=f"weights: .*{message}"):
            landfactor.aggregate(raster, region, weights=wrong)


def test_a_stack_keeps_its_products_and_weights_give_their_rows(tmp_path):
    wheat = {"data": field(np.arange(48.0).reshape(6, 8), "ha"), "land_class": "arable"}
    stated = pipeline(["soc"], flows=["arable", "urban"], products={"wheat": wheat})
    expected = landfactor.run(stated, tmp_path / "pipeline").product_factors
    stack = landfactor.open_inputs(stated)
    run = landfactor.run(stack, tmp_path / "stack")
    assert run.record["changed_inputs"] == []
    for table in (run.product_factors, landfactor.aggregate(landfactor.assess(stack, "soc"), stack, weights=wheat)):
        assert list(table.flow) == list(expected.flow)
        np.testing.assert_allclose(table[["value", "weight"]], expected[["value", "weight"]], rtol=1e-6)
