"""The compiled sums of `canopy`, against plain NumPy."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from landfactor.models import canopy_errors, canopy_tables
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_tables import AREAS, WINDS, Z0_NODES


@pytest.mark.parametrize("lanes", [2, 300])  # few lanes take the other way
def test_a_forests_deposit_is_linear_between_the_tabled_ones(lanes):
    rng = np.random.default_rng(lanes)
    table = canopy_tables.forest_table(WindSetting("blending", 10))
    weights = (rng.random((lanes, len(WINDS))) * (rng.random(len(WINDS)) < 0.5)).astype("f4")
    lane = rng.integers(0, lanes, 600, dtype="i4")
    collector = rng.integers(0, 3, 600, dtype="i4")
    z0_position = np.append(rng.uniform(0, Z0_NODES - 1, 598), [0, Z0_NODES - 1])
    area = np.append(rng.uniform(1, 15, 598), [1, 15]).astype("f4")

    by_axis = table.velocities.reshape(3, Z0_NODES, len(AREAS), -1).astype(float)
    between = RegularGridInterpolator((range(3), range(Z0_NODES), AREAS), by_axis)
    expected = (between((collector, z0_position, area)) * weights[lane]).sum(axis=1)
    deposits = canopy_tables.on_forest(weights, lane, table, collector, z0_position, area)
    np.testing.assert_allclose(deposits, expected, rtol=1e-12)


def test_a_forests_terms_are_the_products_of_its_nodes_weights():
    rng = np.random.default_rng(0)
    area = rng.uniform(1, 15, (12, 300)).astype("f4")
    site = rng.integers(0, 7, 300)
    at_wind_nodes = rng.random((12, 7, 8), "f4")
    at_area_nodes = np.array([canopy_errors.AREA_NODES.weights(of_month) for of_month in area])
    expected = np.einsum("map,mpw->paw", at_area_nodes, at_wind_nodes[:, site]).reshape(300, -1)
    terms = canopy_errors.forest_terms(area, site, at_wind_nodes)
    np.testing.assert_allclose(terms, expected, atol=2e-5 * np.abs(expected).max())

    group = rng.integers(0, 2, 300)
    km2 = rng.random(300)
    drags = rng.random((5, 300), "f4")
    by_group = np.einsum("gp,p,dp,pt->gdt", group == np.arange(2)[:, None], km2, drags, terms)
    np.testing.assert_allclose(canopy_errors.sum_products(2, group, np.arange(300), km2, drags, terms), by_group)
