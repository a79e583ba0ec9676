"""PM2.5 removal at one site, on the same kernels as the grid."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.models import canopy, simulation
from landfactor.models.aerodynamics import WindSetting, canopy_roughness, require_wind_setting
from landfactor.models.arguments import as_numbers, checked_weather
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.cipam import Cipam
from landfactor.models.simulation import Forcing, Kernel, Records, Surfaces, Weather
from landfactor.models.velocity import kept_over_gaps

_NOT_GIVEN = float("nan")  # told from a NaN of the caller's by its identity


@dataclass(frozen=True, kw_only=True)
class SiteWeather:
    """Evenly spaced records; each is a series or a constant, and NaN is missing.

    The `canopy` model needs only the wind and the PM2.5.
    """

    wind_speed: ArrayLike  # m/s
    temperature: ArrayLike = _NOT_GIVEN  # K
    solar_radiation: ArrayLike = _NOT_GIVEN  # W/m2
    cloud_cover: ArrayLike = _NOT_GIVEN  # fraction; CIPAM does not use it
    precipitation: ArrayLike = _NOT_GIVEN  # mm/h
    pm25: ArrayLike  # ug/m3
    relative_humidity: ArrayLike = np.nan  # fraction; only CIPAM needs it
    step_hours: float = 1.0

    def require(self, *names: str) -> None:
        if lacking := [name for name in names if getattr(self, name) is _NOT_GIVEN]:
            raise LandfactorError(f'This model needs {listing(lacking)}. Give it to SiteWeather, or use "canopy".')

    def columns(self) -> tuple[Weather, Array]:
        """The weather and the PM2.5 as float32 arrays of (steps, 1)."""
        if not 0 < self.step_hours < np.inf:
            raise LandfactorError(f"step_hours: {self.step_hours} is not the length of a record. Give hours, above 0.")
        given = {name: np.atleast_1d(checked_weather(name, getattr(self, name))) for name in (*Weather._fields, "pm25")}
        shapes = {name: values.shape for name, values in given.items() if values.shape != (1,)}
        if len(set(shapes.values())) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes.values()):
            listed_shapes = listing(f"{name} {shape}" for name, shape in shapes.items())
            raise LandfactorError(
                f"The weather has the shapes {listed_shapes}. Give series of one length, or constants."
            )
        *weather, pm25 = (
            np.array(values, np.float32).reshape(-1, 1) for values in np.broadcast_arrays(*given.values())
        )
        return Weather(*weather), pm25

    def forcing(self, lanes: int) -> Forcing:
        self.require("temperature", "solar_radiation", "precipitation")
        weather, pm25 = self.columns()
        records = Records(pm25, np.arange(len(pm25), dtype=np.int32), np.zeros(lanes, np.int32))
        no_lai = simulation.no_records(len(pm25), lanes)
        return Forcing(self.step_hours, weather, np.array([0, lanes]), records, no_lai)


@dataclass(frozen=True)
class Removal:
    """Yearly amounts in kg/(m2 yr); deposited = resuspended + removed.

    Under the published models, `removed` is `washed_off`, `leaf_fall` and what is on the leaves at the end.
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
    """The LAI as float32 of (steps, *stands)."""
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
    for value, known in ((model, ["canopy", "roughness", "leaf_area", "cipam"]), (removal, ["washoff", "retention"])):
        if value not in known:
            raise LandfactorError(f'"{value}" is unknown. {suggestion(value, known)}')
    if model == "cipam":
        return Cipam(wind, washoff=removal == "washoff")
    return BigLeaf(wind, washoff=removal == "washoff", by_leaf_area=model == "leaf_area")


def _by_canopy(
    weather: SiteWeather, stands: Surfaces, leaf_type: str, wind: WindSetting, seasonal_lai: ArrayLike | None
) -> Removal:
    """The stands' removal under the `canopy` model, worked out step by step, without the grid's tables."""
    require_wind_setting(wind)
    canopy.require_collector(leaf_type, canopy.TREE_COLLECTORS)
    columns, pm25 = weather.columns()
    is_valid = np.isfinite(columns.wind_speed + pm25)[:, 0]
    speed = columns.wind_speed[is_valid, 0]
    concentration = pm25[is_valid, 0].clip(min=0)
    shape = stands.lai.shape
    by_step = None if seasonal_lai is None else lai_by_step(seasonal_lai, len(pm25), shape)
    removed = np.full(shape, np.nan)
    for stand in np.ndindex(shape):
        lai = stands.lai[stand]
        if by_step is not None:
            lai = kept_over_gaps(by_step[:, *stand, None], np.array([lai]))[is_valid, 0]
        area = np.maximum(lai, canopy.LEAST_TREE_AREA)
        velocity = canopy.surface_velocity(speed, canopy.forest_z0(stands.height[stand]), area, leaf_type, wind)
        if is_valid.any():
            removed[stand] = np.mean(velocity * concentration) * simulation.KG_PER_UG * simulation.HOURS_PER_YEAR * 3600
    return Removal(
        removed, deposited=removed.copy(), resuspended=0 * removed, washed_off=0 * removed, leaf_fall=0 * removed
    )


def pm25_removal(
    weather: SiteWeather,
    lai: ArrayLike,
    canopy_height: ArrayLike,
    *,
    model: Literal["canopy", "roughness", "leaf_area", "cipam"] = "roughness",
    removal: Literal["washoff", "retention"] = "washoff",
    wind: WindSetting = WindSetting(),  # noqa: B008
    a1: ArrayLike = 0.0043,
    seasonal_lai: ArrayLike | None = None,
    leaf_type: Literal["needle", "broad", "mixed"] | None = None,
) -> Removal:
    """What forest stands take from the air under one site's weather.

    Parameters
    ----------
    weather
        The site's records.
    lai, canopy_height
        Each stand's mean leaf area index in m2/m2, and its height in m. They broadcast together.
    model, removal, wind
        As the options of `pm25_removal` in a pipeline. `canopy` is the one that agrees with measurements. Its
        velocity is net, so all that it deposits is removed.
    a1
        The surface's coefficient in `roughness`, without a unit.
    seasonal_lai
        For all models but `roughness`: a value in m2/m2 for each weather record, for all stands alike or with the
        stands' axes after it. NaN keeps the last value.
    leaf_type
        For `canopy`; the default is ``mixed``.

    Returns
    -------
    Yearly amounts in kg/(m2 yr). They are NaN where the model needs a log profile and the wind is given too close
    to the canopy (z - d < 2 z0).
    """
    stands = stand_surfaces(lai, canopy_height, a1)
    if model == "canopy":
        if removal != "washoff":
            raise LandfactorError('removal: "canopy" has no load on the leaves. Leave it out.')
        return _by_canopy(weather, stands, leaf_type or "mixed", wind, seasonal_lai)
    kernel = _choose(model, removal, wind)
    if leaf_type is not None:
        raise LandfactorError('leaf_type: only "canopy" tells leaves apart. Leave it out, or choose that model.')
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
    if model == "roughness":
        weather.require("cloud_cover")
    state = kernel.start(surfaces)
    kernel.advance(state, kernel.coefficients(surfaces), forcing)
    amounts = np.full((5, *stands.lai.shape), np.nan)
    rows = (simulation.DEPOSITED, simulation.RESUSPENDED, simulation.WASHED_OFF, simulation.LEAF_FALL)
    amounts[:, usable] = [simulation.removal(state), *(simulation.per_year(state, row) for row in rows)]
    return Removal(*amounts)
