"""How much land of each kind the locations hold, and its weights in a tile."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.flows import family_share, lands_of
from landfactor.indicators.method import Land, SplittingLand

# Land that is less than both does not count as occurring.
LEAST_KM2 = 100.0
LEAST_SHARE = 0.001


class Held(NamedTuple):
    """The parts that hold some land, and each location's first part, even if it holds none."""

    location: Array
    pixel: Array
    km2: Array

    def within(self, locations: Array) -> "Held":
        """The parts that lie in the flagged locations. `locations` has a flag for each."""
        is_kept = locations[self.location]
        return self if is_kept.all() else Held(*(column[is_kept] for column in self))


class Weights:
    """One tile's land as parts to average over, sorted by location.

    A part is the piece of a pixel that lies in one location. The overall location (ALL or GLO) is as a rule the
    total of those in `makes_overall`. But where locations overlap, each pixel has a part in it, and so counts once.
    """

    def __init__(self, job: Job, land: Land, part_shares: dict[str, Array] | None = None) -> None:
        self._cover = land.cover
        self._part_shares = part_shares
        self._held: dict[str | None, Held] = {}
        self._share: dict[str, Array] = {}
        self.overall = len(job.region.ids) if job.region.overall else None
        self.makes_overall: Array | None = None  # a flag for each location
        if self.overall and not job.layout.may_overlap:
            self.makes_overall = np.append(~job.layout.is_nested, False)
        self._has_overall_parts = self.overall is not None and self.makes_overall is None
        self.densities = land.densities
        self.shares = land.shares
        if part_shares is not None:
            self.shares = {name: land.cover.by_pixel(share) for name, share in part_shares.items()}

    def _with_overall(self, of_parts: Array, of_pixels: Array) -> Array:
        return np.concatenate([of_parts, of_pixels]) if self._has_overall_parts else of_parts

    def _with_total(self, by_location: Array) -> Array:
        if self.makes_overall is not None:
            by_location[self.overall] = by_location[self.makes_overall].sum()
        return by_location

    @cached_property
    def location(self) -> Array:
        return self._with_overall(self._cover.location, np.full(len(self._cover.pixels), self.overall or 0, np.int32))

    @cached_property
    def pixel(self) -> Array:
        return self._with_overall(self._cover.pixel, np.arange(len(self._cover.pixels), dtype=np.int32))

    @cached_property
    def _is_first_of_location(self) -> Array:
        return np.diff(self.location, prepend=-1) != 0

    @cached_property
    def locations_present(self) -> Array:
        """The locations that have parts."""
        return self.location[self._is_first_of_location]

    def share(self, land_class: str) -> Array:
        """The share of each pixel that a class holds with its descendants."""
        if land_class not in self._share:
            self._share[land_class] = family_share(self.shares, land_class, len(self._cover.pixels))
        return self._share[land_class]

    def _km2(self, of_pixels: Array, of_parts: Array | None) -> Array:
        cover = self._cover
        of_parts = of_pixels[cover.pixel] if of_parts is None else of_parts
        km2 = cover.area * of_parts
        return np.concatenate([km2, cover.pixel_area * of_pixels]) if self._has_overall_parts else km2

    def _on_pixels_and_parts(self, land_class: str | None) -> tuple[Array, Array | None]:
        if land_class is None:
            return np.ones(len(self._cover.pixels)), None
        if land_class in self.densities:
            return self.densities[land_class], None
        of_parts = family_share(self._part_shares, land_class, len(self._cover.pixel)) if self._part_shares else None
        return self.share(land_class), of_parts

    def amount_by_location(self, product_land: str, locations: int) -> Array:
        held = self.held(product_land)
        return self._with_total(np.bincount(held.location, held.km2, locations))

    def held(self, land_class: str | None) -> Held:
        """The parts that a class holds with its descendants; None is all land.

        On a product's land, amounts stand in place of km2.
        """
        if land_class not in self._held:
            km2 = self._km2(*self._on_pixels_and_parts(land_class))
            parts = np.flatnonzero((km2 > 0) | self._is_first_of_location)
            self._held[land_class] = Held(self.location[parts], self.pixel[parts], km2[parts])
        return self._held[land_class]

    def km2_by_location(self, mapped: str | None, locations: int) -> Array:
        """Each location's area of the land that is mapped under this very name; None is all land."""
        of_pixels = self.shares[mapped] if mapped else np.ones(len(self._cover.pixels))
        km2 = self._km2(of_pixels, self._part_shares[mapped] if mapped and self._part_shares else None)
        totals = np.zeros(locations)
        totals[self.locations_present] = np.add.reduceat(km2, np.flatnonzero(self._is_first_of_location))
        return self._with_total(totals)


def weights_by_indicator(job: Job, land: Land, names: Iterable[str]) -> dict[str, Weights]:
    """Each indicator's weights. Those that take the map's shares as they are use the same ones."""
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
    own_km2: dict[str, Array] = field(default_factory=dict)  # by location, of the land mapped under this very name
    amounts: dict[str, Array] = field(default_factory=dict)  # by location, for each product's land

    @classmethod
    def of(cls, weights: Weights, locations: int) -> "Areas":
        km2: dict[str | None, Array] = {None: weights.km2_by_location(None, locations)}
        own_km2 = {name: weights.km2_by_location(name, locations) for name in weights.shares}
        for name, class_km2 in own_km2.items():
            km2 |= {land: km2.get(land, 0) + class_km2 for land in lands_of(name)}
        amounts = {land: weights.amount_by_location(land, locations) for land in weights.densities}
        return cls(km2, {name: class_km2 for name, class_km2 in own_km2.items() if class_km2.any()}, amounts)

    @property
    def mapped(self) -> Collection[str]:
        return self.own_km2.keys()

    def add(self, other: "Areas") -> None:
        self.km2 |= {name: self.km2.get(name, 0) + km2 for name, km2 in other.km2.items()}
        self.own_km2 |= {name: self.own_km2.get(name, 0) + km2 for name, km2 in other.own_km2.items()}
        self.amounts |= {name: self.amounts.get(name, 0) + amount for name, amount in other.amounts.items()}

    def occurs(self, land_class: str) -> Array:
        """Whether each location has enough of a class to average over."""
        total = self.km2[None]
        class_km2 = self.km2.get(land_class, np.zeros_like(total))
        # The margin keeps land of exactly a limit's size on one side of it, however it was added up.
        return (class_km2 > 0) & (class_km2 * (1 + 1e-9) >= np.minimum(LEAST_KM2, LEAST_SHARE * total))


def tile_areas(job: Job, land: Land) -> dict[str, Areas]:
    by_indicator = weights_by_indicator(job, land, job.calculations)
    distinct = {weights: Areas.of(weights, len(job.region.locations)) for weights in set(by_indicator.values())}
    return {name: distinct[weights] for name, weights in by_indicator.items()}
