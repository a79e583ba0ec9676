"""The uncertainty of `canopy`, from draws of its parameters that all land shares.

Running the model for every draw and pixel would cost a thousand runs. But under any draw, Vd is a smooth function
of the wind, the drag and the leaf area, so it follows from its values at a few nodes by Lagrange's polynomials.
The mean removal of some land is then a weighted sum of Vd at the nodes, with weights that no draw changes. We call
those weights the land's terms. They add up across pixels, and a draw costs one dot product.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.models import canopy
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_tables import MOST_AREA, WINDS
from landfactor.models.vectors import EIGHT, add_eight

MOST_WIND = 30.0  # m/s; beyond it, a draw's effect is taken to grow in step with the wind
DRAWS = 1000
SEED = 0
# Geometric standard deviations of multipliers whose median is 1. They are judgement, set beside the measurements.
ALL_LEAVES_SPREAD = 2.0
EACH_LEAF_SPREAD = 1.5
GROUND_SPREAD = 3.0
USTAR_SPREAD = 1.15
AREA_EXPONENTS = (0.3, 1.0)  # p, evenly spread, in L (max(L, 1) / 4)^(p - 1); the central run has 1


@dataclass(frozen=True)
class Draws:
    """Each array has a value for each draw."""

    leaves: Mapping[str, Array]
    ground: Array
    area_exponent: Array
    tree_ustar: Array
    other_ustar: Array


@cache
def shared_draws() -> Draws:
    """A Latin hypercube: each parameter takes each of its quantiles once, in an order of its own."""
    random = np.random.RandomState(SEED)  # unlike the newer generators, it is the same in every NumPy
    quantiles = (np.arange(DRAWS) + 0.5) / DRAWS
    normal = np.array([NormalDist().inv_cdf(quantile) for quantile in quantiles])

    def lognormal(spread: float) -> Array:
        return spread ** random.permutation(normal)

    all_leaves = lognormal(ALL_LEAVES_SPREAD)
    least, most = AREA_EXPONENTS
    return Draws(
        leaves={name: all_leaves * lognormal(EACH_LEAF_SPREAD) for name in canopy.LEAVES},
        ground=lognormal(GROUND_SPREAD),
        area_exponent=least + (most - least) * random.permutation(quantiles),
        tree_ustar=lognormal(USTAR_SPREAD),
        other_ustar=lognormal(USTAR_SPREAD),
    )


def deviations(speed: Array, log_ratio: Array, area: Array, collector: str, is_tree: bool, wind: WindSetting) -> Array:
    """Vd under each draw less the central Vd, as (draws, surfaces); the three arrays describe the surfaces."""
    draws = shared_draws()
    ustar = canopy.friction(speed, log_ratio, wind)
    mix = canopy.COLLECTORS[collector]
    drawn = canopy.velocity_at(
        ustar=ustar * (draws.tree_ustar if is_tree else draws.other_ustar)[:, None],
        log_ratio=log_ratio,
        leaves={name: weight * draws.leaves[name][:, None] for name, weight in mix.items()},
        area=area * (np.maximum(area, 1) / 4) ** (draws.area_exponent[:, None] - 1),
        ground=canopy.GROUND_COEFFICIENT * draws.ground[:, None],
    )
    return drawn - canopy.velocity_at(ustar, log_ratio, mix, area)


@dataclass(frozen=True)
class Nodes:
    """Interpolates a function that grows about as (x + offset)^power, from its values at Chebyshev's nodes.

    It is the function over that growth which is taken as a polynomial, and in ln(x + offset), so few nodes do.
    """

    least: float
    most: float
    count: int
    power: float
    offset: float = 0.0

    @property
    def values(self) -> Array:
        low, high = np.log([self.least + self.offset, self.most + self.offset])
        return np.exp(low + (high - low) * (1 + np.polynomial.chebyshev.chebpts1(self.count)) / 2) - self.offset

    def weights(self, x: Array) -> Array:
        """float32 of (count, len(x)): the function at x is the sum of these times its values at the nodes."""
        logs = np.log(np.asarray(x, np.float32) + np.float32(self.offset))
        node_logs = np.log(self.values + self.offset).tolist()
        growth = np.exp(self.power * logs)
        distances = [logs - node_log for node_log in node_logs]
        weights = np.empty((self.count, len(logs)), np.float32)
        for node, own_log in enumerate(node_logs):
            others = [other for other in range(self.count) if other != node]
            at_own_node = math.exp(self.power * own_log) * math.prod(own_log - node_logs[other] for other in others)
            np.divide(growth, at_own_node, out=weights[node])
            for other in others:
                weights[node] *= distances[other]
        return weights


_AREAS = 4  # the compiled loop is faster when it knows this number
_AREA_STEPS = 200  # in 1 m2/m2
_PLACES_AT_ONCE = 128
WIND_NODES = Nodes(0, MOST_WIND, count=EIGHT, power=1, offset=0.5)
AREA_NODES = Nodes(canopy.LEAST_TREE_AREA, MOST_AREA, count=_AREAS, power=0.5)
LOG_RATIO_NODES = 5
FOREST_TERMS = len(canopy.TREE_COLLECTORS) * LOG_RATIO_NODES * AREA_NODES.count * WIND_NODES.count


@cache
def _from_tabled_winds() -> Array:
    growth = np.maximum(1, WINDS / MOST_WIND).astype(np.float32)
    return WIND_NODES.weights(WINDS.clip(max=MOST_WIND)) * growth


def to_wind_nodes(weights: Array) -> Array:
    """Weights at the tabled winds as weights at the wind nodes."""
    return np.einsum("lw,nw->ln", weights, _from_tabled_winds())


def log_ratio_nodes(wind: WindSetting) -> Nodes:
    """The nodes of ln(z / z0), over the z0 that a forest can have."""
    least, most = canopy.log_height_ratio([canopy.roughest(wind), canopy.FOREST_Z0[0]], wind)
    return Nodes(float(least), float(most), count=LOG_RATIO_NODES, power=-1.5)


@cache
def forest_deviations(wind: WindSetting) -> Array:
    """(draws, terms), where the terms run over tree collectors, then ln(z / z0), leaf area and wind."""
    grids = np.meshgrid(log_ratio_nodes(wind).values, AREA_NODES.values, WIND_NODES.values, indexing="ij")
    log_ratio, area, speed = (grid.ravel() for grid in grids)
    return np.hstack([deviations(speed, log_ratio, area, name, True, wind) for name in canopy.TREE_COLLECTORS])


@cache
def _area_weights() -> Array:
    """(areas, nodes) at even steps from 0, between which the weights are as good as linear."""
    areas = np.arange(MOST_AREA * _AREA_STEPS + 2) / _AREA_STEPS
    return np.ascontiguousarray(AREA_NODES.weights(areas.clip(min=canopy.LEAST_TREE_AREA / 2)).T)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _forest_terms(area: Array, site: Array, at_wind_nodes: Array, area_weights: Array) -> Array:
    terms = np.zeros((len(site), _AREAS * EIGHT), np.float32)
    for first in range(0, len(site), _PLACES_AT_ONCE):  # so that their terms stay in the processor's cache
        for month in range(len(area)):
            for place in range(np.uint32(first), np.uint32(min(first + _PLACES_AT_ONCE, len(site)))):
                own_site = np.uint32(site[place])
                position = area[month, place] * np.float32(_AREA_STEPS)
                below = np.uint32(min(int(position), len(area_weights) - 2))
                above = np.uint32(below + 1)
                to_above = position - np.float32(below)
                for node in range(_AREAS):
                    lower = area_weights[below, node]
                    factor = lower + to_above * (area_weights[above, node] - lower)
                    add_eight(terms, (place, node * EIGHT), at_wind_nodes, (month, own_site, 0), factor)
    return terms


def forest_terms(area: Array, site: Array, at_wind_nodes: Array) -> Array:
    """Each place's terms over leaf areas and winds, as float32 of (places, terms).

    `area` is (12, places), and `at_wind_nodes` the concentration as (12, sites, winds).
    """
    return _forest_terms(area, site, np.ascontiguousarray(at_wind_nodes), _area_weights())


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def sum_products(groups: int, group: Array, place: Array, weight: Array, drags: Array, terms: Array) -> Array:
    """For each group, the weighted sum over its parts of the outer product of their place's `drags` and `terms`."""
    sums = np.zeros((groups, len(drags), terms.shape[1]))
    for part in range(len(group)):
        own_group = np.uint32(group[part])
        own_place = np.uint32(place[part])
        for drag in range(len(drags)):
            factor = weight[part] * drags[drag, own_place]
            for first in range(0, terms.shape[1], EIGHT):
                add_eight(sums, (own_group, drag, first), terms, (own_place, first), factor)
    return sums
