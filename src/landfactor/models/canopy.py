"""The `canopy` model: net dry deposition of PM2.5 on leaves (Pleim et al. 2022) and on the ground (EMEP MSC-W)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, suggestion
from landfactor.models.aerodynamics import KARMAN, WindSetting, require_wind_setting
from landfactor.models.arguments import checked_weather, elementwise, within

GRAVITY = 9.81  # m/s2
GROUND_COEFFICIENT = 0.002  # the ground's conductance over u*; EMEP MSC-W, after Wesely
Z0_PER_HEIGHT = 0.1
DISPLACEMENT_PER_Z0 = 6.7
FOREST_Z0 = (0.01, 6.0)  # m; a forest's is kept within these
LEAST_TREE_AREA = 1.0  # m2/m2, since wood stays in winter; as in CMAQ
SNOW_Z0 = 0.01  # m; Zhang et al. 2003


class Leaf(NamedTuple):
    """Pleim et al. 2022, as set in CMAQ 5.5."""

    size: float  # m
    hair_size: float  # m
    hair_share: float


LEAVES = {
    "needle": Leaf(0.002, 5e-7, 0.008),
    "broad": Leaf(0.01, 1e-6, 0.008),
    "grass": Leaf(0.0005, 5e-7, 0.002),
    "crop": Leaf(0.004, 1e-6, 0.008),
    "shrub": Leaf(0.003, 1e-6, 0.008),
}
# A collector is a mix of leaves.
COLLECTORS: dict[str, dict[str, float]] = {name: {name: 1.0} for name in LEAVES}
COLLECTORS |= {"mixed": {"needle": 0.5, "broad": 0.5}, "none": {}}
TREE_COLLECTORS = ("needle", "broad", "mixed")


class ParticleSize(NamedTuple):
    mass_share: float
    settling: float  # m/s
    brownian_efficiency: float


# Five Gauss-Hermite nodes of EMEP's fine mode (dry median 0.33 um, geometric deviation 1.8) at 80% humidity and 283 K
SIZES = (
    ParticleSize(0.011257, 8.5068e-07, 5.6641e-04),
    ParticleSize(0.222076, 2.7939e-06, 2.1425e-04),
    ParticleSize(0.533334, 1.0026e-05, 1.0204e-04),
    ParticleSize(0.222076, 4.1757e-05, 5.3669e-05),
    ParticleSize(0.011257, 2.2292e-04, 2.8064e-05),
)


def _efficiency(leaf: Leaf, size: ParticleSize, ustar: Array) -> Array:
    on_leaf = (size.settling * ustar / (GRAVITY * leaf.size)) ** 2  # squares of Stokes numbers
    on_hair = (size.settling * ustar / (GRAVITY * leaf.hair_size)) ** 2
    impaction = (1 - leaf.hair_share) * on_leaf / (1 + on_leaf) + leaf.hair_share * on_hair / (1 + on_hair)
    return size.brownian_efficiency + impaction


def velocity_at(
    ustar: Array, log_ratio: Any, leaves: Mapping[str, Any], area: Any, ground: Any = GROUND_COEFFICIENT
) -> Array:
    """Vd in m/s for a friction velocity. `log_ratio` is ln(z / z0), and `leaves` has each kind's weight."""
    velocity: Any = 0.0
    for size in SIZES:
        efficiency = sum(weight * _efficiency(LEAVES[name], size, ustar) for name, weight in leaves.items())
        with np.errstate(divide="ignore"):  # in calm air, only settling is left
            resistance = (log_ratio / KARMAN + 1 / (ground + area * efficiency)) / ustar
        velocity = velocity + size.mass_share * size.settling / -np.expm1(-size.settling * resistance)
    return velocity


def log_height_ratio(z0: ArrayLike, wind: WindSetting) -> Array:
    """ln(z / z0), with z counted from the displacement plane; NaN where a local wind is too close to the canopy."""
    z0 = np.asarray(z0, float)
    z = wind.level if wind.kind == "blending" else wind.level - DISPLACEMENT_PER_Z0 * z0
    return np.log(np.where(z >= 2 * z0, z / z0, np.nan))


def roughest(wind: WindSetting) -> float:
    """The greatest z0 in m of a forest that has a value under this wind."""
    if wind.kind == "blending":
        return FOREST_Z0[1]
    return min(FOREST_Z0[1], wind.level / (DISPLACEMENT_PER_Z0 + 2) * (1 - 1e-12))


def friction(wind_speed: Any, log_ratio: Any, wind: WindSetting) -> Array:
    """u* in m/s, without a correction for stability."""
    return KARMAN * wind.gain * np.asarray(wind_speed, float) / log_ratio


def surface_velocity(wind_speed: Any, z0: Any, area: Any, collector: str, wind: WindSetting) -> Array:
    """Vd in m/s of a surface without snow."""
    log_ratio = log_height_ratio(z0, wind)
    return velocity_at(friction(wind_speed, log_ratio, wind), log_ratio, COLLECTORS[collector], area)


def forest_z0(canopy_height: ArrayLike) -> Array:
    return np.clip(Z0_PER_HEIGHT * np.asarray(canopy_height, float), *FOREST_Z0)


def require_collector(name: Any, known: tuple[str, ...] = tuple(COLLECTORS)) -> None:
    if not isinstance(name, str) or name not in known:
        raise LandfactorError(f'"{name}" is no kind of leaf. {suggestion(name, known)}')


@elementwise("m s-1", wind_speed="m s-1", z0="m", lai="1", snow_cover="1")
def canopy_velocity(
    wind_speed: ArrayLike,
    z0: ArrayLike,
    lai: ArrayLike,
    collector: str = "mixed",
    *,
    is_tree: bool = True,
    snow_cover: ArrayLike = 0.0,
    wind: WindSetting = WindSetting(),  # noqa: B008
) -> Array:
    """The net deposition velocity of PM2.5 on land, its ground included, in m/s.

    Leaves collect as in Pleim et al. 2022, and the ground as in the EMEP model. For each of five particle sizes, with
    settling velocity Vg and collection efficiency E:

        u* = k u / ln(z / z0),  Ra = ln(z / z0) / (k u*),  Gs = u* (0.002 + L E)
        V = Vg / (1 - exp(-Vg (Ra + 1 / Gs)))

    Parameters
    ----------
    wind_speed
        In m/s, at the height that `wind` states.
    z0
        Roughness length in m. A forest's is a tenth of its height.
    lai
        Leaf area index L, in m2/m2.
    collector
        ``needle``, ``broad``, ``mixed``, ``grass``, ``crop``, ``shrub`` or ``none``.
    is_tree
        Trees keep an L of at least 1, for their wood.
    snow_cover
        The share, from 0 to 1, in which the surface is buried by snow.
    wind
        How the wind relates to the vegetation. A local wind too close to the canopy gives NaN.

    >>> round(float(canopy_velocity(1, z0=1.5, lai=4, collector="needle")), 6)
    0.00111
    """
    require_wind_setting(wind)
    require_collector(collector)
    speed = checked_weather("wind_speed", wind_speed)
    z0 = within("z0", z0, 1e-6, 10, "Give metres, above 0")
    area = within("lai", lai, 0, np.inf, "Give 0 or more")
    snow = within("snow_cover", snow_cover, 0, 1, "Give fractions: divide percent by 100")
    if is_tree:
        area = np.maximum(area, LEAST_TREE_AREA)
    bare = surface_velocity(speed, z0, area, collector, wind)
    if not snow.any():
        return bare + snow
    return (1 - snow) * bare + snow * surface_velocity(speed, SNOW_Z0, 0.0, "none", wind)
