"""CIPAM, the multilayer model of canopy interception and PM2.5 removal (Schaubroeck et al. 2014)."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.models import aerodynamics as air
from landfactor.models import cipam_kernel as kernel
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.simulation import Forcing, Surfaces

INTERVAL_HOURS = 0.5  # the paper's time step, to which it applies the resuspension table

# Pairs of wind speed and deposition velocity per leaf area, both in m/s.
VelocityTable = tuple[tuple[float, float], ...]
VELOCITY_TABLES: dict[str, VelocityTable] = {
    # Beckett et al. 2000; unverified, though it reproduces the paper's mean velocity
    "black_pine": ((0, 0), (1, 0.0013), (3, 0.0115), (8, 0.1924), (10, 0.2805)),
    # Nowak et al. 2013
    "i_tree": tuple(enumerate(air.LEAF_VELOCITY.tolist())),
}

# The least (h - d) / z0 of a Raupach canopy.
_LEAST_CLEARANCE = math.exp(air.KARMAN / 0.3 - 0.193)
_POSITIVE = ("interception", "leaf_storage", "leaf_to_wood", "extinction", "leaf_size")


def equal_layers(count: int = 8) -> tuple[float, ...]:
    """A profile of layers that hold the same LAI.

    >>> equal_layers(4)
    (0.25, 0.25, 0.25, 0.25)
    """
    if not isinstance(count, Integral) or count < 1:
        raise LandfactorError(f"layers: {count!r} is not a number of layers. Give a whole number, 1 or more.")
    return (1 / count,) * count


def _numbers(values: object) -> Array:
    """The values as floats; empty unless all are finite and not negative."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        return np.empty(0)
    return array if (np.isfinite(array) & (array >= 0)).all() else np.empty(0)


def _checked_profile(profile: object) -> tuple[float, ...]:
    shares = _numbers(profile)
    if shares.ndim != 1 or not shares.size:
        raise LandfactorError(f"{profile!r} is not a profile. List each layer's share of the LAI, from the top.")
    if abs(shares.sum() - 1) > 0.011:  # room for shares rounded to two places
        raise LandfactorError(f"the shares add up to {shares.sum():g}, not 1. Divide each by their sum.")
    return tuple(shares.tolist())


def _checked_velocity(velocity: object) -> str | VelocityTable:
    if isinstance(velocity, str):
        if velocity not in VELOCITY_TABLES:
            raise LandfactorError(f'"{velocity}" is unknown. {suggestion(velocity, VELOCITY_TABLES)}')
        return velocity
    table = _numbers(velocity)
    if table.ndim != 2 or table.shape[1] != 2 or not table.size:
        raise LandfactorError(
            f"{velocity!r} is not a table. Give pairs of wind speed and deposition velocity, in m/s and not negative."
        )
    if table[0, 0] != 0 or (np.diff(table[:, 0]) <= 0).any():
        raise LandfactorError("the wind speeds must start at 0 and rise. Sort the pairs, and add (0, 0) if it lacks.")
    if table[:, 1].max() > 1:
        raise LandfactorError(f"{table[:, 1].max():g} m/s is implausible for deposition. Divide cm/s by 100.")
    return tuple((speed, value) for speed, value in table.tolist())


@dataclass(frozen=True)
class Cipam:
    """The model's settings; the defaults are those of the paper's Scots pine stand.

    `profile` is each layer's share of the LAI, from the top. `velocity` names a table, or is one: pairs of
    wind speed and deposition velocity per leaf area, in m/s, linear between and constant above.
    """

    wind: WindSetting = WindSetting()  # noqa: RUF009
    profile: tuple[float, ...] = equal_layers()
    velocity: Literal["black_pine", "i_tree"] | VelocityTable = "black_pine"
    washoff: bool = True  # without it, drip carries no PM2.5
    interception: float = 0.7  # k, per unit of LAI; from the paper
    leaf_storage: float = 0.0735  # SL, mm on each side of a leaf; from the paper
    wood_storage: float = 0.62  # SW, mm; not printed, attributed to Llorens and Gallart 2000 (unverified)
    leaf_to_wood: float = 11.62  # R, LAI over wood area index; from the paper
    # The paper leaves these three to a growth model, so they are assumed.
    extinction: float = 0.5  # of sunlight, per unit of LAI; leaves at random angles
    albedo: float = 0.1  # of a conifer canopy
    leaf_size: float = 0.05  # m, of a leaf or shoot; sets its boundary layer

    equal_layers = staticmethod(equal_layers)

    def __post_init__(self) -> None:
        problems = Problems()
        with problems.collect():
            air.require_wind_setting(self.wind)
        if self.washoff not in (True, False):
            problems.add(f"washoff: {self.washoff!r} is neither True nor False. Give one of them.")
        for name, check in (("profile", _checked_profile), ("velocity", _checked_velocity)):
            with problems.collect(name):
                object.__setattr__(self, name, check(getattr(self, name)))
        for name in (*_POSITIVE, "wood_storage", "albedo"):
            value = getattr(self, name)
            limit = 1 if name == "albedo" else math.inf
            if not isinstance(value, Real) or not 0 <= float(value) < limit or (value == 0 and name in _POSITIVE):
                wanted = "above 0" if name in _POSITIVE else "from 0 to below 1" if limit == 1 else "of 0 or more"
                problems.add(f"{name}: {value!r} is out of range. Give a number {wanted}.")
        problems.raise_any()

    def start(self, surfaces: Surfaces) -> Array:
        state = np.zeros((kernel.FIRST_LAYER + 2 * len(self.profile), len(surfaces.lai)))
        state[kernel.CURRENT_LAI] = surfaces.lai
        return state

    def coefficients(self, surfaces: Surfaces) -> Array:
        top_wind = np.ones(len(surfaces.lai))
        if self.wind.kind == "blending":
            # A z0 and d from another source than the height could put the canopy top below the profile's zero.
            clearance = np.fmax((surfaces.height - surfaces.d) / surfaces.z0, _LEAST_CLEARANCE)
            share = np.log(clearance) / np.log((self.wind.level - surfaces.d) / surfaces.z0)
            top_wind = self.wind.gain * np.minimum(share, 1)
        return np.vstack([top_wind, surfaces.lai], dtype=float)

    def advance(self, state: Array, coefficients: Array, forcing: Forcing) -> None:
        inputs = (forcing.weather, forcing.first_lane, forcing.pm25, forcing.lai)
        kernel.advance(state, coefficients, *inputs, *kernel_settings(self, forcing.step_hours))


def kernel_settings(model: Cipam, step_hours: float) -> tuple[Array, Array, kernel.Constants]:
    """The shares, segments and constants for records that are cut into equal intervals of at most half an hour."""
    if not 0 < step_hours < math.inf:
        raise LandfactorError(f"step_hours: {step_hours!r} is not the length of a record. Give hours, above 0.")
    repeats = max(1, math.ceil(step_hours / INTERVAL_HOURS - 1e-6))
    constants = kernel.Constants(
        record_hours=float(step_hours),
        repeats=repeats,
        washoff=float(model.washoff),
        interception=float(model.interception),
        leaf_storage=2.0 * float(model.leaf_storage),
        wood_storage=float(math.pi * model.wood_storage / model.leaf_to_wood),
        extinction=float(model.extinction),
        absorptance=1.0 - float(model.albedo),
        conductance=0.01 / math.sqrt(model.leaf_size),  # both sides of a flat plate in outdoor turbulence
    )
    shares = np.array(model.profile) / sum(model.profile)
    return shares, _segments(model, step_hours / repeats), constants


def _segments(model: Cipam, hours: float) -> Array:
    """Both wind tables as straight pieces on shared breaks, for an interval of `hours`."""
    speeds, velocities = np.array(
        VELOCITY_TABLES[model.velocity] if isinstance(model.velocity, str) else model.velocity
    ).T
    whole = np.arange(len(air.RESUSPENSION), dtype=float)
    breaks = np.union1d(speeds, whole)
    # Resuspension in proportion to the interval keeps the load at which it balances deposition.
    values = np.array(
        [
            np.interp(breaks, speeds, velocities) * 3600 * hours,
            np.interp(breaks, whole, air.RESUSPENSION) * hours / INTERVAL_HOURS,
        ]
    )
    slopes = np.hstack([np.diff(values) / np.diff(breaks), np.zeros((2, 1))])
    bases = values - slopes * breaks
    bends = np.r_[True, ~np.isclose(slopes[:, 1:], slopes[:, :-1], rtol=1e-12, atol=0).all(0)]
    return np.column_stack([breaks, bases[0], slopes[0], bases[1], slopes[1]])[bends]
