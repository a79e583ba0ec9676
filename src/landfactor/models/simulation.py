"""What the PM2.5 kernels take and give.

A lane is one surface under one series of weather. A kernel advances all lanes through one block of
time and leaves in `state` all that the next block needs, so the length of a block changes nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from landfactor.arrays import Array

HOURS_PER_YEAR = 8766
KG_PER_UG = 1e-9

# The first rows of every model's state, an array of (rows, lanes). Masses are in ug/m2.
DEPOSITED, RESUSPENDED, WASHED_OFF, LEAF_FALL, LOAD, VALID_HOURS = range(6)
COMMON_ROWS = 6


class Surfaces(NamedTuple):
    """One float64 value a lane."""

    z0: Array  # m
    d: Array  # m
    a1: Array
    lai: Array  # m2/m2, the mean over the period
    height: Array  # m


class Records(NamedTuple):
    """A series that keeps its own time step and grid."""

    values: Array  # float32 (records, cells); NaN is missing
    of_step: Array  # int32 record for each step; -1 is none
    of_lane: Array  # int32 cell for each lane; -1 is none


class Weather(NamedTuple):
    """float32 arrays of (steps, weather cells); NaN is missing."""

    wind_speed: Array  # m/s, as given
    temperature: Array  # K
    solar_radiation: Array  # W/m2
    cloud_cover: Array  # fraction
    precipitation: Array  # mm/h
    relative_humidity: Array  # fraction


@dataclass(frozen=True)
class Forcing:
    step_hours: float
    weather: Weather
    first_lane: Array  # the lanes of weather cell i are first_lane[i]:first_lane[i + 1]
    pm25: Records  # ug/m3
    lai: Records  # a lane with no cell keeps Surfaces.lai; a missing record keeps the last LAI
    series: Mapping[str, Array] = field(default_factory=dict)  # all the weather by name, for an outside model


class Kernel(Protocol):
    def start(self, surfaces: Surfaces) -> Array:
        """The state before the first step."""

    def coefficients(self, surfaces: Surfaces) -> Array:
        """What depends on the surface alone, as (rows, lanes); computed once for all blocks."""

    def advance(self, state: Array, coefficients: Array, forcing: Forcing) -> None:
        """Run one block, changing `state` in place."""


def no_records(steps: int, lanes: int) -> Records:
    return Records(np.empty((0, 0), np.float32), np.full(steps, -1, np.int32), np.full(lanes, -1, np.int32))


def per_year(state: Array, *rows: int) -> Array:
    """The sum of some rows in kg/(m2 yr); NaN where no hour was valid."""
    hours = np.where(state[VALID_HOURS] > 0, state[VALID_HOURS], np.nan)
    return sum(state[row] for row in rows) * KG_PER_UG * HOURS_PER_YEAR / hours


def removal(state: Array) -> Array:
    """What reached the ground or is still on the leaves, in kg/(m2 yr)."""
    return per_year(state, WASHED_OFF, LEAF_FALL, LOAD)
