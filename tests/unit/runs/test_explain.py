import re
import shutil

import jobs
import pytest
from expected_warnings import NO_LAND_USE, SHORT_PERIOD, VERSION_1, expecting
from jobs import occupation, pm25_pipeline, soc_pipeline, write_region, write_tif

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(
    NO_LAND_USE,
    SHORT_PERIOD,
    VERSION_1,
    "changed after the run",
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "pm25_removal: the model",
    "which get no factor",
)

NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
OWN_IDS = ["North", "=west", "NA", "007"]


def numbers(text, start):
    """Those of the one line that begins so, without the digits of units and names."""
    (line,) = [line.strip() for line in text.splitlines() if line.strip().startswith(start)]
    return [float(found) for found in re.findall(rf"(?<![\w.]){NUMBER}", line)]


@pytest.fixture(scope="module")
def stands(tmp_path_factory):
    """The last stand lies where the stock map is empty."""
    folder = tmp_path_factory.mktemp("stands")
    region = write_region(folder / "region.geojson", {name: (x, 50, x + 1, 51) for x, name in enumerate(OWN_IDS)})
    stock = write_tif(folder / "stock.tif", [[50.0, 100, 150, -1]], 0, 51, 1, nodata=-1)
    pipeline = soc_pipeline(region, {"path": stock}, flows=["arable", "urban", "forest"])
    pipeline["inputs"]["hanpp"] = {"value": 0.2, "units": "kg C/m2/yr"}
    pipeline["indicators"]["hanpp"] = {}
    return landfactor.run(pipeline, folder / "run")


def test_the_arithmetic_is_the_hand_calculation(stands):
    text = landfactor.explain(stands, "North", "arable", indicator="soc")
    assert "1.5 kg C/m2 = 15 t C/ha, worse than the reference" in text
    assert "occupation = reference - current = 5 - 3.5 = 1.5 kg C/m2" in text
    assert 'occurs: the land mapped as "arable"' in text
    assert "stock.tif" in text and "IPCC" in text and "ILLUSTRATIVE" not in text and "hanpp" not in text


@pytest.mark.parametrize(
    "flow, line",
    [
        ("to arable", "to = 0.5 x regeneration time x occupation = 0.5 x 20 yr x 1.5 = 15 kg C yr/m2"),
        ("From: Arable", "from = -0.5 x regeneration time x occupation = -0.5 x 20 yr x 1.5 = -15 kg C yr/m2"),
        ("Transformation, to annual crop", "0.5 x 20 yr x 1.5 = 15"),
        ("Occupation, annual crop", "occupation: arable"),
        ("to urban", "0.5 x 85 yr x"),
        ("arable, irrigated", 'so its ancestor "arable"'),
        ("forest", "region: all the location's land"),
    ],
)
def test_flows_and_their_land(stands, flow, line):
    assert line in landfactor.explain(stands, "North", flow, indicator="soc")


@pytest.mark.parametrize("location, value", [("North", 1.5), ("=west", 3), ("NA", 4.5), ("all", 3)])
def test_own_ids_are_found(stands, location, value):
    text = landfactor.explain(stands.path, location, "arable", indicator="soc")
    assert numbers(text, "occupation =")[-1] == pytest.approx(value)


def test_missing_factors_are_explained(stands):
    assert "no factor (no data on its land)" in landfactor.explain(stands, "007", "arable", indicator="soc")
    assert "(hanpp): no factor (not mapped)" in landfactor.explain(stands, "North", "to urban")


def test_a_relative_indicator_shows_no_reference(stands):
    text = landfactor.explain(stands, "North", "arable", indicator="hanpp")
    assert numbers(text, "occupation =") == [0.2] and "reference quality" not in text


def test_a_permanent_transformation_has_no_time(tmp_path):
    pipeline = soc_pipeline("LU", flows=["arable"], transformation="permanent")
    text = landfactor.explain(landfactor.run(pipeline, tmp_path / "run"), "Luxembourg", "from arable")
    assert "from = -occupation, as the change is permanent = -1.5 kg C/m2, permanent" in text


def test_the_index_adds_up_from_its_parts(tmp_path):
    constants = {
        "clay": (20, "%"),
        "silt": (40, "%"),
        "sand": (40, "%"),
        "slope": (8, "%"),
        "annual_precipitation": (900, "mm/yr"),
        "evapotranspiration": (500, "mm/yr"),
    }
    inputs = {name: {"value": value, "units": unit} for name, (value, unit) in constants.items()}
    pipeline = {"region": "LU", "grid": {"resolution": 1}, "flows": ["urban", "arable"]}
    pipeline |= {"inputs": inputs | {"ecozone": {"value": 31}}, "indicators": {"soil_quality_index": {}}}
    run = landfactor.run(pipeline, tmp_path / "run")
    text, points = landfactor.explain(run, "LUX", "arable", indicator="soil_quality_index"), []
    for part in run.record["indicators"]["soil_quality_index"]["bases"]:
        hundred, factor, low, high, divisor, result = numbers(text, f"{part}: ")
        assert factor == pytest.approx(occupation(run, part).value["LU", "arable"], rel=1e-5)
        assert hundred * min(max(factor, low), high) / divisor == pytest.approx(result, rel=1e-4)
        points.append(result)
    assert numbers(text, "occupation =") == pytest.approx([*points, sum(points)], rel=1e-4)
    erosion = landfactor.explain(run, "LU", "arable", indicator="erosion")
    current, reference, factor = numbers(erosion, "occupation = current - reference")
    assert current - reference == pytest.approx(factor, rel=1e-4) and factor > 0
    assert "the run has no land_use map" in erosion


def test_a_valued_indicator_shows_its_own_locations_rate(tmp_path):
    pipeline = pm25_pipeline(tmp_path)
    pipeline["region"] = write_region(tmp_path / "two.geojson", {"west": (-1, 51, 0, 52), "east": (0, 51, 1, 52)})
    pipeline["indicators"]["pm25_cost"] = {"price": {"west": 10, "east": 200}}
    run = landfactor.run(pipeline, tmp_path / "run")
    text = landfactor.explain(run, "east", "forest, intensive", indicator="pm25_cost")
    removal, price = numbers(text, "which is")
    assert price == 200 and "west" not in text.split("Inputs")[0]
    assert removal * price == pytest.approx(occupation(run, "pm25_cost").value["east", "forest, intensive"], rel=1e-5)
    assert "the location that each pixel lies in" in landfactor.explain(run, "ALL", "forest", indicator="pm25_cost")
    assert "ecozone 31: z0" in landfactor.explain(run, "west", "forest", indicator="pm25_removal")


def test_the_command_explains_every_indicator_of_the_demo(demo_run, cli):
    code, printed = cli("explain", demo_run.path, "Sweden", "arable")
    assert code == 0 and "ILLUSTRATIVE" in printed.splitlines()[1]
    assert f"(pm25_removal): {occupation(demo_run, 'pm25_removal').value['SE', 'arable']:.6g} kg" in printed
    assert f"(soc): {occupation(demo_run, 'soc').value['SE', 'arable']:.6g} kg C/m2" in printed
    assert "soc_reference: GENERATED" in printed and "(hanpp): " in printed


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["Swedn", "forest"], 'Did you mean "Sweden"?'),
        (["NO", "forest"], "does not cover Norway. It has SE."),
        (["SE", "to forrest"], 'Did you mean "forest"?'),
        (["SE", "to"], '"to" is not an EF land class'),
        (["SE", "forest", "--indicator", "sok"], 'Did you mean "soc"?'),
    ],
)
def test_bad_questions_name_the_remedy(demo_run, cli, arguments, message):
    code, printed = cli("explain", demo_run.path, *arguments)
    assert code == 1 and message in printed


def test_a_flow_that_was_not_computed_names_the_remedy(tmp_path):
    run = landfactor.run(jobs.soc_pipeline("LU", flows=["forest"]), tmp_path / "out")
    with pytest.raises(landfactor.LandfactorError, match="Add it to the pipeline's flows"):
        landfactor.explain(run, "LU", "arable")


@pytest.mark.parametrize("file", ["factors.csv", "qualities.csv", "parameters.csv"])
@pytest.mark.parametrize("content", ["", "a,b\n1,2\n"])
def test_a_changed_table_is_named(stands, tmp_path, file, content):
    folder = shutil.copytree(stands.path, tmp_path / "run")
    (folder / file).write_text(content)
    with pytest.raises(LandfactorError, match=f"{file}.*Run the pipeline again"):
        landfactor.explain(folder, "North", "arable")
