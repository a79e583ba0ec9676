"""A run's factors at polygons, and at sites in the files of Google Earth and GPS receivers."""

import zipfile

import geopandas
import jobs
import numpy as np
import pandas as pd
import pytest
import shapely
from expected_warnings import NO_LAND_USE, VERSION_1, expecting

import landfactor
from landfactor import LandfactorWarning
from landfactor.runs import pixels

pytestmark = expecting(NO_LAND_USE, VERSION_1, "over a tenth of a mapped flow's land has", "pixels have no value")

CROP = "arable, non-irrigated, intensive"  # loses 30% of the stock


@pytest.fixture(scope="module")
def run(own_cache, tmp_path_factory):
    """Pixels of one degree, with factors of 1.5, 3, 6 and none."""
    folder = tmp_path_factory.mktemp("fields")
    region = jobs.write_region(folder / "region.geojson", {"farm": (0, 0, 4, 1)})
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0, 200.0, np.nan]], 0, 1, 1)}
    return landfactor.run(jobs.soc_pipeline(region, stock, flows=["arable"]), folder / "run")


@pytest.mark.parametrize("tile", [1, 1024])
def test_a_polygon_takes_the_mean_of_its_pixels_by_area(run, tile, monkeypatch):
    monkeypatch.setattr(pixels, "TILE", tile)
    shapes = {
        "astride": shapely.box(0.75, 0.2, 1.75, 0.4),
        "mill": shapely.Point(2.5, 0.5),
        "tiny": shapely.box(1.5, 0.3, 1.5001, 0.3001),
        "half known": shapely.box(2.5, 0.2, 3.5, 0.4),
        "far": shapely.box(60, 50, 61, 51),
    }
    sites = geopandas.GeoDataFrame({"site": list(shapes), "flow": CROP}, geometry=list(shapes.values()), crs=4326)
    with pytest.warns(LandfactorWarning) as warnings:
        rows = landfactor.sample(run, sites)
    assert rows.site.tolist() == list(shapes)[:4]
    assert rows.value.tolist() == pytest.approx([0.25 * 1.5 + 0.75 * 3, 6, 3, 6])
    assert rows.coverage.tolist() == pytest.approx([1, 1, 1, 0.5])
    assert rows.basis.tolist() == ["polygon", "pixel", "polygon", "polygon"]
    told = " ".join(str(warning.message) for warning in warnings)
    assert "no value at far" in told
    assert "half known (50%)" in told


def test_polygons_in_a_table(run):
    rows = landfactor.sample(run, pd.DataFrame({"WKT": [shapely.box(0, 0, 3, 1).wkt], "flow": CROP}))
    assert rows.value.item() == pytest.approx(3.5)


def test_a_flow_that_is_known_where_it_lies_is_averaged_over_its_own_land(tmp_path):
    """HANPP is 0.2 in a pixel that is all arable, and 0.4 in one of which a quarter is."""

    def row(name, values, units):
        return {"path": jobs.write_tif(tmp_path / f"{name}.tif", [values], 0, 1, 1), "units": units}

    inputs = {
        "hanpp": row("hanpp", [0.2, 0.4], "kg C/m2/yr"),
        "npp_potential": {"value": 0.5, "units": "kg C/m2/yr"},
        "land_use": {
            "shares": {"arable": row("arable", [1, 0.25], "1"), "pasture/meadow": row("grass", [0, 0.75], "1")}
        },
    }
    region = jobs.boxes({"a": (0, 0, 2, 1)})
    pipeline = {"region": region, "grid": {"resolution": 1}, "inputs": inputs, "indicators": ["hanpp"]}
    run = landfactor.run(pipeline, tmp_path / "run")
    rows = landfactor.sample(run, pd.DataFrame({"WKT": [shapely.box(0, 0, 2, 1).wkt], "flow": "arable"}))
    assert rows.value.item() == pytest.approx((0.2 + 0.25 * 0.4) / 1.25)


def test_an_indicator_without_occupation_gives_its_to_factor(tmp_path):
    inputs = {"ecozone": {"value": 11}, "climate_zone": {"value": "tropical_wet"}}
    pipeline = {"version": 2, "region": jobs.boxes({"a": (-55, -10, -54, -9)}), "grid": {"resolution": 1}}
    pipeline |= {"inputs": inputs, "flows": ["arable"], "indicators": {"luc_co2": {"soil": False}}}
    site = pd.DataFrame({"lat": [-9.5], "lon": -54.5, "flow": "arable"})
    (row,) = landfactor.sample(landfactor.run(pipeline, tmp_path / "run"), site).itertuples()
    lost = (186.032 - 4.7) / 10 * 44 / 12  # t C/ha of American rain forest and of a crop, by IPCC's tables
    assert (row.kind, row.unit, row.value) == ("to", "kg CO2/m2", pytest.approx(lost, rel=1e-4))


def test_a_run_without_maps_gives_the_province_or_country():
    world = landfactor.open_run("builtin:world")
    sites = pd.DataFrame({"WKT": ["POINT (-55.7 -12.5)", shapely.box(15, 60, 15.1, 60.1).wkt], "flow": "arable"})
    with pytest.warns(LandfactorWarning, match="has no maps"):
        rows = landfactor.sample(world, sites, indicator="soc")
    table = world.factors.query("indicator == 'soc' and kind == 'occupation' and flow == 'arable'")
    assert dict(zip(rows.basis, rows.value)) == table.set_index("location").value[["BR-MT", "SE"]].to_dict()


KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><Placemark><name>Mill</name><Point><coordinates>0.5,0.5,0</coordinates></Point></Placemark></Folder>
<Folder><Placemark><name>Farm</name><Point><coordinates>1.5,0.5,0</coordinates></Point></Placemark></Folder>
</Document></kml>"""
GPX = """<?xml version="1.0"?><gpx version="1.1">
<wpt lat="0.5" lon="0.5"><name>Mill</name></wpt><wpt lat="0.5" lon="1.5"><name>Farm</name></wpt></gpx>"""


@pytest.mark.parametrize(("name", "text"), [("a.kml", KML), ("a.kmz", KML), ("a.gpx", GPX)], ids=["kml", "kmz", "gpx"])
def test_sites_keep_their_names(run, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    if name.endswith("kmz"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("doc.kml", text)
    rows = landfactor.sample(run, tmp_path / name).query("flow == @CROP")
    assert dict(zip(rows.site, rows.value)) == pytest.approx({"Mill": 1.5, "Farm": 3})
