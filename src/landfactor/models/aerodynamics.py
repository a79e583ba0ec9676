"""Roughness, stability and deposition velocity, after Ding and Schaubroeck 2025 (CALIMERO D3.2)."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.models.arguments import as_numbers, checked_weather, elementwise, within

KARMAN = 0.41
SETTLING_VELOCITY = 3.7e-5  # m/s, of PM2.5 (Zhang and He 2014)
BLENDING_HEIGHT = 60.0  # m; the wind there no longer depends on the surface below
OPEN_TERRAIN_ROUGHNESS = 0.03  # m, the short grass that a 10 m wind refers to
OVERCAST = 0.95 - 1e-6  # cloud fraction; the margins absorb float32 rounding
CLOUDY_NIGHT = 0.5 - 1e-6

PASQUILL_CLASSES = "ABCDEF"
WIND_LIMITS = np.array([2.0, 3.0, 5.0, 6.0])  # m/s
RADIATION_LIMITS = np.array([600.0, 300.0, 10.0])  # W/m2
# Rows: wind. Columns: strong, moderate and slight sun, cloudy night, clear night.
PASQUILL_TABLE = np.array(
    [[PASQUILL_CLASSES.index(name) for name in row] for row in ("AABEF", "ABCEF", "BBCDE", "CCDDD", "CDDDD")]
)
# 1/L = p z0^q in 1/m, for the classes A to D (D3.2, equations 17 to 20, corrected)
_OBUKHOV = ((-0.0875, -0.1029), (-0.03849, -0.1714), (-0.00807, -0.3049), (0.0, 0.0))

# At 0, 1, ... 13 m/s (Nowak et al. 2013)
RESUSPENSION = np.array([0, 1.5, 3, 4.5, 6, 7.5, 9, 10, 11, 12, 13, 16, 20, 23]) / 100  # per hour
LEAF_VELOCITY = np.array([0, 3, 9, 15, 17, 19, 20, 56, 92, 92, 211, 211, 211, 211]) / 1e4  # m/s per LAI


@dataclass(frozen=True)
class WindSetting:
    """How the input wind, given at `height` m, relates to the vegetation."""

    kind: Literal["blending", "local"] = "blending"
    height: float = 10.0

    def __post_init__(self) -> None:
        if self.kind not in ("blending", "local"):
            raise LandfactorError(f'wind: {self.kind!r} is unknown. Give "blending" or "local", and then the height.')
        if not isinstance(self.height, Real) or not 0.5 <= float(self.height) <= 500:
            raise LandfactorError(f"wind: the height {self.height!r} is implausible. Give metres, from 0.5 to 500.")

    @property
    def level(self) -> float:
        """The height of the wind that drives deposition, in m."""
        return BLENDING_HEIGHT if self.kind == "blending" else self.height

    @property
    def gain(self) -> float:
        """The wind at `level` over the input wind."""
        return float(np.log(self.level / OPEN_TERRAIN_ROUGHNESS) / np.log(self.height / OPEN_TERRAIN_ROUGHNESS))

    def clears(self, z0: ArrayLike, d: ArrayLike) -> Array:
        """Whether the log profile holds at `level`."""
        return self.level - np.asarray(d) >= 2 * np.asarray(z0)


def require_wind_setting(wind: object) -> None:
    if not isinstance(wind, WindSetting):
        raise LandfactorError(f'wind: {wind!r} is no WindSetting. Give one, as in WindSetting("local", height=42).')


@elementwise("m", "m", lai="1", canopy_height="m")
def canopy_roughness(lai: ArrayLike, canopy_height: ArrayLike) -> tuple[Array, Array]:
    """Roughness length z0 and displacement height d, in m (Raupach 1994, with the 1995 corrigendum).

        a = sqrt(7.5 LAI),  b = (1 - exp(-a)) / a,  d = h (1 - b)
        z0 = max(0.01, h b exp(-k / min(sqrt(0.003 + 0.15 LAI), 0.3) + 0.193))

    Parameters
    ----------
    lai
        Leaf area index, in m2/m2.
    canopy_height
        h, in m.

    >>> [round(float(length), 3) for length in canopy_roughness(2, 20)]
    [1.564, 14.943]
    """
    lai = within("lai", lai, 0, np.inf, "Give 0 or more")
    height = within("canopy_height", canopy_height, 0, np.inf, "Give 0 or more")
    a = np.maximum(np.sqrt(7.5 * lai), 1e-12)
    b = -np.expm1(-a) / a
    drag = np.minimum(np.sqrt(0.003 + 0.15 * lai), 0.3)
    return np.maximum(0.01, height * b * np.exp(-KARMAN / drag + 0.193)), height * (1 - b)


@elementwise("", wind_speed="m s-1", solar_radiation="W m-2", cloud_cover="1")
def pasquill_class(wind_speed: ArrayLike, solar_radiation: ArrayLike, cloud_cover: ArrayLike) -> Array:
    """Pasquill's stability class, from A (very unstable) to F (stable); "" where an argument is missing.

    Parameters
    ----------
    wind_speed
        At 10 m, in m/s.
    solar_radiation
        Downward, in W/m2.
    cloud_cover
        A fraction.

    >>> pasquill_class([1.5, 2.9], [700, 0], 0.1).tolist()
    ['A', 'F']
    """
    names = ("wind_speed", "solar_radiation", "cloud_cover")
    given = (wind_speed, solar_radiation, cloud_cover)
    wind, radiation, cloud = np.broadcast_arrays(*map(checked_weather, names, given))
    column = (radiation[..., None] < RADIATION_LIMITS).sum(-1)
    column = column + ((column == 3) & (cloud < CLOUDY_NIGHT))
    number = np.where(cloud >= OVERCAST, 3, PASQUILL_TABLE[np.searchsorted(WIND_LIMITS, wind, "right"), column])
    return np.where(np.isnan(wind + radiation + cloud), "", np.array(list(PASQUILL_CLASSES))[number])


def _stability_correction(height_over_length: Array) -> Array:
    x = (1 - 28 * height_over_length) ** 0.25
    return 2 * np.log((1 + x) / 2) + np.log((1 + x * x) / 2) - 2 * np.arctan(x) + np.pi / 2


def unstable_drag(z0: Array, d: Array, level: float) -> Array:
    """u*/u for the classes A to D, along a new first axis."""
    neutral = np.log((level - d) / z0)
    drags = []
    for p, q in _OBUKHOV:
        inverse_length = p * z0**q
        correction = _stability_correction(z0 * inverse_length) - _stability_correction((level - d) * inverse_length)
        drags.append(KARMAN / (neutral + correction))
    return np.stack(drags)


def neutral_drag(z0: Array, level: float) -> Array:
    """C_DN of the stable classes."""
    return KARMAN / np.log(level / z0)


@elementwise("m s-1", wind_speed="m s-1", temperature="K", solar_radiation="W m-2", cloud_cover="1", z0="m", d="m")
def friction_velocity(
    wind_speed: ArrayLike,
    temperature: ArrayLike,
    solar_radiation: ArrayLike,
    cloud_cover: ArrayLike,
    z0: ArrayLike,
    d: ArrayLike,
    wind: WindSetting = WindSetting(),
) -> Array:
    """The friction velocity u* in m/s (Ding and Schaubroeck 2025, corrected).

        A-D:   u* = u k / (ln((z-d)/z0) - psi((z-d)/L) + psi(z0/L))
        E, F:  u* = u C_DN (0.5 + 0.5 sqrt(max(0, 1 - 4 u0^2 / (C_DN u^2))))

    It is NaN where z - d < 2 z0.

    Parameters
    ----------
    wind_speed
        In m/s, at the height that `wind` states.
    temperature
        Of the air, in K.
    solar_radiation
        Downward, in W/m2.
    cloud_cover
        A fraction.
    z0, d
        Roughness length and displacement height, in m.
    wind
        How the wind relates to the vegetation.

    >>> round(float(friction_velocity(2, 275, 0, 0.7, 1.563653, 14.94341)), 4)
    0.1471
    """
    require_wind_setting(wind)
    given = (wind_speed, checked_weather("temperature", temperature), solar_radiation, cloud_cover, z0, d)
    speed, kelvin, radiation, cloud, z0, d = np.broadcast_arrays(*map(as_numbers, given))
    z0 = np.where(wind.clears(z0, d), z0, np.nan)
    u = speed * wind.gain
    neutral = neutral_drag(z0, wind.level)
    u0_squared = 4.7 * wind.level * 9.81 * 0.09 * (1 - 0.5 * cloud**2) / kelvin
    with np.errstate(divide="ignore"):
        stable = neutral * (0.5 + 0.5 * np.sqrt(np.maximum(0, 1 - 4 * u0_squared / (neutral * u * u))))
    stability = pasquill_class(speed, radiation, cloud)
    drags = [*unstable_drag(z0, d, wind.level), stable, stable]
    return u * np.select([stability == name for name in PASQUILL_CLASSES], drags, np.nan)


@elementwise("m s-1", friction_velocity="m s-1", wind_speed="m s-1")
def deposition_velocity(
    friction_velocity: ArrayLike,
    wind_speed: ArrayLike,
    a1: ArrayLike = 0.0043,
    wind: WindSetting = WindSetting(),
) -> Array:
    """Vd = Vg + 1 / (u / u*^2 + 1 / (a1 u*)), in m/s (Zhang and He 2014).

    Parameters
    ----------
    friction_velocity
        u*, in m/s.
    wind_speed
        In m/s, at the height that `wind` states.
    a1
        The surface's coefficient, without a unit.
    wind
        How the wind relates to the vegetation.

    >>> round(float(deposition_velocity(0.1470832, 2)), 7)
    0.0006245
    """
    require_wind_setting(wind)
    ustar = as_numbers(friction_velocity)
    u = checked_weather("wind_speed", wind_speed) * wind.gain
    a1 = as_numbers(a1)
    return SETTLING_VELOCITY + a1 * ustar**2 / np.maximum(a1 * u + ustar, 1e-300)
