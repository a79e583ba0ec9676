"""Which land each flow is averaged over in each location, and the weights of that land."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.flows import all_classes, family_share, lineage
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Choice, Land, SplittingLand

# Land that is less than both does not count as occurring.
LEAST_KM2 = 100.0
LEAST_SHARE = 0.001


class Held(NamedTuple):
    """The parts that hold some land, and each location's first part, even if it holds none."""

    location: Array
    pixel: Array
    km2: Array

    def within(self, locations: Array) -> "Held":
        """`locations` has a flag for each."""
        is_kept = locations[self.location]
        return self if is_kept.all() else Held(*(column[is_kept] for column in self))


class Weights:
    """One tile's land as parts to average over, sorted by location.

    A part is the piece of a pixel that lies in one location. Where the run has an overall location (ALL or GLO),
    each pixel has one more part in that, so that overlapping locations count only once in it.
    """

    def __init__(self, job: Job, land: Land, part_shares: dict[str, Array] | None = None) -> None:
        self._cover = land.cover
        self._overall = len(job.region.ids) if job.region.overall else None
        self._part_shares = part_shares
        self._held: dict[str | None, Held] = {}
        self.shares = land.shares
        if part_shares is not None:
            self.shares = {name: land.cover.by_pixel(share) for name, share in part_shares.items()}

    def _with_overall(self, of_parts: Array, of_pixels: Array) -> Array:
        return of_parts if self._overall is None else np.concatenate([of_parts, of_pixels])

    @cached_property
    def location(self) -> Array:
        return self._with_overall(self._cover.location, np.full(len(self._cover.pixels), self._overall or 0, np.int32))

    @cached_property
    def pixel(self) -> Array:
        return self._with_overall(self._cover.pixel, np.arange(len(self._cover.pixels), dtype=np.int32))

    @cached_property
    def _is_first_of_location(self) -> Array:
        return np.diff(self.location, prepend=-1) != 0

    @cached_property
    def locations_present(self) -> Array:
        return self.location[self._is_first_of_location]

    def share(self, land_class: str) -> Array:
        """Of each pixel, for a class with its descendants."""
        return family_share(self.shares, land_class, len(self._cover.pixels))

    def _km2(self, of_pixels: Array, of_parts: Array | None) -> Array:
        cover = self._cover
        of_parts = of_pixels[cover.pixel] if of_parts is None else of_parts
        return self._with_overall(cover.area * of_parts, cover.pixel_area * of_pixels)

    def held(self, land_class: str | None) -> Held:
        """For a class with its descendants; None is all land."""
        if land_class not in self._held:
            of_pixels = self.share(land_class) if land_class else np.ones(len(self._cover.pixels))
            of_parts = None
            if land_class and self._part_shares:
                of_parts = family_share(self._part_shares, land_class, len(self._cover.pixel))
            km2 = self._km2(of_pixels, of_parts)
            parts = np.flatnonzero((km2 > 0) | self._is_first_of_location)
            self._held[land_class] = Held(self.location[parts], self.pixel[parts], km2[parts])
        return self._held[land_class]

    def km2_by_location(self, mapped: str | None, locations: int) -> Array:
        """Of the land that is mapped under this very name; None is all land."""
        of_pixels = self.shares[mapped] if mapped else np.ones(len(self._cover.pixels))
        km2 = self._km2(of_pixels, self._part_shares[mapped] if mapped and self._part_shares else None)
        totals = np.zeros(locations)
        totals[self.locations_present] = np.add.reduceat(km2, np.flatnonzero(self._is_first_of_location))
        return totals


def weights_by_indicator(job: Job, land: Land, names: Iterable[str]) -> dict[str, Weights]:
    """Indicators that take the map's shares as they are use the same weights."""
    plain = Weights(job, land)
    weights = {}
    for name in names:
        method = job.averaged_as(name).method
        own_shares = method.part_shares(land) if isinstance(method, SplittingLand) else None
        weights[name] = plain if own_shares is None else Weights(job, land, own_shares)
    return weights


@dataclass
class Areas:
    """How much land of each class some tiles hold."""

    km2: dict[str | None, Array] = field(default_factory=dict)  # by location, with descendants; None is all land
    mapped: set[str] = field(default_factory=set)  # the classes that have land under their own name

    @classmethod
    def of(cls, weights: Weights, locations: int) -> "Areas":
        km2: dict[str | None, Array] = {None: weights.km2_by_location(None, locations)}
        for mapped in weights.shares:
            own = weights.km2_by_location(mapped, locations)
            km2 |= {ancestor: km2.get(ancestor, 0) + own for ancestor in lineage(mapped)}
        return cls(km2, {name for name, share in weights.shares.items() if share.any()})

    def add(self, other: "Areas") -> None:
        self.km2 |= {name: self.km2.get(name, 0) + km2 for name, km2 in other.km2.items()}
        self.mapped |= other.mapped

    def occurs(self, land_class: str) -> Array:
        """Whether each location has enough of a class to average over."""
        total = self.km2[None]
        own = self.km2.get(land_class, np.zeros_like(total))
        # The margin keeps land of exactly a limit's size on one side of it, however it was added up.
        return (own > 0) & (own * (1 + 1e-9) >= np.minimum(LEAST_KM2, LEAST_SHARE * total))


def tile_areas(job: Job, land: Land) -> dict[str, Areas]:
    by_indicator = weights_by_indicator(job, land, job.calculations)
    distinct = {weights: Areas.of(weights, len(job.region.locations)) for weights in set(by_indicator.values())}
    return {name: distinct[weights] for name, weights in by_indicator.items()}


class Average(NamedTuple):
    """One factor map, averaged over one kind of land."""

    variant: Hashable
    over: str | None


@dataclass(frozen=True)
class Averaging:
    """One indicator's plan. Each location has, for each flow, choices to take in turn until one has data."""

    total_km2: Array  # of each location
    mapped: list[str]
    choices: dict[str, dict[tuple[Choice, ...], Array]]  # with a flag for each location that makes them

    @classmethod
    def of(cls, calculation: Calculation, areas: Areas, by_region: bool) -> "Averaging":
        choices: dict[str, dict[tuple[Choice, ...], Array]] = {}
        for flow in calculation.flows:
            # Locations in which the same ancestors occur make the same choices.
            occurring = np.array([areas.occurs(land_class) for land_class in lineage(flow)])
            patterns, pattern_of_location = np.unique(occurring, axis=1, return_inverse=True)
            choices[flow] = {}
            for number, pattern in enumerate(patterns.T):
                occurs = dict(zip(lineage(flow), pattern))
                if in_turn := calculation.choose(flow, occurs.__getitem__, by_region):
                    locations = pattern_of_location.ravel() == number
                    choices[flow][in_turn] = choices[flow].get(in_turn, False) | locations
        return cls(areas.km2[None], [name for name in all_classes() if name in areas.mapped], choices)

    @cached_property
    def chains(self) -> dict[tuple[Average, ...], Array]:
        """Each distinct list of averages to try, with a flag for each location that needs it."""
        chains: dict[tuple[Average, ...], Array] = {}
        for choices in self.choices.values():
            for in_turn, locations in choices.items():
                needed = [tuple(Average(choice.variant, choice.over) for choice in in_turn)]
                needed += [
                    (Average(choice.variant, choice.coverage_over),) for choice in in_turn if choice.coverage_over
                ]
                for chain in needed:
                    chains[chain] = chains.get(chain, False) | locations
        return chains

    @cached_property
    def places(self) -> dict[Average, int]:
        """A number for each distinct average, since a variant need not be something that a checkpoint can hold."""
        distinct = dict.fromkeys(average for chain in self.chains for average in chain)
        return {average: place for place, average in enumerate(distinct)}
