"""biomass_carbon and luc_co2, against values that follow from IPCC's tables by hand."""

import numpy as np
import pandas as pd
import pytest
from expected_warnings import NO_LAND_USE, expecting
from jobs import DATA, boxes, write_tif

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.models import biomass_stock
from landfactor.models.biomass import period_weight, yearly_weights

pytestmark = expecting(NO_LAND_USE)

POINTS = pd.read_csv(DATA / "carbon_points.csv")
SITES = {"Americas": (-55, -10), "Asia": (102, 25), "Africa": (22, 0), "Europe": (10, 50)}
FLOW_OF_STOCK = {
    "primary": "forest, natural",
    "secondary": "forest",
    "grass": "grassland",
    "shrub": "shrub land",
    "annual_crop": "arable",
    "perennial": "permanent crops",
}
# In t C/ha, of rain forest in the Americas
PRIMARY, SECONDARY, GRASS, SHRUB, CROP = 186.032, 125.031, 7.567, 45.064, 4.7
CO2 = 44 / 12


def pipeline(region=None, zone=11, climate="tropical_wet", **inputs):
    inputs = {"ecozone": {"value": zone}, "climate_zone": {"value": climate}} | inputs
    region = boxes({"a": (-55, -10, -54, -9)}) if region is None else region
    return {"version": 2, "region": region, "grid": {"resolution": 1}, "inputs": inputs}


def assessed(indicator="biomass_carbon", options=(), **keys):
    return landfactor.assess(landfactor.open_inputs(pipeline(**keys)), indicator, **dict(options))


def stocks(**keys):
    """In t C/ha, in the one pixel: the reference, and what each flow holds."""
    maps = assessed(**keys).compute()
    held = (maps.reference - maps.factor).squeeze(drop=True).to_series() * 10
    return maps.reference.item() * 10, held


@pytest.fixture(scope="module")
def points_run(tmp_path_factory):
    """A pixel for each point, in a column on its continent."""
    folder = tmp_path_factory.mktemp("points")
    zones, climates = np.zeros((2, 180, 360), "uint8")
    places = {}
    for number, point in enumerate(POINTS.itertuples()):
        west, south = SITES[point.continent][0], SITES[point.continent][1] + number % 4
        places[str(number)] = (west + number // 4, south, west + number // 4 + 1, south + 1)
        cell = 89 - south, 180 + west + number // 4
        zones[cell], climates[cell] = point.gez, number + 1
    inputs = {
        "ecozone": {"path": write_tif(folder / "zones.tif", zones, -180, 90, 1)},
        "climate_zone": {
            "path": write_tif(folder / "climates.tif", climates, -180, 90, 1, nodata=0),
            "classes": dict(enumerate(POINTS.climate_zone, start=1)),
        },
    }
    indicators = {"biomass_carbon": {}, "luc_co2": {"soil": False}}
    keys = {"inputs": inputs, "indicators": indicators, "flows": list(FLOW_OF_STOCK.values())}
    return landfactor.run(pipeline(boxes(places)) | keys, folder / "run")


def test_the_points_are_exact(points_run):
    values = points_run.factors.set_index(["indicator", "kind", "location", "flow"]).value
    for number, point in POINTS.iterrows():
        for stock, flow in FLOW_OF_STOCK.items():
            factor = values["biomass_carbon", "occupation", str(number), flow]
            assert factor * 10 == pytest.approx(point.reference - point[stock], abs=1e-3)
        to = values["luc_co2", "to", str(number), "arable"]
        assert to == pytest.approx(point.co2_reference_to_arable_kg_m2, abs=6e-4)
        assert values["luc_co2", "from", str(number), "arable"] == -to
    assert set(values["luc_co2"].index.get_level_values("kind")) == {"to", "from"}


def test_clearing_a_hectare_scores_its_whole_stock(points_run):
    flows = ["transformation, from forest, primary", "transformation, to arable"]
    inventory = pd.DataFrame({"flow": flows, "amount": 1, "unit": "ha", "location": "0"})
    totals = landfactor.score(points_run, inventory).totals.set_index("indicator").value
    assert totals["luc_co2"] == pytest.approx((PRIMARY - CROP) * 1000 * CO2, rel=1e-5)
    assert totals["biomass_carbon"] == pytest.approx((PRIMARY - CROP) * 1000 * 20 / 2, rel=1e-5)


def test_the_documented_function_gives_the_stock():
    assert biomass_stock(307.1, 0.221, 0.06, 0.01) * 10 == pytest.approx(PRIMARY, abs=5e-4)
    with pytest.raises(LandfactorError, match="dead_wood: 8 is impossible. Give a ratio"):
        biomass_stock(307.1, 0.221, dead_wood=8)


@pytest.mark.parametrize("discounting", ["equal", "linear"])
def test_a_changes_weights_add_up_to_one(discounting):
    weights = [yearly_weights(np.array(2000), year, discounting) for year in range(1990, 2030)]
    assert sum(weights) == pytest.approx(1)
    assert weights[10] == pytest.approx({"equal": 0.05, "linear": 0.0975}[discounting])
    assert period_weight(1990, 2020, 2020, discounting) == pytest.approx(1 / 30)


@pytest.mark.parametrize(
    ("biome", "expected"), [(1, PRIMARY), (7, 0.3 * PRIMARY + 0.7 * GRASS), (9, GRASS), (13, SHRUB)]
)
def test_a_biome_refines_a_forest_zones_reference(biome, expected):
    reference, held = stocks(biome={"value": biome})
    assert reference == pytest.approx(expected, abs=1e-3)
    assert held["forest, primary"] == pytest.approx(PRIMARY, abs=1e-3)
    assert held["unspecified, natural"] == pytest.approx(reference)


def test_a_biome_leaves_a_steppe_as_it_is():
    assert stocks(zone=33, climate="cool_temperate_dry", biome={"value": 4})[0] == pytest.approx(3.055)


def test_a_map_of_the_reference_scales_the_woody_stocks():
    reference, held = stocks(biomass_reference={"value": PRIMARY / 2, "units": "t C/ha"}, biome={"value": 8})
    assert reference == pytest.approx(PRIMARY / 2)
    expected = [PRIMARY / 2, SECONDARY / 2, SHRUB / 2, GRASS]
    assert held[["forest, primary", "forest", "shrub land", "grassland"]].tolist() == pytest.approx(expected, abs=1e-3)


def test_the_options_choose_the_stocks(tmp_path):
    (tmp_path / "flows.csv").write_text('land_class,stock\n"agriculture, mosaic",shrub\n')
    reference, held = stocks(
        options={"old_growth": "nowhere", "perennial": "Oil palm", "flows": tmp_path / "flows.csv"}
    )
    assert [reference, held["permanent crops"], held["agriculture, mosaic"]] == pytest.approx(
        [SECONDARY, 30, SHRUB], abs=1e-3
    )
    assert stocks(options={"continent": "Africa"})[0] == pytest.approx(303.934, abs=1e-3)
    with pytest.raises(LandfactorError, match='"oilpalms" is no crop.*Did you mean "oil_palm"'):
        assessed(options={"perennial": "oilpalms"})


@pytest.mark.parametrize("bounds", [(59, 55, 61, 56), (45, 49, 52, 50)])
def test_each_pixel_takes_its_own_continent(bounds):
    """Across the Urals, and in a polygon that reaches from Russia into Kazakhstan."""
    reference = assessed(region=boxes({"a": bounds}), zone=32, climate="cool_temperate_moist").reference
    asia = 116 * (0.47 * 1.234 + 0.47 * 0.08 + 0.37 * 0.04)
    assert (reference.values[0, [0, -1]] * 10).tolist() == pytest.approx([115.732, asia], abs=1e-3)


def test_land_at_sea_needs_a_continent(tmp_path):
    at_sea = pipeline(boxes({"a": (-30, 0, -29, 1)})) | {"indicators": ["biomass_carbon"]}
    with pytest.raises(LandfactorError, match="Set the option continent"):
        landfactor.run(at_sea, tmp_path / "run")


def test_the_soil_follows_soc_but_paving_keeps_most_of_it():
    soil = {"soc_reference": {"value": 8, "units": "kg C/m2"}, "soc_current": {"value": 1, "units": "kg C/m2"}}
    to = assessed("luc_co2", **soil).to.squeeze(drop=True).to_series()
    cultivated = 0.83  # IPCC 2019 Table 5.5, tropical moist and wet
    assert to["arable, non-irrigated, intensive"] == pytest.approx(
        CO2 * ((PRIMARY - CROP) / 10 + 8 * (1 - cultivated)), 1e-5
    )
    assert to["traffic area, road network"] == pytest.approx(CO2 * (PRIMARY / 10 + 8 * 0.2), 1e-5)
    assert to["pasture/meadow"] == pytest.approx(CO2 * (PRIMARY - GRASS) / 10, 1e-5)


def test_unlike_stocks_in_one_run_are_named():
    indicators = {"biomass_carbon": {"old_growth": "nowhere"}, "luc_co2": {"soil": False}}
    with pytest.warns(LandfactorWarning, match="old_growth differs between them"):
        landfactor.check(pipeline() | {"indicators": indicators})
