"""The 95% range of a `canopy` factor. `models/canopy_errors.py` explains its terms."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.geo.parts import Parts, SiteParts
from landfactor.indicators.method import Parameter
from landfactor.indicators.pm25.canopy.layout import SiteLayout, Trees
from landfactor.indicators.pm25.canopy.simulation import Totals
from landfactor.indicators.pm25.canopy.surfaces import SNOW, ZONE_FOREST, Variant, categories
from landfactor.models import canopy, canopy_errors
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_errors import FOREST_TERMS, WIND_NODES, sum_products

MANY_LOCATIONS = 500  # from here on, terms are condensed, so that their sums fit in memory
NEGLIGIBLE = 1e-4  # of the largest singular value
ROWS_AT_ONCE = 2000
ALL_THE_TIME, UNDER_SNOW = range(2)


@cache
def _deviations(wind: WindSetting) -> Array:
    """(draws, terms): the forest's terms, and then each category's at the wind nodes."""
    blocks = [canopy_errors.forest_deviations(wind)]
    for category in categories().values():
        log_ratio = canopy.log_height_ratio(category.z0, wind)
        area = np.array(category.area)
        blocks.append(
            canopy_errors.deviations(WIND_NODES.values, log_ratio, area, category.collector, category.is_tree, wind)
        )
    return np.nan_to_num(np.hstack(blocks))  # a category too tall for the wind has no factor, and so no terms


@cache
def _condensed(wind: WindSetting) -> tuple[Array, Array]:
    """Two thin matrices whose product is nearly the deviations, since few parameters are drawn."""
    deviations = _deviations(wind)
    sizes = np.linalg.norm(deviations, axis=0)
    left, singular, right = np.linalg.svd(deviations / np.where(sizes > 0, sizes, 1), full_matrices=False)
    kept = singular > NEGLIGIBLE * singular[0]
    return left[:, kept] * singular[kept], right[kept] * sizes


@dataclass(frozen=True)
class Ranges:
    wind: WindSetting
    is_condensed: bool

    def stored(self, terms: Array) -> Array:
        return terms @ _condensed(self.wind)[1].T if self.is_condensed else terms

    def none(self, _variant: object, parts: Parts) -> Array:
        """The terms of a tile in which nothing was simulated."""
        return self.stored(np.zeros((parts.rows, _deviations(self.wind).shape[1])))

    def interval(self, terms: Array) -> tuple[Array, Array]:
        deviations = _condensed(self.wind)[0] if self.is_condensed else _deviations(self.wind)
        ends = np.empty((2, len(terms)))
        for start in range(0, len(terms), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            ends[:, rows] = np.percentile(terms[rows] @ deviations.T, [2.5, 97.5], axis=1)
        return -ends[0], ends[1]


class _TreeTerms:
    """The terms of the pixels' own forest, or of the sites' reference forest. `among` counts the pixels or sites."""

    def __init__(self, trees: Trees, among: int, totals: Totals, wind: WindSetting) -> None:
        self._trees = trees
        self._place = np.full(among, -1)
        self._place[trees.place] = np.arange(len(trees.place))
        self._drags = canopy_errors.log_ratio_nodes(wind).weights(canopy.log_height_ratio(trees.z0, wind))
        self._terms = canopy_errors.forest_terms(trees.area, trees.site, totals.at_wind_nodes)

    def over(self, parts: Parts) -> Array:
        """(rows, FOREST_TERMS). A part without trees adds nothing."""
        place = self._place.take(parts.pixel)
        if place.min(initial=0) < 0:
            parts = parts.only(place >= 0)
            place = place[place >= 0]
        kinds = len(canopy.TREE_COLLECTORS)
        group = parts.row.astype(np.int64) * kinds + self._trees.collector.take(place)
        sums = sum_products(parts.rows * kinds, group, place, parts.km2, self._drags, self._terms)
        return sums.reshape(parts.rows, FOREST_TERMS)


class TileTerms:
    """Adds one tile's terms up over some land. `scale` turns each site's totals into yearly amounts."""

    def __init__(self, ranges: Ranges, layout: SiteLayout, totals: Totals, scale: Array) -> None:
        self._ranges = ranges
        self._layout = layout
        self._scale = scale
        self._forest = _TreeTerms(layout.forest, len(layout.site_of_pixel), totals, ranges.wind)
        self._reference_forest = _TreeTerms(layout.reference_forest, len(scale), totals, ranges.wind)
        under_snow = np.einsum("msw,ms->sw", totals.at_wind_nodes, layout.snow)
        self._ground = np.hstack([totals.at_wind_nodes.sum(axis=0), under_snow])
        self._ones = np.ones((1, len(scale)), np.float32)

    def _of_categories(self, sites: Parts, category: Array) -> Array:
        """(rows, categories, 2, winds): all the time, and the time under snow. `category` is that of each part."""
        slots = max(categories()) + 1
        group = sites.row.astype(np.int64) * slots + category
        sums = sum_products(sites.rows * slots, group, sites.pixel, sites.km2, self._ones, self._ground)
        return sums.reshape(sites.rows, slots, 2, WIND_NODES.count)

    @staticmethod
    def _with_snow(times: Array) -> Array:
        """(rows, categories, winds), in which a buried category's time under snow counts as snow's."""
        terms = times[:, :, ALL_THE_TIME].copy()
        for number, category in categories().items():
            if category.is_buried:
                terms[:, number] -= times[:, number, UNDER_SNOW]
                terms[:, SNOW] += times[:, number, UNDER_SNOW]
        return terms[:, list(categories())]

    def of_factor(self, variant: Variant, parts: Parts) -> Array:
        """The reference's terms less the land use's."""
        site_of_pixel = self._layout.site_of_pixel
        merged = SiteParts(parts, site_of_pixel).whole
        site = site_of_pixel.take(merged.pixel)
        sites = Parts(merged.row, site, merged.km2 * self._scale[site], parts.rows)  # whose `pixel` is a site
        zone_category = self._layout.zone_category[sites.pixel]
        opened_share = self._layout.opening.share[sites.pixel]
        category_of_part = zone_category + self._layout.opening.category[sites.pixel]  # at most one of them is not 0
        tree_share = (zone_category == 0) - opened_share
        category_share = 1 - tree_share
        if variant == ZONE_FOREST:  # all cancels, but for what the biome has opened
            tree_share = -opened_share
            category_share = opened_share

        trees = self._reference_forest.over(sites._replace(km2=sites.km2 * tree_share))
        times = self._of_categories(sites._replace(km2=sites.km2 * category_share), category_of_part)
        if variant is None:
            scale = self._scale.take(site_of_pixel.take(parts.pixel))
            trees -= self._forest.over(parts._replace(km2=parts.km2 * scale))
        elif variant != ZONE_FOREST:
            of_all_land = self._of_categories(sites, np.zeros_like(category_of_part))[:, 0]
            for number, share in variant:
                times[:, number] -= share * of_all_land
        others = self._with_snow(times).reshape(parts.rows, len(categories()) * WIND_NODES.count)
        return self._ranges.stored(np.hstack([trees, others]))


def widened_to_zero(table: pd.DataFrame, rows: Array, remark: str) -> pd.DataFrame:
    """The table, in which some rows have the remark, and their ranges hold 0. `rows` has a flag for each."""
    if "ci95_low" in table:
        table = table.assign(
            ci95_low=table.ci95_low.mask(rows, table.ci95_low.clip(upper=0)),
            ci95_high=table.ci95_high.mask(rows, table.ci95_high.clip(lower=0)),
        )
    return table.assign(remark=np.array(["", remark], object)[rows.astype(int)]) if rows.any() else table


def range_parameters() -> list[Parameter]:
    spreads = {
        "all leaves' collection": canopy_errors.ALL_LEAVES_SPREAD,
        "each kind of leaf's": canopy_errors.EACH_LEAF_SPREAD,
        "the ground's": canopy_errors.GROUND_SPREAD,
        "u*": canopy_errors.USTAR_SPREAD,
    }
    source = f"Judgement, beside the measurements; {canopy_errors.DRAWS:,} seeded draws that all land shares"
    spread_parameters = [
        Parameter(f"spread of {name}", spread, "geometric deviation", source, "assumed")
        for name, spread in spreads.items()
    ]
    exponents = "{:g} to {:g}".format(*canopy_errors.AREA_EXPONENTS)
    return [*spread_parameters, Parameter("exponent of the leaf area", exponents, "1", source, "assumed")]
