"""Time axes that hold the years or dates themselves."""

import jobs
import numpy as np
import pandas as pd
import pytest
from small_inputs import YEAR, cube, mean_of, stamps_of, without_warnings

from landfactor import LandfactorWarning


def stocks(numbers, units, name="time"):
    """30, 40, 50 and so on t/ha."""
    data = cube(30.0 + 10 * np.arange(len(numbers)), "t/ha", numbers).rename(time=name)
    data[name].attrs = {"units": units} if units else {}
    return data


@pytest.mark.parametrize(
    ("numbers", "units", "name"),
    [
        ([2018.0, 2019.0, 2020.0], "years", "time"),  # HILDA+
        ([2018, 2019, 2020], None, "year"),  # groupby("time.year")
        ([2018, 2019, 2020], None, "time"),
        ([2018.5, 2019.5, 2020.5], "year", "time"),
        ([2018, 2019, 2020], "years since 0000-01-01", "time"),
        ([1168, 1169, 1170], "years since 850-01-01 0:0:0", "time"),  # LUH2
        ([2018.0, 2019.0, 2020.0], "year as %Y.%f", "time"),  # CDO
        ([201807.0, 201907.0, 202007.0], "month as %Y%m.%f", "time"),
        ([20181231.75, 20191231.75, 20201231.75], "day as %Y%m%d.%f", "time"),
    ],
)
def test_a_period_takes_the_map_of_its_year(numbers, units, name, tmp_path):
    data = stocks(numbers, units, name)
    with without_warnings():
        for given in (data, jobs.save(data, tmp_path / "stock.nc")):
            assert mean_of("soc_reference", {"data": given}, period=YEAR) == pytest.approx(4)


@pytest.mark.parametrize("within", [0, 0.5])
def test_decimal_years_give_their_months(within):
    numbers = (2019 + (np.arange(12) + within) / 12).round(3)
    stamps = stamps_of("soc_reference", {"data": stocks(numbers, "years")}, period=YEAR)
    assert list(stamps) == list(pd.date_range("2019-01-01", periods=12, freq="MS"))


def test_the_decimals_of_a_written_day_give_its_hour():
    data = stocks(20190131 + np.array([0.5, 0.75, 70, 70.25]), "day as %Y%m%d.%f")
    stamps = stamps_of("soc_reference", {"data": data})
    assert list(stamps) == list(pd.date_range("2019-01-31 12:00", periods=4, freq="6h"))


def test_plain_years_counted_from_the_year_1_are_questioned():
    entry = {"data": stocks([2018, 2019], "years"), "time_units": "years since 0001-01-01"}
    with pytest.warns(LandfactorWarning, match="the number 2018 is the year 2019"):
        assert mean_of("soc_reference", entry, period=YEAR) == pytest.approx(3)
