"""PM2.5 removal as the stand grows, under one station's weather."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, warn
from landfactor.sources.quantities import QUANTITIES
from landfactor.stands.columns import in_first_fitting, require_known_units, require_range, unit_of
from landfactor.stands.growth import Growth
from landfactor.stands.land import M2_PER_HA
from landfactor.stands.settings import MAX_YEARS, Air
from landfactor.tables.reader import Table, read_table
from landfactor.tables.times import read_times

if TYPE_CHECKING:
    from landfactor.models import SiteWeather

MAX_STEPS = 200_000
MAX_STEP_HOURS = 6  # longer steps blur day and night, and rain and dry spells
COLUMNS = ("wind_speed", "temperature", "solar_radiation", "cloud_cover", "precipitation", "pm25")
_AS_WRITTEN = {"m s-1": "m/s", "W m-2": "W/m2", "1": "fraction", "mm h-1": "mm/h", "ug m-3": "ug/m3"}  # in tables
# One site may be calmer, windier, drier or wetter than any region, and a sensor drifts further than a map.
_AT_A_SITE = {
    "wind_speed": replace(QUANTITIES["wind_speed"], typical=(0.1, 20)),
    "precipitation": replace(QUANTITIES["precipitation"], valid=(0, 300), typical=(0, 3)),
    "pm25": replace(QUANTITIES["pm25"], valid=(-20, 5000)),
}


def _steps(table: Table) -> tuple[Array, float]:
    """Each row's place on an even time axis, and the step in hours."""
    if not 2 <= len(table) <= MAX_STEPS:
        raise LandfactorError(f"{table.path}: has {len(table):,} rows. Give 2 to {MAX_STEPS:,}, best a whole year.")
    seconds = read_times(table).astype("int64")
    seconds -= seconds.min()
    order = np.argsort(seconds, kind="stable")
    gaps = np.diff(seconds[order])
    for row in order[1:][gaps == 0][:1]:
        raise LandfactorError(f"{table.where(row)}: repeats an earlier time. Keep one row for each.")
    lengths, counts = np.unique(gaps, return_counts=True)
    step = lengths[counts.argmax()]
    for row in np.flatnonzero(seconds % step)[:1]:
        raise LandfactorError(f"{table.where(row)}: is off the step of {step / 60:g} minutes. Use even steps.")
    if step > MAX_STEP_HOURS * 3600:
        raise LandfactorError(f"{table.path}: has steps of {step / 3600:g} hours. Give {MAX_STEP_HOURS} or less.")
    if seconds.max() // step >= MAX_STEPS:
        raise LandfactorError(f"{table.path}: spans more than {MAX_STEPS:,} steps. Check the dates, or shorten it.")
    return seconds // step, step / 3600


def _series(table: Table, air: Air, name: str, step_hours: float) -> Array:
    quantity = _AT_A_SITE.get(name, QUANTITIES[name])
    unit = _AS_WRITTEN.get(quantity.unit, quantity.unit)
    mean_limits = quantity.typical or quantity.valid
    subject = f'{table.path}: "{name}"'
    targets = {unit: 1.0, "mm": 1 / step_hours} if name == "precipitation" else {unit: 1.0}
    if name == "pm25" and air.pm25:
        subject = "air.pm25"
        values, _ = in_first_fitting(np.full(len(table), air.pm25.value), air.pm25.units, targets, subject)
    else:
        given = unit_of(table, air.weather, name, unit)
        values, _ = in_first_fitting(table.numbers(name, gaps=True), given, targets, subject)
        require_range(table, name, values, quantity.valid, unit)
    if np.isnan(values).all():
        raise LandfactorError(f"{subject} has no values. Give them.")
    if not mean_limits[0] <= (mean := np.nanmean(values)) <= mean_limits[1]:
        raise LandfactorError(f"{subject}: a mean of {mean:.3g} {unit} is implausible. Check the unit.")
    if negative := int((values < 0).sum()):
        warn(f"{subject}: {negative:,} values a little below zero were set to zero.")
    return np.maximum(values, 0)


def read_weather(air: Air) -> "SiteWeather":
    from landfactor.models import SiteWeather  # here, because numba is slow to import

    require_known_units(air.weather, COLUMNS)
    needed = ("wind_speed", "pm25") if air.model == "canopy" else COLUMNS
    table = read_table(
        air.weather.path,
        [*(air.weather.time or ()), *(name for name in needed if name != "pm25" or not air.pm25)],
        air.weather,
    )
    places, step_hours = _steps(table)
    series = {name: np.full(places.max() + 1, np.nan) for name in needed}
    problems = Problems()
    for name, values in series.items():
        with problems.collect():
            values[places] = _series(table, air, name, step_hours)
    problems.raise_any()
    complete = ~np.isnan(list(series.values())).any(axis=0)
    if not complete.any():
        raise LandfactorError(f"{table.path}: no row has all its values. Fill the gaps.")
    if not complete.all():
        warn(f"{table.path}: {(~complete).sum():,} of {complete.size:,} steps lack a value and were left out.")
    if (days := complete.sum() * step_hours / 24) < 330:
        warn(f"{table.path}: has {days:.3g} days of weather. PM2.5 removal is scaled to a year, and misses seasons.")
    if "precipitation" in series and air.removal == "washoff" and not np.nansum(series["precipitation"]):
        warn(f"{table.path}: has no rain, so no PM2.5 is washed off the leaves.")
    if air.model != "canopy":
        warn(
            f"air: the model {air.model} removes far less than field studies measure. For a figure to use in an LCA, "
            "set model: canopy."
        )
    return SiteWeather(**series, step_hours=step_hours)


def yearly_removal(growth: Growth, air: Air, weather: "SiteWeather") -> Array:
    """kg/ha of PM2.5 in each year of the table, which all have the same weather."""
    from landfactor.models import WindSetting, pm25_removal

    if lacking := [f'"{name}"' for name in ("lai", "height") if name not in growth.columns]:
        raise LandfactorError(f"its table has no {' and no '.join(lacking)}, which air needs. Add it, or remove air.")
    wind = WindSetting(air.wind, air.wind_height)
    height = growth.columns["height"]
    lai = growth.columns["lai"]
    removal = pm25_removal(
        weather, lai, height, model=air.model, removal=air.removal, wind=wind, leaf_type=air.leaf_type
    )
    if (too_tall := np.isnan(removal.removed)).any():
        raise LandfactorError(
            f"a canopy of {height[too_tall].min():g} m is too close to the wind at {wind.level:g} m. "
            "Give air a wind from higher up, with wind: local and wind_height, or set model: leaf_area."
        )
    years, multipliers = zip(*sorted(air.concentration.items() or [(0, 1.0)]))
    if years[0] > MAX_YEARS:
        raise LandfactorError(f"air.concentration starts in year {years[0]}. Count years from the table's start, 0.")
    # Removal is proportional to the concentration.
    return removal.removed * M2_PER_HA * np.interp(np.arange(1, growth.years + 1), years, multipliers)
