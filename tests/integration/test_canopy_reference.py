"""`canopy` under version 2: biomes, towns, whose forest the reference is, and health rates."""

import jobs
import numpy as np
import pandas as pd
import pytest
import reference_canopy as direct
from expected_warnings import CREDIT, SHORT_PERIOD, expecting

import landfactor
from landfactor.models import WindSetting, canopy_velocity

pytestmark = expecting(
    CREDIT, SHORT_PERIOD, "pm25_removal: natural forest is scarce", "pm25_removal: the locations hold too little forest"
)

KG_HA = 1e4
GHANA, BRAZIL = 8.93e-05, 1.73e-05  # DALY/kg in GLAM 1.0
REFERENCE_REMOVAL = 21.286  # kg/ha/yr; this and the others are from a separate plain calculation


def strip(values, units="1"):
    """Pixels of one degree, eastwards from 10 E at 50 N."""
    return jobs.dataset({"values": (np.array([values], float), units)}, 10, 51, 1)["values"]


def steady(region=None, **inputs):
    """4 m/s, 10 ug/m3, no snow, and a broadleaf forest of LAI 4 and 15 m."""
    usual = {
        "wind_speed": {"value": 4, "units": "m/s"},
        "pm25": {"value": 10, "units": "ug m-3"},
        "temperature": {"value": 285, "units": "K"},
        "lai": {"value": 4, "units": "1"},
        "canopy_height": {"value": 15, "units": "m"},
        "ecozone": {"value": 31},
        "land_use": {"value": "forest, used"},
    }
    return {
        "version": 2,
        "region": jobs.boxes({"a": (10, 50, 11, 51)}) if region is None else region,
        "grid": {"resolution": 1},
        "period": ["2019-06-01", "2019-06-01"],
        "inputs": usual | inputs,
        "indicators": ["pm25_removal"],
    }


@pytest.fixture(scope="module")
def biomes(tmp_path_factory):
    """Temperate forest, savanna, steppe, swamp, dry scrub, desert, no data, and savanna in a zone of grass."""
    inputs = {
        "biome": strip([4, 7, 8, 9, 13, 13, 0, 7]),
        "ecozone": strip([31] * 7 + [33]),
        "annual_precipitation": strip([800, 800, 800, 800, 300, 200, 800, 800], "mm/yr"),
    }
    region = jobs.boxes({str(number): (10 + number, 50, 11 + number, 51) for number in range(8)})
    pipeline = steady(region, **inputs)
    return landfactor.run(pipeline, tmp_path_factory.mktemp("biomes") / "run")


def test_the_removals_of_the_method(biomes):
    factors = KG_HA * jobs.occupation(biomes).value["0"]
    expected = {
        "urban, green areas": 4.729,
        "urban, discontinuously built": 4.386,
        "arable": 3.736,
        "urban, continuously built": 3.497,
        "bare area": 1.817,
        "arable, greenhouse": 1.817,
    }
    reference = KG_HA * biomes.maps.pm25_removal_reference.values[0]
    within = 0.005 * REFERENCE_REMOVAL
    assert reference[:2] == pytest.approx([REFERENCE_REMOVAL, 8.251], abs=within)
    assert (reference[0] - factors[list(expected)]).to_dict() == pytest.approx(expected, abs=within)


def test_each_biome_has_its_reference(biomes):
    factors = jobs.occupation(biomes).value.unstack()
    for location, cover in {"2": "grassland", "3": "wetlands", "4": "shrub land", "5": "bare area"}.items():
        assert factors.loc[location, cover] == 0
    assert factors.loc["6", "arable"] == pytest.approx(factors.loc["0", "arable"])
    assert factors.loc["7", "pasture/meadow"] == 0  # the zone's own short grass


def test_unmapped_natural_forest_is_the_zones_forest(biomes):
    rows = jobs.occupation(biomes).xs("forest, primary", level="flow")
    assert set(rows.basis) == {"reference"}
    assert (rows.value[["0", "6", "7"]] == 0).all()
    assert KG_HA * rows.value["1"] == pytest.approx(8.251 - REFERENCE_REMOVAL, abs=0.005 * REFERENCE_REMOVAL)
    # The mapped forest equals the zone's here, so their ranges must agree, though they are added up differently.
    mapped = jobs.occupation(biomes).loc["1", "forest, used"]
    assert rows.ci95_low["1"] == pytest.approx(mapped.ci95_low, rel=1e-3)
    assert jobs.occupation(biomes).value["0", "forest, used"] == 0


def test_the_range_of_a_mixture_meets_every_draw(biomes):
    from landfactor.models.canopy_errors import shared_draws

    def removal(collector, lai, z0, is_tree):
        return direct.removal(np.full(1, 4.0), np.full(1, 10.0), collector, lai, z0, is_tree, draws=shared_draws())

    savanna = 0.3 * removal("broad", 4, 1.5, True) + 0.7 * removal("grass", 0.96, 0.06, False)
    park = 0.3 * removal("broad", 2.07, 0.7, True) + 0.7 * removal("grass", 1, 0.04, False)
    low, high = np.percentile(savanna - park, [2.5, 97.5])
    row = jobs.occupation(biomes).loc["1", "urban, green areas"]
    assert [row.ci95_low, row.ci95_high] == pytest.approx([low, high], abs=0.02 * (high - low))


def test_used_forest_against_the_tallest_has_no_certain_sign(tmp_path):
    pipeline = steady(jobs.boxes({"a": (10, 50, 12, 51)}), canopy_height=strip([30, 10], "m"))
    run = landfactor.run(pipeline | {"indicators": ["pm25_health"]}, tmp_path / "run")
    for indicator in ("pm25_removal", "pm25_health"):
        row = jobs.occupation(run, indicator).loc["a", "forest, used"]
        assert row.value > 0 and (row.ci95_low, row.includes_zero) == (0, 1) and "tallest forest" in row.remark


@pytest.mark.parametrize(
    ("scale", "height", "wind"),
    [(0.3, 25, WindSetting()), (21.5, 25, WindSetting()), (4, 33, WindSetting("local", 32))],
    ids=["calm", "stormy", "local"],
)
def test_the_tables_hold_in_any_wind(scale, height, wind):
    speeds = scale * np.random.default_rng(0).weibull(2, 24)
    series = pd.Series(speeds, pd.date_range("2019-06-01", periods=24, freq="h"))
    stack = landfactor.open_inputs(
        steady(
            wind_speed={"data": series, "units": "m/s", "height": wind.height, "check_mean": False},
            canopy_height={"value": height, "units": "m"},
        )
    )
    removal = float(landfactor.assess(stack, "pm25_removal", wind=wind.kind).reference.mean())
    stepwise = canopy_velocity(speeds, height / 10, 4, "broad", wind=wind).mean() * 10e-9 * 8760 * 3600
    assert removal == pytest.approx(stepwise, rel=0.008)


def two_continents(tmp_path, ghana_forest):
    """Brazil's forest is 30 m tall, and Ghana's 15 m."""
    height = np.where(np.arange(60) < 30, 30.0, 15.0) * np.ones((20, 1))
    land_use = np.where(np.arange(60) < 30, 1, ghana_forest) * np.ones((20, 1), int)
    inputs = {
        "canopy_height": {"path": jobs.write_tif(tmp_path / "height.tif", height, -56, 9, 1), "units": "m"},
        "land_use": {"path": jobs.write_tif(tmp_path / "use.tif", land_use, -56, 9, 1)},
    }
    inputs["land_use"]["classes"] = {1: "forest, natural", 2: "arable"}
    region = jobs.boxes({"cerrado": (-55, -10, -54, -9), "cocoa": (-2, 7, -1, 8)})
    return landfactor.run(steady(region, **inputs) | {"indicators": ["pm25_health"]}, tmp_path / "run")


def test_own_polygons_take_their_own_countrys_forest_and_health_rate(tmp_path):
    run = two_continents(tmp_path, ghana_forest=1)
    references = pd.read_csv(run.path / "pm25_reference.csv").query("applied_km2 > 0").set_index("location")
    assert references.z0.to_dict() == pytest.approx({"BR": 3, "GH": 1.5})
    assert "z0 1.5 m" in landfactor.explain(run, "cocoa", "arable", indicator="pm25_removal")
    rates = jobs.occupation(run, "pm25_health").value / jobs.occupation(run, "pm25_removal").value
    assert rates["cocoa", "arable"] == pytest.approx(rates["cocoa", "urban"]) == pytest.approx(GHANA)
    assert rates["cerrado", "arable"] == pytest.approx(BRAZIL)


def test_a_country_without_forest_takes_the_pooled_reference_and_says_so(tmp_path):
    run = two_continents(tmp_path, ghana_forest=2)
    assert pd.read_csv(run.path / "pm25_reference.csv").query("applied_km2 > 0").z0.tolist() == pytest.approx([3, 3])
    assert any("too little forest for a reference in GH zone 31" in text for text in run.record["warnings"])


def test_provinces_do_not_move_their_countrys_reference(tmp_path):
    height = np.random.default_rng(0).uniform(10, 30, (45, 45))
    canopy = {"path": jobs.write_tif(tmp_path / "height.tif", height, -76, 8, 1), "units": "m"}
    pipeline = steady(["BR", "BO"], canopy_height=canopy) | {"flows": ["forest, used", "arable, fallow"]}
    whole = jobs.occupation(landfactor.run(pipeline, tmp_path / "whole"))
    divided = jobs.occupation(landfactor.run(pipeline | {"subdivisions": True}, tmp_path / "divided"))
    np.testing.assert_allclose(divided.value[whole.index], whole.value, rtol=1e-5)


def test_a_country_keeps_its_reference_beside_a_region(tmp_path):
    heights = np.random.default_rng(0).uniform(8, 30, (30, 40))
    height = {"data": jobs.dataset({"values": (heights, "m")}, -20, 70, 2)["values"]}

    def of_germany(region):
        pipeline = steady(region, canopy_height=height) | {"grid": {"resolution": 2}, "flows": ["arable"]}
        return jobs.occupation(landfactor.run(pipeline, tmp_path / str(len(region)))).value["DE", "arable"]

    assert of_germany(["RER", "DE"]) == pytest.approx(of_germany(["DE"]), rel=1e-5)
