"""From blocks of the inputs to what a kernel takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.flows import all_classes
from landfactor.indicators.method import Context, Parameter
from landfactor.indicators.pm25.model import WIND
from landfactor.indicators.pm25.options import RemovalOptions
from landfactor.models import WindSetting
from landfactor.models.simulation import Forcing, Records, Weather, no_records
from landfactor.sources.series import Block
from landfactor.sources.timeline import DAY, HOUR, Clock, show

WITHIN_CANOPY = (
    "the wind is given too close to the canopy (z - d < 2 z0). Use wind: blending, or set the wind's height."
)
TOO_FEW_HOURS = (
    "they have too few hours with weather and PM2.5. If those inputs reach that land, raise their fill or lower "
    "min_coverage."
)
USUAL_WIND_HEIGHT = 10.0  # m


@dataclass(frozen=True)
class Lanes:
    """A tile's distinct pairs of surface and series, sorted by weather cell."""

    coefficients: Array
    first_lane: Array
    weather_columns: dict[str, Array]  # for each weather cell
    pm25_column: Array
    lai_column: Array  # beyond the tile's own columns come the references' seasons
    lai_columns: Array  # the tile's own, in the input's blocks
    of_pixel: dict[str, Array]  # variant -> each pixel's lane, or -1


def combinations(columns: Sequence[Array], size: int) -> tuple[Array, Array]:
    """A number for each distinct combination of the columns, in order of appearance; and each one's first row."""
    number = np.zeros(size, np.int64)
    for column in columns:
        distinct_values = int(column.max(initial=0)) + 2  # they start at -1
        number = pd.factorize(number * distinct_values + column + 1)[0]
    first_row = np.zeros(int(number.max(initial=-1)) + 1, np.int64)
    first_row[number[::-1]] = np.arange(size)[::-1]  # backwards, since the last assignment wins
    return number, first_row


def categories_of(flows: Sequence[str]) -> tuple[int, ...]:
    """The tabled surfaces that the flows outside forest take."""
    categories = [all_classes()[flow].deposition_category for flow in flows]
    return tuple(sorted({category for category in categories if category}))


def wind_setting(kind: Literal["blending", "local"], context: Context) -> WindSetting:
    winds = [context.input(name) for name in context.uses if name in WIND.names]
    heights = {wind.entry.height for wind in winds if wind.entry.height is not None}
    if len(heights) > 1:
        raise LandfactorError("wind_u and wind_v have different heights. Give them the same.")
    if heights:
        return WindSetting(kind, heights.pop())
    for wind in winds:
        if (height := wind.named_height) not in (None, USUAL_WIND_HEIGHT):
            raise LandfactorError(f'"{wind.variable}" looks like a wind at {height:g} m. Set its height, even if 10.')
    return WindSetting(kind, USUAL_WIND_HEIGHT)


def run_parameters(clock: Clock, wind: WindSetting) -> list[Parameter]:
    return [
        Parameter("time step", clock.step / HOUR, "h", "The wind's stamps", "user"),
        Parameter("wind height", wind.height, "m", "The wind's entry, or the default", "user"),
    ]


def make_clock(
    context: Context, series: Sequence[str], options: RemovalOptions, needs_subdaily: Sequence[str]
) -> Clock:
    """Steps at the wind's stamps; every series must reach enough of them."""
    assert context.period is not None
    inputs = {name: context.input(name) for name in series}
    min_coverage = options.min_coverage
    timelines = {name: line for name, source in inputs.items() if (line := source.raster.timeline) is not None}
    subdaily = [line for name, line in timelines.items() if name not in ("pm25", "lai") and line.step < DAY]
    clock = Clock.of(context.period, next(iter(subdaily), None), options.hours)
    problems = Problems()
    gaps: dict[str, list[str]] = {}  # what is lacking -> the inputs that lack it, as columns of one table often do
    for name, line in timelines.items():
        reached = line.record_at(clock.times) >= 0
        first_gap = show(clock.times[np.argmin(reached)])
        if name != "lai" and reached.mean() < min_coverage:
            problems.add(
                f"{inputs[name].label} reaches {reached.mean():.0%} of the period's steps, less than min_coverage "
                f"({min_coverage:.0%}); the first gap is at {first_gap}. Add the missing records, or shorten "
                "the period."
            )
        elif not reached.all():
            fate = "keep the last LAI" if name == "lai" else "are left out"
            gap = f"no record for {(~reached).sum():,} of {clock.size:,} steps, which {fate}; the first is {first_gap}."
            gaps.setdefault(gap, []).append(name)
        if name in needs_subdaily and line.step >= DAY and name != "cloud_cover":
            warn(f"{inputs[name].label}: daily or longer means hide the stability and wet spells that the model needs.")
    problems.raise_any()
    for gap, (first, *others) in gaps.items():
        warn(f"{inputs[first].label}: has {gap}" + (f" The same holds for {listing(others)}." if others else ""))
    if clock.size * clock.step < 360 * DAY:
        warn(
            f"pm25_removal: {clock.size * clock.step / DAY:.0f} days are scaled to a year, so the other "
            "seasons are missing."
        )
    return clock


@njit(cache=True, nogil=True)
def on_steps(values: Array, of_step: Array, columns: Array) -> Array:
    """Values of (steps, columns); an index of -1 gives NaN."""
    taken = np.empty((len(of_step), len(columns)), np.float32)
    for step, record in enumerate(of_step):
        for at, column in enumerate(columns):
            known = record >= 0 and column >= 0
            taken[step, at] = values[np.uint32(record), np.uint32(column)] if known else np.float32(np.nan)
    return taken


def _saturation(kelvin: Array) -> Array:
    """Vapour pressure but for a constant factor (Magnus form of Allen et al. 1998)."""
    return np.exp(17.27 * (kelvin - 273.15) / (kelvin - 35.85))


def weather_on_steps(columns: Mapping[str, Array], blocks: Mapping[str, Block]) -> dict[str, Array]:
    """Each series as (steps, weather cells), with the wind's speed and the relative humidity worked out."""
    series = {
        name: on_steps(blocks[name].values, blocks[name].of_step, column_of_cell)
        for name, column_of_cell in columns.items()
    }
    if "wind_speed" not in series and "wind_u" in series and "wind_v" in series:
        east = series["wind_u"]
        north = series["wind_v"]
        series["wind_speed"] = np.sqrt(east * east + north * north)
    if "relative_humidity" not in series and "dewpoint" in series and "temperature" in series:
        series["relative_humidity"] = _saturation(series["dewpoint"]) / _saturation(series["temperature"])
    return series


def _for_kernels(series: Mapping[str, Array]) -> Weather:
    unused = np.empty((0, 0), np.float32)
    no_rain = np.zeros_like(series.get("temperature", unused))  # `retention` does without
    defaults = dict.fromkeys(Weather._fields, unused) | {"precipitation": no_rain}
    return Weather(**{name: series.get(name, default) for name, default in defaults.items()})


def make_forcing(lanes: Lanes, blocks: Mapping[str, Block], clock: Clock, seasons: Array | None) -> Forcing:
    """One block's weather, PM2.5 and LAI, as the kernels take them.

    `seasons` is the references' LAI for the records in the LAI block.
    """
    pm25 = Records(blocks["pm25"].values, blocks["pm25"].of_step, lanes.pm25_column)
    lai = no_records(len(pm25.of_step), len(lanes.pm25_column))
    if seasons is not None:
        values = np.hstack([blocks["lai"].values.take(lanes.lai_columns, axis=1), seasons], dtype=np.float32)
        lai = Records(values, blocks["lai"].of_step, lanes.lai_column)
    series = weather_on_steps(lanes.weather_columns, blocks)
    return Forcing(clock.step / HOUR, _for_kernels(series), lanes.first_lane, pm25, lai, series)
