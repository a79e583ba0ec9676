"""Laying a tile's surfaces out as lanes, and running a kernel on them.

A pixel needs several surfaces: the reference, its own forest, and a category for each other land use. A lane is one
surface under one weather cell and one PM2.5 cell. Many pixels share their reference's and their categories' lanes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Parameter, Simulated
from landfactor.indicators.pm25 import surfaces
from landfactor.indicators.pm25.forcing import Lanes, combinations, make_forcing
from landfactor.indicators.pm25.groups import Groups
from landfactor.indicators.pm25.reference import Reference
from landfactor.models import WindSetting
from landfactor.models.simulation import Kernel, Surfaces
from landfactor.sources.series import Block
from landfactor.sources.timeline import Clock, Timeline

FOREST = "forest"
REFERENCE = "reference"


def category_variant(category: int | None) -> str:
    return f"category {category}"


@dataclass(frozen=True)
class Scheme:
    """A model with its options applied."""

    kernel: Kernel
    follows_season: bool  # or else it takes the period's mean LAI
    needs_profile: bool  # a log profile of the wind, which fails too close to the canopy
    bytes_per_lane: int
    settings: tuple[Parameter, ...]
    constants: tuple[Parameter, ...]


class _Wanted(NamedTuple):
    """One entry for each surface that each needed pixel has."""

    variant: Array  # a place among the variants
    pixel: Array  # a place among the needed pixels
    surface: Array  # a row in the tile's table of surfaces

    def take(self, places: Array) -> "_Wanted":
        return _Wanted(self.variant[places], self.pixel[places], self.surface[places])


@dataclass(frozen=True)
class Deposition:
    scheme: Scheme
    wind: WindSetting
    clock: Clock
    weather: tuple[str, ...]  # names of series
    uses: tuple[str, ...]
    has_forest: bool
    categories: tuple[int, ...]  # of the other land uses, which are simulated everywhere
    groups: Groups
    lai_timeline: Timeline | None  # if the model follows the season
    reference: Reference | None  # None until the region has been surveyed
    keeps_checkpoints: bool = True

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.weather, "pm25", "lai") if self.lai_timeline else (*self.weather, "pm25")

    @property
    def variants(self) -> list[str]:
        others = [category_variant(category) for category in self.categories]
        return [REFERENCE, *others, FOREST] if self.has_forest else [REFERENCE, *others]

    @property
    def bytes_per_pixel(self) -> int:
        return len(self.variants) * self.scheme.bytes_per_lane

    def needed(self, land: Land) -> Array:
        has_flow = (land.share(FOREST) > 0) | bool(self.categories)
        return has_flow & (land.zones("ecozone") >= 0)

    def usable(self, table: Array) -> Array:
        """Which rows of a table of surfaces the model can run on."""
        is_whole = np.asarray(np.isfinite(table).all(1))
        if not self.scheme.needs_profile:
            return is_whole
        return is_whole & self.wind.clears(table[:, surfaces.Z0], table[:, surfaces.D])

    def _surfaces(self, land: Land, needed: Array) -> tuple[Array, _Wanted]:
        """The tile's table of surfaces (references, categories, then forests), and who wants which."""
        assert self.reference is not None
        references = self.reference.values.reshape(-1, len(surfaces.FIELDS))
        tables = [references]
        rows = [self.groups.reference_row(land)[needed]]
        for number, category in enumerate(self.categories):
            tables.append(surfaces.category_surface(category)[None])
            rows.append(np.full(len(needed), len(references) + number))
        if self.has_forest:
            own_row = len(references) + len(self.categories) + np.arange(len(needed))
            tables.append(surfaces.forest_surfaces(land, self.uses)[needed])
            rows.append(np.where(land.share(FOREST)[needed] > 0, own_row, -1))
        table = np.vstack(tables)
        row = np.array(rows)
        variant, pixel = np.nonzero(np.append(self.usable(table), False)[row])
        return table, _Wanted(variant, pixel, row[variant, pixel])

    def _lai_columns(self, lanes: _Wanted, columns: Mapping[str, Array]) -> tuple[Array, Array]:
        """The columns of the LAI block that the tile uses, and each lane's place among them or -1.

        The references' seasons come after the tile's own columns. A category has no season.
        """
        assert self.reference is not None
        of_lane = np.full(len(lanes.pixel), -1, np.int32)
        if self.lai_timeline is None:
            return np.zeros(0, np.int32), of_lane
        column = columns["lai"][lanes.pixel]
        is_forest = lanes.surface >= self.reference.sources.size + len(self.categories)
        has_own = is_forest & (column >= 0)
        used, of_lane[has_own] = np.unique(column[has_own], return_inverse=True)
        is_reference = lanes.surface < self.reference.sources.size
        of_lane[is_reference] = len(used) + lanes.surface[is_reference]
        return used, of_lane

    def start(self, land: Land, columns: Mapping[str, Array]) -> Simulated:
        needed = np.flatnonzero(self.needed(land))
        cell_of_pixel, first_pixel_of_cell = combinations([columns[name] for name in self.weather], len(needed))
        table, wanted = self._surfaces(land, needed)
        # The kernels work through one weather cell at a time.
        wanted = wanted.take(np.argsort(cell_of_pixel[wanted.pixel], kind="stable"))
        distinctions = [cell_of_pixel[wanted.pixel], columns["pm25"][wanted.pixel], wanted.surface]
        lane_of_wanted, first_of_lane = combinations(distinctions, len(wanted.pixel))
        lane_of_pixel = np.full((len(self.variants), len(land)), -1, np.int32)
        lane_of_pixel[wanted.variant, needed[wanted.pixel]] = lane_of_wanted

        distinct = wanted.take(first_of_lane)
        lane_surfaces = Surfaces(*np.ascontiguousarray(table[distinct.surface].T))
        lai_columns, lai_column = self._lai_columns(distinct, columns)
        lanes = Lanes(
            coefficients=self.scheme.kernel.coefficients(lane_surfaces),
            first_lane=np.searchsorted(cell_of_pixel[distinct.pixel], np.arange(len(first_pixel_of_cell) + 1)),
            weather_columns={name: columns[name][first_pixel_of_cell] for name in self.weather},
            pm25_column=columns["pm25"][distinct.pixel].astype(np.int32),
            lai_column=lai_column,
            lai_columns=lai_columns,
            of_pixel=dict(zip(self.variants, lane_of_pixel)),
        )
        return Simulated(lanes, self.scheme.kernel.start(lane_surfaces))

    def _reference_seasons(self, steps: slice) -> Array | None:
        """The references' LAI as (records in this block, references)."""
        assert self.reference is not None
        if self.lai_timeline is None:
            return None
        record = self.lai_timeline.record_at(self.clock.times[steps])
        records = np.unique(record[record >= 0])
        if self.reference.seasons is None:
            return np.full((len(records), self.reference.sources.size), np.nan)
        return self.reference.seasons[..., records].reshape(self.reference.sources.size, -1).T

    def advance(self, simulated: Simulated, blocks: Mapping[str, Block], steps: slice) -> None:
        lanes, state = simulated
        forcing = make_forcing(lanes, blocks, self.clock, self._reference_seasons(steps))
        self.scheme.kernel.advance(state, lanes.coefficients, forcing)
