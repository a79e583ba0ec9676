"""Values that mean no data, declared or not."""

import jobs
import numpy as np
import pytest
import rasterio
from expected_warnings import NO_LAND_USE, VERSION_1, expecting
from small_inputs import mean_of, opened, tif, without_warnings

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(NO_LAND_USE, VERSION_1)


@pytest.mark.parametrize(
    "tags", [{"valid_range": "-30000, 32700"}, {"valid_max": "32700"}, {"missing_value": "{32762,32766}"}]
)
def test_what_a_geotiff_declares_invalid_is_missing(tags, tmp_path):
    with rasterio.open(tif(tmp_path / "npp.tif", np.array([6000] * 7 + [32762, 32766, 6000], "i2")), "r+") as file:
        file.scales = [1e-4]
        file.update_tags(**tags)
    assert mean_of("npp_potential", {"path": tmp_path / "npp.tif", "units": "kg C/m2/yr"}) == pytest.approx(0.6)


def test_a_valid_range_in_the_wrong_units_is_named_and_its_remedy_works(tmp_path):
    attributes = {"units": "kg C/m2/yr", "scale_factor": 0.001, "valid_range": np.array([0, 3], "i2")}
    data = jobs.dataset({"npp": (np.full((2, 2), 800, "i2"), "")}, 10, 50.1, 0.05)
    data.npp.attrs = attributes
    entry = {"path": jobs.save(data, tmp_path / "npp.nc")}
    with pytest.raises(LandfactorError, match=r"valid_range.*nodata: \[\]"):
        opened("npp_potential", entry)
    assert mean_of("npp_potential", entry | {"nodata": []}) == pytest.approx(0.8)


def test_a_pile_of_zeros_is_named_but_a_slope_down_to_zero_is_not(tmp_path):
    entry = {"path": tif(tmp_path / "stock.tif", np.array([0.0] * 4 + [60] * 6)), "units": "t/ha"}
    with pytest.warns(LandfactorWarning, match="set nodata: 0"):
        opened("soc_reference", entry)
    with without_warnings():
        assert mean_of("soc_reference", entry | {"nodata": 0}) == pytest.approx(6)
        opened(
            "soc_reference",
            entry | {"path": tif(tmp_path / "dry.tif", np.array([0.0, 0, 0, 1, 9, 30, 60, 60, 70, 80]))},
        )


def test_a_few_cells_that_are_all_zero_are_questioned(tmp_path):
    entry = {"path": tif(tmp_path / "soc.tif", 0.0), "units": "t C/ha"}
    with pytest.warns(LandfactorWarning, match="100% of its values are exactly 0"):
        opened("soc_reference", entry, box=(10.01, 50.01, 10.03, 50.03))


@pytest.mark.parametrize("catalog", ["soc", "open"])
def test_the_zeros_in_the_real_map_of_soil_carbon_are_no_stock(catalog, shared):
    path = shared / "data/world/SOCS_0_30cm_year_NoLU_10km.tif"
    with rasterio.open(path) as file:
        assert file.read(1)[file.index(57.55, -20.3)] == 0  # in the middle of Mauritius
    inputs = {
        "soc_reference": {"use": "soc-without-land-use", "path": path},
        "climate_zone": {"value": "tropical_moist"},
    }
    with pytest.raises(LandfactorError, match="has no value anywhere"):
        landfactor.check(
            {
                "region": "MU",
                "grid": {"resolution": "5 arcmin"},
                "catalog": catalog,
                "inputs": inputs,
                "indicators": ["soc"],
            }
        )
