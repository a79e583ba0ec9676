"""Provinces and regions in `score` and the exports, and indicators of unusual kinds and sizes."""

import json
import zipfile
from dataclasses import replace

import jobs
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from expected_warnings import UNREAD_INPUT, VERSION_1, expecting
from export_readers import FORMATS, all_text, exported, read_ilcd, read_openlca, read_simapro

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.geo.provinces import shape_of
from landfactor.runs import folder as run_folder

pytestmark = expecting(
    UNREAD_INPUT,
    VERSION_1,
    "What rests on it",
    "land flows have no factor",
    "pairs of location and class have no factor",
    "rows take the fallback",
    "takes the mean of its countries in this run",
)

CROP, EF_CROP = "annual crop, non-irrigated, intensive", "arable, non-irrigated, intensive"
EF_UUID = "6f4ecdc5-0cf7-430b-9c66-8efe4113b2a2"


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(scope="module")
def brazil(own_cache, tmp_path_factory):
    """With its provinces, and random stocks and land uses."""
    folder, rng = tmp_path_factory.mktemp("brazil"), np.random.default_rng(0)
    stock = {"path": jobs.write_tif(folder / "stock.tif", rng.uniform(20, 200, (21, 24)), -76, 6, 2)}
    uses = jobs.write_tif(folder / "land.tif", rng.integers(1, 3, (84, 96)), -76, 6, 0.5)
    land = {"path": uses, "classes": {1: "arable", 2: "forest, natural"}}
    pipeline = jobs.soc_pipeline("BR", stock, land, flows=[EF_CROP], subdivisions=True, version=2)
    return landfactor.run(pipeline, folder / "run")


def factors_in(run, places, **options):
    rows = pd.DataFrame({"flow": EF_CROP, "amount": 1, "unit": "m2a"} | places)
    return landfactor.score(run, rows, **options).rows


@pytest.mark.parametrize("kind", ["occupation", "to"])
def test_provinces_weighted_by_area_give_their_country(brazil, kind):
    rows = brazil.factors[brazil.factors.kind == kind].set_index("location")
    provinces = rows[rows.index.str.startswith("BR-") & (rows.basis == rows.basis["BR"])]
    assert len(provinces) > 24 and provinces.value.std() > 0.05 * rows.value["BR"]
    assert np.average(provinces.value, weights=provinces.area_km2) == pytest.approx(rows.value["BR"], rel=1e-5)
    assert list(rows.loc["ALL", ["value", "area_km2"]]) == pytest.approx(list(rows.loc["BR", ["value", "area_km2"]]))


def test_a_province_without_a_factor_takes_its_countrys_everywhere(brazil, tmp_path):
    run = landfactor.open_run(brazil.path)
    vars(run)["factors"] = run.factors[run.factors.location != "BR-MT"]
    run.factors.loc[run.factors.location == "ALL", "value"] = 99
    country = jobs.occupation(run).value["BR", EF_CROP]
    assert list(factors_in(run, {"location": ["br-mt", "BR-Northern grid"]}).factor) == pytest.approx([country] * 2)
    amounts = pd.read_csv(exported(run, "regioinvent", tmp_path)).set_index("name").amount
    assert amounts[f"Occupation, {CROP}, BR-MT"] == pytest.approx(country)
    assert landfactor.export(run, "brightway", tmp_path / "a.csv").name.endswith("mean of BR, not global)")


def test_a_pair_from_a_province_and_its_country_is_warned_of(brazil):
    run = landfactor.open_run(brazil.path)
    vars(run)["factors"] = run.factors.query("location != 'BR-MT' or kind != 'from'")
    pair = {"flow": [f"from {EF_CROP}", f"to {EF_CROP}"], "unit": "m2", "location": "BR-MT"}
    with pytest.warns(LandfactorWarning, match=r"different land \(BR, BR-MT\), in line 2, 3"):
        factors_in(run, pair)


def test_a_region_is_one_location(tmp_path):
    run = landfactor.run(jobs.soc_pipeline("RER", flows=[EF_CROP], resolution=5), tmp_path / "run")
    assert run.record["area_km2"] == {"RER": pytest.approx(10e6, rel=0.03)}  # Europe to the Urals
    assert list(factors_in(run, {"location": ["rer"]}).factor) == pytest.approx([1.5])


def test_without_maps_coordinates_take_their_province_and_say_so(brazil, monkeypatch):
    monkeypatch.setattr(run_folder, "BUILTIN_RUNS", brazil.path.parent)
    # Cuiaba twice, and the sea off Salvador
    sites = {"latitude": [-15.6, -15.6, -13.1], "longitude": [-56.1, -56.1, -38.2], "country": ["", "Brazil", ""]}
    with pytest.warns(LandfactorWarning, match="has no maps, so 3 rows with coordinates take the factor of their"):
        assert list(factors_in("builtin:run", sites).factor_source) == ["BR-MT", "BR-MT", "BR-BA"]


def test_openlca_gets_its_own_ids(tmp_path):
    pipeline = jobs.soc_pipeline(["BR", "CN"], flows=[EF_CROP], resolution=5)
    path = exported(landfactor.run(pipeline, tmp_path / "run"), "openlca", tmp_path)
    ids = {code: identifier for identifier, code in read_openlca(path)[2].items()}
    # From GreenDelta's reference data, in which Hainan is CN-HI
    assert (ids["BR-MT"], ids["CN-HI"], ids["BR-N-Grid"]) == (
        "64441fa1-0151-47ac-b97a-1fd886b90cae",
        "c7439785-e07d-3db1-a531-12b8a73fb9c2",
        "572aa631-8a25-4c16-b437-2ee0672c450d",
    )
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("openlca.json")) == {"schemaVersion": 2}


def test_every_openlca_id_is_in_its_reference_data(shared):
    ours = landfactor.parameters.bundled("openlca_locations")
    theirs = pd.read_csv(shared / "tables/openlca_locations.csv", keep_default_na=False)
    assert len(ours.merge(theirs, on=["code", "id", "name"])) == len(ours) == ours.id.nunique()


def test_own_polygons_stand_for_the_countries_that_they_are(tmp_path):
    shapes = {
        "BR": shape_of("BR"),
        "BR-MT": shape_of("BR-MT"),
        "DE": shape_of("DE"),
        "CA": shapely.box(-121, 36, -120, 37),
    }
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[10.0, 50.0, 100.0]] * 2, -160, 80, 80)}
    region = jobs.write_region(tmp_path / "region.geojson", shapes)
    run = landfactor.run(jobs.soc_pipeline(region, stock, flows=[EF_CROP], resolution=5), tmp_path / "run")
    rows = factors_in(run, {"location": ["BR-BA", "Brazil", "RER", "GLO"]})
    assert list(rows.factor_source) == ["BR", "BR", "RER", "ALL (fallback)"]
    assert list(rows.factor[:3]) == pytest.approx([1.5, 1.5, 3])
    for place in ("Canada", "CA-QC"):
        with pytest.raises(LandfactorError, match="not among the run's locations"):
            factors_in(run, {"location": [place]})


@pytest.fixture(scope="module")
def two_countries(own_cache, tmp_path_factory):
    """Factors of 1.5 in Brazil and 3 in Luxembourg."""
    folder = tmp_path_factory.mktemp("two")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0], [50.0, 100.0]], -80, 80, 80)}
    return landfactor.run(jobs.soc_pipeline(["BR", "LU"], stock, flows=[EF_CROP], resolution=5), folder / "run")


def test_a_stated_fallback_wins_over_a_small_part_of_a_region(two_countries):
    assert list(factors_in(two_countries, {"location": ["RER"]}).factor) == pytest.approx([3])
    rows = factors_in(two_countries, {"location": ["RER", "IAI Area, South America"]}, fallback="ALL")
    assert list(rows.factor_source) == ["ALL (fallback)", "IAI Area, South America"]


def test_one_factor_under_two_names_cancels_with_its_error(two_countries):
    rows = pd.DataFrame({"flow": EF_CROP, "amount": [1, -1], "unit": "m2a", "location": ["LU", "RER"]})
    total = landfactor.score(two_countries, rows).totals.iloc[0]
    assert [total.value, total.ci95_low, total.ci95_high] == pytest.approx([0, 0, 0])


def test_a_region_or_province_can_be_the_one_location(two_countries, tmp_path):
    for place, factor in {"RER": 3, "BR-BA": 1.5}.items():
        amounts = pd.read_csv(exported(two_countries, "brightway", tmp_path, location=place)).set_index("name").amount
        assert amounts[f"Occupation, {CROP}"] == pytest.approx(factor)
    with pytest.raises(LandfactorError, match='no location "RNA"'):
        exported(two_countries, "brightway", tmp_path, location="RNA")


class Tiny:
    def assess(self, land):
        return landfactor.Assessment(land["soc_reference"] * 1.2345e-17, lambda _: 0 * land["soc_reference"])


BOTH = landfactor.Indicator(
    name="tiny",
    title="Tiny",
    citation="A test",
    unit=landfactor.Unit("1/m2", "yr"),
    inputs=["soc_reference"],
    build=lambda *_: Tiny(),
)
TINY = 10 * 1.2345e-17


@pytest.fixture(scope="module")
def unusual(own_cache, tmp_path_factory):
    pipeline = jobs.soc_pipeline(jobs.boxes({"a": (0, 0, 1, 1), "b": (1, 0, 2, 1)}), 100.0, flows=[EF_CROP], version=2)
    pipeline["inputs"]["soc_reference"]["licence"] = "Ours, not for commercial use"
    changing = replace(BOTH, name="changing", title="Changing", kinds=["transformation"])
    staying = replace(BOTH, name="staying", title="Staying", kinds=["occupation"])
    return landfactor.run(pipeline | {"indicators": [BOTH, changing, staying]}, tmp_path_factory.mktemp("tiny") / "run")


def occupation_in(path, format):
    """The fallback's occupation factor, by a reader of the format."""
    name = f"Occupation, {CROP}"
    if format in ("brightway", "regioinvent"):
        return pd.read_csv(path).set_index("name").amount.get(name)
    if format == "edges":
        exchanges = json.loads(path.read_text())["exchanges"]
        return next((own["value"] for own in exchanges if own["supplier"]["name"] == name), None)
    if format == "openlca":
        return next((own.value for own in read_openlca(path)[1][0].impact_factors if own.flow.id == EF_UUID), None)
    if format == "simapro":
        return read_simapro(path)[2].get(name, {}).get("factor")
    if format == "ilcd":
        with zipfile.ZipFile(path) as archive:
            return read_ilcd(archive.read(archive.namelist()[0]))[1].get((EF_UUID, None))
    rows = pd.read_excel(path) if format == "xlsx" else pyogrio.read_dataframe(path, layer="factors")
    return next(iter(rows.value[rows.kind == "occupation"]), None)


@pytest.mark.parametrize("format", FORMATS)
def test_tiny_factors_kinds_and_terms_of_use_survive(unusual, format, tmp_path):
    with pytest.warns(LandfactorWarning, match="limit commercial use .*rests on it: staying"):
        path = exported(unusual, format, tmp_path, indicator="staying")
    assert occupation_in(path, format) == pytest.approx(TINY, rel=1e-6, abs=0)
    assert "limit commercial use" in all_text(path)
    result = landfactor.export(unusual, format, tmp_path / "to", indicator="changing")
    assert occupation_in(result.files[0], format) is None
    assert EF_CROP not in set(result.missing.land_class)


def test_an_indicator_counts_only_its_own_kinds(unusual):
    rows = pd.DataFrame({"flow": [EF_CROP, f"to {EF_CROP}", f"from {EF_CROP}"], "amount": [1, 5, 2]})
    rows["unit"] = ["m2a", "m2", "m2"]
    for place in ({"location": "a"}, {"latitude": 0.5, "longitude": 0.5}):
        totals = landfactor.score(unusual, rows.assign(**place)).totals
        assert list(totals.value / TINY) == pytest.approx([1 + 10 * 3, 3, 1])
        assert not totals.rows_left_out.any()
