"""The plan of one indicator's averages: which factor map goes over which land, in each location."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.engine.scales import scales_by_location
from landfactor.engine.weights import Areas
from landfactor.flows import USED_LAND, all_classes, lineage
from landfactor.indicators.method import Choice, Scale

InTurn = tuple[Choice, ...]
Choose = Callable[[str, Callable[[str], bool]], InTurn]  # from a flow, and which kinds of land occur
Choices = dict[str, dict[InTurn, Array]]  # by flow, with a flag for each location that makes them


class Average(NamedTuple):
    """One factor map, averaged over one kind of land."""

    variant: Hashable
    over: str | None
    scale: Scale = 1.0

    @classmethod
    def of(cls, choice: Choice) -> "Average":
        """A scale that is one number can be applied to the mean, so it needs no average of its own."""
        return cls(choice.variant, choice.over, 1.0 if isinstance(choice.scale, float) else choice.scale)


def _by_location(flow: str, areas: Areas, choose: Choose) -> dict[InTurn, Array]:
    """Each distinct list of choices for a flow, with a flag for each location that makes it.

    Locations in which the same kinds of land occur make the same choices.
    """
    lands = (*lineage(flow), USED_LAND)
    occurring = np.array([areas.occurs(land) for land in lands])
    pattern_of_location = (1 << np.arange(len(lands))) @ occurring  # a bit for each kind of land
    choices: dict[InTurn, Array] = {}
    for pattern, first_location in zip(*np.unique(pattern_of_location, return_index=True)):
        occurs = dict(zip(lands, occurring[:, first_location]))
        if in_turn := choose(flow, occurs.__getitem__):
            choices[in_turn] = choices.get(in_turn, False) | (pattern_of_location == pattern)
    return choices


def _scaled(choices: Mapping[InTurn, Array], scales: Mapping[Scale, Array]) -> dict[InTurn, Array]:
    return {
        tuple(choice._replace(scale=scale) for choice in in_turn): locations & has_scale
        for in_turn, locations in choices.items()
        for scale, has_scale in scales.items()
        if (locations & has_scale).any()
    }


@dataclass(frozen=True)
class Averaging:
    """One indicator's plan. Each location has, for each flow, choices to take in turn until one has data."""

    areas: Areas
    occupation: Choices
    transformation: Choices
    products: Mapping[str, "Averaging"] = field(default_factory=dict)  # the same, on the land where each grows

    @classmethod
    def _planned(
        cls, job: Job, name: str, areas: Areas, for_occupation: Choose, for_transformation: Choose
    ) -> "Averaging":
        request = job.averaged_as(name).request
        kinds = job.calculations[name].indicator.kinds
        occupation: Choices = {}
        transformation: Choices = {}
        if "occupation" in kinds:
            occupation = {flow: _by_location(flow, areas, for_occupation) for flow in request.flows}
        if "transformation" in kinds:
            to_mix = [flow for flow in request.further_flows if flow in areas.mapped]
            for flow in (*request.flows, *to_mix):
                choices = _by_location(flow, areas, for_transformation)
                transformation[flow] = _scaled(choices, scales_by_location(job, name, flow))
        return cls(areas, occupation, transformation)

    def _within(self, locations: Array) -> "Averaging":
        def kept(choices: Choices) -> Choices:
            return {
                flow: {key: flags & locations for key, flags in flow_choices.items()}
                for flow, flow_choices in choices.items()
            }

        return replace(self, occupation=kept(self.occupation), transformation=kept(self.transformation))

    @classmethod
    def of(cls, job: Job, name: str, areas: Areas) -> "Averaging":
        calculation = job.averaged_as(name)
        rules = job.averaging_rules(name)
        products = {}
        for product in job.products:
            choose = partial(calculation.choose, land=product.land)
            has_product = areas.amounts[product.land] > 0
            products[product.name] = cls._planned(job, name, areas, choose, choose)._within(has_product)
        for_occupation = partial(calculation.choose_for_occupation, rules)
        for_transformation = partial(calculation.choose_for_transformation, rules)
        return replace(cls._planned(job, name, areas, for_occupation, for_transformation), products=products)

    @property
    def total_km2(self) -> Array:
        """The area of each location."""
        return self.areas.km2[None]

    @cached_property
    def mapped(self) -> list[str]:
        return [name for name in all_classes() if name in self.areas.mapped]

    def _all_choices(self) -> Iterator[tuple[InTurn, Array]]:
        for choices in (*self.occupation.values(), *self.transformation.values()):
            yield from choices.items()
        for of_product in self.products.values():
            yield from of_product._all_choices()

    @cached_property
    def chains(self) -> dict[tuple[Average, ...], Array]:
        """Each distinct list of averages to try, with a flag for each location that needs it."""
        chains: dict[tuple[Average, ...], Array] = {}
        for in_turn, locations in self._all_choices():
            needed = [tuple(map(Average.of, in_turn))]
            needed += [(Average(choice.variant, choice.coverage_over),) for choice in in_turn if choice.coverage_over]
            for chain in needed:
                chains[chain] = chains.get(chain, False) | locations
        return chains

    @cached_property
    def places(self) -> dict[Average, int]:
        """A number for each distinct average, since a variant need not be something that a checkpoint can hold."""
        distinct = dict.fromkeys(average for chain in self.chains for average in chain)
        return {average: place for place, average in enumerate(distinct)}
