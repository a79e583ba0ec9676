"""What arrays and files state about their values and their place, in the spellings of the tools that write them."""

from collections import Counter

import jobs
import numpy as np
import pint
import pytest
import rasterio
import rioxarray
import xarray as xr
from small_inputs import mean_of, opened, tif, without_warnings

from landfactor import LandfactorWarning

STOCKS = [41, 43, 45, 47, 49, 51, 53, 55, 57, 59]  # t C/ha from west to east; the box holds the inner eight
WITH_CODE = [41, 43, 45, 47, 255, 255, 53, 55, 57, 59]  # both have a mean of 50 there
LOWEST = np.finfo("f4").min


def array(values, dtype="f8", **attributes):
    cells = np.tile(np.array(values, dtype), (10, 1))
    return jobs.dataset({"soc": (cells, "t C/ha")}, 10, 50.1, 0.01).soc.assign_attrs(attributes)


def stock(data, **keys):
    """In t C/ha."""
    return 10 * mean_of("soc_reference", {"data": data} | keys)


def packed_tif(folder, values, scale, **options):
    with rasterio.open(tif(folder / "soc.tif", np.array(values, "i2"), **options), "r+") as file:
        file.scales = [scale]
    return file.name


@pytest.mark.parametrize(
    "stated", [{"nodata": 255}, {"nodatavals": (255.0,)}, {"fill_value": 255}, {"NoData_Value": "255"}]
)
@pytest.mark.parametrize("form", ["array", "dataset", "variable", "file", "tag"])
def test_a_code_for_no_data_counts_wherever_it_stands(stated, form, tmp_path):
    data = array(WITH_CODE, "u1", **({} if form in ("dataset", "file") else stated))
    if form in ("dataset", "file"):
        data = data.to_dataset().assign_attrs(stated)
    if form in ("variable", "file"):
        data.to_netcdf(data := tmp_path / "soc.nc")
    if form == "tag":
        with rasterio.open(data := tif(tmp_path / "soc.tif", np.array(WITH_CODE, "u1")), "r+") as file:
            file.update_tags(1, Units="t C/ha", **stated)
    with without_warnings():
        assert stock(data) == pytest.approx(50)


def test_a_sentence_about_no_data_is_no_code():
    assert stock(array(STOCKS, "u1", nodata="see table 43")) == pytest.approx(50)


def test_flags_among_numbers_are_no_data_unless_arithmetic_brought_them():
    flags = {"flag_values": [254, 255], "flag_meanings": "cloud sea"}
    assert stock(array(WITH_CODE, "u1", **flags)) == pytest.approx(50)
    assert stock(array(STOCKS, flag_values=[43], flag_meanings="boreal_tundra")) == pytest.approx(50)


@pytest.mark.parametrize("tag", [-3.4e38, -3.40282e38, None])
def test_the_lowest_float32_is_no_data_however_it_is_printed(tag, tmp_path):
    values = np.where(np.equal(WITH_CODE, 255), LOWEST, WITH_CODE).astype("f4")
    keys = {} if tag else {"nodata": -3.402823e38}  # as the refusal prints it
    assert stock(tif(tmp_path / "soc.tif", values, nodata=tag), units="t C/ha", **keys) == pytest.approx(50)


def test_a_decimal_code_still_counts_once_float32_has_been_widened():
    values = np.where(np.equal(WITH_CODE, 255), 99.9, WITH_CODE).astype("f4")
    assert stock(array(values, "f8", nodata=99.9)) == pytest.approx(50)


@pytest.mark.parametrize("stated", [{"crs": "EPSG:4326"}, {"crs": "+init=epsg:4326"}, {"proj:epsg": 4326}, {}])
def test_a_crs_counts_as_an_attribute_or_a_coordinate(stated):
    data = array(STOCKS, **stated).rename(lon="x", lat="y")
    with without_warnings():
        assert stock(data if stated else data.assign_coords(epsg=4326)) == pytest.approx(50)
        assert stock(data.drop_attrs().to_dataset().assign_attrs(crs=4326), units="t/ha") == pytest.approx(50)


def test_a_grid_mapping_wins_over_the_attribute_of_a_former_crs():
    data = array(STOCKS).rename(lon="x", lat="y").rio.write_crs(4326).assign_attrs(crs="EPSG:32632")
    assert stock(data) == pytest.approx(50)


def by_corners(**attributes):
    data = array(STOCKS, crs="epsg:4326", **attributes).rename(lon="x", lat="y")
    return data.assign_coords(x=data.x - 0.005, y=data.y + 0.005)


def test_stackstacs_corners_are_not_taken_for_centres():
    transform = rasterio.Affine(0.01, 0, 10, 0, -0.01, 50.1)
    data = by_corners(transform=transform).assign_coords(epsg=4326)
    centred = data.assign_coords(x=data.x + 0.005, y=data.y - 0.005)
    with without_warnings():
        for form in (data, data[1:, 1:], data.sortby("y"), centred):
            assert stock(form) == pytest.approx(50)
    with pytest.warns(LandfactorWarning, match="corners by its attribute transform"):
        stock(by_corners(transform=transform))


def test_bounds_show_that_a_file_labels_its_cells_by_an_edge(tmp_path):
    data = array(STOCKS).to_dataset()
    west = data.lon.values - 0.005
    data = data.assign_coords(lon=("lon", west, {"bounds": "lon_bnds"}))
    data["lon_bnds"] = ("lon", "nv"), np.c_[west, west + 0.01]
    assert stock(jobs.save(data, tmp_path / "soc.nc")) == pytest.approx(50)


@pytest.mark.parametrize("longitudes", [[179.75, -179.75], [-179.75, 179.75], [179.75, 180.25]])
def test_two_columns_may_lie_astride_180_degrees(longitudes):
    values = np.tile([20.0 if longitude == 179.75 else 80.0 for longitude in longitudes], (2, 1))
    data = xr.DataArray(values, {"lat": [50.75, 50.25], "lon": longitudes}, attrs={"units": "t/ha"})
    with without_warnings():
        for box, expected in (((179.6, 50.1, 179.9, 50.4), 2), ((-179.9, 50.1, -179.6, 50.4), 8)):
            assert mean_of("soc_reference", {"data": data}, box=box) == pytest.approx(expected)


@pytest.mark.parametrize("masked", [True, False])
def test_a_scale_is_applied_once_whether_or_not_the_user_did_it(masked, tmp_path):
    path = packed_tif(tmp_path, [415, 435, 455, 475, 999, 999, 535, 555, 575, 595], 0.1, nodata=999)
    with rioxarray.open_rasterio(path, masked=masked) as data, without_warnings():
        assert stock(data, units="t/ha") == pytest.approx(50.5)
        assert stock(data * data.scale_factor, units="t/ha") == pytest.approx(50.5)


def test_a_scale_on_values_that_may_have_been_scaled_is_named(tmp_path):
    with rioxarray.open_rasterio(packed_tif(tmp_path, 100, 0.5)) as data:
        scaled = data * 0.5
    with pytest.warns(LandfactorWarning, match="scale_factor 0.5"):
        stock(scaled, units="t/ha")
    del scaled.attrs["scale_factor"]
    with without_warnings():
        assert stock(scaled, units="t/ha") == pytest.approx(50)


def test_masked_values_that_are_still_packed_keep_their_valid_range(tmp_path):
    with rasterio.open(path := packed_tif(tmp_path, WITH_CODE, 0.5, nodata=-1), "r+") as file:
        file.update_tags(valid_range="0, 100")
    with rioxarray.open_rasterio(path, masked=True) as data, without_warnings():
        assert stock(data, units="t/ha") == pytest.approx(25)


def test_the_scales_of_xarrays_former_reader_count():
    assert stock(array(STOCKS, "i2", scales=(2.0,), offsets=(1.0,))) == pytest.approx(101)


def test_a_scale_that_no_standard_defines_is_named_and_both_remedies_work():
    data = array(STOCKS, "i2", Slope=0.1, Intercept=0)
    with pytest.warns(LandfactorWarning, match=r"states Slope = 0.1, .* units: 0.1 t C/ha"):
        stock(data)
    with without_warnings():
        assert stock(data, units="0.1 t C/ha") == pytest.approx(5)
        assert stock(data, units="1 t C/ha") == pytest.approx(50)


def test_a_valid_range_that_arithmetic_has_outgrown_is_named():
    data = array(STOCKS, valid_range=[0.0, 100.0])
    with pytest.warns(LandfactorWarning, match="50% of its values lie outside its valid_range, 0 to 100"):
        stock(data * 2)
    with without_warnings():
        assert stock(data * 1.5) == pytest.approx(75)


def test_a_code_that_arithmetic_has_changed_is_named():
    data = array(WITH_CODE, "u1", nodata=255)
    with pytest.warns(LandfactorWarning, match="states 255 for no data, but 127.5 stands apart"):
        stock(data * 0.5)
    with without_warnings():
        assert stock(data.where(data != 255) * 0.5) == pytest.approx(25)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_pint_quantity_states_its_unit(is_lazy):
    data = array(STOCKS, units="kg/m2")  # which the quantity outdates
    data = data.chunk(5) if is_lazy else data
    found, pixels = opened("soc_reference", {"data": data.copy(data=pint.Quantity(data.data, "t/ha"))})
    assert found.mean(pixels, Counter()).mean() == pytest.approx(5)
