from collections import Counter

import geopandas
import jobs
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

from landfactor import LandfactorError
from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.regions import Region
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope, open_input


def align(entry, bounds, resolution, name="canopy_height", counts=None):
    grid = Grid.parse(resolution)
    window = grid.window_around(bounds)
    rows, columns = np.mgrid[: window.height, : window.width]
    pixels = Pixels(grid, rows.ravel() + window.row, columns.ravel() + window.column)
    scope = Scope(Region(("a",), ("a",), np.array([shapely.box(*bounds)])), pixels, None)
    found, counts = open_input(name, Entry(**entry), scope), Counter() if counts is None else counts
    if found.quantity.kind == "classes":
        return {key: share.reshape(rows.shape) for key, share in found.class_shares(pixels, counts)[0].items()}
    return found.mean(pixels, counts).reshape(rows.shape)


def test_a_centre_on_an_edge_goes_east_and_south(tmp_path):
    path = jobs.write_tif(tmp_path / "a.tif", [[1.0, 2], [3, 4]], -0.5, 1.5, 1)
    assert align({"path": path, "units": "m"}, (0, 0, 1, 1), 1).tolist() == [[4]]


def test_a_truncated_cell_size_is_five_arcminutes(tmp_path):
    values = (np.arange(4320, dtype="f4") % 90)[None].repeat(2, 0)
    path = jobs.write_tif(tmp_path / "a.tif", values, -180, 1 / 6, 0.08333)
    np.testing.assert_array_equal(
        align({"path": path, "units": "m"}, (179, 0, 180, 1 / 6), "5 arcmin"), values[:, -12:]
    )


def test_a_finer_source_is_averaged_by_area_without_its_gaps(tmp_path):
    path = jobs.write_tif(tmp_path / "a.tif", np.array([[10.0, 20, 40, -1, 30]]).repeat(3, 0), 0, 1.2, 0.4, nodata=-1)
    np.testing.assert_allclose(align({"path": path, "units": "dm"}, (0, 0, 2, 1), 1), [[2.0, (0.8 + 1.2) / 0.6]])


@pytest.mark.parametrize("crs", ["EPSG:3035", "ESRI:54008", "ESRI:54052", "EPSG:32633"])
@pytest.mark.parametrize("cell", [1000, 30000])
def test_projected_sources(tmp_path, crs, cell):
    """A field that is linear in longitude and latitude comes back as itself."""
    to_lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    x, y = to_lonlat.transform(15, 60, direction="INVERSE")
    offsets = (np.arange(300_000 // cell) + 0.5) * cell - 150_000
    longitude, latitude = to_lonlat.transform(*np.meshgrid(x + offsets, y - offsets))
    path = jobs.write_tif(tmp_path / "a.tif", longitude + latitude / 2, x - 150_000, y + 150_000, cell, crs)
    centres = np.arange(-0.375, 0.5, 0.25)
    expected = (15 + centres)[None] + (60 - centres)[:, None] / 2
    found = align({"path": path, "units": "m"}, (14.5, 59.5, 15.5, 60.5), 0.25)
    np.testing.assert_allclose(found, expected, atol=0.003 if cell == 1000 else 0.5)


@pytest.mark.parametrize("seed", range(3))
def test_tiles_equal_one_file_and_shares_conserve_area(tmp_path, seed):
    codes = np.random.default_rng(seed).integers(1, 4, (70, 70)).astype("uint8")
    classes = {1: "forest", 2: "arable", 3: None}
    whole = align(
        {"path": jobs.write_tif(tmp_path / "all.tif", codes, 0, 1, 1 / 70), "classes": classes},
        (0, 0, 1, 1),
        0.25,
        "land_use",
    )
    for row, column in np.ndindex(2, 2):
        part = codes[30 * row : 30 * row + 40, 30 * column : 30 * column + 40]
        jobs.write_tif(tmp_path / f"tile{row}{column}.tif", part, 30 * column / 70, 1 - 30 * row / 70, 1 / 70)
    with pytest.warns(UserWarning, match="overlap"):
        tiled = align({"path": str(tmp_path / "tile*.tif"), "classes": classes}, (0, 0, 1, 1), 0.25, "land_use")
    np.testing.assert_allclose(tiled["forest"], whole["forest"])
    assert whole["arable"].mean() == pytest.approx((codes == 2).mean(), rel=1e-4)


def test_fill_reaches_as_far_as_asked_and_is_counted(tmp_path):
    path, counts = jobs.write_tif(tmp_path / "a.tif", [[7, np.nan, np.nan, np.nan, 500]], 0, 1, 1), Counter()
    found = align({"path": path, "units": "m", "fill": 2}, (0, 0, 5, 1), 1, counts=counts)
    np.testing.assert_array_equal(found, [[7, 7, 7, np.nan, np.nan]])
    assert counts == {"filled": 2, "missing": 2, "out_of_range": 1, "lacking_records": 0}


@pytest.mark.parametrize("form", ["deflated", "classic", "packed", "zarr 2", "zarr 3", "projected"])
def test_array_formats(tmp_path, form):
    values = np.random.default_rng(0).uniform(1, 30, (9, 11)).round(1)
    values[2, 3] = np.nan
    data, path = jobs.dataset({"height": (values, "m")}, 0, 9, 1), tmp_path / "a.nc"
    if form.startswith("zarr"):
        path = tmp_path / "a.zarr"
        data.to_zarr(path, zarr_format=int(form[-1]), encoding={"height": {"chunks": (4, 4)}}, consolidated=False)
    elif form == "classic":
        data.to_netcdf(path, format="NETCDF3_CLASSIC")
    elif form == "projected":
        metres = np.pi * 6378137 / 180
        data = data.assign_coords(lon=data.lon * metres, lat=data.lat * metres).rename(lon="x", lat="y")
        data["crs"], data.height.attrs["grid_mapping"] = ((), 0, pyproj.CRS(4087).to_cf()), "crs"
        data.to_netcdf(path)
    else:
        packing = (
            {"dtype": "int16", "scale_factor": 0.1, "add_offset": 10, "_FillValue": -999} if form == "packed" else {}
        )
        jobs.save(data, path, zlib=True, chunksizes=(4, 5), **packing)
    np.testing.assert_allclose(align({"path": str(path)}, (1, 1, 10, 8), 1), values[1:8, 1:10])


def test_polygons_with_an_invalid_one(tmp_path):
    bow_tie = shapely.Polygon([(1, 0), (2, 1), (2, 0), (1, 1)])
    shapes = {"geometry": [shapely.box(0, 0, 0.75, 1), shapely.box(0.75, 0, 1, 1), bow_tie], "gez_code": [41, 43, 32]}
    geopandas.GeoDataFrame(shapes, crs=4326).to_file(tmp_path / "zones.shp")
    entry = {"path": str(tmp_path / "zones.shp"), "variable": "gez_code"}
    shares = align(entry, (0, 0, 2, 1), 1, "ecozone")
    assert {zone: share.tolist() for zone, share in shares.items()} == {
        "41": [[0.75, 0]],
        "43": [[0.25, 0]],
        "32": [[0, 0.5]],
    }
    np.testing.assert_allclose(align(entry | {"units": "m"}, (0, 0, 2, 1), 1), [[41.5, 32]])


@pytest.mark.parametrize(
    ("legend", "code", "meaning"),
    [
        ("igbp", 12, "arable"),
        ("esa-cci", 20, "arable, irrigated"),
        ("corine", 312, "forest"),
        ("corine", 18, "pasture/meadow"),
        ("jrc-forest-types", 20, "forest, used"),
        ("lesiv", 20, "forest, extensive"),
    ],
)
def test_named_legends(legend, code, meaning):
    assert list(align({"value": code, "classes": legend}, (0, 0, 1, 1), 1, "land_use")) == [meaning]


def test_only_codes_inside_the_region_need_a_meaning(tmp_path):
    entry = {
        "path": jobs.write_tif(tmp_path / "a.tif", [[1, 1, 7, 9]] * 2, 0, 1, 0.5),
        "classes": {1: "Forest,Natural"},
    }
    assert list(align(entry, (0, 0, 1, 1), 1, "land_use")) == ["forest, natural"]
    with pytest.raises(LandfactorError, match="codes 7, 9 .*other: null"):
        align(entry, (0, 0, 2, 1), 1, "land_use")


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_what_an_alpha_band_hides_is_missing(tmp_path, dtype):
    layout = {"width": 2, "height": 1, "count": 2, "dtype": dtype, "crs": "EPSG:4326", "alpha": "yes"}
    with rasterio.open(tmp_path / "a.tif", "w", transform=rasterio.Affine(1, 0, 0, 0, -1, 1), **layout) as file:
        file.write(np.array([[[20, 0]], [[255, 0]]], dtype))
    found = align({"path": str(tmp_path / "a.tif"), "units": "m"}, (0, 0, 2, 1), 1)
    np.testing.assert_array_equal(found, [[20, np.nan]])


def test_a_files_own_nodata_can_be_set_aside(tmp_path):
    entry = {"path": jobs.write_tif(tmp_path / "a.tif", [[20, 0]], 0, 1, 1, nodata=0), "units": "m"}
    np.testing.assert_array_equal(align(entry, (0, 0, 2, 1), 1), [[20, np.nan]])
    np.testing.assert_array_equal(align(entry | {"nodata": []}, (0, 0, 2, 1), 1), [[20, 0]])


def test_a_share_is_of_the_whole_pixel(tmp_path):
    path, counts = jobs.write_tif(tmp_path / "a.tif", [[0.8, np.nan], [0.8, np.nan]], 0, 1, 0.5), Counter()
    shares = align({"shares": {"arable": {"path": path, "units": "1"}}}, (0, 0, 1, 1), 1, "land_use", counts)
    assert shares["arable"].item() == pytest.approx(0.4) and counts["empty_shares"] == 1


def test_rows_that_a_file_leaves_out_stay_empty(tmp_path):
    data = jobs.dataset({"height": (np.arange(8.0)[:, None].repeat(2, 1), "m")}, 0, 8, 1).isel(lat=[0, 1, 2, 6, 7])
    found = align({"path": jobs.save(data, tmp_path / "a.nc")}, (0, 0, 1, 8), 1)
    np.testing.assert_array_equal(found[:, 0], [0, 1, 2, np.nan, np.nan, np.nan, 6, 7])


def test_a_yearly_amount_needs_a_whole_year(tmp_path):
    values = np.ones((12, 2, 2))
    values[:6, :, 1] = np.nan
    data = jobs.dataset({"rain": (values, "mm/d")}, 0, 2, 1, pd.date_range("2019-01", periods=12, freq="MS"))
    counts, bounds = Counter(), (0, 0, 2, 1)
    found = align({"path": jobs.save(data, tmp_path / "a.nc")}, bounds, 1, "annual_precipitation", counts)
    assert found[0, 0] == pytest.approx(365.25) and counts["lacking_records"] == 1
    for part, month in ((data.isel(time=[5, 6, 7]), "January"), (data.drop_isel(time=6), "July")):
        with pytest.raises(LandfactorError, match=f"short of {month}"):
            align({"path": jobs.save(part, tmp_path / "b.nc")}, bounds, 1, "annual_precipitation")


def test_the_fourth_of_four_byte_bands_is_no_alpha_band(tmp_path):
    layout = {"width": 2, "height": 1, "count": 4, "dtype": "uint8", "crs": "EPSG:4326"}
    with rasterio.open(tmp_path / "a.tif", "w", transform=rasterio.Affine(1, 0, 0, 0, -1, 1), **layout) as file:
        file.write(np.array([[[20, 30]]] * 3 + [[[5, 0]]], "uint8"))
    assert align({"path": str(tmp_path / "a.tif"), "units": "m", "variable": "1"}, (0, 0, 2, 1), 1).tolist() == [
        [20, 30]
    ]


def test_sealing_is_of_the_whole_pixel(tmp_path):
    path = jobs.write_tif(tmp_path / "a.tif", [[80, 0], [80, 0]], 0, 1, 0.5, nodata=0)
    assert align({"path": path, "units": "percent"}, (0, 0, 1, 1), 1, "sealing").item() == pytest.approx(0.4)


def test_a_repeated_polygon_counts_once_and_polygons_have_their_mean_checked(tmp_path):
    frame = geopandas.GeoDataFrame({"code": [60, 60]}, geometry=[shapely.box(0, 0, 0.25, 1)] * 2, crs=4326)
    frame.to_file(path := str(tmp_path / "a.gpkg"))
    shares = align({"path": path, "classes": {60: "arable"}}, (0, 0, 1, 1), 1, "land_use")
    assert shares["arable"].item() == pytest.approx(0.25)
    with pytest.raises(LandfactorError, match="60 kg C/m2, is implausible"):
        align({"path": path, "units": "kg C/m2"}, (0, 0, 1, 1), 1, "soc_reference")


def test_a_polygon_that_only_touches_a_tiles_margin_changes_nothing(tmp_path):
    boxes = [shapely.box(0, 0, 0.5, 1), shapely.box(2, 0, 3, 1), shapely.box(2, 2, 3, 3)]
    geopandas.GeoDataFrame({"code": [1, 1, 2]}, geometry=boxes, crs=4326).to_file(path := str(tmp_path / "a.gpkg"))
    shares = align({"path": path, "classes": {1: "arable", 2: "urban"}}, (0, 0, 1, 1), 1, "land_use")
    assert {name: share.item() for name, share in shares.items()} == {"arable": 0.5}
