"""The options that tell land uses and forest management apart. Expected values are worked by hand."""

import math
import runpy

import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import CREDIT, NO_LAND_USE, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    CREDIT,
    NO_LAND_USE,
    UNREAD_INPUT,
    VERSION_1,
    "Felled again before the soil recovers",
    "Service totals leave out",
    "The background run has no",
    "as a column or a key",
    "factor: it needs",
    "land flows have no factor",
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "slope from cells",
    "so no trees die",
    "pixels are polar",
    "the cut-offs of",
    "which get no factor",
)

BOXES = {"a": (10, 50, 11, 51), "b": (11, 50, 12, 51)}
PLANTATIONS = "short rotation plantations"


def constant(value, units="1"):
    return {"value": value, "units": units}


def row_of(values, unit="1", step=0.5):
    """A map of the two boxes, with the same values in each row."""
    return jobs.dataset({"map": (np.tile(values, (round(1 / step), 1)), unit)}, 10, 51, step)["map"]


SOIL = {
    "ecozone": {"value": 31},
    "erosivity": constant(1000, "MJ mm/ha/h/yr"),
    "erodibility": constant(0.03, "t h/MJ/mm"),
    "ls_factor": constant(2),
    "slope": constant(0, "degree"),
    "annual_precipitation": constant(800, "mm/yr"),
    "evapotranspiration": constant(500, "mm/yr"),
    "clay": constant(0.2),
    "silt": constant(0.4),
    "sand": constant(0.4),
}
NPP = {"npp_potential": constant(0.5, "kg C/m2/yr")}


@pytest.fixture
def run(tmp_path):
    def ran(inputs, indicators, region=None, **more):
        region = jobs.boxes({"a": BOXES["a"]}) if region is None else region
        pipeline = {"region": region, "grid": {"resolution": 0.5}, "inputs": inputs, "indicators": indicators}
        return landfactor.run(pipeline | more, tmp_path / "out")

    return ran


def values(result, indicator=None, location="a"):
    return jobs.occupation(result, indicator).value[location]


def soc_inputs(zone, **more):
    return {"soc_reference": constant(10, "kg C/m2"), "climate_zone": {"value": zone}} | more


def test_soc_under_forest_management(run, tmp_path):
    boreal = run(soc_inputs("boreal moist"), {"soc": {"management": "literature"}})
    assert values(boreal)["forest, intensive"] == pytest.approx(0.33)
    clear_cut = jobs.occupation(boreal).loc["a", "forest, intensive"]
    assert (clear_cut.ci95_low, clear_cut.ci95_high) == (0, pytest.approx(0.3 * float(boreal.maps.soc_reference.max())))
    assert "errors: 0 to 3 kg C/m2" in landfactor.explain(boreal, "a", "forest, intensive")
    assert "literature" in landfactor.export(boreal, "edges", tmp_path / "method.json").name
    found = values(run(soc_inputs("tropical wet"), {"soc": {"management": "literature"}}))
    assert found[["forest, intensive", "forest, secondary", "forest, primary", "forest"]].tolist() == pytest.approx(
        [1.2003, 0.9, 0, 1.2003]
    )
    assert found["pasture/meadow"] == found["pasture/meadow, intensive"]
    assert values(run(soc_inputs("tropical wet"), ["soc"]))["forest, intensive"] == 0


def test_a_rule_can_use_input_levels_and_a_bad_one_names_its_row(run, tmp_path):
    rules = tmp_path / "rules.csv"
    rules.write_text("land_class,rule\nurban,0.5\narable,long_term_cultivated x input_high_with_manure\n")
    found = values(run(soc_inputs("cool temperate moist"), {"soc": {"flows": rules}}))
    assert found["arable"] == pytest.approx(10 * (1 - 0.7 * 1.44))
    rules.write_text('land_class,rule\nurban,0.5\n"arable, fallow",set_asde\n')
    with pytest.raises(LandfactorError, match='"arable, fallow" .*rules.csv, line 3.*"set_aside"') as error:
        run(soc_inputs("cool temperate moist"), {"soc": {"flows": rules}})
    assert len(error.value.problems) == 1


def test_surprising_factors_are_explained_where_they_are_met(run):
    result = run(soc_inputs("cool temperate moist"), ["soc"])
    remarks = result.factors.set_index(["flow", "kind"]).remark
    assert "undegraded" in remarks["grassland", "occupation"] and remarks["arable", "occupation"] == ""
    assert "large credit" in remarks["unspecified", "from"] and remarks["unspecified", "to"] == ""
    assert "improved grassland" in landfactor.explain(result, "a", "pasture/meadow, extensive")
    inventory = pd.DataFrame({"flow": ["from unspecified"], "amount": 1, "unit": "m2", "location": "a"})
    with pytest.warns(LandfactorWarning, match='"from unspecified": EF counts'):
        landfactor.score(result, inventory)
    text = landfactor.explain(result, "a", "grassland/pasture/meadow")
    assert 'Set by "pasture/meadow"' in text and "worst of its child classes" in text
    assert "cool_temperate_moist" in text and "tropical" not in text
    assert "It keeps 10% of the reference stock" in landfactor.explain(result, "a", "urban, continuously built")


def test_a_flow_without_data_falls_back_on_its_parents_land_and_then_on_all(run):
    classes = {1: "arable, fallow", 2: "arable, irrigated", 3: "urban", 4: "shrub land"}
    inputs = soc_inputs("cool temperate moist", land_use={"data": row_of([1, 2, 3, 4], step=0.25), "classes": classes})
    inputs["soc_reference"] = row_of([np.nan, 4, np.nan, 8], "kg C/m2", 0.25)
    for tile in (1, 4):
        rows = jobs.occupation(run(inputs, ["soc"], grid={"resolution": 0.25}, chunks={"tile": tile})).loc["a"]
        assert rows.basis[["arable, fallow", "urban"]].tolist() == ["parent", "region"]
        assert rows.value[["arable, fallow", "urban"]].tolist() == pytest.approx([4 * (1 - 0.82), 6 * 0.9])


def test_hanpp_by_use(run):
    result = run(NPP, ["hanpp"], region=["NO", "SE"])
    found = values(result, location="SE")
    expected = {"arable": 0.46, "pasture/meadow": 0.185, "traffic area, road network": 0.45, "forest, used": 0.15084}
    expected |= {"forest": 0.15084, "wetlands": 0, "field margins/hedgerows": 0, "grassland, not used": 0}
    assert found[list(expected)].to_dict() == pytest.approx(expected)
    missing = pd.read_csv(result.path / "missing.csv", keep_default_na=False)
    assert set(missing.location) == {"NO", "ALL"} and set(missing.reason) == {"no wood harvest"} and len(missing) == 8
    assert "wood_harvest" in landfactor.explain(result, "NO", "forest, used")


def test_a_harvest_comes_from_a_table_a_map_or_the_country(run):
    rows = [
        {"land_class": "forest", "harvest": 5},
        {"location": "b", "land_class": "forest, used", "harvest": 2, "wood_density": 500},
    ]
    result = run(NPP, {"hanpp": {"wood_harvest": rows}}, region=jobs.boxes(BOXES))
    found = jobs.occupation(result).value[:, "forest, intensive"]
    assert found.to_dict() == pytest.approx({"a": 0.1676, "b": 0.08, "ALL": 0.1238})
    assert values(run(NPP | {"wood_harvest": constant(5, "m3/ha/yr")}, ["hanpp"]))["forest"] == pytest.approx(0.1676)
    in_sweden = run(NPP, ["hanpp"], region=jobs.boxes({"a": (15, 60, 15.5, 60.5)}))
    assert values(in_sweden)["forest, used"] == pytest.approx(0.15084)


def test_hanpp_runs_from_climate_alone(run):
    inputs = {"annual_temperature": constant(278.15, "K"), "annual_precipitation": constant(2, "m/yr")}
    result = run(inputs, ["hanpp", "land_exergy"])
    potential = 0.475 * 3 / (1 + math.exp(1.315 - 0.119 * 5))
    assert values(result)["arable"] == pytest.approx(0.92 * potential)
    assert values(result, "land_exergy")["arable"] == pytest.approx(42.9 * potential)
    assert "annual_temperature" in result.record["indicators"]["hanpp"]["derivation"]["npp_potential"]


def test_an_observed_map_charges_no_natural_or_built_land_for_its_neighbours(run):
    land_use = {
        "data": row_of([1, 2, 3, 3], step=0.25),
        "classes": {1: "wetlands", 2: "traffic area, road network", 3: "arable"},
    }
    found = values(run(NPP | {"hanpp": constant(0.2, "kg C/m2/yr"), "land_use": land_use}, ["hanpp"]))
    assert found[["wetlands", "traffic area, road network", "arable"]].tolist() == pytest.approx([0, 0.45, 0.2])


def test_glams_parameters(run):
    result = run(SOIL, ["erosion", "groundwater_regeneration"], lanca="glam")
    flows = ["arable", "pasture/meadow", "traffic area, road network", "forest, intensive"]
    assert values(result, "erosion")[flows].tolist() == pytest.approx([0.939024, 0.203639, 0.054, 0.002757], abs=1e-6)
    found = values(result, "groundwater_regeneration")[["arable", "forest, intensive"]]
    assert found.tolist() == pytest.approx([0.021931, 0.00729], abs=1e-6)
    with pytest.raises(LandfactorError, match="EF's do not hold for lanca: glam"):
        run(SOIL, {"soil_quality_index": {"cutoffs": "ef"}}, lanca="glam")
    assert "own, so other runs" in " ".join(run(SOIL, ["soil_quality_index"], lanca="glam").record["warnings"])


def test_humus_counts_in_the_topsoil_only(run, tmp_path):
    (tmp_path / "ph.csv").write_text("ph_from,factor\n0,0.6\n13.9,1\n")
    inputs = {"clay": constant(0.2), "silt": constant(0.4), "organic_carbon": constant(0.03 / 1.72), "ph": constant(6)}
    result = run(inputs, {"physicochemical_filtration": {"ph_factors": tmp_path / "ph.csv"}})
    assert float(result.maps.physicochemical_filtration_reference.mean()) == pytest.approx(170.04)


def test_efs_cutoffs_bring_efs_reference(run, tmp_path):
    inputs = SOIL | {"ecozone": {"value": 11}, "npp_potential": constant(1.2, "kg C/m2/yr")}
    found = values(run(inputs, ["soil_quality_index"]), "biotic_production")
    assert found[["forest, primary", "forest, intensive"]].tolist() == pytest.approx([0.95, 1.1325])
    assert values(run(inputs, ["biotic_production"]))["forest, primary"] == pytest.approx(1.2 / 0.475 - 0.8)
    desert = run(SOIL | {"ecozone": {"value": 15}}, ["soil_quality_index"])
    found = values(desert, "biotic_production")
    assert found[["bare area", "forest, primary"]].tolist() == pytest.approx([0.09 - 0.072, 0.5 - 0.8])
    assert "= 0.09 - 0.072" in landfactor.explain(desert, "a", "bare area", indicator="biotic_production")
    (tmp_path / "zones.csv").write_text("gez,npp_kg_m2_yr\n15,0.3\n")
    own = {"soil_quality_index": {}, "biotic_production": {"ecozones": tmp_path / "zones.csv"}}
    found = values(run(SOIL | {"ecozone": {"value": 15}}, own), "biotic_production")
    assert found[["bare area", "forest, primary"]].tolist() == pytest.approx([0.3 - 0.072, 0.3 - 0.8])


def test_no_use_earns_a_credit_against_eroding_ice(run):
    assert values(run(SOIL | {"ecozone": {"value": 50}}, ["erosion"]))["arable"] > 0


def test_weights_in_the_index(run, tmp_path):
    plain = jobs.occupation(run(SOIL, ["soil_quality_index"], jobs.boxes(BOXES)), "soil_quality_index")
    weights = [
        {"indicator": "erosion", "weight": 3},
        {"indicator": "Erosion", "location": "b", "land_class": "agriculture", "weight": 0},
    ]
    result = run(SOIL, {"soil_quality_index": {"weights": weights}}, jobs.boxes(BOXES))
    found = jobs.occupation(result, "soil_quality_index").value
    for key, weight in {("a", "arable"): 3, ("b", "arable"): 0, ("b", "bare area"): 3}.items():
        assert found[key] == pytest.approx(plain.value[key] + (weight - 1) * plain.from_erosion[key])
    site = pd.DataFrame({"flow": ["arable"], "amount": 1, "unit": "m2*yr", "latitude": 50.2, "longitude": 10.2})
    score = landfactor.score(result, site, indicator="soil_quality_index")
    assert score.totals.value.item() == pytest.approx(found["a", "arable"]) == pytest.approx(score.split.value.sum())
    exported = landfactor.export(result, "edges", tmp_path / "method.json", indicator="soil_quality_index")
    assert "own weights" in exported.name and "Soil Quality Index" not in (tmp_path / "method.json").read_text()


def test_management_classes(run, tmp_path, write_stand):
    inputs = soc_inputs("boreal moist", land_use={"data": row_of([1, 2]), "classes": {1: PLANTATIONS, 2: "coppice"}})
    soc = {"soc": {"management": "literature"}}
    assert PLANTATIONS not in values(run(inputs, soc, flows=[PLANTATIONS]))
    result = run(inputs, soc, management_classes=True)
    assert len(values(result)) == 57 and result.maps.soc[0].values.tolist() == pytest.approx([1.3, 0.33])
    result = run(inputs, soc, management_classes=True, flows=[PLANTATIONS, "coppice"])
    assert values(result).to_dict() == pytest.approx({"forest, intensive": 0.33, "coppice": 0.33, PLANTATIONS: 1.3})
    inventory = pd.DataFrame(
        {"flow": [PLANTATIONS, "uniform clearcutting"], "amount": 1, "unit": "m2*yr", "location": "a"}
    )
    assert landfactor.score(result, inventory).rows.value.tolist() == pytest.approx([1.3, 0.33])
    site = pd.DataFrame({"flow": [PLANTATIONS], "latitude": 50.2, "longitude": 10.2})
    assert landfactor.sample(result, site).value.item() == pytest.approx(1.3)
    stand = landfactor.stand(write_stand(scenario={"land_use": PLANTATIONS}, location="a"), background=result.path)
    assert stand.summary.background_soc_kg_c_per_m2.item() == pytest.approx(1.3)
    landfactor.export(result, "xlsx", tmp_path / "method.xlsx")
    assert PLANTATIONS not in str(pd.read_excel(tmp_path / "method.xlsx", None))


def test_a_management_map_divides_the_forest_and_conserves_it(run):
    land_use = {"shares": {"forest": constant(0.6), "arable": constant(0.4)}}
    management = {"data": row_of([11, 31, 31, 53, 128, 40, 0, 0], step=0.125), "classes": "lesiv"}
    inputs = soc_inputs("boreal moist", land_use=land_use, forest_management=management)
    result = run(inputs, ["soc"])
    maps = result.maps.isel(y=0)
    found = [
        maps[f"share__{name}"].values.tolist() for name in ("forest_natural", "forest_intensive", "forest", "arable")
    ]
    np.testing.assert_allclose(found, [[0.2, 0], [0.4, 0], [0, 0.6], [0.4, 0.4]], atol=1e-6)
    stack = landfactor.open_inputs(
        {"region": jobs.boxes({"a": BOXES["a"]}), "grid": {"resolution": 0.5}, "inputs": inputs}
    )
    table = landfactor.aggregate(landfactor.assess(stack, "soc").factor, stack, stack["maps"]["land_use"])
    np.testing.assert_allclose(table.area_km2, result.factors.area_km2, rtol=1e-6)


def test_regeneration_times(run):
    rows = [{"land_class": "agriculture", "years": 30}, {"land_class": "arable", "location": "b", "years": 100}]
    result = run(soc_inputs("cool temperate moist"), ["soc"], jobs.boxes(BOXES), regeneration=rows)
    to = result.factors.query("kind == 'to'").set_index(["flow", "location"]).value
    assert to["arable"].to_dict() == pytest.approx({"a": 3 * 15, "b": 3 * 50, "ALL": 3 * 15})
    assert to["urban", "a"] == pytest.approx(9 * 42.5)
    assert "0.5 x 100 yr" in landfactor.explain(result, "b", "to arable")
    site = pd.DataFrame({"flow": ["to arable"], "amount": 1, "unit": "m2", "latitude": 50.2, "longitude": 11.2})
    assert landfactor.score(result, site).totals.value.item() == pytest.approx(150)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("land_class,years\nforest,50\narabel,20", 'line 3: "arabel" is not'),
        ("land_class,years\nforest,-5", "line 2: years is -5"),
        ("land_class,years\nforest,5\nForest,6", "line 3: repeats"),
        ("land_class,years,location\nforest,5,Atlantis", 'line 2: "Atlantis" is neither'),
        ("land_class,years\nforest,", "line 2"),
        ("land_class,years (d)\nforest,5", "must be in yr"),
        ("land_class,years,locaton\nforest,5,SE", '"locaton" would do nothing'),
    ],
)
def test_a_bad_table_names_its_row(run, tmp_path, text, message):
    (tmp_path / "years.csv").write_text(text + "\n")
    with pytest.raises(LandfactorError, match=f"regeneration: .*years.csv.*{message}"):
        run(soc_inputs("boreal moist"), ["soc"], regeneration=tmp_path / "years.csv")


def test_a_stand_counts_its_harvest_as_its_background_does(run, write_stand):
    background = run(NPP, ["hanpp"], region="SE").path
    path = write_stand(scenario={"land_use": "forest, intensive"}, site={"npp_potential": constant(0.5, "kg C/m2/yr")})
    alone, compared = (landfactor.stand(path, background=folder).summary.iloc[0] for folder in (None, background))
    assert (alone.harvested_npp, compared.harvested_npp) == ("removed", "felled")
    assert compared.hanpp_kg_c_per_m2_yr > alone.hanpp_kg_c_per_m2_yr
    assert alone.land_exergy_mj_per_m3 == pytest.approx(0.5 * 42.9 * 1e4 / alone.harvest_m3_per_ha_yr)


def test_agreement_with_glam(shared, tmp_path):
    tool = runpy.run_path(str(jobs.ROOT / "tools/validate_land.py"))
    glam, flows = tool["corrected_glam"](shared), tool["FLOWS"]
    soc = tool["agreement"](
        tool["run_case"](shared, "world-soc-ipcc", tmp_path / "soc", flows=flows, version=1), glam, "soc", flows
    )
    assert (soc.rank_correlation >= 0.87).all() and soc.median_ratio.between(0.95, 1.03).all()
    erosion = tool["run_case"](
        shared, "world-lanca", tmp_path / "lanca", lanca="glam", indicators=["erosion"], flows=flows
    )
    assert (tool["agreement"](erosion, glam, "erosion", flows).rank_correlation >= 0.7).all()
    brazil = tool["run_case"](shared, "world-lanca", tmp_path / "brazil", region="BR", flows=["forest"], version=1)
    found = values(brazil, "soil_quality_index", "BR")[tool["FORESTS"]]
    assert found.tolist() == pytest.approx([60, 67, 74], abs=1)
