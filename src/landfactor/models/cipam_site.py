"""CIPAM for one stand: every flux of every layer, and how the totals answer to the inputs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.models import cipam_kernel as kernel
from landfactor.models.cipam import Cipam, kernel_settings
from landfactor.models.simulation import HOURS_PER_YEAR, KG_PER_UG, Surfaces, Weather
from landfactor.models.site import SiteWeather, lai_by_step, require_humidity, stand_surfaces


@dataclass(frozen=True)
class CanopyBudget:
    """Amounts in each weather record: water in mm, PM2.5 in ug per m2 of ground.

    Over a record, each layer's

        water changes by  intercepted - evaporated - drip - water_shed
        load changes by   deposited + washed_in - resuspended - washed_out - leaf_fall
    """

    # (records, layers), the top layer first
    wind_speed: Array  # m/s; NaN where weather is missing and the record is skipped
    water: Array  # at the record's end
    load: Array  # at the record's end
    water_shed: Array  # to the ground on fallen leaves
    leaf_fall: Array  # to the ground on fallen leaves
    intercepted: Array
    evaporated: Array
    drip: Array
    deposited: Array
    resuspended: Array
    washed_in: Array  # caught from the drip of the layers above
    washed_out: Array  # with this layer's drip
    # (records,)
    rain: Array
    throughfall: Array  # includes water_shed
    washed_off: Array  # what reached the ground in drip
    valid: Array  # whether the record has both weather and PM2.5


@dataclass(frozen=True)
class Sensitivity:
    """Yearly amounts, one for each factor on an input: PM2.5 in kg/(m2 yr), water in mm/yr."""

    factors: Array
    deposited: Array
    resuspended: Array
    removed: Array
    rain: Array
    throughfall: Array
    evaporated: Array


# In the order of CanopyBudget's fields
_WIND, _WATER, _LOAD, _WATER_SHED, _LEAF_FALL, _FIRST_FLUX = range(6)
_BY_LAYER = _FIRST_FLUX + 7
_RAIN, _THROUGHFALL, _WASHED_OFF, _BY_RECORD = range(4)


@kernel.compiled
def _trace(
    surface: Array,
    weather: Weather,
    pm25: Array,
    lai: Array,
    shares: Array,
    segments: Array,
    constants: kernel.Constants,
) -> tuple[Array, Array]:
    """A stand's budget by layer and by record.

    It starts from a clean, dry canopy, and takes none of the gridded kernel's shortcuts.
    """
    steps = len(pm25)
    depth = len(shares)
    by_layer = np.zeros((_BY_LAYER, steps, depth))
    by_record = np.zeros((_BY_RECORD, steps))
    waters = np.zeros(depth)
    loads = np.zeros(depth)
    geometry = np.empty((depth, 7))
    top_wind = surface[kernel.TOP_WIND]
    mean_lai = surface[kernel.MEAN_LAI]
    now = mean_lai
    for step in range(steps):
        before = now
        now = np.float64(lai[step]) if lai[step] >= 0 else now
        above = 0.0
        for layer in range(depth if step == 0 or now != before else 0):
            shape = kernel.layer_geometry(now, mean_lai, top_wind, above, shares[layer], constants)
            for column in range(len(shape)):
                geometry[layer, column] = shape[column]
            water, load = kernel.shed(waters[layer], loads[layer], before, now, shape[3])
            by_layer[_WATER_SHED, step, layer] = waters[layer] - water
            by_layer[_LEAF_FALL, step, layer] = loads[layer] - load
            by_record[_THROUGHFALL, step] += waters[layer] - water
            waters[layer] = water
            loads[layer] = load
            above = above + shares[layer]
        wind, rain, by_sun, by_air = kernel.interval_weather(weather, step, 0, constants)
        for _ in range(0 if np.isnan(wind) else constants.repeats):
            falling_water = rain
            falling_pm = 0.0
            for layer in range(depth):
                area, shelter, share_caught, capacity, per_capacity, sunlit, ventilated = geometry[layer]
                velocity, lift = kernel.at_wind(segments, wind * shelter)
                deposited = velocity * area * pm25[step] if pm25[step] > 0 else 0.0
                caught = share_caught * falling_water
                washed_in = share_caught * falling_pm
                wetness = min(waters[layer] * per_capacity, 1.0)
                demand = kernel.two_thirds_power(wetness) * (by_sun * sunlit + by_air * ventilated)
                waters[layer], evaporated, drip = kernel.water_balance(waters[layer], caught, capacity, demand)
                loads[layer], resuspended, washed = kernel.particle_balance(
                    loads[layer], deposited + washed_in, lift, wetness, drip * constants.washoff, capacity
                )
                falling_water = falling_water + (drip - caught)
                falling_pm = falling_pm + (washed - washed_in)
                for row, flux in enumerate((caught, evaporated, drip, deposited, resuspended, washed_in, washed)):
                    by_layer[_FIRST_FLUX + row, step, layer] += flux
            by_record[_RAIN, step] += rain
            by_record[_THROUGHFALL, step] += falling_water
            by_record[_WASHED_OFF, step] += falling_pm
        for layer in range(depth):
            by_layer[_WIND, step, layer] = wind * geometry[layer, 1]
            by_layer[_WATER, step, layer] = waters[layer]
            by_layer[_LOAD, step, layer] = loads[layer]
    return by_layer, by_record


def _one_stand(lai: float, canopy_height: float, model: Cipam) -> Surfaces:
    if not isinstance(model, Cipam):
        raise LandfactorError(f"model: {model!r} is not a set of CIPAM's settings. Give Cipam(...), or leave it out.")
    if np.ndim(lai) or np.ndim(canopy_height) or np.isnan(lai + canopy_height):
        raise LandfactorError(
            "lai and canopy_height must each be one number. Give a series as seasonal_lai, "
            "and use pm25_removal for several stands."
        )
    surfaces = stand_surfaces([lai], [canopy_height])
    if model.wind.kind == "blending" and not model.wind.clears(surfaces.z0, surfaces.d).all():
        raise LandfactorError(
            f"canopy_height: {canopy_height:g} m reaches the blending height of {model.wind.level:g} m. "
            'Give the wind at the canopy top, with WindSetting("local").'
        )
    return surfaces


def canopy_budget(
    weather: SiteWeather,
    lai: float,
    canopy_height: float,
    *,
    model: Cipam = Cipam(),  # noqa: B008
    seasonal_lai: ArrayLike | None = None,
) -> CanopyBudget:
    """The water and PM2.5 of a stand of the given mean LAI (m2/m2) and height (m), by record and layer.

    `seasonal_lai` has a value for each weather record; NaN there keeps the last one.

    >>> weather = SiteWeather(wind_speed=3, temperature=285, solar_radiation=0, cloud_cover=1,
    ...                       precipitation=[0, 0, 2], relative_humidity=0.9, pm25=10)
    >>> budget = canopy_budget(weather, lai=2, canopy_height=20)
    >>> budget.load.shape, (budget.washed_off > 0).tolist()
    ((3, 8), [False, False, True])
    """
    stand = _one_stand(lai, canopy_height, model)
    surface = model.coefficients(stand)[:, 0].copy()
    columns, pm25 = weather.columns()
    require_humidity(columns)
    season = lai_by_step(np.full(len(pm25), np.nan) if seasonal_lai is None else seasonal_lai, len(pm25), ()).copy()
    by_layer, by_record = _trace(surface, columns, pm25.ravel(), season, *kernel_settings(model, weather.step_hours))
    valid = ~np.isnan(by_layer[_WIND, :, 0] + pm25[:, 0])
    return CanopyBudget(*(*by_layer, *by_record, valid))


def _yearly(budget: CanopyBudget, step_hours: float) -> list[float]:
    if not budget.valid.any():
        raise LandfactorError("No record has both weather and PM2.5. Fill the gaps, or give a longer series.")
    years = step_hours / HOURS_PER_YEAR
    removed = budget.washed_off.sum() + budget.leaf_fall.sum() + budget.load[-1].sum()
    particles = np.array([budget.deposited.sum(), budget.resuspended.sum(), removed]) * KG_PER_UG
    water = np.array([budget.rain.sum(), budget.throughfall.sum(), budget.evaporated.sum()])
    # Water also moves in the records that lack only PM2.5.
    with_weather = np.isfinite(budget.wind_speed[:, 0]).sum()
    return [*particles / (budget.valid.sum() * years), *water / (with_weather * years)]


def canopy_sensitivity(
    weather: SiteWeather,
    lai: float,
    canopy_height: float,
    factors: ArrayLike = (0.25, 0.5, 1, 2, 4),
    *,
    model: Cipam = Cipam(),  # noqa: B008
    seasonal_lai: ArrayLike | None = None,
) -> dict[str, Sensitivity]:
    """CIPAM's yearly totals as "wind_speed", "precipitation", "pm25" and "lai" are each multiplied by `factors`.

    One input changes at a time and keeps its pattern in time, as in Schaubroeck 2014, section 3.5.5.
    """
    scales = np.array(factors, float, ndmin=1)
    if scales.ndim != 1 or not scales.size or not (np.isfinite(scales) & (scales >= 0)).all():
        raise LandfactorError(f"factors: {factors!r} can't scale an input. Give a list of numbers, 0 or more.")
    _one_stand(lai, canopy_height, model)

    def totals(name: str, scale: float) -> list[float]:
        changed = weather
        leaves = scale
        if name != "lai":
            changed = replace(weather, **{name: scale * np.asarray(getattr(weather, name))})
            leaves = 1.0
        season = None if seasonal_lai is None else leaves * np.asarray(seasonal_lai)
        budget = canopy_budget(changed, leaves * lai, canopy_height, model=model, seasonal_lai=season)
        return _yearly(budget, weather.step_hours)

    return {
        name: Sensitivity(scales, *np.transpose([totals(name, scale) for scale in scales]))
        for name in ("wind_speed", "precipitation", "pm25", "lai")
    }
