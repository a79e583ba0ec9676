"""Layouts, layers and formats as providers and people save them."""

import gzip
from collections import Counter

import geopandas
import jobs
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from small_inputs import HOURS, cube, mean_of, opened, tif, without_warnings

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.errors import Problems
from landfactor.pipeline.planning import outline


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("lai", "MOD15A2H.A2019001_Fpar_500m.tif"),
        ("canopy_height", "ETH_GlobalCanopyHeight_10m_2020_N48E009_Map_SD.tif"),
    ],
)
def test_a_convention_is_not_applied_to_another_layer(name, file, tmp_path):
    with pytest.raises(LandfactorError, match="not its leaf area|standard deviation"):
        opened(name, {"path": tif(tmp_path / file, np.uint8(30))})


@pytest.mark.parametrize("stated", ["origin in km", "origin in m", "wkt in m", "wkt in km"])
def test_axes_origin_and_crs_agree_on_their_unit(stated, tmp_path):
    crs = pyproj.CRS(27700)
    mapping = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt" and not key.endswith("_name")}
    mapping["grid_mapping_name"] = "transverse_mercator"
    if stated == "origin in km":
        mapping |= {"false_easting": 400.0, "false_northing": -100.0}
    elif stated.startswith("wkt"):
        in_km = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +units=km"
        mapping = {"crs_wkt": (crs if stated == "wkt in m" else pyproj.CRS(in_km)).to_wkt()}
    km = np.arange(5.0, 700, 10)
    npp = (("y", "x"), np.tile(0.2 + km / 1000, (70, 1)), {"units": "kg C/m2/yr", "grid_mapping": "crs"})
    data = xr.Dataset({"npp": npp, "crs": ((), 0, mapping)}, {axis: (axis, km, {"units": "km"}) for axis in "xy"})
    data.to_netcdf(tmp_path / "npp.nc")
    x, y = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform(555_000, 255_000)
    found = mean_of("npp_potential", {"path": tmp_path / "npp.nc"}, box=(x - 0.01, y - 0.01, x + 0.01, y + 0.01))
    assert found == pytest.approx(0.755)


def test_modis_lies_on_its_sphere_whatever_an_export_says(tmp_path):
    west, north = pyproj.Transformer.from_crs(4326, "+proj=sinu +R=6371007.181", always_xy=True).transform(9.5, 50.5)
    values = np.where(np.arange(240)[:, None] < 120, 0.8, 0.3) * np.ones(240)
    path = jobs.write_tif(tmp_path / "npp.tif", values, west, north, 463.312716528, "+proj=sinu +datum=WGS84")
    with pytest.warns(LandfactorWarning, match="sphere"):
        assert mean_of("npp_potential", {"path": path, "units": "kg C/m2/yr"}) == pytest.approx(0.8)


def test_worldcover_has_its_own_legend(tmp_path):
    path = tif(tmp_path / "ESA_WorldCover_10m_2021_v200_N48E009_Map.tif", np.uint8(10))
    with pytest.warns(LandfactorWarning, match="set classes: worldcover"):
        opened("land_use", {"path": path, "classes": "esa-cci"})
    with without_warnings():
        found, pixels = opened("land_use", {"path": path, "classes": "worldcover"})
    assert list(found.class_shares(pixels, Counter())[0]) == ["forest"]


@pytest.mark.parametrize(("written", "keys"), [("utf-8", {}), ("ISO-8859-1", {}), ("cp1250", {"encoding": "cp1250"})])
def test_a_shapefiles_text_without_its_code_page(written, keys, tmp_path):
    name = "Łódź" if written == "cp1250" else "Västerbotten"
    frame = geopandas.GeoDataFrame({"NAME": [name]}, geometry=[shapely.box(10, 50, 11, 51)], crs=4326)
    frame.to_file(tmp_path / "county.shp", encoding=written)
    (tmp_path / "county.cpg").unlink(missing_ok=True)
    region = {"path": tmp_path / "county.shp", "id": "NAME"} | keys
    assert outline(jobs.soc_pipeline(region), None, Problems()).scope.region.ids == (name,)


def test_a_layer_can_be_named(tmp_path):
    for layer in ("old", "new"):
        jobs.boxes({layer: (10, 50, 11, 51)}).to_file(tmp_path / "stands.gpkg", layer=layer)
    region = {"path": tmp_path / "stands.gpkg", "id": "name"}
    with pytest.raises(LandfactorError, match="Choose one with layer"):
        landfactor.check(jobs.soc_pipeline(region))
    assert outline(jobs.soc_pipeline(region | {"layer": "new"}), None, Problems()).scope.region.ids == ("new",)


def test_formats_that_their_names_hide(tmp_path):
    header = "ncols 10\nnrows 10\nxllcorner 10\nyllcorner 50\ncellsize 0.01\n"
    (tmp_path / "npp.txt").write_text(header + "600 " * 100)
    (tmp_path / "npp.tif.gz").write_bytes(gzip.compress(open(tif(tmp_path / "npp.tif", 600.0), "rb").read()))  # noqa: SIM115
    for name in ("npp.txt", "npp.tif.gz"):
        entry = {"path": tmp_path / name, "units": "g C/m2/yr", "crs": "EPSG:4326"}
        assert mean_of("npp_potential", entry) == pytest.approx(0.6)
    point = jobs.save(cube(np.full(72, 4.0), "m s-1", HOURS).isel(lat=0, lon=0), tmp_path / "point.nc")
    assert mean_of("wind_speed", {"path": point}) == pytest.approx(4)
    (tmp_path / "site.epw").write_text("LOCATION,Site,-,-,-,0,50.0,10.0,1.0,200\n")
    with pytest.raises(LandfactorError, match="EPW weather file.*Convert it to CSV"):
        opened("wind_speed", {"path": tmp_path / "site.epw"})


def test_a_countrys_name_may_hold_a_comma(cli, tmp_path):
    assert cli("init", "Virgin Islands, British", "--out", tmp_path / "one.yaml")[0] == 0
    assert 'region: "VG"' in (tmp_path / "one.yaml").read_text()


RIGHT = {
    "cams-europe-time-axis": -1.11209e-04,
    "earth-engine-sinusoidal": 0.8,
    "era5-monthly-water": 0.42,
    "float32-days": -6.9796e-05,
    "format-not-named": 0.6,
    "inline-reference-as-rows": -7.45496e-05,
    "km-false-easting": 0.755,
    "modis-fill-classes": 0.6,
    "names-year-only": -4.03371e-04,
    "netcdf-shorter-than-time": -5.34243e-05,
    "scaled-rain-amount": -1.81584e-04,
    "shapefile-utf8-ids": 0.5,
    "ssrd-already-in-watts": -7.90742e-05,
    "time-bounds-own-units": 0.8,
    "time-columns-not-read": -6.9796e-05,
    "zone-stated-above-header": -7.08071e-05,
}


@pytest.mark.parametrize("folder", RIGHT)
def test_the_providers_own_layouts(folder, shared, tmp_path):
    if not (shared / "faults" / folder).is_dir():
        pytest.skip("the validation data lack this sample")
    run = landfactor.run(shared / "faults" / folder / "pipeline.yaml", tmp_path / "out")
    assert run.factors.value[0] == pytest.approx(RIGHT[folder], 1e-5)


@pytest.mark.parametrize("first", ["lat", "lon"])
@pytest.mark.parametrize(
    ("of_lat", "of_lon"),
    [
        ({"axis": "X"}, {"axis": "Y"}),
        ({"axis": "X", "units": "degrees_north"}, {"axis": "Y", "units": "degrees_east"}),
        ({"units": "degrees_east"}, {"units": "degrees_east"}),
    ],
)
def test_one_wrong_attribute_does_not_swap_the_axes(first, of_lat, of_lon, tmp_path):
    axes = {"lat": ("lat", [50.05, 50.15], of_lat), "lon": ("lon", [9.95, 10.05], of_lon)}
    data = xr.Dataset(coords={first: axes[first]}).assign_coords(axes)
    data["height"] = ("lat", "lon"), [[1.0, 2], [3, 4]], {"units": "m"}
    assert mean_of("canopy_height", {"path": jobs.save(data, tmp_path / "height.nc")}) == 2
