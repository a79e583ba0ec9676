"""Product systems on the real biosphere3 flows, scored by bw2calc, by edges, by landfactor and by hand."""

import csv

import jobs
import olca_schema as olca
import pandas as pd
import pytest
from bw_simapro_csv import SimaProCSV
from expected_warnings import CREDIT, VERSION_1, expecting
from lxml import etree
from olca_schema import zipio

import landfactor

pytestmark = expecting(
    CREDIT,
    VERSION_1,
    "land flows have no factor",
    "rows take the fallback",
    "takes the mean of its countries in this run",
)

CROP = "annual crop, non-irrigated, intensive"
OCCUPATION, TO, FROM = f"Occupation, {CROP}", f"Transformation, to {CROP}", f"Transformation, from {CROP}"
EF_CROP = "arable, non-irrigated, intensive"
EF_NAMES = {OCCUPATION: EF_CROP, TO: f"to {EF_CROP}", FROM: f"from {EF_CROP}"}
LAND = ("natural resource", "land")
GERMANY, BRAZIL = 0.3 * 10, 0.3 * 5  # intensive arable land loses 30% of the stock in kg C/m2


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0], [50.0, 100.0]], -80, 80, 80)}
    return landfactor.run(jobs.soc_pipeline(["DE", "BR"], stock, name="two"), folder / "run")


@pytest.fixture(scope="module")
def mean(run):
    areas = run.record["area_km2"]
    return (GERMANY * areas["DE"] + BRAZIL * areas["BR"]) / (areas["DE"] + areas["BR"])


@pytest.fixture(scope="module")
def bd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brightway")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("BRIGHTWAY2_DIR", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"):
            patch.setenv(name, str(folder))
        patch.chdir(folder)
        import bw2data
        import bw2io

        bw2data.projects.change_base_directories(folder, folder, project_name="landfactor")
        bw2io.create_default_biosphere3()
        yield bw2data


def product(bd, name, farms, biosphere="biosphere3"):
    """One unit takes 2 units from each farm; `farms` maps a location to its land flows."""
    keys = {flow["name"]: flow.key for flow in bd.Database(biosphere) if tuple(flow["categories"]) == LAND}

    def activity(code, location, exchanges):
        output = {"input": (name, code), "amount": 1, "type": "production"}
        described = {"name": code, "reference product": code, "unit": "kilogram", "location": location}
        return {(name, code): described | {"exchanges": [output, *exchanges]}}

    data = activity("bread", "DE", [{"input": (name, place), "amount": 2, "type": "technosphere"} for place in farms])
    for place, flows in farms.items():
        data |= activity(place, place, [{"input": keys[n], "amount": a, "type": "biosphere"} for n, a in flows.items()])
    bd.Database(name).write(data)
    return bd.get_node(database=name, code="bread")


def importer_of(path):
    """As in docs/lca-tools.md."""
    import bw2io

    with open(path, encoding="utf-8") as file:
        about = next(csv.DictReader(file))
    name = (about["method"], about["indicator"])
    importer = bw2io.CSVLCIAImporter(path, name, about["description"], about["result_unit"])
    importer.apply_strategies()
    return importer, name


def bw2calc_score(activity, method):
    import bw2calc

    lca = bw2calc.LCA({activity: 1}, method)
    lca.lci()
    lca.lcia()
    return lca.score


def edges_score(activity, path):
    from edges import EdgeLCIA

    lca = EdgeLCIA({activity: 1}, method=("landfactor", "soc"), filepath=str(path))
    lca.lci()
    lca.apply_strategies()
    lca.evaluate_cfs()
    lca.lcia()
    return lca.score


def own_score(run, farms):
    rows = [
        (name, place, 2 * amount, "square meter-year" if name.startswith("Occupation") else "square meter")
        for place, flows in farms.items()
        for name, amount in flows.items()
    ]
    return landfactor.score(run, pd.DataFrame(rows, columns=["flow", "location", "amount", "unit"])).totals.value[0]


def openlca_score(path, farms):
    """Locations match exactly, and a factor without one serves the rest. A direction negates the other side."""
    with zipio.ZipReader(path) as reader:
        (category,) = reader.read_each(olca.ImpactCategory)
        codes = {place.id: place.code for place in reader.read_each(olca.Location)}
    factors = {(own.flow.name, own.location and codes[own.location.id]): own.value for own in category.impact_factors}
    total = 0
    for place, flows in farms.items():
        for name, amount in flows.items():
            side = olca.Direction.OUTPUT if name == TO else olca.Direction.INPUT
            sign = 1 if category.direction in (None, side) else -1
            total += sign * amount * factors.get((EF_NAMES[name], place), factors[EF_NAMES[name], None])
    return 2 * total


def ilcd_score(path, farms):
    """A factor counts only for an exchange in its own direction."""
    factors = {
        tuple(own.findtext(f".//{{*}}{tag}") for tag in ("shortDescription", "exchangeDirection", "location")): own
        for own in etree.parse(path).iterfind(".//{*}factor")
    }
    total = 0
    for place, flows in farms.items():
        for name, amount in flows.items():
            key = EF_NAMES[name], "Output" if name == TO else "Input"
            total += amount * float(factors.get((*key, place), factors[*key, None]).findtext("{*}meanValue"))
    return 2 * total


def simapro_score(path, farms):
    """The location is part of the name, and a name without a factor scores zero."""
    category = SimaProCSV(path, stderr_logs=False, write_logs=False).blocks[1].parsed
    factors = {own["name"]: own["factor"] for own in category["cfs"]}
    rows = [(f"{name}, {place}", amount) for place, flows in farms.items() for name, amount in flows.items()]
    return 2 * sum(amount * factors.get(name, 0) for name, amount in rows)


def regioinvent_score(path, farms):
    """The location is part of the name, and a name without a factor scores zero."""
    factors = pd.read_csv(path).set_index("name").amount
    rows = [(f"{name}, {place}", amount) for place, flows in farms.items() for name, amount in flows.items()]
    return 2 * sum(amount * factors.get(name, 0) for name, amount in rows)


@pytest.mark.parametrize("subdivisions", [False, True])
def test_one_inventory_scores_the_same_in_every_tool_and_by_hand(bd, tmp_path, subdivisions):
    """Stocks in t C/ha: 20 west of 85 W (Texas), 50 to 50 W (Mato Grosso), 80 to 0 (Bahia, Ireland), and then 100."""
    stocks = [[20.0] * 19 + [50.0] * 7 + [80.0] * 10 + [100.0] * 36] * 28
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", stocks, -180, 90, 5)}
    pipeline = jobs.soc_pipeline(["DE", "IE", "BR", "US"], stock, flows=[EF_CROP], subdivisions=subdivisions)
    run = landfactor.run(pipeline, tmp_path / "run")
    km2, own = run.record["area_km2"], jobs.occupation(run).value.xs(EF_CROP, level="flow")
    assert km2["ALL"] == pytest.approx(sum(km2[code] for code in ("DE", "IE", "BR", "US")))
    europe = (3 * km2["DE"] + 2.4 * km2["IE"]) / (km2["DE"] + km2["IE"])
    mean = (3 * km2["DE"] + 2.4 * km2["IE"] + own["BR"] * km2["BR"] + own["US"] * km2["US"]) / km2["ALL"]
    provinces = (1.5, 2.4, 0.6) if subdivisions else (own["BR"], own["BR"], own["US"])
    factors = dict(zip(("BR-MT", "BR-BA", "US-TX"), provinces)) | {"DE": 3, "RER": europe, "RoW": mean, "GLO": mean}
    sizes = dict(zip(factors, (1, 2, 4, 8, 16, 32, 64)))
    farms = {place: {OCCUPATION: 3 * size, TO: 2 * size, FROM: 0.5 * size} for place, size in sizes.items()}
    per_size = 2 * (3 + 10 * 2 - 10 * 0.5)  # land regenerates in 20 years
    bread = product(bd, f"everywhere {subdivisions}", farms)

    def exported(format, suffix):
        return landfactor.export(run, format, tmp_path / f"{format}.{suffix}").files[0]

    scores = [
        own_score(run, farms),
        edges_score(bread, exported("edges", "json")),
        openlca_score(exported("openlca", "zip"), farms),
        ilcd_score(exported("ilcd", "xml"), farms),
        simapro_score(exported("simapro", "csv"), farms),
        regioinvent_score(exported("regioinvent", "csv"), farms),
    ]
    assert scores == pytest.approx([per_size * sum(sizes[place] * factors[place] for place in sizes)] * 6, rel=1e-6)
    importer, name = importer_of(exported("brightway", "csv"))
    importer.write_methods(overwrite=True)
    assert bw2calc_score(bread, name) == pytest.approx(per_size * sum(sizes.values()) * mean, rel=1e-6)  # no places


def test_one_country_scores_the_same_in_bw2calc_too(bd, run, tmp_path):
    farms, by_hand = {"BR": {OCCUPATION: 7, TO: 0.5}}, 2 * (7 * BRAZIL + 0.5 * 10 * BRAZIL)
    importer, name = importer_of(*landfactor.export(run, "brightway", tmp_path, location="BR").files)
    assert not list(importer.unlinked)
    importer.write_methods()
    assert name == ("landfactor two (fallback: mean of BR, not global)", "Soil organic carbon")
    assert bd.methods[name]["unit"] == "kg C yr" and "stock.tif sha256" in bd.methods[name]["description"]
    bread, (path,) = product(bd, "one", farms), landfactor.export(run, "edges", tmp_path).files
    scores = [bw2calc_score(bread, name), edges_score(bread, path), own_score(run, farms)]
    assert scores == pytest.approx([by_hand] * 3, rel=1e-6)


def test_edges_weighs_regions_by_area_and_gives_other_countries_the_fallback(bd, tmp_path):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[50.0, 100.0], [50.0, 100.0]], -80, 80, 80)}
    run = landfactor.run(jobs.soc_pipeline(["DE", "IE", "BR"], stock, flows=["arable"]), tmp_path / "run")
    # An index's fallback is not the mean of its countries' factors, and edges must not take that mean.
    run.factors.loc[run.factors.location == "ALL", "value"] = 99
    areas = run.record["area_km2"]
    europe = (GERMANY * areas["DE"] + BRAZIL * areas["IE"]) / (areas["DE"] + areas["IE"])
    (path,) = landfactor.export(run, "edges", tmp_path).files
    for place, factor in {
        "RER": europe,
        "BR-MT": BRAZIL,
        "JP": 99,
        "FR": 99,
        "CA-QC": 99,
        "RAS": 99,
        "GLO": 99,
    }.items():
        assert edges_score(product(bd, place, {place: {OCCUPATION: 1}}), path) == pytest.approx(2 * factor), place


def test_edges_gives_the_country_of_a_lone_province_the_fallback(bd, tmp_path):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[50.0, 100.0], [50.0, 100.0]], -80, 80, 80)}
    run = landfactor.run(jobs.soc_pipeline(["BR-MT", "DE"], stock, flows=[EF_CROP]), tmp_path / "run")
    km2 = run.record["area_km2"]
    mean = (BRAZIL * km2["BR-MT"] + GERMANY * km2["DE"]) / km2["ALL"]
    (path,) = landfactor.export(run, "edges", tmp_path).files
    bread = product(bd, "lone", {"BR": {OCCUPATION: 1}, "RLA": {OCCUPATION: 10}, "BR-MT": {OCCUPATION: 100}})
    assert edges_score(bread, path) == pytest.approx(2 * (11 * mean + 100 * BRAZIL), rel=1e-6)


def test_edges_keeps_the_large_countries_of_a_region(bd, tmp_path):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[50.0, 100.0]], -180, 90, 130)}
    pipeline = jobs.soc_pipeline(["US", "PM", "ES"], stock, flows=["arable"]) | {"grid": {"resolution": 2}}
    run = landfactor.run(pipeline, tmp_path / "run")
    run.factors.loc[run.factors.location == "PM", "value"] = 0
    run.factors.loc[run.factors.location == "ALL", "value"] = 99
    (path,) = landfactor.export(run, "edges", tmp_path).files
    for place, factor in {"RNA": 1.5, "RER": 3, "CA": 99}.items():
        score = edges_score(product(bd, place, {place: {OCCUPATION: 1}}), path)
        assert score == pytest.approx(2 * factor, rel=1e-3), place


def test_regioinvent_leaves_no_location_at_zero(bd, run, mean, tmp_path):
    from bw2io.strategies import link_iterable_by_fields

    factors = {"DE": GERMANY, "BR-MT": BRAZIL, "IAI Area, EU27 & EFTA": GERMANY, "NA": mean, "RoW": mean}
    names = [f"{OCCUPATION}, {place}" for place in factors]
    spatialised = bd.Database("spatialised")
    spatialised.write(
        {("spatialised", name): {"name": name, "categories": LAND, "type": "natural resource"} for name in names}
    )
    importer, name = importer_of(*landfactor.export(run, "regioinvent", tmp_path).files)
    link_iterable_by_fields(importer.data, other=spatialised, fields=("name", "categories"), edge_kinds=["biosphere"])
    importer.drop_unlinked()
    importer.write_methods(overwrite=True)
    amounts = [1, 10, 100, 1000, 10000]
    bread = product(bd, "regional", {"DE": dict(zip(names, amounts))}, "spatialised")
    by_hand = 2 * sum(amount * factor for amount, factor in zip(amounts, factors.values()))
    assert bw2calc_score(bread, name) == pytest.approx(by_hand, rel=1e-6)
