"""Adding up `canopy`'s deposition in one tile, a block of time after another.

A lane is the pixels that share their wind and their PM2.5. Where PM2.5 is constant within each month, a lane is a
whole weather cell, and each pixel scales its result by its own concentration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Simulated
from landfactor.indicators.pm25.canopy.reference import MONTHS, Reference
from landfactor.indicators.pm25.canopy.surfaces import SNOW, Forest, categories, snow_by_month
from landfactor.indicators.pm25.forcing import combinations, on_steps, weather_on_steps
from landfactor.indicators.pm25.groups import reference_row, zone_count
from landfactor.indicators.pm25.surfaces import zone_categories
from landfactor.models import canopy, canopy_errors, canopy_tables
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_errors import AREA_NODES, WIND_NODES
from landfactor.models.canopy_tables import WINDS
from landfactor.sources.series import Block
from landfactor.sources.time.timeline import Clock

BYTES_PER_PIXEL = 300  # of a tile in memory, as a third of its peak


@dataclass(frozen=True)
class Trees:
    """Forest surfaces, and the pixels that have one."""

    pixel: Array  # places among the needed pixels
    surface: Array  # for each of those pixels
    z0: Array  # for each surface
    area: Array  # (12, surfaces)
    collector: Array


@dataclass(frozen=True)
class Layout:
    """What does not change with time. Its pixels are the needed ones."""

    needed: Array  # places among the tile's pixels
    lane: Array
    first_lane: Array  # of each weather cell
    weather_columns: dict[str, Array]  # for each weather cell
    pm25_of_pixel: Array
    pm25_of_lane: Array
    snow: Array  # (12, pixels)
    forest: Trees
    reference_forest: Trees
    reference_velocities: Array  # (12, reference surfaces, winds)
    reference_category: Array  # of each pixel whose reference is no forest; else 0
    categories: list[int]  # of the flows and the references


@dataclass(frozen=True)
class Totals:
    """Sums over the valid steps, for each needed pixel: of Vd x concentration, and the terms of its uncertainty."""

    valid_steps: Array
    forest: Array
    reference_forest: Array
    categories: dict[int, Array]
    forest_terms: Array  # (pixels, areas, winds)
    reference_terms: Array
    ground_terms: Array  # (pixels, 2, winds): all the time, and the time under snow


@dataclass(frozen=True)
class CanopyDeposition:
    wind: WindSetting
    clock: Clock
    winds: tuple[str, ...]  # names of series
    uses: tuple[str, ...]
    categories: tuple[int, ...]  # of the flows outside forest
    has_forest: bool
    by_country: bool
    is_pm25_monthly: bool
    has_ranges: bool
    reference: Reference | None  # None until the region has been surveyed
    keeps_checkpoints: bool = False
    bytes_per_pixel: int = BYTES_PER_PIXEL

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.winds, "pm25")

    def needed(self, land: Land) -> Array:
        has_flow = (land.share("forest") > 0) | bool(self.categories)
        return has_flow & (land["ecozone"] >= 0)

    def _forest(self, land: Land, needed: Array) -> Trees:
        forest = Forest.of(land, self.uses)
        is_usable = forest.is_known & (land.share("forest") > 0) & (forest.z0 <= canopy.roughest(self.wind))
        pixel = np.flatnonzero(is_usable[needed] & self.has_forest)
        own = needed[pixel]
        area = np.maximum(forest.lai[:, own], canopy.LEAST_TREE_AREA)
        return Trees(pixel, np.arange(len(pixel)), forest.z0[own], area, forest.collector[own])

    def _reference_forest(self, row_of_pixel: Array) -> Trees:
        assert self.reference is not None
        rows = self.reference.rows
        is_usable = (rows.is_forest & (rows.z0 <= canopy.roughest(self.wind))).to_numpy()
        pixel = np.flatnonzero(is_usable[row_of_pixel])
        used, surface = np.unique(row_of_pixel[pixel], return_inverse=True)
        rows = rows.iloc[used]
        area = np.maximum(rows[MONTHS].to_numpy(float).T, canopy.LEAST_TREE_AREA)
        collector = np.array([canopy.TREE_COLLECTORS.index(name) for name in rows.collector], int)
        return Trees(pixel, surface, rows.z0.to_numpy(float), area, collector)

    def _velocities(self, trees: Trees) -> Array:
        velocities = np.empty((len(MONTHS), len(trees.z0), len(WINDS)), np.float32)
        for surface, (z0, collector) in enumerate(zip(trees.z0, trees.collector)):
            name = canopy.TREE_COLLECTORS[collector]
            velocities[:, surface] = canopy.surface_velocity(WINDS, z0, trees.area[:, surface, None], name, self.wind)
        return velocities

    def _layout(self, land: Land, columns: Mapping[str, Array]) -> Layout:
        assert self.reference is not None
        needed = np.flatnonzero(self.needed(land))
        cell, first_pixel_of_cell = combinations([columns[name] for name in self.winds], len(needed))
        pm25 = np.zeros(len(needed), np.int64) if self.is_pm25_monthly else columns["pm25"]
        by_cell = np.argsort(cell, kind="stable")  # the kernel works through one weather cell at a time
        lane = np.empty(len(needed), np.int64)
        lane[by_cell], first_of_lane = combinations([cell[by_cell], pm25[by_cell]], len(needed))
        pixel_of_lane = by_cell[first_of_lane]

        row = reference_row(land, self.by_country)[needed]
        reference_forest = self._reference_forest(row)
        is_forest = self.reference.rows.is_forest.to_numpy()[row]
        reference_category = np.where(is_forest, 0, zone_categories()[row % zone_count()])
        return Layout(
            needed=needed,
            lane=lane,
            first_lane=np.searchsorted(cell[pixel_of_lane], np.arange(len(first_pixel_of_cell) + 1)),
            weather_columns={name: columns[name][first_pixel_of_cell] for name in self.winds},
            pm25_of_pixel=columns["pm25"],
            pm25_of_lane=pm25[pixel_of_lane].astype(np.int64),
            snow=snow_by_month(land, self.uses)[:, needed],
            forest=self._forest(land, needed),
            reference_forest=reference_forest,
            reference_velocities=self._velocities(reference_forest),
            reference_category=reference_category,
            categories=sorted({*self.categories, *np.unique(reference_category).tolist()} - {0}),
        )

    def start(self, land: Land, columns: Mapping[str, Array]) -> Simulated:
        layout = self._layout(land, columns)

        def terms(pixels: int, rows: int) -> Array:
            return np.zeros((pixels if self.has_ranges else 0, rows, WIND_NODES.count), np.float32)

        pixels = len(layout.needed)
        totals = Totals(
            valid_steps=np.zeros(pixels, np.int64),
            forest=np.zeros(len(layout.forest.pixel)),
            reference_forest=np.zeros(len(layout.reference_forest.pixel)),
            categories={number: np.zeros(pixels) for number in layout.categories},
            forest_terms=terms(len(layout.forest.pixel), AREA_NODES.count),
            reference_terms=terms(len(layout.reference_forest.pixel), AREA_NODES.count),
            ground_terms=terms(pixels, 2),
        )
        return Simulated(layout, totals)

    def _weights(self, layout: Layout, blocks: Mapping[str, Block]) -> tuple[Array, Array, Array]:
        """Each lane's weights at the tabled winds; and each pixel's scale and number of valid steps."""
        # Steps with the same records, as under a daily or constant wind, are worked out once.
        kind_of_step, distinct = combinations([block.of_step for block in blocks.values()], len(blocks["pm25"].of_step))
        blocks = {name: replace(block, of_step=block.of_step[distinct]) for name, block in blocks.items()}
        speeds = weather_on_steps(layout.weather_columns, blocks)["wind_speed"]
        pm25 = blocks["pm25"]
        concentrations = np.ones((1, 1), np.float32) if self.is_pm25_monthly else pm25.values
        weights, steps = canopy_tables.wind_weights(
            speeds, pm25.of_step, np.bincount(kind_of_step), concentrations, layout.first_lane, layout.pm25_of_lane
        )
        if not self.is_pm25_monthly:
            return weights, np.ones(len(layout.lane)), steps[layout.lane]
        (own,) = on_steps(pm25.values, pm25.of_step.max(keepdims=True), layout.pm25_of_pixel).astype(float)
        return weights, np.nan_to_num(own).clip(min=0), steps[layout.lane] * np.isfinite(own)

    def _add_categories(self, layout: Layout, totals: Totals, weights: Array, scale: Array, snow: Array) -> None:
        def deposits(number: int) -> Array:
            category = categories()[number]
            velocities = canopy.surface_velocity(WINDS, category.z0, category.area, category.collector, self.wind)
            return np.einsum("lw,w->l", weights, velocities.astype(np.float32))[layout.lane]

        scale_without_snow = scale * (1 - snow)
        on_snow = scale * snow * deposits(SNOW)
        for number, total in totals.categories.items():
            if categories()[number].is_buried:
                total += scale_without_snow * deposits(number) + on_snow
            else:
                total += scale * deposits(number)

    def _add_terms(self, layout: Layout, totals: Totals, weights: Array, scale: Array, month: int) -> None:
        at_nodes = canopy_errors.to_wind_nodes(weights)
        for trees, terms in ((layout.forest, totals.forest_terms), (layout.reference_forest, totals.reference_terms)):
            areas = AREA_NODES.weights(trees.area[month])
            lane = layout.lane[trees.pixel]
            canopy_errors.add_products(terms, scale[trees.pixel], areas, trees.surface, at_nodes, lane)
        times = np.column_stack([np.ones(len(scale), np.float32), layout.snow[month]])
        canopy_errors.add_products(totals.ground_terms, scale, times, np.arange(len(scale)), at_nodes, layout.lane)

    def advance(self, simulated: Simulated, blocks: Mapping[str, Block], steps: slice) -> None:
        """A block lies within one calendar month."""
        layout: Layout = simulated.lanes
        totals: Totals = simulated.state
        month = self.clock.month_of(steps.start)
        weights, scale, valid_steps = self._weights(layout, blocks)
        totals.valid_steps[:] += valid_steps

        forest = layout.forest
        table = canopy_tables.forest_table(self.wind)
        totals.forest[:] += scale[forest.pixel] * canopy_tables.on_forest(
            weights,
            layout.lane[forest.pixel],
            table.velocities,
            forest.collector,
            table.z0_position(forest.z0),
            forest.area[month],
        )
        reference = layout.reference_forest
        totals.reference_forest[:] += scale[reference.pixel] * canopy_tables.on_surfaces(
            weights, layout.lane[reference.pixel], layout.reference_velocities[month], reference.surface
        )
        self._add_categories(layout, totals, weights, scale, layout.snow[month])
        if self.has_ranges:
            self._add_terms(layout, totals, weights, scale, month)
