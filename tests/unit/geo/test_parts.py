"""The compiled sums over parts of land, against plain NumPy."""

import numpy as np
import pytest

from landfactor.geo.parts import Parts, SiteParts
from landfactor.geo.statistics import Summary

PIXELS = 200
ROWS = 5


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def parts(rng):
    row = np.sort(rng.choice([0, 1, 3, 4], 500))  # row 2 has no land
    return Parts.of(row, rng.integers(0, PIXELS, 500), rng.random(500), ROWS)


def km2_by_row(parts):
    return np.bincount(parts.row, parts.km2, parts.rows)


def test_the_classes_of_a_pixel_hold_all_its_land(parts, rng):
    first = rng.random(PIXELS) * (rng.random(PIXELS) < 0.3)
    held = parts.holding(first)
    np.testing.assert_allclose(km2_by_row(held), np.bincount(parts.row, parts.km2 * first[parts.pixel]))
    np.testing.assert_allclose(km2_by_row(held) + km2_by_row(parts.holding(1 - first)), km2_by_row(parts))
    assert parts.holding(np.zeros(PIXELS)).row.tolist() == [0, 1, 3, 4]


def test_totals_leave_out_what_has_no_value(parts, rng):
    values = np.where(rng.random(PIXELS) < 0.2, np.nan, rng.random(PIXELS))
    companion = rng.random(PIXELS)
    expected = np.bincount(parts.row, parts.km2 * (companion * np.isfinite(values))[parts.pixel])
    np.testing.assert_allclose(parts.totals(companion, where_known=values), expected)
    known = parts.known(values, np.array([1, 4]))
    np.testing.assert_allclose(known.totals(companion), expected[[1, 4]])


def test_summing_sites_gives_what_summing_their_pixels_does(parts, rng):
    site = rng.integers(-1, 20, PIXELS)
    values = np.append(rng.normal(5, 2, 20), np.nan)[site]
    share = rng.random(PIXELS) * (rng.random(PIXELS) < 0.5)
    by_site = SiteParts(parts, site)
    assert len(by_site) == len(set(zip(parts.row, site[parts.pixel])))
    np.testing.assert_allclose(km2_by_row(by_site.whole), km2_by_row(parts))

    summary = Summary.of(by_site.holding(by_site.km2(share)), np.ones(ROWS, bool), values)
    assert summary.groups.tolist() == [0, 1, 3, 4]
    for place, row in enumerate(summary.groups):
        pixel = parts.pixel[parts.row == row]
        km2 = parts.km2[parts.row == row] * share[pixel]
        is_known = site[pixel] >= 0
        own_values = values[pixel][is_known]
        mean = np.average(own_values, weights=km2[is_known])
        assert summary.mean[place] == pytest.approx(mean)
        assert summary.std[place] ** 2 == pytest.approx(np.average((own_values - mean) ** 2, weights=km2[is_known]))
        assert summary.coverage[place] == pytest.approx(km2[is_known].sum() / km2.sum())


def test_a_small_spread_about_a_large_mean_keeps_its_digits():
    parts = Parts.of(np.zeros(2), np.arange(2), np.ones(2), 1)
    assert Summary.of(parts, np.ones(1, bool), 1e9 + np.array([-0.5, 0.5])).std[0] == pytest.approx(0.5)
