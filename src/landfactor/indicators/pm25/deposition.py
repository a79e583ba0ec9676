"""Laying a tile's surfaces out as lanes, and running a kernel on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.flows import family
from landfactor.indicators.pm25 import surfaces
from landfactor.indicators.pm25.forcing import WEATHER, Lanes, make_forcing
from landfactor.indicators.pm25.reference import Reference
from landfactor.indicators.protocol import Land
from landfactor.models import WindSetting
from landfactor.models.simulation import Kernel, Surfaces
from landfactor.sources.series import Block
from landfactor.sources.time.timeline import Clock, Timeline

FOREST, REFERENCE = "forest", "reference"


def family_share(land: Land, name: str) -> Array:
    return sum(
        (land.shares[member] for member in family(name) if member in land.shares), np.zeros(len(land.cover.pixels))
    )


def _combinations(columns: list[Array]) -> tuple[Array, Array]:
    """A number for each distinct combination of the columns, in order of appearance; and each one's first row."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = pd.factorize(key * (int(column.max(initial=0)) + 2) + column + 1)[0]
    first = np.zeros(int(key.max(initial=-1)) + 1, np.int64)
    first[key[::-1]] = np.arange(len(key))[::-1]
    return key, first


@dataclass
class Deposition:
    model: Kernel
    wind: WindSetting
    needs_clearance: bool
    clock: Clock
    series: list[str]
    uses: list[str]
    has_forest: bool
    categories: list[int]  # of the other land uses, which are simulated everywhere
    by_country: bool
    lai_timeline: Timeline | None  # if the model follows the season
    reference: Reference | None = None

    def relevant(self, land: Land) -> Array:
        return (family_share(land, FOREST) > 0) | bool(self.categories)

    def needed(self, land: Land) -> Array:
        return self.relevant(land) & (land.layers["ecozone"] >= 0)

    def reference_row(self, land: Land) -> Array:
        """Each pixel's place among the flattened references, or -1."""
        zones = land.layers["ecozone"].astype(np.int64)
        return np.where(zones >= 0, land.cover.owner * self.by_country * len(surfaces.zone_categories()) + zones, -1)

    def usable(self, rows: Array) -> Array:
        clears = self.wind.clears(rows[:, surfaces.Z0], rows[:, surfaces.D]) | (not self.needs_clearance)
        return np.isfinite(rows).all(1) & clears

    def _surfaces(self, land: Land, pixel: Array) -> tuple[Array, dict[str, Array]]:
        """A table of surfaces with the references first, and for each variant the needed pixels' rows in it."""
        assert self.reference is not None
        tables = [self.reference.values.reshape(-1, len(surfaces.FIELDS))]
        rows = {REFERENCE: self.reference_row(land)[pixel]}
        for category in self.categories:
            rows[f"category {category}"] = np.full(len(pixel), sum(map(len, tables)))
            tables.append(surfaces.category_surface(category)[None])
        if self.has_forest:
            is_forest = family_share(land, FOREST)[pixel] > 0
            rows[FOREST] = np.where(is_forest, sum(map(len, tables)) + np.arange(len(pixel)), -1)
            tables.append(surfaces.forest_surfaces(land, self.uses)[pixel])
        table = np.vstack(tables)
        usable = np.append(self.usable(table), False)
        return table, {variant: np.where(usable[row], row, -1) for variant, row in rows.items()}

    def start(self, land: Land, columns: dict[str, Array]) -> tuple[Lanes, Array]:
        assert self.reference is not None
        pixel = np.flatnonzero(self.needed(land))
        weather = {name: columns[name] for name in self.series if name in WEATHER}
        cell, first_of_cell = _combinations(list(weather.values()))
        table, rows = self._surfaces(land, pixel)
        row = np.concatenate(list(rows.values()))
        wanted = np.flatnonzero(row >= 0)
        wanted = wanted[np.argsort(cell[wanted % len(pixel)], kind="stable")]
        at = wanted % len(pixel)
        # Pixels with one surface under one weather and one PM2.5 cell share a lane.
        lane, first = _combinations([cell[at], columns["pm25"][at], row[wanted]])
        lane_of = np.full((len(rows), len(land.cover.pixels)), -1, np.int32)
        lane_of[wanted // len(pixel), pixel[at]] = lane
        at, row, is_forest = at[first], row[wanted[first]], wanted[first] // len(pixel) == len(rows) - 1
        lai_columns, lai_column = np.zeros(0, np.int32), np.full(len(at), -1, np.int32)
        if self.lai_timeline is not None:
            own = is_forest & self.has_forest & (columns["lai"][at] >= 0)
            lai_columns, lai_column[own] = np.unique(columns["lai"][at][own], return_inverse=True)
            is_reference = row < self.reference.sources.size
            lai_column[is_reference] = len(lai_columns) + row[is_reference]
        lane_surfaces = Surfaces(*np.ascontiguousarray(table[row].T))
        return Lanes(
            self.model.coefficients(lane_surfaces),
            np.searchsorted(cell[at], np.arange(len(first_of_cell) + 1)),
            {name: values[first_of_cell] for name, values in weather.items()},
            columns["pm25"][at].astype(np.int32),
            lai_column,
            lai_columns,
            dict(zip(rows, lane_of)),
        ), self.model.start(lane_surfaces)

    def _seasons(self, steps: slice) -> Array | None:
        assert self.reference is not None
        if self.lai_timeline is None:
            return None
        record = self.lai_timeline.record_at(self.clock.times[steps])
        records = np.unique(record[record >= 0])
        if self.reference.seasons is None:
            return np.full((len(records), self.reference.sources.size), np.nan)
        return self.reference.seasons[..., records].reshape(self.reference.sources.size, -1).T

    def advance(self, state: Array, lanes: Lanes, blocks: dict[str, Block], steps: slice) -> None:
        self.model.advance(state, lanes.coefficients, make_forcing(lanes, blocks, self.clock, self._seasons(steps)))
