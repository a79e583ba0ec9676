"""Tables that make `canopy` cheap.

A surface meets the weather only through the wind and the concentration. So a block of time is reduced to a weight
for each of some wind speeds, and a surface to its deposition velocity at those speeds. Its removal is their product.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy import (
    FOREST_Z0,
    LEAST_TREE_AREA,
    TREE_COLLECTORS,
    log_height_ratio,
    roughest,
    surface_velocity,
)

# The tabled winds are even in their root. In calm air the velocity bends most, so the first steps are split.
FIRST_WIND = 30 / 40**2  # m/s, after one whole step
WHOLE_STEPS = 64  # to 77 m/s, which is beyond any valid wind
CALM_STEPS = 8
CALM_SPLITS = 4
_ROOTS = [*np.arange(CALM_STEPS * CALM_SPLITS) / CALM_SPLITS, *range(CALM_STEPS, WHOLE_STEPS + 1)]
WINDS = FIRST_WIND * np.array(_ROOTS) ** 2
WIND_STEPS = len(WINDS) - 1
Z0_NODES = 33
AREA_STEP = 0.5  # m2/m2
MOST_AREA = 15.0
AREAS = np.arange(LEAST_TREE_AREA, MOST_AREA + AREA_STEP, AREA_STEP)
AREA_COUNT = len(AREAS)
SHARED_LANE_PLACES = 150  # in a lane, from which it pays to work out its deposit on every tabled forest


def _roughness(z0: Array, wind: WindSetting) -> Array:
    """What the table's z0 are even in. Near the height of a local wind, the drag changes far faster than ln z0."""
    return np.log(z0) if wind.kind == "blending" else -np.log(log_height_ratio(z0, wind))


@dataclass(frozen=True)
class ForestTable:
    velocities: Array  # float32 of (surfaces, winds), in m/s; the surfaces run over tree collectors, z0 and areas
    z0: Array
    wind: WindSetting

    @cached_property
    def by_wind(self) -> Array:
        return np.ascontiguousarray(self.velocities.T)

    def z0_position(self, z0: Array) -> Array:
        """The fractional index of each z0 among the table's."""
        return np.interp(_roughness(z0, self.wind), _roughness(self.z0, self.wind), np.arange(Z0_NODES))


@cache
def forest_table(wind: WindSetting) -> ForestTable:
    finely = np.geomspace(FOREST_Z0[0], roughest(wind), 100 * (Z0_NODES - 1) + 1)
    roughness = _roughness(finely, wind)
    z0 = np.interp(np.linspace(roughness[0], roughness[-1], Z0_NODES), roughness, finely)
    velocities = [
        surface_velocity(WINDS, z0[:, None, None], AREAS[:, None], collector, wind) for collector in TREE_COLLECTORS
    ]
    return ForestTable(np.array(velocities, np.float32).reshape(-1, len(WINDS)), z0, wind)


@njit(cache=True, nogil=True)
def _weights_by_run(speeds: Array, run_of_step: Array, repeats: Array, weights: Array, steps: Array) -> None:
    """For one weather cell: each step's weight is shared between the two tabled winds around its own."""
    weights[:] = 0
    steps[:] = 0
    for step, speed in enumerate(speeds):
        run = run_of_step[step]
        if run >= 0 and speed >= 0:
            root = np.sqrt(speed / FIRST_WIND)
            below = min(int(root + (CALM_SPLITS - 1) * min(root, CALM_STEPS)), WIND_STEPS - 1)
            share_above = (speed - WINDS[below]) / (WINDS[below + 1] - WINDS[below])
            weights[run, below] += repeats[step] * (1 - share_above)
            weights[run, below + 1] += repeats[step] * share_above
            steps[run] += repeats[step]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def wind_weights(
    speeds: Array, run_of_step: Array, repeats: Array, concentrations: Array, first_lane: Array, column_of_lane: Array
) -> tuple[Array, Array]:
    """Each lane's sum of concentration by tabled wind, as (lanes, winds); and its number of valid steps.

    A run is the steps that share a record of `concentrations`, which is (runs, columns). `speeds` is (steps, weather
    cells), and the lanes of cell i are first_lane[i]:first_lane[i + 1]. Each step stands for `repeats` equal
    ones.
    """
    runs = len(concentrations)
    weights = np.zeros((len(column_of_lane), WIND_STEPS + 1), np.float32)
    valid_steps = np.zeros(len(column_of_lane), np.int32)
    of_run = np.empty((runs, WIND_STEPS + 1), np.float32)
    steps_of_run = np.empty(runs, np.int32)
    for cell in range(len(first_lane) - 1):
        _weights_by_run(speeds[:, cell], run_of_step, repeats, of_run, steps_of_run)
        for run in range(runs):
            if steps_of_run[run] == 0:
                continue
            # A short run touches few winds.
            first = 0
            stop = WIND_STEPS + 1
            while of_run[run, first] == 0:
                first += 1
            while of_run[run, stop - 1] == 0:
                stop -= 1
            for lane in range(first_lane[cell], first_lane[cell + 1]):
                column = column_of_lane[lane]
                if column >= 0 and not np.isnan(concentrations[run, column]):
                    concentration = max(concentrations[run, column], np.float32(0))
                    valid_steps[lane] += steps_of_run[run]
                    for node in range(np.uint32(first), np.uint32(stop)):
                        weights[lane, node] += concentration * of_run[run, node]
    return weights, valid_steps


@njit(cache=True, nogil=True)
def _among_tabled(collector: int, z0_position: float, area: float) -> tuple[tuple[np.uint32, ...], float, float]:
    """The four tabled forests around one, and how far it lies from the first towards the rougher and the denser."""
    area_position = (area - LEAST_TREE_AREA) / AREA_STEP
    smoother = max(0, min(int(z0_position), Z0_NODES - 2))
    sparser = max(0, min(int(area_position), AREA_COUNT - 2))
    first = (collector * Z0_NODES + smoother) * AREA_COUNT + sparser
    rougher = first + AREA_COUNT
    # Unsigned indices spare the loops a test for negative ones.
    around = np.uint32(first), np.uint32(first + 1), np.uint32(rougher), np.uint32(rougher + 1)
    return around, z0_position - smoother, area_position - sparser


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _between(around: tuple[float, ...], to_rougher: float, to_denser: float) -> float:
    first, denser, rougher, both = around
    smooth = first + to_denser * (np.float64(denser) - first)
    rough = rougher + to_denser * (np.float64(both) - rougher)
    return smooth + to_rougher * (rough - smooth)


@njit(cache=True, nogil=True, fastmath={"contract"})
def _by_lane(weights: Array, lane: Array, by_wind: Array, collector: Array, z0_position: Array, area: Array) -> Array:
    """Works out the deposit on every tabled forest in each lane, and then looks the places up."""
    of_lane = np.zeros((len(weights), by_wind.shape[1]))
    for own_lane in range(len(weights)):
        for wind in np.flatnonzero(weights[own_lane]):
            weight = np.float64(weights[own_lane, wind])
            for surface in range(by_wind.shape[1]):
                of_lane[own_lane, surface] += weight * by_wind[wind, surface]
    deposits = np.empty(len(lane))
    for place in range(len(lane)):
        (a, b, c, d), to_rougher, to_denser = _among_tabled(collector[place], z0_position[place], area[place])
        own = np.uint32(lane[place])
        around = of_lane[own, a], of_lane[own, b], of_lane[own, c], of_lane[own, d]
        deposits[place] = _between(around, to_rougher, to_denser)
    return deposits


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _by_place(weights: Array, lane: Array, table: Array, collector: Array, z0_position: Array, area: Array) -> Array:
    """Works out each place's own velocities, and then its deposit."""
    winds = weights.shape[1]
    while winds > 0 and not weights[:, winds - 1].any():  # storms are rare
        winds -= 1
    deposits = np.empty(len(lane))
    for place in range(len(lane)):
        (a, b, c, d), to_rougher, to_denser = _among_tabled(collector[place], z0_position[place], area[place])
        own_lane = np.uint32(lane[place])
        total = 0.0
        for wind in range(winds):
            around = table[a, wind], table[b, wind], table[c, wind], table[d, wind]
            total += weights[own_lane, wind] * _between(around, to_rougher, to_denser)
        deposits[place] = total
    return deposits


def on_forest(
    weights: Array, lane: Array, table: ForestTable, collector: Array, z0_position: Array, area: Array
) -> Array:
    """For each place, its lane's weights times its forest's velocities, which are linear between the table's.

    Both ways add up in float64, so the choice between them changes no result.
    """
    if len(lane) >= SHARED_LANE_PLACES * len(weights):
        return _by_lane(weights, lane, table.by_wind, collector, z0_position, area)
    return _by_place(weights, lane, table.velocities, collector, z0_position, area)
