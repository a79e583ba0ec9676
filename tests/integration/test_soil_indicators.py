import math

import jobs
import numpy as np
import pytest
from cases import shared_case
from expected_warnings import CREDIT, NO_LAND_USE, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError
from landfactor.models import soil

pytestmark = expecting(
    CREDIT,
    NO_LAND_USE,
    UNREAD_INPUT,
    VERSION_1,
    "inputs.sealing: replaces every class's default",
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "slope from cells",
    "pixels are polar",
    "some flows have no data on their land",
    "the cut-offs of",
    "which get no factor",
)

ARABLE = "arable, non-irrigated, intensive"
LOAM = {
    "clay": (20, "percent"),
    "silt": (40, "%"),
    "sand": (400, "g/kg"),
    "organic_carbon": (2, "percent"),
    "ph": (6, "1"),
    "annual_precipitation": (800, "mm/yr"),
    "evapotranspiration": (0.5, "m/a"),
    "slope": (5, "percent"),
    "npp_potential": (570, "g C/m2/yr"),
}


@pytest.fixture
def compute(tmp_path):
    """Run indicators on one pixel of constants."""

    def run(indicators, constants, **entries):
        inputs = {name: {"value": value, "units": unit} for name, (value, unit) in constants.items()}
        inputs |= {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in entries.items()}
        region = jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 1, 1)})
        pipeline = {"region": region, "grid": {"resolution": 1}, "inputs": inputs, "indicators": indicators}
        return landfactor.run(pipeline, tmp_path / "out")

    return run


def values(run, indicator):
    return jobs.occupation(run, indicator).loc["a"].value


def test_soc_from_default_stocks_with_ipcc_errors(compute):
    run = compute(["soc"], {}, soil_class="HAC", climate_zone="cool_temperate_moist")
    rows = jobs.occupation(run).loc["a"]
    assert rows.value[ARABLE] == pytest.approx(8.1 * 0.3) and rows.value["forest, intensive"] == 0
    assert rows.value["urban"] == pytest.approx(8.1 * 0.9)  # its lowest child is continuously built
    half_width = 8.1 * math.hypot(0.7 * 0.12, 0.3 * 0.05)
    assert (rows.ci95_low[ARABLE], rows.ci95_high[ARABLE]) == pytest.approx((2.43 - half_width, 2.43 + half_width))


@pytest.mark.parametrize(
    ("code", "legend", "kept"),
    [(1, "ipcc-lewis", 0.76), (1, "ipcc-jrc", 0.69), (12, "ipcc-lewis", 0.77), (12, "ipcc-jrc", 0.92)],
)
def test_both_zone_legends_with_montane_and_polar(compute, code, legend, kept):
    run = compute(["soc"], {"soc_reference": (10, "kg/m2")}, climate_zone={"value": code, "classes": legend})
    assert values(run, "soc")[ARABLE] == pytest.approx(10 * (1 - kept))


def test_soc_tables_can_be_replaced(compute, tmp_path):
    (tmp_path / "factors.csv").write_text("Level;Climate zone;Value\nset aside;Boreal moist;0,5\n")
    (tmp_path / "flows.csv").write_text("flow,rule\nUniform clearcutting,0.9 x set_aside\n")
    options = {name: str(tmp_path / f"{name}.csv") for name in ("factors", "flows")}
    run = compute({"soc": options}, {"soc_reference": (10, "kg/m2")}, climate_zone="boreal moist")
    assert list(values(run, "soc")[["arable, fallow", "forest, intensive", "arable"]]) == pytest.approx([5, 5.5, 5])
    assert "factors.csv,user" in (run.path / "parameters.csv").read_text()
    (tmp_path / "factors.csv").write_text("level,climate_zone,valeu\nset_aside,boreal_moist,0.5\n")
    with pytest.raises(LandfactorError, match='Did you mean "value"'):
        compute({"soc": options}, {"soc_reference": (10, "kg/m2")}, climate_zone="boreal moist")


def test_measured_soc_speaks_only_for_its_land(compute):
    run = compute(["soc"], {"soc_reference": (80, "t C/ha"), "soc_current": (7, "kg C/m2")}, land_use="coppice")
    assert values(run, "soc")["forest, intensive"] == pytest.approx(1) and "arable" not in values(run, "soc")


def test_hanpp_and_exergy(compute):
    npp = {"npp_potential": (0.6, "kg C/m2/yr"), "npp_actual": (0.9, "kg C/m2/yr"), "npp_harvested": (2, "t C/ha/yr")}
    run = compute(["hanpp", "land_exergy"], npp, land_use="forest, used")
    hanpp, exergy = values(run, "hanpp"), values(run, "land_exergy")
    assert hanpp["forest, used"] == hanpp["forest, intensive"] == pytest.approx(-0.1)
    assert hanpp["forest, natural"] == hanpp["wetlands"] == 0 and "arable" not in hanpp
    assert hanpp["urban, continuously built"] == pytest.approx(0.6 * 0.9)
    assert exergy["arable"] == pytest.approx(0.6 * 42.9) and exergy["forest, natural"] == 0


def test_every_lanca_formula_by_hand(compute):
    run = compute({"soil_quality_index": {}, "physicochemical_filtration": {}}, LOAM, ecozone=31)
    diameter = math.exp(0.2 * math.log(0.001) + 0.4 * math.log(0.026) + 0.4 * math.log(1.025))
    k = 0.0034 + 0.0405 * math.exp(-0.5 * ((math.log10(diameter) + 1.659) / 0.7101) ** 2)
    sine = math.sin(math.atan(0.05))
    beta = sine / 0.0896 / (3 * sine**0.8 + 0.56)
    ls = (50 / 22.13) ** (beta / (1 + beta)) * (10.8 * sine + 0.03)
    expected = {
        "erosion": 0.0483 * 800**1.61 * k * ls * 0.45 * 0.1,
        "mechanical_filtration": 25 * 3.65 * 0.05,
        "groundwater_regeneration": 0.3 * (0.21 - 0.14),  # farmland against forest on soil B at 2 to 6%
        "biotic_production": 1.4 - 0.65 * 0.95,
        "physicochemical_filtration": (10 + 2 + 2 * 2 * 1.72 * 0.6 * 0.3) / 100 * 1300 * 0.05,
    }
    for name, value in expected.items():
        assert values(run, name)[ARABLE] == pytest.approx(value), name
    index = jobs.occupation(run, "soil_quality_index").loc["a"]
    points = {name: 100 * expected[name] / top for name, top in zip(expected, (68.57, 255.5, 0.46, 1.4873))}
    assert index.value[ARABLE] == pytest.approx(sum(points.values()))
    assert [index[f"from_{name}"][ARABLE] for name in points] == pytest.approx(list(points.values()))
    assert index.from_biotic_production["wetlands"] == pytest.approx(-100 * 0.537 / 1.4873)  # clipped from -0.6
    assert values(run, "erosion")["wetlands"] == pytest.approx(-expected["erosion"] / 450)
    assert run.record["indicators"]["erosion"]["derivation"]["erosivity"] == "derived from annual_precipitation"


def test_ready_layers_and_a_sealing_map_come_first(compute):
    ready = {
        "erosivity": (1000, "MJ mm ha-1 h-1 yr-1"),
        "erodibility": (0.03, "t ha h ha-1 MJ-1 mm-1"),
        "ls_factor": (2, "1"),
        "cec": (100, "mmol(c)/kg"),
        "sealing": (30, "%"),
    }
    names = ["erosion", "physicochemical_filtration", "biotic_production"]
    run = compute(names, {name: LOAM[name] for name in ("clay", "silt", "sand")} | ready, ecozone=41)
    assert [values(run, name)[ARABLE] for name in names] == pytest.approx([6 * 0.45, 130 * 0.3, 0.8 - 0.65 * 0.7])
    assert set(run.record["indicators"]["erosion"]["derivation"].values()) == {"given"}


def test_computed_cutoffs_and_the_fifth_indicator(compute):
    run = compute({"soil_quality_index": {"cutoffs": "computed", "physicochemical": True}}, LOAM, ecozone=31)
    parts = [values(run, name) for name in run.record["indicators"]["soil_quality_index"]["bases"]]
    expected = sum(100 * part.clip(*np.percentile(part, [5, 95])) / np.percentile(part, 95) for part in parts)
    assert len(parts) == 5
    np.testing.assert_allclose(values(run, "soil_quality_index"), expected, rtol=1e-6, atol=1e-6)


# Horn et al. 2022: occupation in m2 yr from Table 10, and mechanical filtration in m3 from Table 11
HORN = {
    25: [
        ("used", 4166.21, 1.90e4),
        ("extensive", 4032.74, 0),
        ("used", 3935.62, 1.80e4),
        ("intensive", 7085.54, 3.23e4),
        ("used", 1059.44, 4.83e3),
    ],
    70: [
        ("used", 2226.00, 2.84e4),
        ("extensive", 2324.02, 0),
        ("used", 2163.69, 2.76e4),
        ("intensive", 1916.57, 2.45e4),
    ],
}


@pytest.mark.parametrize("permeability", HORN)
def test_horns_table_11(compute, permeability):
    factors = values(
        compute(["mechanical_filtration"], {"permeability": (permeability, "cm/d")}), "mechanical_filtration"
    )
    for flow, occupation, published in HORN[permeability]:
        assert float(f"{factors[f'forest, {flow}'] * occupation:.3g}") == published


def test_texture_classes_and_steep_or_wet_branches():
    centres = [
        (3, 5),
        (6, 12),
        (10, 25),
        (5, 88),
        (13, 65),
        (18, 40),
        (27, 13),
        (33, 34),
        (33, 56),
        (42, 7),
        (47, 47),
        (62, 18),
    ]
    clay, silt = np.array(centres).T / 100
    assert soil.texture_number(clay, silt, 1 - clay - silt).tolist() == list(range(12))
    assert soil.rainfall_erosivity(2000) == pytest.approx(587.8 - 2438 + 16420)
    assert soil.slope_factor(30, 22.13) == pytest.approx(7.9)


@pytest.mark.parametrize(("resolution", "tile"), [(0.001, 7), (0.001, 512), (0.005, 2)])
def test_slope_of_a_tilted_plane_at_60_north(tmp_path, resolution, tile):
    rows, columns = np.mgrid[:40, :40]
    # At 60 N a thousandth of a degree is 55.80 m eastwards and 111.41 m northwards.
    elevation = jobs.write_tif(
        tmp_path / "dem.tif", 100 + 0.03 * 55.80 * columns + 0.04 * 111.41 * rows, 0, 60.02, 0.001
    )
    inputs = {"erosivity": {"value": 1, "units": "MJ mm/ha/h/yr"}, "erodibility": {"value": 0.01, "units": "t h/MJ/mm"}}
    pipeline = {
        "region": jobs.write_region(tmp_path / "r.geojson", {"a": (0, 59.98, 0.04, 60.02)}),
        "grid": {"resolution": resolution},
        "chunks": {"tile": tile},
        "flows": "bare area",
        "inputs": inputs | {"ecozone": {"value": 41}, "elevation": {"path": elevation, "units": "m"}},
        "indicators": ["erosion"],
    }
    found = landfactor.run(pipeline, tmp_path / "out").maps.ls_factor
    np.testing.assert_allclose(found, soil.slope_factor(math.degrees(math.atan(0.05))), rtol=1e-3)


def test_world_lanca(shared, tmp_path):
    run = landfactor.run(shared_case(shared, "world-lanca") | {"version": 2}, tmp_path / "out")
    assert len(run.record["indicators"]) == 7 and len(jobs.occupation(run, "soil_quality_index").loc["GLO"]) == 57
    assert any("far too low" in text for text in run.record["warnings"])
    index = (
        run.factors.query("indicator == 'soil_quality_index'").pivot(index="location", columns=["kind", "flow"]).value
    )
    clearing = index["from", "forest, primary"] + index["to", "arable, non-irrigated, intensive"]
    assert clearing.count() >= 169 and clearing.min() > 0
    assert clearing[["GH", "BR"]].tolist() == pytest.approx([171, 273], abs=1)  # from a plain calculation on the maps
    assert index.loc["BR", ("occupation", "arable")] > index.loc["BR", ("occupation", "forest, intensive")]


def test_world_soil_carbon_under_version_2(shared, tmp_path):
    flows = ["pasture/meadow", "arable", "industrial area", "unspecified"]
    run = landfactor.run(shared_case(shared, "world-soc") | {"version": 2, "flows": flows}, tmp_path / "out")
    to = run.factors.query("kind == 'to'").pivot(index="location", columns="flow", values="value")
    assert len(to) > 230 and (to["arable"] >= to["pasture/meadow"]).all()
    assert (to["industrial area"] < to["unspecified"]).sum() <= 3
    assert to["arable"]["CA"] == pytest.approx(21.5, rel=0.01)  # from a plain calculation


def test_the_index_can_take_hanpp_in_place_of_biotic_production(tmp_path):
    inputs = {name: {"value": value, "units": unit} for name, (value, unit) in LOAM.items()}
    inputs |= {"ecozone": {"value": 31}, "npp_potential": {"value": 0.5, "units": "kg C/m2/yr"}}
    pipeline = {"version": 2, "region": "LU", "grid": {"resolution": 1}, "inputs": inputs}
    run = landfactor.run(pipeline | {"indicators": {"soil_quality_index": {"production": "hanpp"}}}, tmp_path / "out")
    assert "biotic_production" not in run.record["indicators"]
    assert run.record["indicators"]["soil_quality_index"]["title"] == "Soil index with HANPP"
    index = jobs.occupation(run, "soil_quality_index").loc["LU"]
    p95 = np.percentile(jobs.occupation(run, "hanpp").value, 95)
    assert index.from_hanpp["pasture/meadow"] == pytest.approx(100 * 0.37 * 0.5 / p95)
    assert "forest, intensive" not in index.index  # Luxembourg's harvest is unknown


def test_a_scale_with_its_own_limits_replaces_ours(compute, tmp_path):
    (tmp_path / "kf.csv").write_text("from_cm_d,value_cm_d\n0,2\n5,30\n50,90")
    run = compute({"mechanical_filtration": {"permeability_classes": str(tmp_path / "kf.csv")}}, LOAM)
    assert run.maps.permeability.values.item() == 30  # loam has 32 cm/d


def test_computed_cutoffs_need_all_flows():
    inputs = {name: {"value": value, "units": unit} for name, (value, unit) in LOAM.items()} | {
        "ecozone": {"value": 41}
    }
    pipeline = {"region": "SE", "grid": {"resolution": 1}, "inputs": inputs, "flows": ["arable"]}
    with pytest.raises(LandfactorError, match="percentiles over all flows"):
        landfactor.check(pipeline | {"indicators": {"soil_quality_index": {"physicochemical": True}}})


def test_a_stock_change_factor_in_percent_is_refused(compute, tmp_path):
    (tmp_path / "rules.csv").write_text("land_class,rule\narable,70")
    with pytest.raises(LandfactorError, match="multiplies the stock by 70"):
        compute(
            {"soc": {"flows": str(tmp_path / "rules.csv")}}, {}, soil_class="HAC", climate_zone="cool_temperate_moist"
        )
