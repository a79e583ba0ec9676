"""Tables that make `canopy` cheap.

A surface meets the weather only through the wind and the concentration. So a block of time is reduced to a weight
for each of 41 wind speeds, and a surface to its deposition velocity at those speeds. Its removal is their product.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy import FOREST_Z0, LEAST_TREE_AREA, TREE_COLLECTORS, roughest, surface_velocity

MOST_WIND = 30.0  # m/s; more counts as this
WIND_STEPS = 40
WINDS = MOST_WIND * (np.arange(WIND_STEPS + 1) / WIND_STEPS) ** 2
Z0_NODES = 33  # even in ln z0
AREA_STEP = 0.5  # m2/m2
MOST_AREA = 15.0
AREAS = np.arange(LEAST_TREE_AREA, MOST_AREA + AREA_STEP, AREA_STEP)


@dataclass(frozen=True)
class ForestTable:
    velocities: Array  # float32 of (tree collectors, z0, areas, winds), in m/s
    most_z0: float

    def z0_position(self, z0: Array) -> Array:
        """Among the table's z0, as a fraction."""
        return (Z0_NODES - 1) * np.log(z0 / FOREST_Z0[0]) / np.log(self.most_z0 / FOREST_Z0[0])


@cache
def forest_table(wind: WindSetting) -> ForestTable:
    z0 = np.geomspace(FOREST_Z0[0], roughest(wind), Z0_NODES)[:, None, None]
    velocities = [surface_velocity(WINDS, z0, AREAS[:, None], collector, wind) for collector in TREE_COLLECTORS]
    return ForestTable(np.array(velocities, np.float32), roughest(wind))


@njit(cache=True, nogil=True)
def _weights_by_run(speeds: Array, run_of_step: Array, repeats: Array, weights: Array, steps: Array) -> None:
    """For one weather cell: each step's weight is shared between the two tabled winds around its own."""
    weights[:] = 0
    steps[:] = 0
    for step, speed in enumerate(speeds):
        run = run_of_step[step]
        if run >= 0 and speed >= 0:
            capped = min(speed, MOST_WIND)
            below = min(int(WIND_STEPS * np.sqrt(capped / MOST_WIND)), WIND_STEPS - 1)
            share_above = (capped - WINDS[below]) / (WINDS[below + 1] - WINDS[below])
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
            first, stop = 0, WIND_STEPS + 1  # a short run touches few winds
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
    """For each pixel, its lane's weights times its forest's velocities, which are linear in ln z0 and in L."""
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
        for node in range(WIND_STEPS + 1):
            smooth = table[kind, smoother, sparser, node]
            smooth += to_denser * (table[kind, smoother, denser, node] - smooth)
            rough = table[kind, rougher, sparser, node]
            rough += to_denser * (table[kind, rougher, denser, node] - rough)
            total += weights[own_lane, node] * (smooth + to_rougher * (rough - smooth))
        deposits[pixel] = total
    return deposits


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def on_surfaces(weights: Array, lane: Array, velocities: Array, surface: Array) -> Array:
    """For each site, its lane's weights times a row of `velocities`."""
    deposits = np.empty(len(lane))
    for site in range(len(lane)):
        total = np.float32(0)
        for node in range(WIND_STEPS + 1):
            total += weights[lane[site], node] * velocities[surface[site], node]
        deposits[site] = total
    return deposits
