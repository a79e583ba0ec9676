"""The 95% range of a `canopy` factor. `models/canopy_errors.py` explains its terms."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.indicators.method import Parameter, Parts
from landfactor.indicators.pm25.canopy.layout import Layout, Trees
from landfactor.indicators.pm25.canopy.simulation import ALL_THE_TIME, UNDER_SNOW, Totals
from landfactor.indicators.pm25.canopy.surfaces import SNOW, ZONE_FOREST, Variant, categories
from landfactor.models import canopy, canopy_errors
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_errors import AREA_NODES, FOREST_TERMS, WIND_NODES, sum_products

MANY_LOCATIONS = 500  # from here on, terms are condensed, so that their sums fit in memory
NEGLIGIBLE = 1e-4  # of the largest singular value
ROWS_AT_ONCE = 2000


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


def _places(chosen: Array, size: int) -> Array:
    """For each of `size` things its place among the chosen, or -1."""
    places = np.full(size, -1)
    places[chosen] = np.arange(len(chosen))
    return places


def _by_site(parts: Parts, site_of_pixel: Array, scale: Array) -> Parts:
    """Neighbouring parts of one site as one, whose `pixel` is the site."""
    site_of_part = site_of_pixel[parts.pixel]
    is_new = np.ones(len(site_of_part), bool)
    is_new[1:] = (site_of_part[1:] != site_of_part[:-1]) | (parts.row[1:] != parts.row[:-1])
    starts = np.flatnonzero(is_new)
    km2 = np.add.reduceat(parts.km2, starts) * scale[site_of_part[starts]]
    return Parts(parts.row[starts], site_of_part[starts], km2, parts.rows)


class TileTerms:
    """Adds one tile's terms up over some land. `scale` turns each site's totals into yearly amounts."""

    def __init__(self, ranges: Ranges, layout: Layout, totals: Totals, scale: Array, site_of_pixel: Array) -> None:
        self._ranges = ranges
        self._layout = layout
        self._totals = totals
        self._scale = scale
        self._site_of_pixel = site_of_pixel
        # (pixels,) and (sites,): each one's place in the forest and in the reference forest, or -1
        self._among_forest = _places(layout.needed[layout.forest.place], len(site_of_pixel))
        self._among_reference = _places(layout.reference_forest.site, len(scale))
        self._forest_drag = self._drag(layout.forest)
        self._reference_drag = self._drag(layout.reference_forest)
        self._ones = np.ones((1, len(scale)), np.float32)

    def _drag(self, trees: Trees) -> Array:
        wind = self._ranges.wind
        return canopy_errors.log_ratio_nodes(wind).weights(canopy.log_height_ratio(trees.z0, wind))

    def _sum(self, groups: int, group: Array, site: Array, weight: Array, terms: Array) -> Array:
        return sum_products(groups, group, site, weight, self._ones, terms)

    def _of_forest(self, parts: Parts) -> Array:
        """The terms of the pixels' own forest, summed by row and collector. Every pixel has a surface of its own."""
        place_of_part = self._among_forest[parts.pixel]
        kinds = len(canopy.TREE_COLLECTORS)
        group_of_part = parts.row * kinds + self._layout.forest.collector[place_of_part]
        weight = parts.km2 * self._scale[self._layout.forest.site[place_of_part]]
        return sum_products(
            parts.rows * kinds, group_of_part, place_of_part, weight, self._forest_drag, self._totals.forest_terms
        )

    def _of_reference_forest(self, parts: Parts) -> Array:
        """The terms of the reference forest, summed by row and collector.

        Sites share a few surfaces, so they are added up by surface first.
        """
        trees = self._layout.reference_forest
        place_of_part = self._among_reference[parts.pixel]
        has_trees = place_of_part >= 0
        surfaces = len(trees.z0)
        group_of_part = parts.row[has_trees] * surfaces + trees.surface[place_of_part[has_trees]]
        sums = self._sum(
            parts.rows * surfaces,
            group_of_part,
            place_of_part[has_trees],
            parts.km2[has_trees],
            self._totals.reference_terms,
        )
        by_surface = sums.reshape(parts.rows, surfaces, AREA_NODES.count * WIND_NODES.count)
        is_collector = trees.collector[:, None] == np.arange(len(canopy.TREE_COLLECTORS))
        return np.einsum("rst,sc,ds->rcdt", by_surface, is_collector, self._reference_drag, optimize=True)

    def _of_categories(self, parts: Parts, category: Array) -> Array:
        """(rows, categories, 2, winds): all the time, and the time under snow. `category` is that of each part."""
        slots = max(categories()) + 1
        group_of_part = parts.row * slots + category
        sums = self._sum(parts.rows * slots, group_of_part, parts.pixel, parts.km2, self._totals.ground_terms)
        return sums.reshape(parts.rows, slots, 2, WIND_NODES.count)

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
        sites = _by_site(parts, self._site_of_pixel, self._scale)
        zone_category = self._layout.zone_category[sites.pixel]
        opened_share = self._layout.opening.share[sites.pixel]
        category_of_part = zone_category + self._layout.opening.category[sites.pixel]  # at most one of them is not 0
        tree_share = (zone_category == 0) - opened_share
        category_share = 1 - tree_share
        if variant == ZONE_FOREST:  # all cancels, but for what the biome has opened
            tree_share = -opened_share
            category_share = opened_share

        trees = self._of_reference_forest(sites._replace(km2=sites.km2 * tree_share)).reshape(parts.rows, FOREST_TERMS)
        times = self._of_categories(sites._replace(km2=sites.km2 * category_share), category_of_part)
        if variant is None:
            trees = trees - self._of_forest(parts).reshape(parts.rows, FOREST_TERMS)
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
