"""From one tile's inputs to its factor maps."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.engine.weights import Weights
from landfactor.errors import LandfactorError, about, listing
from landfactor.flows import ef_class
from landfactor.geo.parts import plain_floats
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Assessment, Factors, Land, Simulated
from landfactor.indicators.steps import is_built_in


class TileFactors:
    """The factors of the job's indicators in one tile. Those that others are made from are computed once."""

    def __init__(self, job: Job, land: Land, simulated: Callable[[str], Simulated | None]) -> None:
        self._job = job
        self._land = land
        self._simulated = simulated
        self._kept: dict[str, Factors] = {}
        self._bases = {base for calculation in job.calculations.values() for base in calculation.indicator.bases}

    def of(self, name: str) -> Factors:
        if name in self._kept:
            return self._kept[name]
        calculation = self._job.calculations[name]
        land = replace(
            self._land,
            simulated=self._simulated(name) if calculation.simulation else None,
            bases={base: self.of(base) for base in calculation.indicator.bases},
        )
        with about(f"indicators.{name}"):
            assessment = calculation.method.assess(land)
            if not isinstance(assessment, Assessment):
                raise LandfactorError(f"assess gave a {type(assessment).__name__}. Return an Assessment.")
            if lacking := set(calculation.indicator.layers) - set(assessment.layers):
                raise LandfactorError(f"assess gave no layer {listing(sorted(lacking))}. Add it to the Assessment.")
            if (assessment.to is not None) != calculation.indicator.gives_own_to:
                raise LandfactorError("an own to needs both Assessment(to=...) and Indicator(gives_own_to=True).")
            if not is_built_in(calculation.method):  # a changed copy of its base's assessment may vary within a site
                assessment = replace(assessment, sites=None)
            factors = Factors(assessment, calculation.indicator.more_is_worse, len(land))
        if name in self._bases:
            self._kept[name] = factors
        return factors


def where_known(calculation: Calculation, values: Array, weights: Weights, flow: str, known_on: str) -> Array:
    """A flow's values. Those of an observed flow are known only on the land of the class `known_on`."""
    return np.where(weights.share(known_on) > 0, values, np.nan) if calculation.is_observed(flow) else values


def flow_map(calculation: Calculation, factors: Factors, weights: Weights, flow: str, known_on: str) -> Array:
    return where_known(calculation, factors.of(calculation.variant(flow)), weights, flow, known_on)


def layer_maps(calculation: Calculation, factors: Factors) -> Iterator[tuple[str, Array]]:
    for layer in calculation.indicator.layers:
        yield layer, factors.on_pixels(factors.assessment.layers[layer])


def mapped_shares(job: Job, calculation: Calculation, weights: Weights, pixels: int) -> dict[str, Array]:
    """The shares of the calculation's flows. With no land-use map, its first flow stands for all land."""
    if "land_use" not in job.inputs:
        return {calculation.flows[0]: np.ones(pixels)}
    return {name: share for name, share in weights.shares.items() if ef_class(name) in calculation.flows}


@njit(cache=True, nogil=True)
def _add_known(share: Array, values: Array, total: Array, known: Array) -> None:
    for pixel in range(len(total)):
        is_known = np.isfinite(values[pixel])
        total[pixel] += share[pixel] * values[pixel] if is_known else 0
        known[pixel] += share[pixel] if is_known else 0


def as_mapped(
    calculation: Calculation, of_variant: Callable[[Hashable], Array], shares: dict[str, Array], pixels: int
) -> Array:
    """Each pixel's mean over those of its land uses that have a value."""
    total = np.zeros(pixels)
    known = np.zeros(pixels)
    for flow, share in shares.items():
        _add_known(plain_floats(share), plain_floats(of_variant(calculation.variant(flow))), total, known)
    with np.errstate(invalid="ignore"):  # without any, 0 / 0 gives NaN
        return total / known
