"""Which reference a pixel has, and sums by reference.

There is a reference for each group and ecozone. A group is the locations that lie in one country.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import listing, warn
from landfactor.geo.regions import Region
from landfactor.indicators.method import Land
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

LITTLE_KM2 = 100.0
LITTLE_SHARE = 0.05  # of the land that a reference stands for


def zone_count() -> int:
    return len(zone_names("ecozone"))


@dataclass(frozen=True)
class Groups:
    names: tuple[str, ...]  # as pm25_reference.csv has them
    countries: tuple[str, ...]  # "" for locations at sea, and for a region of several countries
    of_location: Array  # (locations,): each one's group
    are_own: bool  # they are the user's own locations, which may hold too little forest
    may_overlap: bool  # locations of one group can share land

    @classmethod
    def of(cls, region: Region) -> "Groups":
        """The region's groups.

        Where all locations lie in one country that is not itself among them, the group is named after them.
        """
        countries = np.unique(np.array(region.countries)[~region.is_nested])
        # A region that is nested in several countries gets the first, but it never owns a pixel.
        of_location = np.searchsorted(countries, region.countries)
        is_named = len(countries) > 1 or (region.are_named and countries[0] in region.ids)
        names = [country if country and is_named else region.locations[-1] for country in countries.tolist()]
        outermost = np.array(region.countries)[~region.is_nested]
        may_overlap = region.may_overlap and (not region.are_named or len(outermost) > len(countries))
        return cls(tuple(names), tuple(countries.tolist()), of_location, not region.are_named, may_overlap)

    @property
    def can_pool(self) -> bool:
        """Whether a group with too little forest takes that of all groups together."""
        return self.are_own and len(self.names) > 1

    @property
    def reference_names(self) -> Array:
        """The name of each flattened reference, for messages."""
        zones = [f"{row.gez} ({row.name})" for row in bundled("ecozones").itertuples()]
        return np.array([f"{group} zone {zone}" for group in self.names for zone in zones])

    def of_pixels(self, land: Land) -> Array:
        """Each pixel's group.

        A border pixel goes with its larger country, and with a region of several only where no country has it.
        """
        if len(self.names) == 1:
            return np.zeros(len(land), int)
        cover = land.cover
        if not self.are_own and "" in self.countries:
            is_of_several = self.of_location[cover.location] == self.countries.index("")
            cover = replace(cover, is_nested=is_of_several | cover.is_nested)
        return self.of_location.take(cover.owner)

    def reference_row(self, land: Land) -> Array:
        """Each pixel's place among the flattened references, or -1."""
        zone = land.zones("ecozone").astype(np.int64)
        return np.where(zone >= 0, self.of_pixels(land) * zone_count() + zone, -1)

    def applied_km2(self, land: Land, needed: Array) -> Array:
        """The land that each reference stands for."""
        row = self.reference_row(land)[needed]
        return np.bincount(row, land.cover.pixel_area[needed], len(self.names) * zone_count())


def warn_of_little_land(names: Array, reference_km2: Array, applied_km2: Array) -> None:
    """Warn of each reference that was taken on little land for what it stands for.

    All three arrays run over the flattened references. One that was not taken from forest has 0 km2.
    """
    is_little = (reference_km2 > 0) & (reference_km2 < np.minimum(LITTLE_KM2, LITTLE_SHARE * applied_km2))
    if is_little.any():
        largest_first = sorted(np.flatnonzero(is_little), key=lambda place: -applied_km2[place])
        places = [
            f"{names[place]}, {reference_km2[place]:.2g} km2 for {applied_km2[place]:,.0f}" for place in largest_first
        ]
        warn(
            f"pm25_removal: the reference rests on little land in {listing(places, 6)}. Every factor there depends "
            "on it, so consider a larger region, or setting reference."
        )


def warn_of_pooling(names: list[str]) -> None:
    if names:
        warn(
            f"pm25_removal: the locations hold too little forest for a reference in {listing(names)}, so it is that of "
            "all locations together, in other countries too. Set reference to a finished run of those countries."
        )


class ZoneParts(NamedTuple):
    """Some land in pieces, each with the slot of its group and ecozone."""

    slot: Array  # (pieces,): group x zone_count() + ecozone
    pixel: Array  # (pieces,): an index among the tile's pixels
    km2: Array
    slots: int

    @classmethod
    def _of(cls, land: Land, group: Array, pixel: Array, km2: Array, groups: int) -> "ZoneParts":
        zone = land.zones("ecozone").take(pixel)
        kept = np.flatnonzero((km2 > 0) & (zone >= 0))
        return cls((group * zone_count() + zone).take(kept), pixel.take(kept), km2.take(kept), groups * zone_count())

    @classmethod
    def by_location(cls, land: Land, region: Region, share: Array) -> "ZoneParts":
        cover = land.cover
        return cls._of(land, cover.location, cover.pixel, cover.area * share.take(cover.pixel), len(region.ids))

    @classmethod
    def by_reference(cls, land: Land, groups: Groups, share: Array) -> "ZoneParts":
        """The `share` of the land, in pieces by group and ecozone.

        Land that lies in several locations of a group counts once.
        """
        cover = land.cover
        if groups.may_overlap:
            pixels = np.arange(len(land))
            return cls._of(land, groups.of_pixels(land), pixels, cover.pixel_area * share, len(groups.names))
        km2 = cover.area * share.take(cover.pixel) * np.logical_not(cover.is_nested)
        return cls._of(land, groups.of_location.take(cover.location), cover.pixel, km2, len(groups.names))

    def total(self, of_part: Array | float = 1.0) -> Array:
        """For each slot, the sum of km2 x value."""
        return np.bincount(self.slot, self.km2 * of_part, self.slots)
