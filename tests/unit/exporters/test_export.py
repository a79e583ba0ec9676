"""Each format, read back by an independent reader."""

import json
import shutil
import time
import zipfile
from pathlib import Path

import geopandas
import jobs
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from expected_warnings import CREDIT, ILLUSTRATIVE, VERSION_1, expecting
from export_readers import FORMATS, ILCD, all_text, exported, read_ilcd, read_openlca, read_simapro
from lxml import etree
from olca_schema import units
from scipy import stats

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.files import from_text

pytestmark = expecting(CREDIT, ILLUSTRATIVE, VERSION_1, "land flows have no factor")

CROP, EF_CROP = "annual crop, non-irrigated, intensive", "arable, non-irrigated, intensive"
EF_UUID, ECOINVENT_UUID = "6f4ecdc5-0cf7-430b-9c66-8efe4113b2a2", "e063ee9c-9850-42b5-b01e-4cc9b5ad7152"
ODD_NAME = '=1+1;=2 <b> "x"\nEnd'
ODD_PLACES = ("=A1;=B1", '<a> & "b"\nc, d')


def two_fields(folder, names=("west", "east"), **more):
    """Equal areas with 5 and 10 kg C/m2, of which intensive arable land loses 30%: 1.5, 3 and a mean of 2.25."""
    folder.mkdir(exist_ok=True)
    region = jobs.write_region(folder / "region.geojson", dict(zip(names, [(0, 0, 1, 1), (1, 0, 2, 1)])))
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0]], 0, 1, 1)}
    return landfactor.run(jobs.soc_pipeline(region, stock, **more), folder / "run")


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    return two_fields(tmp_path_factory.mktemp("fields"), name="fields")


@pytest.fixture(scope="module")
def odd_run(own_cache, tmp_path_factory):
    return two_fields(tmp_path_factory.mktemp("odd"), ODD_PLACES, name=ODD_NAME, flows=[EF_CROP])


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


def test_openlca_has_a_default_and_each_location_on_ef_and_ecoinvent_flows(run, tmp_path):
    method, (category,), codes = read_openlca(exported(run, "openlca", tmp_path))
    assert method.name == "landfactor fields (fallback: mean of east+west, not global)"
    assert category.ref_unit == "kg C yr"
    factors = {(f.flow.id, f.location and codes[f.location.id]): f.value for f in category.impact_factors}
    assert len(factors) == len(category.impact_factors)
    for flow in (EF_UUID, ECOINVENT_UUID):
        assert [factors[flow, place] for place in ("west", "east", None)] == pytest.approx([1.5, 3, 2.25])
    for factor in category.impact_factors:
        unit = "m2" if factor.flow.name.startswith(("to ", "from ", "Transformation")) else "m2*a"
        assert (factor.unit.id, factor.flow_property.id) == (units.unit_ref(unit).id, units.property_ref(unit).id)


def test_openlca_gives_a_country_its_reference_id(tmp_path):
    belgium = landfactor.run(jobs.soc_pipeline("BE", flows=[EF_CROP]), tmp_path / "run")
    # From refdata/locations.csv of GreenDelta/data.
    assert read_openlca(exported(belgium, "openlca", tmp_path))[2] == {"910955a9-07e7-39b8-9ec8-855763108a29": "BE"}


def test_other_factors_get_other_ids(run, tmp_path):
    whole, east = (read_openlca(exported(run, "openlca", tmp_path, location=place)) for place in (None, "east"))
    assert whole[0].id != east[0].id and whole[1][0].id != east[1][0].id


def test_simapro(run, tmp_path):
    path = exported(run, "simapro", tmp_path)
    method, category, factors = read_simapro(path)
    assert "not global" in method["Name"] and "own mean of east+west" in method["Comment"]
    assert (category["name"], category["unit"]) == ("Soil organic carbon", "kg C yr")
    assert len(factors) == len(category["cfs"]) and max(map(len, factors)) <= 100
    expected = {
        f"Occupation, {CROP}, west": (1.5, "m2a"),
        f"Transformation, to {CROP}, east": (30, "m2"),
        f"Transformation, from {CROP}, east": (-30, "m2"),
        f"Occupation, {CROP}": (2.25, "m2a"),
        f"Occupation, {CROP}, NA": (2.25, "m2a"),
        f"Occupation, {EF_CROP}": (2.25, "m2a"),  # the published mapping makes this a permanent crop
    }
    for name, (value, unit) in expected.items():
        assert (factors[name]["factor"], factors[name]["unit"]) == (pytest.approx(value), unit)
    assert b"Units\r\nm2;Area;1;m2\r\nm2a;Land use;1;m2a\r\n" in path.read_bytes()
    assert path.read_bytes().count(b"\n") == path.read_bytes().count(b"\r\n")


def test_ilcd_is_valid_alone_and_in_an_archive(run, tmp_path):
    (path,) = landfactor.export(run, "ilcd", tmp_path / "soc.xml").files
    _, factors = read_ilcd(path.read_bytes())
    assert [factors[EF_UUID, place] for place in ("west", "east", None)] == pytest.approx([1.5, 3, 2.25])
    assert len(factors) == 57 * 3 * 3
    with zipfile.ZipFile(exported(run, "ilcd", tmp_path)) as archive:
        (name,) = archive.namelist()
        assert name.startswith("ILCD/lciamethods/") and archive.read(name) == path.read_bytes()


def test_xlsx(run, tmp_path):
    book = openpyxl.load_workbook(exported(run, "xlsx", tmp_path))
    assert book.sheetnames == ["soc", "provenance"]
    values = {row[:3]: row[4:6] for row in book["soc"].values}
    assert values["west", EF_CROP, "occupation"] == (pytest.approx(1.5), "kg C/m2")
    assert values["ALL", EF_CROP, "from"] == (pytest.approx(-22.5), "kg C yr/m2")
    checksum = run.record["inputs"]["soc_reference"]["files"][0]["sha256"]
    assert any(checksum in row[2] for row in book["provenance"].values)


def test_gpkg(run, tmp_path):
    path = exported(run, "gpkg", tmp_path)
    layer = pyogrio.read_dataframe(path, layer="soc").set_index("location")
    assert layer.crs == "EPSG:4326" and layer.geometry["east"].bounds == (1, 0, 2, 1)
    assert layer.to_arable_non_irrigated_intensive.to_dict() == pytest.approx({"west": 15, "east": 30})
    assert len(pyogrio.read_dataframe(path, layer="factors")) == 57 * 3 * 3


def test_users_text_stays_text(odd_run, tmp_path):
    paths = {format: exported(odd_run, format, tmp_path) for format in FORMATS}
    name, places = 'landfactor =1+1;=2 <b> "x" End (', set(ODD_PLACES)
    for format in ("brightway", "regioinvent"):
        table = pd.read_csv(paths[format], converters={"method": from_text, "name": from_text})
        assert table.method[0].startswith(name)
        assert ";=" not in paths[format].read_text()  # for a spreadsheet that splits at semicolons
    assert {f"Occupation, {CROP}, {place}" for place in places} <= set(table.name)
    method = json.loads(paths["edges"].read_text())
    assert method["name"].startswith(name)
    assert {exchange["consumer"]["location"] for exchange in method["exchanges"]} == {*places, "GLO", "RoW"}
    method, _, codes = read_openlca(paths["openlca"])
    assert method.name.startswith(name) and set(codes.values()) == places
    method, _, factors = read_simapro(paths["simapro"])
    assert method["Name"].startswith(name)
    assert [factors[f"Occupation, {CROP}, {place}"]["factor"] for place in ODD_PLACES] == pytest.approx([1.5, 3])
    with zipfile.ZipFile(paths["ilcd"]) as archive:
        title, factors = read_ilcd(archive.read(archive.namelist()[0]))
    assert title.startswith(name) and {place for _, place in factors} == {*places, None}
    book = openpyxl.load_workbook(paths["xlsx"])
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert places <= {cell.value for cell in book["soc"]["A"]}
    assert set(pyogrio.read_dataframe(paths["gpkg"], layer="soc").location) == places
    assert exported(odd_run, "brightway", tmp_path, location=ODD_PLACES[1]).name == "brightway-soc-a-b-c-d.csv"


def test_a_rerun_elsewhere_exports_to_the_same_bytes(tmp_path):
    first = two_fields(tmp_path / "first", flows=[EF_CROP])
    before = {format: exported(first, format, tmp_path / "first").read_bytes() for format in FORMATS}
    time.sleep(2)  # a ZIP's clock ticks every two seconds
    second = two_fields(tmp_path / "second", flows=[EF_CROP])
    second.record["versions"]["numpy"] = "9.9"
    for format in FORMATS:
        assert exported(second, format, tmp_path / "second").read_bytes() == before[format], format


@pytest.mark.parametrize("format", FORMATS)
def test_the_demo_is_called_illustrative(demo_run, format, tmp_path):
    with pytest.warns(LandfactorWarning, match="illustrative"):
        text = all_text(exported(demo_run, format, tmp_path, indicator="pm25_removal"))
    assert "(illustrative, fallback: mean of SE, not global)" in text
    assert "generated-weather.nc sha256" in text and "own mean of SE" in text


def test_permanent_transformation_is_in_the_name_however_long(tmp_path):
    run = two_fields(tmp_path, name="x" * 200, transformation="permanent", flows=[EF_CROP])
    method, category, factors = read_simapro(exported(run, "simapro", tmp_path))
    assert len(method["Name"]) == 100 and "(permanent, fallback" in method["Name"]
    assert category["unit"] == "kg C yr, permanent"
    assert factors[f"Transformation, to {CROP}, east"]["factor"] == pytest.approx(3)


def test_only_a_world_run_has_a_global_fallback(tmp_path):
    run = landfactor.run(jobs.soc_pipeline("world", resolution=10, flows=[EF_CROP], name="all"), tmp_path / "run")
    assert landfactor.export(run, "brightway", tmp_path / "a.csv").name == "landfactor all"
    alone = landfactor.export(run, "brightway", tmp_path / "a.csv", location="Namibia")
    assert alone.name == "landfactor all (fallback: mean of NA, not global)"


def test_flows_without_a_factor_are_reported(odd_run, tmp_path, cli):
    with pytest.warns(LandfactorWarning, match="152 land flows have no factor.*forest, intensive"):
        result = landfactor.export(odd_run, "brightway", tmp_path / "a.csv")
    assert result.missing.reason.value_counts().to_dict() == {"no factor in the run": 182 - 27 - 3, "water": 27}
    code, printed = cli("export", odd_run.path, "--format", "brightway", "--out", tmp_path / "a.csv")
    assert code == 0 and "152" in printed and "a.csv" in printed


def test_several_indicators_need_a_choice_or_a_folder(demo_run, tmp_path):
    with pytest.raises(LandfactorError, match=r"holds one indicator.*--indicator"):
        landfactor.export(demo_run, "edges", tmp_path / "method.json")
    files = landfactor.export(demo_run, "edges", tmp_path / "methods").files
    assert [path.name for path in files] == [f"edges-{name}.json" for name in demo_run.record["indicators"]]
    assert len(read_openlca(exported(demo_run, "openlca", tmp_path))[1]) == len(files) > 1


def test_a_runs_files_are_never_overwritten(run, tmp_path):
    copy = Path(shutil.copytree(run.path, tmp_path / "copy"))
    before = (copy / "factors.csv").read_bytes()
    for format, name in (("brightway", "maps/../factors.csv"), ("edges", "run.json"), ("edges", "maps.zarr/a.json")):
        with pytest.raises(LandfactorError, match="belongs to the run"):
            landfactor.export(run, format, copy / name)
    assert (copy / "factors.csv").read_bytes() == before
    assert landfactor.export(copy, "brightway", copy).files == [copy / "brightway-soc.csv"]


def test_bad_options_are_named_together(run, tmp_path, cli):
    options = ("--format", "simapr", "--indicator", "so", "--location", "wst", "--out", tmp_path / "a")
    code, printed = cli("export", run.path, *options)
    assert code == 1 and all(f'"{word}"?' in printed for word in ("simapro", "soc", "west"))
    with pytest.raises(LandfactorError, match=r"end in \.zip"):
        landfactor.export(run, "openlca", tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("format", "place", "message"),
    [
        ("simapro", "Łódź", "Western European"),
        ("simapro", "x" * 60, "at most 100"),
        ("regioinvent", "irrigated", "two factors would be named"),
        ("edges", "GLO", "for the fallback"),
    ],
)
def test_a_location_that_a_tool_would_mistake_is_refused(format, place, message, tmp_path):
    with pytest.raises(LandfactorError, match=message):
        landfactor.export(two_fields(tmp_path, (place, "east"), flows=["arable"]), format, tmp_path / "out")


def test_a_country_without_the_land_use_does_not_weigh_on_its_region(tmp_path):
    """Belgium is arable with 5 kg C/m2; Poland, ten times larger, is forest with 10."""
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[50.0, 100.0]], -5, 60, 15)}
    land = {"path": jobs.write_tif(tmp_path / "land.tif", [[1, 2]], -5, 60, 15), "classes": {1: "arable", 2: "forest"}}
    run = landfactor.run(jobs.soc_pipeline(["BE", "PL"], stock, land, flows=[EF_CROP]), tmp_path / "run")
    amounts = pd.read_csv(exported(run, "regioinvent", tmp_path)).set_index("name").amount
    found = [amounts[f"Occupation, {CROP}, {place}"] for place in ("BE", "PL", "RER")]
    assert np.allclose(found, [1.5, 3, 1.5], rtol=1e-4)


@pytest.mark.parametrize("format", ["edges", "regioinvent", "simapro", "ilcd"])
def test_a_state_is_not_exported_as_the_country_with_its_code(format, tmp_path):
    region = jobs.write_region(tmp_path / "r.geojson", {"CA": (-121, 36, -120, 37), "US": (-101, 36, -100, 37)})
    run = landfactor.run(jobs.soc_pipeline(region, flows=["urban"]), tmp_path / "run")
    with pytest.raises(LandfactorError, match="take the ids CA for countries"):
        landfactor.export(run, format, tmp_path / "out")
    assert landfactor.export(run, format, tmp_path / "out", location="US").files


@pytest.mark.parametrize("format", FORMATS)
def test_only_an_earlier_export_is_overwritten(odd_run, format, tmp_path):
    path = exported(odd_run, format, tmp_path)
    assert exported(odd_run, format, tmp_path) == path
    path.write_text("my inventory for landfactor to score")
    with pytest.raises(LandfactorError, match="is no export"):
        exported(odd_run, format, tmp_path)
    assert path.read_text() == "my inventory for landfactor to score"


def test_a_range_is_the_middle_95_percent_of_each_formats_triangle(run, tmp_path):
    factor = run.factors.set_index(["location", "flow", "kind"]).loc["west", EF_CROP, "from"]
    _, (category,), codes = read_openlca(exported(run, "openlca", tmp_path))
    (own,) = (
        found.uncertainty
        for found in category.impact_factors
        if found.flow.id == factor.flow_uuid and found.location and codes[found.location.id] == "west"
    )
    triangles = [(own.minimum, own.mode, own.maximum)]
    (path,) = landfactor.export(run, "ilcd", tmp_path / "soc.xml").files
    (own,) = etree.parse(path).xpath(
        f"//m:factor[*/@refObjectId='{factor.flow_uuid}'][m:location='west']", namespaces=ILCD
    )
    triangles.append([float(own.findtext(f"m:{end}Value", None, ILCD)) for end in ("minimum", "mean", "maximum")])
    (own,) = (
        found["uncertainty"]["parameters"]
        for found in json.loads(exported(run, "edges", tmp_path).read_text())["exchanges"]
        if (found["supplier"]["name"], found["consumer"]["location"]) == (f"Transformation, from {CROP}", "west")
    )
    triangles.append((own["minimum"], own["loc"], own["maximum"]))
    for least, mode, most in triangles:
        ends = stats.triang((mode - least) / (most - least), least, most - least).ppf([0.025, 0.975])
        assert [mode, *ends] == pytest.approx([-15, factor.ci95_low, factor.ci95_high], rel=1e-5)
    assert etree.parse(path).findtext(".//c:dataSetVersion", None, ILCD) == "01.00.000"


def test_an_id_that_excel_cannot_hold_is_refused(tmp_path):
    with pytest.raises(LandfactorError, match="U.FFFF. Rename 'a.uffff'"):
        exported(two_fields(tmp_path, ("a\uffff", "b"), flows=["arable"]), "xlsx", tmp_path)


def test_every_land_flow_in_the_tools_own_lists_has_a_factor(shared, run, tmp_path):
    names = (shared / "tables/simapro_further_land_names.txt").read_text().splitlines()
    assert set(names) <= set(read_simapro(exported(run, "simapro", tmp_path))[2])
    flows = pd.read_csv(shared / "tables/openlca_reference_land_flows.csv").target_uuid
    assert set(flows) <= {f.flow.id for f in read_openlca(exported(run, "openlca", tmp_path))[1][0].impact_factors}


def test_score_takes_a_tools_sheet_and_gives_a_shared_range(run):
    rows = [("Carbon dioxide, fossil", 9, "kg"), (f"Occupation, {CROP}", 2, "m2a")]
    rows += [(f"Transformation, {kind} {CROP}", 5, "m2") for kind in ("to", "from")]
    sheet = pd.DataFrame(rows, columns=["Substance", "Total", "Unit"]).assign(location="west")
    with pytest.warns(LandfactorWarning, match="1 rows are skipped"):
        total = landfactor.score(run, sheet).totals.iloc[0]
    factor = jobs.occupation(run).loc["west", EF_CROP]
    assert factor.ci95_low < 1.5
    assert [total.value, total.ci95_low, total.ci95_high] == pytest.approx(
        [3, 2 * factor.ci95_low, 2 * factor.ci95_high]
    )


def test_score_writes_a_workbook_and_names_totals_and_everyday_words(run, tmp_path):
    sheet = pd.DataFrame({"flow": [EF_CROP, "Total"], "amount": 2, "unit": "m2a", "location": "west"})
    with pytest.raises(LandfactorError, match='"Total" looks like a total'):
        landfactor.score(run, sheet)
    with pytest.raises(LandfactorError, match='Did you mean "arable" or "permanent crops"'):
        landfactor.score(run, sheet.assign(flow="Occupation, cropland"))
    landfactor.score(run, sheet.head(1), out=tmp_path / "score.xlsx")
    book = pd.read_excel(tmp_path / "score.xlsx", sheet_name=None)
    assert [book[name].value.item() for name in ("totals", "rows")] == pytest.approx([3, 3])


@pytest.mark.parametrize("name", ["sites.gpkg", "sites.shp", "sites.geojson", "sites.fgb"])
def test_sample_takes_points_from_a_vector_file(run, name, tmp_path, cli):
    points = [shapely.MultiPoint([(0.5, 0.5)]), shapely.MultiPoint([(1.5, 0.5)])]
    sites = geopandas.GeoDataFrame({"name": ["a", "b"], "flow": EF_CROP}, geometry=points, crs=4326)
    sites.to_crs(3857).to_file(tmp_path / name)
    found = landfactor.sample(run, tmp_path / name)
    assert dict(zip(found.site, found.value)) == pytest.approx({"a": 1.5, "b": 3})
    if name.endswith("gpkg"):
        sites.set_geometry(shapely.buffer(sites.geometry.values, 0.1)).geometry.to_file(tmp_path / name, layer="areas")
        assert "Choose one with layer" in cli("sample", run.path, tmp_path / name)[1]
        assert cli("sample", run.path, tmp_path / name, "--layer", "areas")[0] == 0


def test_sample_prints_only_the_first_rows_of_many_sites(run, tmp_path, cli):
    (tmp_path / "sites.csv").write_text("latitude,longitude\n" + "0.5,0.5\n" * 1000)
    code, said = cli("sample", run.path, tmp_path / "sites.csv")
    assert code == 0 and said.count("\n") < 210 and "Add --out" in said
