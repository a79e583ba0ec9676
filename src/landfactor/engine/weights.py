"""How much land of each kind the locations hold, and its weights in a tile."""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.flows import family_share, lands_of
from landfactor.geo.parts import Parts, SiteParts
from landfactor.indicators.method import Land

# Land that is less than both does not count as occurring.
LEAST_KM2 = 100.0
LEAST_SHARE = 0.001
Made = TypeVar("Made")


class Weights:
    """One tile's land as parts to average over. Each kind of land is worked out once, for all indicators.

    A part is the piece of a pixel that lies in one location. The overall location (ALL or GLO) is as a rule the
    total of those in `makes_overall`. But where locations overlap, each pixel has a part in it, and so counts once.
    """

    def __init__(self, job: Job, land: Land, part_shares: dict[str, Array] | None = None) -> None:
        self._job = job
        self._land = land
        self._part_shares = part_shares
        self._made: dict[Hashable, Any] = {}
        self.overall = len(job.region.ids) if job.region.overall else None
        self.makes_overall: Array | None = None  # a flag for each location
        if self.overall and not job.layout.may_overlap:
            self.makes_overall = np.append(~job.layout.is_nested, False)
        self._has_overall_parts = self.overall is not None and self.makes_overall is None
        self.densities = land.densities
        self.shares = land.shares
        if part_shares is not None:
            self.shares = {name: land.cover.by_pixel(share) for name, share in part_shares.items()}

    @cached_property
    def _by_location(self) -> Parts:
        cover = self._land.cover
        columns = [cover.location, cover.pixel, cover.area]
        if self._has_overall_parts:
            overall = np.full(len(self._land), self.overall), np.arange(len(self._land)), cover.pixel_area
            columns = [np.concatenate(pair) for pair in zip(columns, overall)]
        location, pixel, km2 = columns
        return Parts.of(location, pixel, km2, len(self._job.region.locations))

    @cached_property
    def _by_zone(self) -> Parts:
        """Whole pixels, in a row for each zone. The first row is for no zone."""
        zoning = self._job.zoning
        zone = self._land.zones(zoning) + 1 if zoning else np.zeros(len(self._land), np.int16)
        order = np.argsort(zone, kind="stable")
        return Parts.of(zone[order], order, self._land.cover.pixel_area[order], int(zone.max()) + 1)

    @cached_property
    def locations_present(self) -> Array:
        """The locations that have parts."""
        location = self._by_location.row
        return location[np.diff(location, prepend=-1) != 0]

    def share(self, land_class: str) -> Array:
        """The share of each pixel that a class holds with its descendants."""
        return self._once(("share", land_class), lambda: family_share(self.shares, land_class, len(self._land)))

    def _holding(self, of_pixels: Array, of_parts: Array | None) -> Parts:
        if of_parts is None:
            return self._by_location.holding(of_pixels)
        shares = np.concatenate([of_parts, of_pixels]) if self._has_overall_parts else of_parts
        return self._by_location.holding(shares, is_by_part=True)

    def _held(self, land_class: str | None) -> Parts:
        if land_class is None:
            return self._by_location
        if land_class in self.densities:
            return self._holding(self.densities[land_class], None)
        parts = len(self._land.cover.pixel)
        of_parts = family_share(self._part_shares, land_class, parts) if self._part_shares else None
        return self._holding(self.share(land_class), of_parts)

    def _once(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _held_by_site(self, land_class: str | None, sites: Array) -> Parts:
        """Each mapped class is added up once, and the families are made from those sums."""
        by_site = self._once(("by location", id(sites)), lambda: SiteParts(self._by_location, sites))
        if land_class is None:
            return by_site.whole
        km2 = self._once(("km2", id(sites)), lambda: {name: by_site.km2(share) for name, share in self.shares.items()})
        return by_site.holding(family_share(km2, land_class, len(by_site)))

    def held(self, land_class: str | None, sites: Array | None = None) -> Parts:
        """By location, the parts that a class holds with its descendants; None is all land.

        On a product's land, amounts stand in place of km2. Given each pixel's site, a site's parts may be one.
        """
        if sites is None or self._part_shares or land_class in self.densities:
            return self._once(("held", land_class), lambda: self._held(land_class))
        return self._once(("held", land_class, id(sites)), lambda: self._held_by_site(land_class, sites))

    def held_by_zone(self, name: Hashable, share: Array, sites: Array | None = None) -> Parts:
        """As `held`, but by zone and for any share of the pixels. Shares with one `name` must be equal."""
        if sites is None:
            return self._once(("in zones", name), lambda: self._by_zone.holding(share))
        by_site = self._once(("by zone", id(sites)), lambda: SiteParts(self._by_zone, sites))
        return self._once(("in zones", name, id(sites)), lambda: by_site.holding(by_site.km2(share)))

    def _with_total(self, by_location: Array) -> Array:
        if self.makes_overall is not None:
            by_location[self.overall] = by_location[self.makes_overall].sum()
        return by_location

    def amount_by_location(self, product_land: str) -> Array:
        return self._with_total(self._by_location.totals(self.densities[product_land]))

    def km2_by_location(self, mapped: str | None) -> Array:
        """Each location's area of the land that is mapped under this very name; None is all land."""
        if mapped and not self._part_shares:
            return self._with_total(self._by_location.totals(self.shares[mapped]))
        parts = self._by_location
        if mapped and self._part_shares:
            parts = self._holding(self.shares[mapped], self._part_shares[mapped])
        return self._with_total(parts.totals(np.ones(len(self._land))))


def weights_by_indicator(job: Job, land: Land, names: Iterable[str]) -> dict[str, Weights]:
    """Each indicator's weights. Those that take the map's shares as they are use the same ones."""
    plain = Weights(job, land)
    weights = {}
    for name in names:
        steps = job.averaged_as(name).steps
        own_shares = steps.part_shares(land) if steps.part_shares else None
        weights[name] = plain if own_shares is None else Weights(job, land, own_shares)
    return weights


@dataclass
class Areas:
    """How much land of each class some tiles hold."""

    km2: dict[str | None, Array] = field(default_factory=dict)  # by location, with descendants; None is all land
    own_km2: dict[str, Array] = field(default_factory=dict)  # by location, of the land mapped under this very name
    amounts: dict[str, Array] = field(default_factory=dict)  # by location, for each product's land

    @classmethod
    def of(cls, weights: Weights) -> "Areas":
        km2: dict[str | None, Array] = {None: weights.km2_by_location(None)}
        own_km2 = {name: weights.km2_by_location(name) for name in weights.shares}
        for name, class_km2 in own_km2.items():
            km2 |= {land: km2.get(land, 0) + class_km2 for land in lands_of(name)}
        amounts = {land: weights.amount_by_location(land) for land in weights.densities}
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
    distinct = {weights: Areas.of(weights) for weights in set(by_indicator.values())}
    return {name: distinct[weights] for name, weights in by_indicator.items()}
