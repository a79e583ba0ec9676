import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.flows.exchanges import parse_exchange
from landfactor.parameters import bundled

pytestmark = expecting(
    VERSION_1,
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "rows have no factor and are left out: line",
    "rows take the fallback",
)

CROP = "arable, non-irrigated, intensive"  # loses 30% of the stock


def fields(folder, **more):
    """Pixels of 5 and 10 kg C/m2 in `farm`, and of 20 and no value in `NA`: factors of 1.5, 3, 6 and none."""
    region = jobs.write_region(folder / "region.geojson", {"farm": (0, 0, 2, 1), "NA": (2, 0, 4, 1)})
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0, 200.0, np.nan]], 0, 1, 1)}
    return landfactor.run(jobs.soc_pipeline(region, stock, flows=["arable", "urban"], **more), folder / "run")


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    return fields(tmp_path_factory.mktemp("fields"))


def inventory(*rows):
    columns = ["flow", "location", "amount", "unit", "latitude", "longitude"]
    return pd.DataFrame(rows, columns=columns[: len(rows[0])])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("to forest, intensive", ("to", "forest, intensive", "")),
        ("FROM  Arable", ("from", "arable", "")),
        ("Transformation, from dump site, sanitary landfill", ("from", "dump site", "")),
        ("Occupation, annual crop, irrigated, extensive, CN", ("occupation", "arable, irrigated, extensive", "CN")),
        ("Occupation, urban, IAI Area, Africa", ("occupation", "urban", "IAI Area, Africa")),
        ("Occupation, forest, intensive, short-cycle", ("occupation", "forest, intensive", "")),
        ("Occupation, arable, irrigated, intensive", ("occupation", "arable, irrigated, intensive", "")),
        ("Transformation, to sea and ocean", ("to", None, "")),
        ("933DEBFD-2aa5-4a35-b07b-2732350ea29c", ("to", "arable", "")),
    ],
)
def test_flow_names(name, expected):
    assert parse_exchange(name, {"CN", "IAI Area, Africa"}.__contains__) == expected


def test_every_ecoinvent_name_is_read_as_its_kind_and_class():
    for flow in bundled("ecoinvent_flows").itertuples():
        is_water = flow.ef_class.startswith(("inland water", "lakes", "rivers", "seabed"))
        assert parse_exchange(flow.name, bool) == (flow.kind, None if is_water else flow.ef_class, "")


def test_rows_and_total_by_hand(run):
    rows = inventory(
        (CROP, "farm", 2, "ha*yr"),
        ("Transformation, to annual crop, non-irrigated, intensive, NA", "", 3, "m2"),
        (f"from {CROP}", "ALL", 1, "m²"),
    )
    result = landfactor.score(run, rows)
    assert list(result.rows.factor_source) == ["farm", "NA", "ALL"]
    assert list(result.rows.value) == pytest.approx([20_000 * 2.25, 3 * 10 * 6, -10 * 3.5])
    total = result.totals.iloc[0]
    assert [total.value, total.occupation, total.transformation] == pytest.approx([45_145, 45_000, 145])
    assert total.unit == "kg C yr" and result.split.empty


def test_spellings_of_units(run):
    scales = dict.fromkeys(["m2a", "m2*a", "m2*year", "m2.yr", "m²·a", "M2A", "m2 y", "square meter-year"], 1)
    scales |= {"ha a": 1e4, "ha*yr": 1e4, "km2*a": 1e6, "m2*d": 1 / 365.25}
    result = landfactor.score(run, inventory(*((CROP, "NA", 1, unit) for unit in scales)))
    assert list(result.rows.value) == pytest.approx([6 * scale for scale in scales.values()])


def test_coordinates_take_the_pixel_or_else_the_location(run):
    rows = inventory(
        (CROP, "", 1, "m2a", 0.5, 0.5),
        (f"to {CROP}", "farm", 1, "m2", 0.5, 1.5),
        (f"from {CROP}", "", 1, "m2", 0.5, 1.5),
        (CROP, "", 1, "m2a", 0.5, 3.5),
        (CROP, "farm", 1, "m2a", None, None),
        ("urban", "", 1, "m2a", 0.5, 0.5),
        ("to urban", "", 1, "m2", 0.5, 0.5),
    )
    found = landfactor.score(run, rows).rows
    assert list(found.factor_source[:5]) == ["pixel", "pixel", "pixel", "NA", "farm"]
    assert list(found.factor[:5]) == pytest.approx([1.5, 30, -30, 6, 2.25])
    assert found.factor[6] / found.factor[5] == pytest.approx(85 / 2)


def test_permanent_transformation_has_no_regeneration_time(tmp_path):
    rows = inventory((f"to {CROP}", "", 1, "m2", 0.5, 0.5), (f"to {CROP}", "NA", 1, "m2", None, None))
    result = landfactor.score(fields(tmp_path, transformation="permanent"), rows)
    assert list(result.rows.value) == pytest.approx([1.5, 6]) and result.totals.unit[0] == "kg C yr, permanent"


def test_a_row_without_a_factor_is_an_error_unless_allowed(run):
    rows = inventory(
        (CROP, "NA", 1, "m2a", None, None),
        (CROP, "FR", 10, "m2a", None, None),
        (CROP, "", 100, "m2a", 40, 40),
        ("forest", "NA", 1, "m2a", None, None),
        ("lakes", "NA", 1, "m2a", None, None),
    )
    with pytest.raises(LandfactorError) as error:
        landfactor.score(run, rows)
    causes = ["not among the run's locations", "outside the run", "no factor of soc in NA", "is water"]
    assert len(error.value.problems) == 4 and all(c in p for c, p in zip(causes, error.value.problems))
    with pytest.warns(LandfactorWarning, match="4 of 5 rows have no factor.*line 3, 4, 5, 6"):
        totals = landfactor.score(run, rows, allow_missing=True).totals
    assert (totals.value[0], totals.rows_left_out[0]) == (pytest.approx(6), 4)
    assert np.isnan(landfactor.score(run, rows[3:], allow_missing=True).totals.value[0])
    result = landfactor.score(run, rows[:3], fallback="ALL")
    assert list(result.rows.factor_source) == ["NA", "ALL (fallback)", "ALL (fallback)"]
    assert result.totals.value[0] == pytest.approx(6 + 110 * 3.5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((CROP, "NA", 1, "m2"), "occupation is area times time"),
        ((f"to {CROP}", "NA", 1, "m2a"), "transformation is an area"),
        ((CROP, "NA", 1, ""), "has no unit"),
        ((CROP, "NA", 1, "m2/yr"), "no unit of area"),
        (("arable, irigated", "NA", 1, "m2a"), 'Did you mean "arable, irrigated"'),
        (("Occupation, urban, farm", "NA", 1, "m2a"), "Keep one"),
        ((CROP, "", 1, "m2a"), "neither a location nor coordinates"),
        ((CROP, "NA", 1, "m2a", 3.5, 0.5), "swapped"),
        ((CROP, "NA", 1, "m2a", 0.5, None), "not a place on Earth"),
    ],
)
def test_bad_rows(run, row, message):
    with pytest.raises(LandfactorError, match=f"line 2: .*{message}"):
        landfactor.score(run, inventory(row))


def test_problems_come_together_and_a_huge_list_is_refused(run):
    with pytest.raises(LandfactorError) as error:
        landfactor.score(run, inventory(("arabel", "NA", 1, "m2a"), (CROP, "NA", "some", "kg")))
    assert len(error.value.problems) == 3
    with pytest.raises(LandfactorError, match="limit of 100,000"):
        landfactor.score(run, inventory(*[(CROP, "NA", 1, "m2a")] * 100_001))


def test_the_command_reads_csv_and_excel_and_spares_its_inputs(run, tmp_path, cli):
    (tmp_path / "a.csv").write_text(f"Flow;Country;Amount (ha*yr)\n{CROP};NA;0,5\n")
    inventory((CROP, "NA", 0.5, "ha*yr")).to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.csv", "a.xlsx"):
        code, printed = cli("score", run.path, tmp_path / name, "--out", tmp_path / "rows.csv")
        assert code == 0 and "30,000" in printed
        assert list(pd.read_csv(tmp_path / "rows.csv").value) == pytest.approx([30_000])
    for out, cause in ((tmp_path / "a.csv", "is the inventory"), (run.path / "factors.csv", "belongs to the run")):
        code, printed = cli("score", run.path, tmp_path / "a.csv", "--out", out)
        assert code == 1 and cause in printed


def test_the_index_is_split_by_indicator(tmp_path, cli):
    inputs = {
        "ecozone": {"value": 31},
        "land_use": {"value": "arable"},
        "annual_precipitation": {"value": 800, "units": "mm/yr"},
        "evapotranspiration": {"value": 500, "units": "mm/yr"},
        "slope": {"value": 3, "units": "degree"},
    } | {name: {"value": share, "units": "%"} for name, share in (("clay", 20), ("silt", 40), ("sand", 40))}
    region = jobs.write_region(tmp_path / "region.geojson", {"farm": (0, 0, 1, 1)})
    pipeline = {"region": region, "grid": {"resolution": 1}, "inputs": inputs, "indicators": ["soil_quality_index"]}
    run = landfactor.run(pipeline | {"flows": ["arable"]}, tmp_path / "run")
    # EF's 95th percentiles; no factor here reaches a cut-off.
    p95 = {
        "erosion": 68.57,
        "mechanical_filtration": 255.5,
        "groundwater_regeneration": 0.46,
        "biotic_production": 1.4873,
    }
    rows = inventory(("arable", "farm", 3, "m2a", None, None), ("to arable", "", 2, "m2", 0.5, 0.5))
    points = {name: (3 + 2 * 10) * 100 * jobs.occupation(run, name).value["farm", "arable"] / p95[name] for name in p95}
    result = landfactor.score(run, rows, indicator="soil_quality_index")
    assert list(result.rows.factor_source) == ["farm", "pixel"]
    assert dict(zip(result.split.part, result.split.value)) == pytest.approx(points, rel=1e-5)
    assert result.totals.value[0] == pytest.approx(sum(points.values()), rel=1e-5)
    rows.to_csv(tmp_path / "a.csv", index=False)
    assert "soil_quality_index by indicator" in cli("score", run.path, tmp_path / "a.csv")[1]


def test_a_stands_inventory_scores_on_the_demo(demo_run, tmp_path, cli):
    assert cli("stand", "--example", tmp_path / "stand")[0] == 0
    path = tmp_path / "stand" / "stand-results" / "inventories" / "generated-clear-cut.csv"
    factor = jobs.occupation(demo_run, "hanpp").value["SE", "forest, intensive"]
    result = landfactor.score(demo_run, path, indicator="hanpp")
    assert result.totals.value[0] == pytest.approx(pd.read_csv(path).amount[0] * factor)  # to and from cancel
    assert "Totals (illustrative)" in cli("score", demo_run.path, path)[1]


def test_countries_by_name_and_provinces(demo_run):
    rows = inventory(*(("forest", place, 1, "m2a") for place in ("Sweden", "swe", "SE-AC")))
    assert set(landfactor.score(demo_run, rows).rows.factor_source) == {"SE"}


@pytest.fixture(scope="module")
def three_countries(own_cache, tmp_path_factory):
    """Factors of 1.5 in Brazil, and 3 in Namibia and Sweden."""
    folder = tmp_path_factory.mktemp("three")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0], [50.0, 100.0]], -80, 80, 80)}
    return landfactor.run(jobs.soc_pipeline(["BR", "NA", "SE"], stock, flows=["arable"]), folder / "run")


def scored(run, tmp_path, text, **options):
    (tmp_path / "inventory.csv").write_text(text.replace("CROP", f'"{CROP}"'), encoding="utf-8")
    return landfactor.score(run, tmp_path / "inventory.csv", **options).totals.value[0]


@pytest.mark.parametrize(
    "text",
    [
        "flow,amount,unit,geography\nCROP,1,m2a,BR",
        "flow,amount,unit,ISO3\nCROP,1,m2a,BRA",
        "flow,amount,unit,location,country\nCROP,1,m2a,Farm 1,Brazil",
        "flow,amount,unit,Latitude (°S),Longitude (°W)\nCROP,1,m2a,20,47.5",
        "flow,amount,unit,lat (deg N/S),lon (deg E/W)\nCROP,1,m2a,-20,-47.5",
        "flow,amount (m2*yr),unit,location\nCROP,1,m2a,BR",
        "flow,amount (for 1 kg),unit,location\nCROP,1,m2a,BR",
    ],
)
def test_other_ways_to_say_brazil(three_countries, tmp_path, text):
    assert scored(three_countries, tmp_path, text, fallback="SE") == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"flow,amount,unit,location\nCROP,1,m2a,{cell}", "not among") for cell in ("#N/A", "n/a", "n.a.")),
        ("flow,Amount (m2a),Amount (%),unit,location\nCROP,9,100,m2a,BR", "2 columns"),
        ("flow,amount (ha*yr),unit,location\nCROP,1,m2a,BR", "the heading says"),
        ("flow,amount (1000),unit,location\nCROP,1,m2a,BR", "the heading says"),
        ("flow,amount,unit,location,lat,lon\nCROP,1,m2a,JP,60,15", "not in JP"),
        ("flow,amount,unit,lat (S),lon\nCROP,1,m2a,-20,-47.5", "negative under"),
        ("flow;amount;unit;lat;lon\nCROP;1,250;m2a;55.8;13.4", "decimal or group"),
    ],
)
def test_what_could_be_misread_is_refused(three_countries, tmp_path, text, message):
    with pytest.raises(LandfactorError, match=message):
        scored(three_countries, tmp_path, text)


def test_rows_on_the_fallback_are_told(three_countries, tmp_path):
    with pytest.warns(LandfactorWarning, match='1 of 2 rows take the fallback, with "Brasil"'):
        text = "flow,amount,unit,location\nCROP,1,m2a,Brasil\nCROP,10,m2a,BR"
        assert scored(three_countries, tmp_path, text, fallback="SE") == pytest.approx(3 + 15)


def test_sample_reads_names_and_checks_countries_as_score_does(three_countries, cli, run, tmp_path):
    site = {"flow": "Occupation, annual crop, non-irrigated, intensive", "country": "SE"}
    assert landfactor.sample(three_countries, pd.DataFrame([site | {"lat": 60, "lon": 15}])).value[0] == pytest.approx(
        3
    )
    with pytest.raises(LandfactorError, match="swapped"):
        landfactor.sample(three_countries, pd.DataFrame([site | {"lat": 15, "lon": 60}]))
    (tmp_path / "sites.csv").write_text("lat,lon\n60,15\n")
    before = (run.path / "factors.csv").read_bytes()
    cli("sample", three_countries.path, tmp_path / "sites.csv", "--out", run.path / "factors.csv")
    assert (run.path / "factors.csv").read_bytes() == before


@pytest.mark.parametrize(
    "columns",
    [{"soc (t C/ha)": [15, 30]}, {"value": [15, 3], "Units": ["t C/ha", "kg C m-2"], "kind": "Occupation"}],
)
def test_compare_converts_a_stated_unit(three_countries, columns):
    summary = landfactor.compare(three_countries, pd.DataFrame({"flow": CROP, "iso2": ["BR", "SE"]} | columns)).summary
    assert (summary.shared[0], summary.median_ratio[0]) == (2, pytest.approx(1))
