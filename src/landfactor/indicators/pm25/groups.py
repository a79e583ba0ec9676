"""Which reference a pixel has, and sums by reference.

There is a reference for each group and ecozone. A group is a country, or all the user's own locations together.
"""

from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import listing, warn
from landfactor.geo.regions import Region
from landfactor.indicators.method import Land
from landfactor.sources.legends import zone_names

LITTLE_KM2 = 100.0
LITTLE_SHARE = 0.05  # of the land that a reference stands for


def zone_count() -> int:
    return len(zone_names("ecozone"))


def reference_groups(region: Region) -> list[str]:
    return list(region.ids) if region.are_countries else [region.locations[-1]]


def reference_names(region: Region) -> Array:
    return np.array([f"{group} zone {zone}" for group in reference_groups(region) for zone in zone_names("ecozone")])


def warn_of_little_land(names: Array, reference_km2: Array, applied_km2: Array) -> None:
    """All three run over the flattened references. One that was not taken from forest has 0 km2."""
    is_little = (reference_km2 > 0) & (reference_km2 < np.minimum(LITTLE_KM2, LITTLE_SHARE * applied_km2))
    if is_little.any():
        largest_first = sorted(np.flatnonzero(is_little), key=lambda place: -applied_km2[place])
        places = [
            f"{names[place]} ({reference_km2[place]:.2g} km2 for {applied_km2[place]:,.0f})" for place in largest_first
        ]
        warn(
            f"pm25_removal: the reference rests on little land in {listing(places, 6)}. Every factor there depends "
            "on it, so consider a larger region, or setting reference."
        )


def reference_row(land: Land, by_country: bool) -> Array:
    """Each pixel's place among the flattened references, or -1. A border pixel goes with its larger country."""
    zone = land.zones("ecozone").astype(np.int64)
    group = land.cover.owner if by_country else 0
    return np.where(zone >= 0, group * zone_count() + zone, -1)


def applied_km2(land: Land, region: Region, needed: Array) -> Array:
    """The land that each reference stands for."""
    row = reference_row(land, region.are_countries)[needed]
    return np.bincount(row, land.cover.pixel_area[needed], len(reference_groups(region)) * zone_count())


class ZoneParts(NamedTuple):
    """Some land in pieces, each with the slot of its group and ecozone."""

    slot: Array
    pixel: Array
    km2: Array
    slots: int

    @classmethod
    def _of(cls, land: Land, group: Array, pixel: Array, km2: Array, groups: int) -> "ZoneParts":
        zone = land.zones("ecozone")[pixel]
        kept = (km2 > 0) & (zone >= 0)
        return cls((group * zone_count() + zone)[kept], pixel[kept], km2[kept], groups * zone_count())

    @classmethod
    def by_location(cls, land: Land, region: Region, share: Array) -> "ZoneParts":
        cover = land.cover
        return cls._of(land, cover.location, cover.pixel, cover.area * share[cover.pixel], len(region.ids))

    @classmethod
    def by_reference(cls, land: Land, region: Region, share: Array) -> "ZoneParts":
        if region.are_countries:
            return cls.by_location(land, region, share)
        return cls._of(land, np.zeros(len(land), int), np.arange(len(land)), land.cover.pixel_area * share, 1)

    def total(self, of_part: Array | float = 1.0) -> Array:
        """For each slot, the sum of km2 x value."""
        return np.bincount(self.slot, self.km2 * of_part, self.slots)
