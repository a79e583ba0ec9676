"""From blocks of the inputs to what a kernel takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, warn
from landfactor.models.simulation import Forcing, Records, Weather, no_records
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.sources.series import Block
from landfactor.sources.time.timeline import DAY, HOUR, Clock, show

WEATHER = (
    "wind_speed",
    "wind_u",
    "wind_v",
    "temperature",
    "solar_radiation",
    "cloud_cover",
    "precipitation",
    "relative_humidity",
    "dewpoint",
)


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


def make_clock(inputs: Mapping[str, Input], period: Period, hours: list[int] | None, min_coverage: float) -> Clock:
    """Steps at the wind's stamps; every series must reach enough of them."""
    if period is None:
        raise LandfactorError("needs a period. Add one, as in period: [2019-01-01, 2019-12-31].")
    timelines = {name: line for name, found in inputs.items() if (line := found.raster.timeline) is not None}
    subdaily = [line for name, line in timelines.items() if name in WEATHER and line.step < DAY]
    clock = Clock.of(period, next(iter(subdaily), None), hours)
    problems = Problems()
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
            warn(
                f"{inputs[name].label}: has no record for {(~reached).sum():,} of {clock.size:,} steps, which "
                f"{fate}; the first is {first_gap}."
            )
        if name in WEATHER and line.step >= DAY and name != "cloud_cover":
            warn(f"{inputs[name].label}: daily or longer means hide the stability and wet spells that the model needs.")
    problems.raise_any()
    if clock.size * clock.step < 360 * DAY:
        warn(
            f"pm25_removal: {clock.size * clock.step / DAY:.0f} days are scaled to a year, so the other "
            "seasons are missing."
        )
    return clock


@njit(cache=True, nogil=True)
def _on_steps(values: Array, of_step: Array, columns: Array) -> Array:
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


def _weather(lanes: Lanes, blocks: Mapping[str, Block]) -> Weather:
    series = {
        name: _on_steps(blocks[name].values, blocks[name].of_step, columns)
        for name, columns in lanes.weather_columns.items()
    }
    if "wind_u" in series:
        east, north = series.pop("wind_u"), series.pop("wind_v")
        series["wind_speed"] = np.sqrt(east * east + north * north)
    if "dewpoint" in series:
        series["relative_humidity"] = _saturation(series.pop("dewpoint")) / _saturation(series["temperature"])
    if "precipitation" not in series:  # `retention` does without
        series["precipitation"] = np.zeros_like(series["temperature"])
    series.setdefault("relative_humidity", np.empty((0, 0), np.float32))
    return Weather(**series)


def make_forcing(lanes: Lanes, blocks: Mapping[str, Block], clock: Clock, seasons: Array | None) -> Forcing:
    """`seasons` is the references' LAI for the records in the LAI block."""
    pm25 = Records(blocks["pm25"].values, blocks["pm25"].of_step, lanes.pm25_column)
    lai = no_records(len(pm25.of_step), len(lanes.pm25_column))
    if seasons is not None:
        values = np.hstack([blocks["lai"].values.take(lanes.lai_columns, axis=1), seasons], dtype=np.float32)
        lai = Records(values, blocks["lai"].of_step, lanes.lai_column)
    return Forcing(clock.step / HOUR, _weather(lanes, blocks), lanes.first_lane, pm25, lai)
