"""Tables that make `canopy` cheap.

A surface meets the weather only through the wind and the concentration. So a block of time is reduced to a weight
for each of some wind speeds, and a surface to its deposition velocity at those speeds. Its removal is their product.
"""

from dataclasses import dataclass
from functools import cache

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


def _roughness(z0: Array, wind: WindSetting) -> Array:
    """What the table's z0 are even in. Near the height of a local wind, the drag changes far faster than ln z0."""
    return np.log(z0) if wind.kind == "blending" else -np.log(log_height_ratio(z0, wind))


@dataclass(frozen=True)
class ForestTable:
    velocities: Array  # float32 of (tree collectors, z0, areas, winds), in m/s
    z0: Array
    wind: WindSetting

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
    return ForestTable(np.array(velocities, np.float32), z0, wind)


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


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def on_forest(weights: Array, lane: Array, table: Array, collector: Array, z0_position: Array, area: Array) -> Array:
    """For each place, its lane's weights times its forest's velocities, which are linear between the table's."""
    winds = weights.shape[1]
    while winds > 0 and not weights[:, winds - 1].any():  # storms are rare
        winds -= 1
    deposits = np.empty(len(lane))
    for pixel in range(len(lane)):
        area_position = (area[pixel] - LEAST_TREE_AREA) / AREA_STEP
        # Unsigned indices spare the loop a test for negative ones.
        smoother = np.uint32(max(0, min(int(z0_position[pixel]), table.shape[1] - 2)))
        sparser = np.uint32(max(0, min(int(area_position), table.shape[2] - 2)))
        rougher = np.uint32(smoother + 1)
        denser = np.uint32(sparser + 1)
        to_rougher = np.float32(z0_position[pixel] - smoother)
        to_denser = np.float32(area_position - sparser)
        own_lane = np.uint32(lane[pixel])
        kind = np.uint32(collector[pixel])
        total = np.float32(0)
        for node in range(winds):
            smooth = table[kind, smoother, sparser, node]
            smooth += to_denser * (table[kind, smoother, denser, node] - smooth)
            rough = table[kind, rougher, sparser, node]
            rough += to_denser * (table[kind, rougher, denser, node] - rough)
            total += weights[own_lane, node] * (smooth + to_rougher * (rough - smooth))
        deposits[pixel] = total
    return deposits
