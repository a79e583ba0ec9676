"""The compiled kernel of the two models that treat the canopy as one leaf: `roughness` and `leaf_area`.

Logarithms and powers depend on the lane alone or on the weather cell alone, so they stay out of the
inner loop. There is no fastmath: a lane's result is the same whichever lanes run beside it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from landfactor.arrays import Array
from landfactor.models import aerodynamics as air
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.simulation import (
    COMMON_ROWS,
    DEPOSITED,
    LEAF_FALL,
    LOAD,
    RESUSPENDED,
    VALID_HOURS,
    WASHED_OFF,
    Forcing,
    Records,
    Surfaces,
    Weather,
)

# Rain comes in round numbers, hence the margins.
WET_RAIN = 0.1 - 1e-5  # mm/h
LEAF_STORAGE = 0.2  # mm per unit of LAI (Nowak et al. 2013)
STORAGE_MARGIN = 1e-5  # mm

SPELL_RAIN = COMMON_ROWS
CURRENT_LAI = COMMON_ROWS + 1
GROUP = 64  # lanes run side by side; a constant, so that the compiler unrolls it into vector instructions

# Rows of the working array; the first eight are the coefficients. Rows 0 to 3 are (Vd - Vg) / u in the
# classes A to D, and row 4 is the same in E and F when the wind is so light that the root vanishes.
_NEUTRAL_DRAG, _INVERSE_DRAG, _A1, _LAI, _PM25, _LOAD, _FLUX, _WASHED = range(5, 13)
# What a step does; 0 to 3 are the classes A to D.
_STABLE = 4
_WET = 5
_SKIP = 6
_F = np.float32

compiled = njit(cache=True, nogil=True, error_model="numpy")
# Without reference counts, whose atomic updates cost more than a step does.
uncounted = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
inlined = njit(cache=True, nogil=True, error_model="numpy", inline="always")


@inlined
def _at_wind(table: Array, wind: float) -> Any:
    below = np.uint32(min(wind, 12.0))
    return table[below] + (table[below + np.uint32(1)] - table[below]) * min(wind - below, 1.0)


@inlined
def _stability(wind: float, radiation: float, cloud: float) -> Any:
    row = (wind >= 2) + (wind >= 3) + (wind >= 5) + (wind >= 6)
    column = (radiation < 600) + (radiation < 300) + (radiation < 10) * (1 + (cloud < air.CLOUDY_NIGHT))
    stability = min(air.PASQUILL_TABLE[np.uint32(row), np.uint32(column)], _STABLE)
    return stability + (cloud >= air.OVERCAST) * (3 - stability)


@uncounted
def _plan_steps(
    weather: Weather, cell: int, spell: float, settings: tuple[float, ...], action: Array, plan: Array, rain: Array
) -> float:
    """Work out all that depends on the weather alone; returns the rain of the last wet spell."""
    hours, level, gain, washoff, by_leaf_area = settings
    for step in range(len(action)):
        wind = np.float64(weather.wind_speed[step, cell])
        rate = weather.precipitation[step, cell]
        kelvin = weather.temperature[step, cell]
        cloud = weather.cloud_cover[step, cell]
        radiation = weather.solar_radiation[step, cell]
        if not np.isfinite(wind + rate + kelvin + cloud + radiation) or wind < 0:
            action[step] = _SKIP
        elif washoff and rate >= WET_RAIN:
            spell += rate * hours
            action[step] = _WET
            rain[step] = spell
        else:
            spell = 0.0
            stays = 1 - _at_wind(air.RESUSPENSION, wind)
            kept = stays
            share = stays
            if hours != 1:
                kept = stays**hours
                share = stays * (1 - kept) / (1 - stays) if stays < 1 else hours
            u = wind * gain
            action[step] = 0 if by_leaf_area else _stability(wind, radiation, cloud)
            plan[step, 0] = _at_wind(air.LEAF_VELOCITY, wind) if by_leaf_area else u
            plan[step, 1] = kept
            plan[step, 2] = 3600 * share
            plan[step, 3] = 4 * 4.7 * level * 9.81 * 0.09 * (1 - 0.5 * cloud * cloud) / (kelvin * u * u + 1e-20)
    return spell


def _allocate_group(_: Any) -> Any:
    """Room for one value a lane. Nothing else can point to it, so the compiler keeps it in registers."""

    def allocate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float32), size=GROUP)

    return types.CPointer(types.float32)(), allocate


_group_on_stack: Any = intrinsic(_allocate_group)


@uncounted
def _run_steps(
    work: Array,
    start: int,
    stop: int,
    action: Array,
    plan: Array,
    rain: Array,
    settling: float,
    least_inverse_drag: float,
) -> int:
    """Steps that share one PM2.5 and one LAI record; returns how many had weather."""
    load = _group_on_stack()
    total = _group_on_stack()
    washed = _group_on_stack()
    for lane in range(GROUP):
        load[lane] = work[_LOAD * GROUP + lane]
        total[lane] = 0
        washed[lane] = 0
    counted = 0
    for step in range(np.uint32(start), np.uint32(stop)):
        kind = action[step]
        u = plan[step, 0]
        kept = plan[step, 1]
        share = plan[step, 2]
        calm = plan[step, 3]
        if (kind < _STABLE) | ((kind == _STABLE) & (calm * least_inverse_drag >= 1)):
            row = np.int64(np.uint8(kind)) * GROUP
            for lane in range(GROUP):
                flux = work[_PM25 * GROUP + lane] * (settling + u * work[row + lane])
                load[lane] = load[lane] * kept + flux * share
                total[lane] += flux
        elif kind == _STABLE:
            for lane in range(GROUP):
                root = np.sqrt(max(_F(0), _F(1) - calm * work[_INVERSE_DRAG * GROUP + lane]))
                drag = work[_NEUTRAL_DRAG * GROUP + lane] * (_F(0.5) + _F(0.5) * root)
                a1 = work[_A1 * GROUP + lane]
                flux = work[_PM25 * GROUP + lane] * (settling + u * (a1 * drag * drag / (a1 + drag)))
                load[lane] = load[lane] * kept + flux * share
                total[lane] += flux
        elif kind == _WET:
            soaked_lai = _F((rain[step] - STORAGE_MARGIN) / LEAF_STORAGE)
            for lane in range(GROUP):
                lost = load[lane] * _F(work[_LAI * GROUP + lane] < soaked_lai)
                washed[lane] += lost
                load[lane] -= lost
        counted += kind != _SKIP
    for lane in range(GROUP):
        work[_LOAD * GROUP + lane] = load[lane]
        work[_FLUX * GROUP + lane] += total[lane]
        work[_WASHED * GROUP + lane] += washed[lane]
    return counted


@uncounted
def _gather(values: Array, records: Array, sources: Array, taken: Array) -> None:
    """A group's PM2.5 for the whole block in one tight loop, so that the waits for memory overlap."""
    for run in range(len(records)):
        for lane in range(len(sources)):
            if records[run] >= 0 and sources[lane] >= 0:
                taken[run, lane] = values[np.uint32(records[run]), np.uint32(sources[lane])]
            else:
                taken[run, lane] = np.nan


@uncounted
def _follow_lai(work: Array, state: Array, first: int, count: int, lai: Records, record: int) -> None:
    for lane in range(count):
        cell = lai.of_lane[first + lane]
        if cell >= 0 and lai.values[record, cell] >= 0:
            now = lai.values[record, cell]
            before = work[_LAI * GROUP + lane]
            if now < before:
                fallen = work[_LOAD * GROUP + lane] * (_F(1) - now / before)
                state[LEAF_FALL, first + lane] += fallen
                work[_LOAD * GROUP + lane] -= fallen
            work[lane] = work[_LAI * GROUP + lane] = now


@compiled
def _aligned_zeros(size: int) -> Array:
    """float32 zeros that start on a cache line: vectors that straddle two take twice as long."""
    space = np.zeros(size + 16, _F)
    return space[(64 - np.int64(space.ctypes.data) % 64) % 64 // 4 :][:size]


@compiled
def _advance(
    state: Array,
    coefficients: Array,
    weather: Weather,
    first_lane: Array,
    pm25: Records,
    lai: Records,
    settings: tuple[float, ...],
) -> None:
    steps = len(pm25.of_step)
    hours = settings[0]
    by_leaf_area = settings[4]
    settling = _F(0 if by_leaf_area else air.SETTLING_VELOCITY)
    action = np.empty(steps, np.int8)
    plan = np.zeros((steps, 4), _F)
    rain = np.empty(steps)
    work = _aligned_zeros((_WASHED + 1) * GROUP)
    valid = np.zeros(GROUP, np.int32)
    changes = (pm25.of_step[1:] != pm25.of_step[:-1]) | (lai.of_step[1:] != lai.of_step[:-1])
    edges = np.concatenate((np.zeros(1, np.int64), np.flatnonzero(changes) + 1, np.full(1, steps)))
    records = pm25.of_step[edges[:-1]]
    pm25_of_run = np.zeros((len(records), GROUP), _F)
    for cell in range(len(first_lane) - 1):
        start = first_lane[cell]
        stop = first_lane[cell + 1]
        if start == stop:
            continue
        spell = _plan_steps(weather, cell, state[SPELL_RAIN, start], settings, action, plan, rain)
        state[SPELL_RAIN, start:stop] = spell
        for first in range(start, stop, GROUP):
            count = min(GROUP, stop - first)
            work[_PM25 * GROUP :] = 0
            valid[:] = 0
            for lane in range(count):
                for row in range(_LAI):
                    work[row * GROUP + lane] = coefficients[row, first + lane]
                work[_LAI * GROUP + lane] = state[CURRENT_LAI, first + lane]
                work[_LOAD * GROUP + lane] = state[LOAD, first + lane]
                if by_leaf_area:
                    work[lane] = state[CURRENT_LAI, first + lane]
            least_inverse_drag = work[_INVERSE_DRAG * GROUP :][:count].min()
            _gather(pm25.values, records, pm25.of_lane[first : first + count], pm25_of_run)
            for run in range(len(edges) - 1):
                lai_record = lai.of_step[edges[run]]
                if lai_record >= 0 and (run == 0 or lai_record != lai.of_step[edges[run] - 1]):
                    _follow_lai(work, state, first, count, lai, lai_record)
                for lane in range(GROUP):
                    work[_PM25 * GROUP + lane] = pm25_of_run[run, lane] if pm25_of_run[run, lane] > 0 else _F(0)
                counted = _run_steps(work, edges[run], edges[run + 1], action, plan, rain, settling, least_inverse_drag)
                for lane in range(GROUP):
                    valid[lane] += np.int32(counted) * (pm25_of_run[run, lane] == pm25_of_run[run, lane])
            for lane in range(count):
                at = first + lane
                state[DEPOSITED, at] += work[_FLUX * GROUP + lane] * 3600.0 * hours
                state[WASHED_OFF, at] += work[_WASHED * GROUP + lane]
                state[VALID_HOURS, at] += valid[lane] * hours
                state[LOAD, at] = work[_LOAD * GROUP + lane]
                state[CURRENT_LAI, at] = work[_LAI * GROUP + lane]
                removed = state[WASHED_OFF, at] + state[LEAF_FALL, at] + state[LOAD, at]
                state[RESUSPENDED, at] = max(0.0, state[DEPOSITED, at] - removed)


@dataclass(frozen=True)
class BigLeaf:
    wind: WindSetting
    washoff: bool = True
    by_leaf_area: bool = False

    def start(self, surfaces: Surfaces) -> Array:
        state = np.zeros((CURRENT_LAI + 1, len(surfaces.lai)))
        state[CURRENT_LAI] = surfaces.lai
        return state

    def coefficients(self, surfaces: Surfaces) -> Array:
        if self.by_leaf_area:
            return np.ones((_LAI, len(surfaces.lai)), _F)
        neutral = air.neutral_drag(surfaces.z0, self.wind.level).astype(_F)
        a1 = surfaces.a1.astype(_F)
        drag = np.vstack([air.unstable_drag(surfaces.z0, surfaces.d, self.wind.level), neutral / 2], dtype=_F)
        return np.vstack([a1 * drag * drag / (a1 + drag), neutral, 1 / neutral, a1], dtype=_F)

    def advance(self, state: Array, coefficients: Array, forcing: Forcing) -> None:
        if forcing.lai.values.size and not self.by_leaf_area:
            raise ValueError("The roughness model takes the mean LAI, not a series.")
        settings = (forcing.step_hours, self.wind.level, self.wind.gain, self.washoff, self.by_leaf_area)
        _advance(
            state,
            coefficients,
            forcing.weather,
            forcing.first_lane,
            forcing.pm25,
            forcing.lai,
            tuple(map(float, settings)),
        )
