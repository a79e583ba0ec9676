"""Adding up `canopy`'s deposition in one tile, a block of time after another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Simulated
from landfactor.indicators.pm25.canopy.biomes import Opening, opening
from landfactor.indicators.pm25.canopy.layout import SiteLayout, find_lanes, find_sites, own_trees, reference_trees
from landfactor.indicators.pm25.canopy.new_forest import UsedForests
from landfactor.indicators.pm25.canopy.reference import CanopyReference
from landfactor.indicators.pm25.canopy.surfaces import SNOW, Forest, categories, snow_by_month
from landfactor.indicators.pm25.forcing import combinations, on_steps, weather_on_steps
from landfactor.indicators.pm25.groups import Groups, zone_count
from landfactor.indicators.pm25.surfaces import zone_categories
from landfactor.models import canopy, canopy_errors, canopy_tables
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_errors import WIND_NODES
from landfactor.models.canopy_tables import WINDS
from landfactor.sources.series import Block
from landfactor.sources.timeline import Clock

BYTES_PER_PIXEL = 300  # of a tile in memory, as a third of its peak


@dataclass(frozen=True)
class Totals:
    """Sums over the valid steps: of Vd x concentration, and of what its uncertainty follows from."""

    valid_steps: Array  # (sites,)
    forest: Array  # (places of SiteLayout.forest,)
    reference_forest: Array  # (places of SiteLayout.reference_forest,)
    categories: dict[int, Array]  # (sites,) by category
    at_wind_nodes: Array  # (12, sites, winds): each month's concentration; empty without ranges


@cache
def _category_velocities(number: int, wind: WindSetting) -> Array:
    category = categories()[number]
    return canopy.surface_velocity(WINDS, category.z0, category.area, category.collector, wind).astype(np.float32)


@dataclass(frozen=True)
class CanopyDeposition:
    wind: WindSetting
    clock: Clock
    winds: tuple[str, ...]  # names of series
    uses: tuple[str, ...]
    categories: tuple[int, ...]  # of the flows outside forest
    has_forest: bool
    groups: Groups
    is_pm25_monthly: bool
    has_ranges: bool
    reference: CanopyReference | None  # None until the region has been surveyed
    used_forests: UsedForests | None = None  # from the survey, if a scenario adds forest
    keeps_checkpoints: bool = False
    bytes_per_pixel: int = BYTES_PER_PIXEL

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.winds, "pm25")

    def needed(self, land: Land) -> Array:
        has_flow = (land.share("forest") > 0) | bool(self.categories)
        return has_flow & (land.zones("ecozone") >= 0)

    def forest(self, land: Land) -> Forest:
        as_mapped = Forest.of(land, self.uses)
        return self.used_forests.filled(land, as_mapped) if self.used_forests else as_mapped

    def _layout(self, land: Land, columns: Mapping[str, Array]) -> SiteLayout:
        assert self.reference is not None
        needed = np.flatnonzero(self.needed(land))
        snow = snow_by_month(land, self.uses)
        kind_of_snow = find_sites(list(snow.values))[0].take(snow.column[needed])
        row_of_needed = self.groups.reference_row(land)[needed]
        opened = [of_pixel[needed] for of_pixel in opening(land, self.uses)]
        site_of_needed, first_needed_of_site = find_sites([*columns.values(), row_of_needed, *opened, kind_of_snow])
        site_of_pixel = np.full(len(land), -1)
        site_of_pixel[needed] = site_of_needed
        opening_of_site = Opening(*(of_pixel[first_needed_of_site] for of_pixel in opened))

        row_of_site = row_of_needed[first_needed_of_site]
        pm25_column_of_site = columns["pm25"][first_needed_of_site]
        wind_columns_of_site = {name: columns[name][first_needed_of_site] for name in self.winds}
        is_forest = (land.share("forest") > 0) & self.has_forest
        lanes = find_lanes(
            wind_columns_of_site, np.zeros_like(pm25_column_of_site) if self.is_pm25_monthly else pm25_column_of_site
        )
        forest = own_trees(self.forest(land), is_forest, site_of_pixel, lanes, self.wind)
        reference_forest = reference_trees(self.reference, row_of_site, lanes, self.wind)
        has_trees = self.reference.rows.is_forest.to_numpy()[row_of_site]
        zone_category = np.where(has_trees, 0, zone_categories()[row_of_site % zone_count()])
        reference_categories = np.union1d(zone_category, opening_of_site.category).tolist()
        return SiteLayout(
            site_of_pixel=site_of_pixel,
            lanes=lanes,
            pm25_of_site=pm25_column_of_site,
            snow=snow.on_pixels(needed[first_needed_of_site]),
            forest=forest,
            reference_forest=reference_forest,
            zone_category=zone_category,
            opening=opening_of_site,
            categories=sorted({*self.categories, *reference_categories} - {0}),
        )

    def start(self, land: Land, columns: Mapping[str, Array]) -> Simulated:
        layout = self._layout(land, columns)
        sites = len(layout.pm25_of_site)
        totals = Totals(
            valid_steps=np.zeros(sites, np.int64),
            forest=np.zeros(len(layout.forest.place)),
            reference_forest=np.zeros(len(layout.reference_forest.place)),
            categories={number: np.zeros(sites) for number in layout.categories},
            at_wind_nodes=np.zeros((12, sites if self.has_ranges else 0, WIND_NODES.count), np.float32),
        )
        return Simulated(layout, totals)

    def _weights(self, layout: SiteLayout, blocks: Mapping[str, Block]) -> tuple[Array, Array, Array]:
        """Each lane's weights at the tabled winds; and each site's scale and number of valid steps."""
        lanes = layout.lanes
        # Steps with the same records, as under a daily or constant wind, are worked out once.
        kind_of_step, first_step_of_kind = combinations(
            [block.of_step for block in blocks.values()], len(blocks["pm25"].of_step)
        )
        blocks = {name: replace(block, of_step=block.of_step[first_step_of_kind]) for name, block in blocks.items()}
        speeds = weather_on_steps(lanes.weather_columns, blocks)["wind_speed"]
        pm25 = blocks["pm25"]
        concentrations = np.ones((1, 1), np.float32) if self.is_pm25_monthly else pm25.values
        weights, steps = canopy_tables.wind_weights(
            speeds, pm25.of_step, np.bincount(kind_of_step), concentrations, lanes.first_of_cell, lanes.pm25_column
        )
        if not self.is_pm25_monthly:
            return weights, np.ones(len(lanes.of_site)), steps[lanes.of_site]
        (site_pm25,) = on_steps(pm25.values, pm25.of_step.max(keepdims=True), layout.pm25_of_site).astype(float)
        return weights, np.nan_to_num(site_pm25).clip(min=0), steps[lanes.of_site] * np.isfinite(site_pm25)

    def _add_categories(self, layout: SiteLayout, totals: Totals, weights: Array, scale: Array, snow: Array) -> None:
        def deposits(number: int) -> Array:
            return np.einsum("lw,w->l", weights, _category_velocities(number, self.wind))[layout.lanes.of_site]

        scale_without_snow = scale * (1 - snow)
        on_snow = scale * snow * deposits(SNOW)
        for number, total in totals.categories.items():
            if categories()[number].is_buried:
                total += scale_without_snow * deposits(number) + on_snow
            else:
                total += scale * deposits(number)

    def advance(self, simulated: Simulated, blocks: Mapping[str, Block], steps: slice) -> None:
        """Add one block, which lies within one calendar month, to the totals."""
        layout: SiteLayout = simulated.lanes
        totals: Totals = simulated.state
        month = self.clock.month_of(steps.start)
        weights, scale, valid_steps = self._weights(layout, blocks)
        totals.valid_steps[:] += valid_steps

        # A pixel's forest and the reference use one table, so that a forest which equals its reference has 0.
        table = canopy_tables.forest_table(self.wind)
        for trees, total in ((layout.forest, totals.forest), (layout.reference_forest, totals.reference_forest)):
            deposits = canopy_tables.on_forest(
                weights, trees.lane, table, trees.collector, trees.z0_position, trees.area[month]
            )
            total += scale.take(trees.site) * deposits
        self._add_categories(layout, totals, weights, scale, layout.snow[month])
        if self.has_ranges:
            of_site = canopy_errors.to_wind_nodes(weights).take(layout.lanes.of_site, axis=0)
            totals.at_wind_nodes[month] += of_site * scale[:, None].astype(np.float32)
