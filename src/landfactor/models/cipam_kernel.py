"""CIPAM's equations, compiled, and the loop that runs them on many lanes side by side.

Equation numbers are those of Schaubroeck et al. 2014. There is no fastmath, and each shortcut only leaves
out terms that are exactly zero, so a lane's result is the same whichever lanes run beside it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.models.simulation import (
    COMMON_ROWS,
    DEPOSITED,
    LEAF_FALL,
    LOAD,
    RESUSPENDED,
    VALID_HOURS,
    WASHED_OFF,
    Records,
    Weather,
)

# State rows after the common ones; water is in mm. Each layer then has a row of water and a row of load.
CURRENT_LAI, RAIN, THROUGHFALL, EVAPORATED, FIRST_LAYER = range(COMMON_ROWS, COMMON_ROWS + 5)
# Coefficient rows: the wind at the canopy top over the input wind, and the LAI that sets the wood area.
TOP_WIND, MEAN_LAI = range(2)

# Air at sea level, as in FAO-56
LATENT_HEAT = 2.45e6  # J/kg
PSYCHROMETRIC_CONSTANT = 0.0674  # kPa/K
AIR_HEAT_CAPACITY = 1.2 * 1013  # J/(m3 K)

GROUP = 64  # the most lanes that run side by side; a power of two
# Offsets in a group's working array, which opens with the state's rows before FIRST_LAYER.
_PM25, _FALLING_WATER, _FALLING_PM, _WORK_SIZE = (GROUP * (FIRST_LAYER + row) for row in range(4))
# Offsets in a layer's working array; the first seven are what layer_geometry gives.
_AREA, _WIND, _CAUGHT, _CAPACITY, _PER_CAPACITY, _SUNLIT, _VENTILATED = range(0, 7 * GROUP, GROUP)
_WATER, _LOAD, _DEPOSIT, _LIFT, _LAYER_SIZE = range(7 * GROUP, 12 * GROUP, GROUP)

_F = np.float32

compiled = njit(cache=True, nogil=True, error_model="numpy")
# Without reference counts, whose atomic updates cost more than a layer's step does.
uncounted = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
inlined = njit(cache=True, nogil=True, error_model="numpy", inline="always")


class Constants(NamedTuple):
    """The model's parameters for one length of record."""

    record_hours: float
    repeats: int  # intervals in a record
    washoff: float  # 1 or 0
    interception: float
    leaf_storage: float  # mm per unit of LAI
    wood_storage: float  # mm per unit of mean LAI
    extinction: float
    absorptance: float
    conductance: float  # m/s per unit of LAI, in a wind of 1 m/s


# Columns of `segments`, a row for each straight piece of the wind tables: the wind at which it starts, then
# intercept and slope of the deposition velocity (m an interval) and of the share resuspended in an interval.
_FROM, _VELOCITY_BASE, _VELOCITY_SLOPE, _LIFT_BASE, _LIFT_SLOPE = range(5)


@uncounted
def _segment(segments: Array, wind: float) -> int:
    segment = 0
    while segment + 1 < len(segments) and wind >= segments[segment + 1, _FROM]:
        segment += 1
    return segment


@uncounted
def at_wind(segments: Array, wind: float) -> tuple[float, float]:
    """The deposition velocity and the resuspended share."""
    line = segments[_segment(segments, wind)]
    return line[_VELOCITY_BASE] + line[_VELOCITY_SLOPE] * wind, line[_LIFT_BASE] + line[_LIFT_SLOPE] * wind


@uncounted
def interval_weather(weather: Weather, step: int, cell: int, constants: Constants) -> tuple[float, ...]:
    """Wind (NaN if anything is missing), rain, and Penman-Monteith's sun and air terms, in mm an interval."""
    wind = np.float64(weather.wind_speed[step, cell])
    rain = np.float64(weather.precipitation[step, cell])
    celsius = np.float64(weather.temperature[step, cell]) - 273.15
    sun = np.float64(weather.solar_radiation[step, cell])
    humidity = np.float64(weather.relative_humidity[step, cell])
    if not np.isfinite(wind + rain + celsius + sun + humidity) or wind < 0:
        return np.nan, 0.0, 0.0, 0.0
    hours = constants.record_hours / constants.repeats
    saturation = 0.6108 * np.exp(17.27 * celsius / (celsius + 237.3))  # kPa
    slope = 4098 * saturation / (celsius + 237.3) ** 2
    to_mm = 3600 * hours / (LATENT_HEAT * (slope + PSYCHROMETRIC_CONSTANT))
    deficit = saturation * (1 - min(max(humidity, 0.0), 1.0))
    by_air = AIR_HEAT_CAPACITY * deficit * constants.conductance * np.sqrt(wind) * to_mm
    return wind, max(rain, 0.0) * hours, slope * constants.absorptance * max(sun, 0.0) * to_mm, by_air


@uncounted
def layer_geometry(
    lai: float, mean_lai: float, top_wind: float, above: float, share: float, constants: Constants
) -> tuple[float, ...]:
    """What depends on the canopy alone, for a layer with `share` of the LAI and the share `above` over it."""
    area = lai * share
    over = lai * above
    wind = top_wind * 0.5 * (np.exp(-0.5 * over) + np.exp(-0.5 * (over + area)))  # 1
    caught = -np.expm1(-constants.interception * area)  # 3
    capacity = area * constants.leaf_storage + mean_lai * share * constants.wood_storage  # 6
    # Evaporation is linear in radiation, so the mean of equation 7 needs only what the layer absorbs.
    sunlit = -np.exp(-constants.extinction * over) * np.expm1(-constants.extinction * area)
    return area, wind, caught, capacity, 1 / max(capacity, 1e-300), sunlit, area * np.sqrt(wind)


@uncounted
def two_thirds_power(wetness: float) -> Any:
    """x^(2/3) for x in [0, 1], in float32. A call to the maths library would stop the loop being vectorised."""
    x = _F(wetness)
    # A third of the exponent, negated, is within 4% of x^(-1/3); Newton's method does the rest.
    root = np.int32(0x54A2FA8C - np.int32(_F(_F(x).view(np.int32)) * _F(1 / 3))).view(np.float32)
    for _ in range(3):
        root *= _F(4 / 3) - (x * _F(1 / 3) * root) * (root * root)
    return x * root


@uncounted
def water_balance(water: float, caught: float, capacity: float, demand: float) -> tuple[float, ...]:
    """The water left, evaporated and dripped (equations 2 and 9); `demand` is equation 8."""
    present = water + caught
    evaporated = min(demand, present)
    left = min(present - evaporated, capacity)
    return left, evaporated, present - evaporated - left


@uncounted
def particle_balance(
    load: float, gained: float, lift: float, wetness: float, drip: float, capacity: float
) -> tuple[float, ...]:
    """The PM2.5 left, resuspended and washed off (equations 12, 15 and 16)."""
    resuspended = lift * load * (1 - wetness)
    # Drip acts on what the wind has left; on the opening load the two could take more than there is.
    present = load + gained - resuspended
    washed = present * (drip / max(capacity + drip, 1e-300))
    return present - washed, resuspended, washed


@uncounted
def shed(water: float, load: float, before: float, now: float, capacity: float) -> tuple[float, float]:
    """The water and PM2.5 that stay when the LAI changes; the rest falls with the leaves."""
    kept = now / before if now < before else 1.0
    return min(water * kept, capacity), load * kept


@uncounted
def _record(records: Records, step: int, lane: int) -> float:
    record = records.of_step[step]
    cell = records.of_lane[lane]
    return np.float64(records.values[record, cell]) if record >= 0 and cell >= 0 else np.nan


@uncounted
def _set_lai(
    work: Array, layers: Array, lane: int, lai: float, surface: tuple[float, float], shares: Array, constants: Constants
) -> None:
    above = 0.0
    for index in range(len(shares)):
        layer = layers[index]
        geometry = layer_geometry(lai, surface[MEAN_LAI], surface[TOP_WIND], above, shares[index], constants)
        for row in range(len(geometry)):
            layer[row * GROUP + lane] = geometry[row]
        water = layer[_WATER + lane]
        load = layer[_LOAD + lane]
        kept = shed(water, load, work[CURRENT_LAI * GROUP + lane], lai, layer[_CAPACITY + lane])
        work[THROUGHFALL * GROUP + lane] += water - kept[0]
        work[LEAF_FALL * GROUP + lane] += load - kept[1]
        layer[_WATER + lane], layer[_LOAD + lane] = kept
        above += shares[index]
    work[CURRENT_LAI * GROUP + lane] = lai


@uncounted
def _find_wind_range(layers: Array, count: int, wind_range: Array) -> None:
    for index in range(len(layers)):
        least = np.inf
        most = 0.0
        for lane in range(count):
            least = min(least, layers[index, _WIND + lane])
            most = max(most, layers[index, _WIND + lane])
        wind_range[index, 0] = least
        wind_range[index, 1] = most


@inlined
def _look_up(width: int, work: Array, layer: Array, wind: float, segments: Array, least: float, most: float) -> None:
    """Each lane's deposit (14) and resuspended share; a pass for each segment in reach is faster than a gather."""
    first = _segment(segments, wind * least)
    for segment in range(first, len(segments)):
        start = segments[segment, _FROM]
        if start > wind * most:
            break
        velocity = segments[segment, _VELOCITY_BASE]
        velocity_slope = segments[segment, _VELOCITY_SLOPE]
        lift = segments[segment, _LIFT_BASE]
        lift_slope = segments[segment, _LIFT_SLOPE]
        for lane in range(width):
            local = wind * layer[_WIND + lane]
            deposit = (velocity + velocity_slope * local) * layer[_AREA + lane] * work[_PM25 + lane]
            if segment == first:
                layer[_DEPOSIT + lane] = deposit
                layer[_LIFT + lane] = lift + lift_slope * local
            else:  # as arithmetic, since a masked store is slow without AVX-512
                new = np.float64(local >= start)
                old = np.float64(local < start)
                layer[_DEPOSIT + lane] = new * deposit + old * layer[_DEPOSIT + lane]
                layer[_LIFT + lane] = new * (lift + lift_slope * local) + old * layer[_LIFT + lane]


@inlined
def _dry_layer(width: int, work: Array, layer: Array) -> None:
    """An interval with no rain and no water."""
    for lane in range(width):
        resuspended = layer[_LIFT + lane] * layer[_LOAD + lane]
        layer[_LOAD + lane] = layer[_LOAD + lane] + layer[_DEPOSIT + lane] - resuspended
        work[RESUSPENDED * GROUP + lane] += resuspended


@inlined
def _find_exposure(width: int, layer: Array, exposure: Array) -> None:
    """(W/S)^(2/3) of equation 8; in a float32 loop of its own, it runs twice as many lanes at a time."""
    for lane in range(width):
        exposure[lane] = layer[_WATER + lane] * layer[_PER_CAPACITY + lane]
    for lane in range(width):
        exposure[lane] = two_thirds_power(exposure[lane])


@inlined
def _drying_layer(width: int, work: Array, layer: Array, exposure: Array, by_sun: float, by_air: float) -> bool:
    """An interval with no rain, and so no drip; returns whether any lane is still wet."""
    wet_lanes = 0
    for lane in range(width):
        water = layer[_WATER + lane]
        load = layer[_LOAD + lane]
        resuspended = layer[_LIFT + lane] * load * (1 - min(water * layer[_PER_CAPACITY + lane], 1.0))
        demand = exposure[lane] * (by_sun * layer[_SUNLIT + lane] + by_air * layer[_VENTILATED + lane])
        evaporated = min(demand, water)
        layer[_WATER + lane], layer[_LOAD + lane] = water - evaporated, load + layer[_DEPOSIT + lane] - resuspended
        work[EVAPORATED * GROUP + lane] += evaporated
        work[RESUSPENDED * GROUP + lane] += resuspended
        wet_lanes += water > evaporated
    return wet_lanes > 0


@inlined
def _rained_layer(
    width: int, work: Array, layer: Array, exposure: Array, by_sun: float, by_air: float, washoff: float
) -> None:
    for lane in range(width):
        capacity = layer[_CAPACITY + lane]
        wetness = min(layer[_WATER + lane] * layer[_PER_CAPACITY + lane], 1.0)
        caught = layer[_CAUGHT + lane] * work[_FALLING_WATER + lane]
        washed_in = layer[_CAUGHT + lane] * work[_FALLING_PM + lane]
        demand = exposure[lane] * (by_sun * layer[_SUNLIT + lane] + by_air * layer[_VENTILATED + lane])
        water, evaporated, drip = water_balance(layer[_WATER + lane], caught, capacity, demand)
        gained = layer[_DEPOSIT + lane] + washed_in
        lift = layer[_LIFT + lane]
        load, lifted, washed = particle_balance(layer[_LOAD + lane], gained, lift, wetness, drip * washoff, capacity)
        layer[_WATER + lane] = water
        layer[_LOAD + lane] = load
        work[_FALLING_WATER + lane] += drip - caught  # 4
        work[_FALLING_PM + lane] += washed - washed_in  # 13
        work[EVAPORATED * GROUP + lane] += evaporated  # 11
        work[RESUSPENDED * GROUP + lane] += lifted  # 18


@uncounted
def _run_record(
    count: int,
    work: Array,
    layers: Array,
    exposure: Array,
    wet: Array,
    wind_range: Array,
    weather: Array,
    segments: Array,
    constants: Constants,
) -> None:
    # Visibly whole vectors of eight, so the compiler adds no loops for a remainder. Spare lanes hold zeros.
    width = min(count + 7, GROUP) & (2 * GROUP - 8)
    wind = weather[0]
    rain = weather[1]
    by_sun = weather[2]
    by_air = weather[3]
    for index in range(len(layers)):
        _look_up(width, work, layers[index], wind, segments, wind_range[index, 0], wind_range[index, 1])
    for index in range(len(layers)):
        for lane in range(width):
            work[DEPOSITED * GROUP + lane] += layers[index, _DEPOSIT + lane] * constants.repeats
    for _ in range(constants.repeats):
        if rain > 0:
            for lane in range(width):
                work[_FALLING_WATER + lane] = rain
                work[_FALLING_PM + lane] = 0.0
            for index in range(len(layers)):
                _find_exposure(width, layers[index], exposure)
                _rained_layer(width, work, layers[index], exposure, by_sun, by_air, constants.washoff)
                wet[index] = True
            for lane in range(width):
                work[RAIN * GROUP + lane] += rain
                work[THROUGHFALL * GROUP + lane] += work[_FALLING_WATER + lane]  # 10
                work[WASHED_OFF * GROUP + lane] += work[_FALLING_PM + lane]  # 17
            continue
        for index in range(len(layers)):
            if wet[index]:
                _find_exposure(width, layers[index], exposure)
                wet[index] = _drying_layer(width, work, layers[index], exposure, by_sun, by_air)
            else:
                _dry_layer(width, work, layers[index])


@uncounted
def _move_state(state: Array, first: int, count: int, work: Array, layers: Array, store: bool) -> None:
    """Copy a group's state into the working arrays, or back."""
    for row in range(len(state)):
        index, is_load = divmod(row - FIRST_LAYER, 2)
        held = work[row * GROUP :] if row < FIRST_LAYER else layers[index][_LOAD if is_load else _WATER :]
        for lane in range(count):
            if store:
                state[row, first + lane] = held[lane]
            else:
                held[lane] = state[row, first + lane]


@compiled
def advance(
    state: Array,
    coefficients: Array,
    weather: Weather,
    first_lane: Array,
    pm25: Records,
    lai: Records,
    shares: Array,
    segments: Array,
    constants: Constants,
) -> None:
    steps = len(pm25.of_step)
    depth = len(shares)
    space = np.empty(_WORK_SIZE + depth * _LAYER_SIZE + 8)
    # Start on a cache line: vectors that straddle two take twice as long.
    space = space[(64 - np.int64(space.ctypes.data) % 64) % 64 // 8 :][: len(space) - 8]
    work = space[:_WORK_SIZE]
    layers = space[_WORK_SIZE:].reshape(depth, _LAYER_SIZE)
    plan = np.empty((steps, 4))
    wind_range = np.empty((depth, 2))
    wet = np.empty(depth, np.bool_)
    valid = np.zeros(GROUP)
    exposure = np.zeros(GROUP, _F)
    for cell in range(len(first_lane) - 1):
        start = first_lane[cell]
        stop = first_lane[cell + 1]
        for step in range(steps if stop > start else 0):
            plan[step, 0], plan[step, 1], plan[step, 2], plan[step, 3] = interval_weather(
                weather, step, cell, constants
            )
        for first in range(start, stop, GROUP):
            count = min(GROUP, stop - first)
            space[:] = 0.0
            exposure[:] = 0.0
            wet[:] = True
            _move_state(state, first, count, work, layers, False)
            for step in range(steps):
                if step == 0 or lai.of_step[step] != lai.of_step[step - 1]:
                    for lane in range(count):
                        given = _record(lai, step, first + lane)
                        before = work[CURRENT_LAI * GROUP + lane]
                        now = given if given >= 0 else before
                        if step == 0 or now != before:
                            surface = coefficients[TOP_WIND, first + lane], coefficients[MEAN_LAI, first + lane]
                            _set_lai(work, layers, lane, now, surface, shares, constants)
                    _find_wind_range(layers, count, wind_range)
                if step == 0 or pm25.of_step[step] != pm25.of_step[step - 1]:
                    for lane in range(count):
                        given = _record(pm25, step, first + lane)
                        work[_PM25 + lane] = given if given > 0 else 0.0
                        valid[lane] = 0.0 if np.isnan(given) else constants.record_hours
                if not np.isnan(plan[step, 0]):
                    _run_record(count, work, layers, exposure, wet, wind_range, plan[step], segments, constants)
                    for lane in range(count):
                        work[VALID_HOURS * GROUP + lane] += valid[lane]
            for lane in range(count):
                work[LOAD * GROUP + lane] = 0.0
                for index in range(depth):
                    work[LOAD * GROUP + lane] += layers[index, _LOAD + lane]
            _move_state(state, first, count, work, layers, True)
