"""Amounts, rates and their units."""

import jobs
import numpy as np
import pandas as pd
import pytest
import rasterio
from small_inputs import HOURS, YEAR, cube, mean_of, opened, tif, without_warnings

from landfactor import LandfactorError, LandfactorWarning

SUMS = [300, 20, 250, 100, 50, 10, 10, 30, 90, 180, 200, 300]


def test_monthly_amounts_add_up_to_the_year(tmp_path):
    for month, amount in enumerate(SUMS, start=1):
        tif(tmp_path / f"rain.2019.{month:02}.tif", float(amount))
    entry = {"path": tmp_path / "*.tif"}
    with pytest.raises(LandfactorError, match="units: mm/month"):
        opened("annual_precipitation", entry)
    for unit in ("mm/month", "mm", "kg m-2"):
        with without_warnings():
            assert mean_of("annual_precipitation", entry | {"units": unit}) == pytest.approx(1540)
    with pytest.warns(LandfactorWarning, match="takes each for a whole year's amount"):
        opened("annual_precipitation", entry | {"units": "mm/yr"})


def test_era5s_monthly_means_are_amounts_a_day_and_its_evaporation_is_negative(tmp_path):
    months = pd.date_range("2019-01-01", periods=12, freq="MS")
    rain = {"path": jobs.save(cube(np.full(12, 0.9 / 365.25), "m", months, "tp"), tmp_path / "tp.nc")}
    lost = {
        "path": jobs.save(cube(np.full(12, -0.3 / 365.25), "m of water equivalent", months, "e"), tmp_path / "e.nc")
    }
    assert mean_of("annual_precipitation", rain | {"convention": "era5"}) == pytest.approx(900)
    for keys in ({"convention": "era5"}, {"units": "m/d"}, {"units": "-1 m/d"}):
        assert mean_of("evapotranspiration", lost | keys) == pytest.approx(300)
    for keys in ({}, {"units": "m/month"}):
        with pytest.raises(LandfactorError, match="Set convention: era5"):
            opened("annual_precipitation", rain | keys)


@pytest.mark.parametrize(("unit", "mm"), [("0.1 mm", 0.1), ("0.01 in", 0.254), ("0.1 kg m-2", 0.1)])
def test_an_amount_may_have_a_scale(unit, mm, tmp_path):
    pd.DataFrame({"time": HOURS, "rain": np.arange(72) % 3}).to_csv(tmp_path / "rain.csv", index=False)
    assert mean_of("precipitation", {"path": tmp_path / "rain.csv", "units": unit}) == pytest.approx(mm, 0.01)


@pytest.mark.parametrize("keys", [{}, {"convention": "era5"}, {"convention": "era5-land"}])
def test_a_rate_needs_no_convention(keys, tmp_path):
    path = jobs.save(cube(np.full(72, 200.0), "W m**-2", HOURS, "ssrd"), tmp_path / "sun.nc")
    assert mean_of("solar_radiation", {"path": path} | keys) == pytest.approx(200)


def test_two_scales_get_a_warning(tmp_path):
    with rasterio.open(tif(tmp_path / "bio12.tif", np.uint16(9000)), "r+") as file:
        file.scales = [0.1]
    with pytest.warns(LandfactorWarning, match="scale of 0.1 already"):
        opened("annual_precipitation", {"path": tmp_path / "bio12.tif", "units": "0.1 mm/yr"})


@pytest.mark.parametrize("more", [{}, {"time_units": "months since 2000-12-01"}])
def test_months_in_a_calendar_of_months_add_up_to_a_year(more, tmp_path):
    data = cube(np.arange(1.0, 13), "mm", np.arange(1.0, 13))
    data.time.attrs = {"units": "months", "calendar": "months"}
    entry = {"path": jobs.save(data, tmp_path / "aet.nc"), "convention": "climatology", "units": "mm/month"}
    assert mean_of("evapotranspiration", entry | more, period=YEAR) == pytest.approx(78)


@pytest.mark.parametrize(("unit", "is_expected"), [("mm h-1", True), ("mm/day", False), ("mm", False)])
def test_a_unit_that_the_entry_does_not_expect_is_refused_until_one_is_set(unit, is_expected, tmp_path):
    path = jobs.save(cube(np.full(72, 0.1), unit, HOURS), tmp_path / "rain.nc")
    entry = {"path": path, "expect": {"units": "mm/hour"}}
    if not is_expected:
        with pytest.raises(LandfactorError, match=f'states the unit "{unit}".*expects "mm/hour"'):
            opened("precipitation", entry)
        entry["units"] = "mm/hour"
    assert mean_of("precipitation", entry) == pytest.approx(0.1)
