"""recent_luc_co2 at sites, where land has changed twice. Each pixel has 4 x 4 cells of the generated maps."""

import warnings

import numpy as np
import pandas as pd
import pytest
from expected_warnings import expecting
from pyproj import Transformer
from test_history import ARABLE, CELL, CRS, FOREST, NORTH, PASTURE, RANDOM, WEST, columns, everywhere, of_maps

import landfactor
from landfactor import LandfactorWarning

pytestmark = expecting("is under 25 pixels", "Map errors count as clearing")

# A twentieth of rain forest's 186.032 t C/ha less the crops' 4.7, lost in two steps, in kg CO2/(m2 yr)
CLEARING = 0.05 * (186.032 - 4.7) / 10 * 44 / 12


def site(row):
    longitude, latitude = Transformer.from_crs(CRS, 4326, always_xy=True).transform(WEST + CELL, NORTH - row * CELL)
    return pd.DataFrame({"latitude": [latitude], "longitude": longitude, "flow": "arable"})


def scored(run, row):
    return landfactor.score(run, site(row).assign(flow="occupation, arable", amount=1, unit="m2a")).rows.iloc[0]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Of three pixels, the first went from forest to pasture to crops, and the last was always crops.

    In the middle one, a row was always crops, and the rest is forest. In location b, one row of that became pasture.
    """
    folder = tmp_path_factory.mktemp("twice")
    first = everywhere(FOREST)
    first[7:] = ARABLE
    second = first.copy()
    second[:4] = PASTURE
    third = second.copy()
    third[:4] = ARABLE
    second[4, 4:] = third[4, 4:] = PASTURE  # in location b alone
    return landfactor.run(of_maps(folder, {2000: first, 2010: second, 2020: third}), folder / "run")


def test_a_site_carries_the_clearing_that_pasture_followed(run):
    assert scored(run, 1).factor == pytest.approx(CLEARING, rel=1e-4)
    assert landfactor.sample(run, site(1)).value.item() == pytest.approx(CLEARING, rel=1e-4)


def test_a_farms_polygon_gives_the_farms_factor(run):
    """Four of its nine rows of crops were cleared."""
    of_table = run.factors.query("location == 'a' and flow == 'arable'").value.item()
    of_maps = landfactor.sample(run, columns(a=(0, 4)).assign(flow="arable")).value.item()
    assert [of_table, of_maps] == pytest.approx([CLEARING * 4 / 9] * 2, rel=1e-3)


def test_land_that_was_never_cleared_has_0_without_the_locations_remark(run):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        row = scored(run, 10)
    assert (row.factor, row.remark) == (0, "")


def test_a_zero_beside_a_clearing_is_told(run):
    beside = site(6).assign(longitude=lambda own: own.longitude + 0.6)  # in b, where the pasture is still there
    with pytest.warns(LandfactorWarning, match='is 0 for "arable" at .*, although the maps show emissions'):
        assert landfactor.sample(run, beside).value.item() == 0
    with pytest.warns(LandfactorWarning, match="is 0 in line .*, although the maps show emissions"):
        landfactor.score(run, beside.assign(flow="occupation, arable", amount=1, unit="m2a"))


def test_each_pixels_factors_hold_all_its_emissions(tmp_path):
    """All changes are within the 20 years, so a twentieth of them falls in each."""
    maps = dict(zip((2000, 2010, 2015, 2020), RANDOM.values()))
    pipeline = of_maps(tmp_path, maps) | {"grid": {"resolution": 2 * CELL, "crs": CRS}}
    pixels = landfactor.run(pipeline, tmp_path / "run").maps
    np.testing.assert_allclose(pixels.recent_luc_co2, 0.05 * pixels.emitted, rtol=1e-5)
