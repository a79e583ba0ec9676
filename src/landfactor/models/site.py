"""PM2.5 removal at one site, on the same kernels as the grid."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.models import simulation
from landfactor.models.aerodynamics import WindSetting, canopy_roughness, require_wind_setting
from landfactor.models.arguments import as_numbers, checked_weather
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.cipam import Cipam
from landfactor.models.simulation import Forcing, Kernel, Records, Surfaces, Weather


@dataclass(frozen=True, kw_only=True)
class SiteWeather:
    """Evenly spaced records; each is a series or a constant, and NaN is missing."""

    wind_speed: ArrayLike  # m/s
    temperature: ArrayLike  # K
    solar_radiation: ArrayLike  # W/m2
    cloud_cover: ArrayLike  # fraction; CIPAM does not use it
    precipitation: ArrayLike  # mm/h
    pm25: ArrayLike  # ug/m3
    relative_humidity: ArrayLike = np.nan  # fraction; only CIPAM needs it
    step_hours: float = 1.0

    def columns(self) -> tuple[Weather, Array]:
        """The weather and the PM2.5 as float32 arrays of (steps, 1)."""
        if not 0 < self.step_hours < np.inf:
            raise LandfactorError(f"step_hours: {self.step_hours} is not the length of a record. Give hours, above 0.")
        given = {name: np.atleast_1d(checked_weather(name, getattr(self, name))) for name in (*Weather._fields, "pm25")}
        shapes = {name: values.shape for name, values in given.items() if values.shape != (1,)}
        if len(set(shapes.values())) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes.values()):
            found = listing(f"{name} {shape}" for name, shape in shapes.items())
            raise LandfactorError(f"The weather has the shapes {found}. Give series of one length, or constants.")
        *weather, pm25 = (
            np.array(values, np.float32).reshape(-1, 1) for values in np.broadcast_arrays(*given.values())
        )
        return Weather(*weather), pm25

    def forcing(self, lanes: int) -> Forcing:
        weather, pm25 = self.columns()
        records = Records(pm25, np.arange(len(pm25), dtype=np.int32), np.zeros(lanes, np.int32))
        no_lai = simulation.no_records(len(pm25), lanes)
        return Forcing(self.step_hours, weather, np.array([0, lanes]), records, no_lai)


@dataclass(frozen=True)
class Removal:
    """Yearly amounts in kg/(m2 yr); deposited = resuspended + removed.

    `removed` is `washed_off`, `leaf_fall` and what is on the leaves at the end.
    """

    removed: Array
    deposited: Array
    resuspended: Array
    washed_off: Array
    leaf_fall: Array


def stand_surfaces(lai: ArrayLike, canopy_height: ArrayLike, a1: ArrayLike = 0.0043) -> Surfaces:
    """Forest surfaces in the shape to which the arguments broadcast."""
    lai, height, a1 = np.broadcast_arrays(*map(as_numbers, (lai, canopy_height, a1)))
    _refuse_negative("lai", lai)
    _refuse_negative("canopy_height", height)
    z0, d = canopy_roughness(lai, height)
    return Surfaces(z0, d, a1, lai, height)


def lai_by_step(seasonal_lai: ArrayLike, steps: int, stands: tuple[int, ...]) -> Array:
    """float32 of (steps, *stands)."""
    series = as_numbers(seasonal_lai).astype(np.float32)
    if series.shape not in ((steps,), (steps, *stands)):
        shapes = f"({steps},)" + (f" or {(steps, *stands)}" if stands else "")
        raise LandfactorError(
            f"seasonal_lai: the shape is {series.shape}, not {shapes}. Give a value for each weather record; "
            "numpy.repeat stretches a daily series."
        )
    _refuse_negative("seasonal_lai", series)
    if series.ndim == 1:
        series = series.reshape(steps, *(1 for _ in stands))
    return np.broadcast_to(series, (steps, *stands))


def require_humidity(weather: Weather) -> None:
    if np.isnan(weather.relative_humidity).all():
        raise LandfactorError(
            "relative_humidity: CIPAM needs it for evaporation. Give it to SiteWeather, as a fraction."
        )


def _refuse_negative(name: str, values: Array) -> None:
    wrong = values[(values < 0) | np.isinf(values)]
    if wrong.size:
        raise LandfactorError(f"{name}: {wrong[0]:g} is impossible. Give 0 or more, and NaN for a missing value.")


def _choose(model: str, removal: str, wind: WindSetting) -> Kernel:
    require_wind_setting(wind)
    for value, known in ((model, ["roughness", "leaf_area", "cipam"]), (removal, ["washoff", "retention"])):
        if value not in known:
            raise LandfactorError(f'"{value}" is unknown. {suggestion(value, known)}')
    if model == "cipam":
        return Cipam(wind, washoff=removal == "washoff")
    return BigLeaf(wind, washoff=removal == "washoff", by_leaf_area=model == "leaf_area")


def pm25_removal(
    weather: SiteWeather,
    lai: ArrayLike,
    canopy_height: ArrayLike,
    *,
    model: Literal["roughness", "leaf_area", "cipam"] = "roughness",
    removal: Literal["washoff", "retention"] = "washoff",
    wind: WindSetting = WindSetting(),  # noqa: B008
    a1: ArrayLike = 0.0043,
    seasonal_lai: ArrayLike | None = None,
) -> Removal:
    """What forest stands take from the air under one site's weather.

    Parameters
    ----------
    weather
        The site's records.
    lai, canopy_height
        Each stand's mean leaf area index in m2/m2, and its height in m. They broadcast together.
    model, removal, wind
        As the options of `pm25_removal` in a pipeline.
    a1
        The surface's coefficient in `roughness`, without a unit.
    seasonal_lai
        For `leaf_area` and `cipam`: a value in m2/m2 for each weather record, for all stands alike or with the
        stands' axes after it. NaN keeps the last value.

    Returns
    -------
    Yearly amounts in kg/(m2 yr). They are NaN where the model needs a log profile and the wind is given too close
    to the canopy (z - d < 2 z0).
    """
    kernel, stands = _choose(model, removal, wind), stand_surfaces(lai, canopy_height, a1)
    needs_profile = model == "roughness" or (model == "cipam" and wind.kind == "blending")
    usable = wind.clears(stands.z0, stands.d) if needs_profile else ~np.isnan(stands.lai)
    surfaces = Surfaces(*(np.asarray(values)[usable] for values in stands))
    lanes = len(surfaces.lai)
    forcing = weather.forcing(lanes)
    if model == "cipam":
        require_humidity(forcing.weather)
    if seasonal_lai is not None:
        if model == "roughness":
            raise LandfactorError('seasonal_lai: "roughness" takes only the mean LAI. Use "leaf_area" or "cipam".')
        steps = forcing.pm25.of_step
        values = np.array(lai_by_step(seasonal_lai, len(steps), stands.lai.shape)[:, usable], order="C")
        forcing = replace(forcing, lai=Records(values, steps, np.arange(lanes, dtype=np.int32)))
    state = kernel.start(surfaces)
    kernel.advance(state, kernel.coefficients(surfaces), forcing)
    amounts = np.full((5, *stands.lai.shape), np.nan)
    rows = (simulation.DEPOSITED, simulation.RESUSPENDED, simulation.WASHED_OFF, simulation.LEAF_FALL)
    amounts[:, usable] = [simulation.removal(state), *(simulation.per_year(state, row) for row in rows)]
    return Removal(*amounts)
