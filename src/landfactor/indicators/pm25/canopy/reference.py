"""The reference surface of each country and ecozone under `canopy`: computed from its forest, or stated."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, warn
from landfactor.indicators.method import Land
from landfactor.indicators.pm25.canopy.surfaces import Forest, categories_of_zones
from landfactor.indicators.pm25.groups import Groups, ZoneParts, warn_of_little_land, warn_of_pooling, zone_count
from landfactor.models.canopy import FOREST_Z0, TREE_COLLECTORS
from landfactor.sources.legends import zone_names
from landfactor.sources.monthly import Monthly

NATURAL = "natural forest"
TALLEST = "tallest forest"
NO_FOREST = "category, for want of forest"
CATEGORY = "category"
ENOUGH_KM2 = 100.0  # of natural forest; and of any forest, in the user's own locations
ENOUGH_SHARE = 0.05  # of the zone's forest that is natural
TALLEST_SHARE = 0.25
MONTHS = [f"lai_{month}" for month in range(1, 13)]

# A reference's sums have a row for each whole metre of height, and then one for the natural forest.
NATURAL_ROW = int(10 * FOREST_Z0[1]) + 1
# Their columns are km2, and km2 times z0, each month's LAI, and 1 for the pixel's collector.
KM2 = 0
Z0 = 1
FIRST_MONTH = 2
FIRST_COLLECTOR = 14
LAI = slice(FIRST_MONTH, FIRST_COLLECTOR)
COLLECTOR = slice(FIRST_COLLECTOR, FIRST_COLLECTOR + len(TREE_COLLECTORS))


@njit(cache=True, nogil=True)
def _add_forest(row: Array, pixel: Array, km2: Array, z0: Array, lai: Monthly, collector: Array, sums: Array) -> None:
    """Add each part to its row of `sums`."""
    for part in range(len(row)):
        own_row = np.uint32(row[part])
        own_pixel = np.uint32(pixel[part])
        column = np.uint32(lai.column[own_pixel])
        sums[own_row, KM2] += km2[part]
        sums[own_row, Z0] += km2[part] * z0[own_pixel]
        for month in range(FIRST_COLLECTOR - FIRST_MONTH):
            sums[own_row, FIRST_MONTH + month] += km2[part] * lai.values[month, column]
        sums[own_row, np.uint32(FIRST_COLLECTOR + collector[own_pixel])] += km2[part]


def forest_sums(land: Land, groups: Groups, forest: Forest) -> dict[Hashable, Array]:
    """The sums of each reference that has forest in this tile, by its place among all references."""
    is_known = forest.is_known
    all_forest = ZoneParts.by_reference(land, groups, land.share("forest") * is_known)
    natural = ZoneParts.by_reference(land, groups, land.share("forest, natural") * is_known)
    is_present = np.bincount(all_forest.slot, minlength=all_forest.slots) > 0
    rows = NATURAL_ROW + 1
    first_row_of_slot = rows * (np.cumsum(is_present) - 1)
    sums = np.zeros((np.count_nonzero(is_present) * rows, COLLECTOR.stop))
    metres = np.floor(10 * forest.z0.take(all_forest.pixel) + 1e-4).astype(int)
    for parts, row in ((all_forest, metres), (natural, NATURAL_ROW)):
        _add_forest(first_row_of_slot.take(parts.slot) + row, parts.pixel, parts.km2, *forest, sums)
    return dict(zip(np.flatnonzero(is_present).tolist(), sums.reshape(-1, rows, COLLECTOR.stop)))


def _reference_forest(sums: Array) -> tuple[str, Array]:
    """Which rule applies, and the sums of its forest."""
    by_height = sums[:NATURAL_ROW]
    forest_km2 = by_height[:, KM2].sum()
    # The margins keep land of exactly a limit's size on one side of it, however it was added up.
    if sums[NATURAL_ROW, KM2] * (1 + 1e-9) >= min(ENOUGH_KM2, ENOUGH_SHARE * forest_km2):
        return NATURAL, sums[NATURAL_ROW]
    from_the_top = np.cumsum(by_height[::-1], axis=0)
    return TALLEST, from_the_top[np.argmax(from_the_top[:, KM2] * (1 + 1e-9) >= TALLEST_SHARE * forest_km2)]


def tabled_rows(groups: Groups) -> pd.DataFrame:
    """A row for each group and ecozone, with the zone's category. `is_forest` marks the rows that are trees."""
    rows = [
        {
            "location": group,
            "ecozone": zone,
            "z0": category.z0,
            "collector": category.collector,
            "source": NO_FOREST if category.is_tree else CATEGORY,
            "reference_km2": 0.0,
            "natural_forest_km2": 0.0,
            "is_forest": category.is_tree,
            **dict.fromkeys(MONTHS, category.lai),
        }
        for group in groups.names
        for zone, category in zip(zone_names("ecozone"), categories_of_zones())
    ]
    return pd.DataFrame(rows)


def _is_scarce(sums: Array) -> bool:
    return _reference_forest(sums)[0] == TALLEST and sums[:NATURAL_ROW, KM2].sum() < ENOUGH_KM2


def _pooled_where_scarce(groups: Groups, sums: Mapping[int, Array], is_wanted: Array) -> dict[int, Array]:
    """The sums of all groups together, for each wanted reference whose own forest is too little."""
    sums_of_zone: dict[int, Array] = {}
    for place, reference_sums in sums.items():
        sums_of_zone[place % zone_count()] = reference_sums + sums_of_zone.get(place % zone_count(), 0)
    return {
        place: sums_of_zone[place % zone_count()]
        for place in np.flatnonzero(is_wanted & groups.can_pool).tolist()
        if place % zone_count() in sums_of_zone and (place not in sums or _is_scarce(sums[place]))
    }


@dataclass(frozen=True)
class CanopyReference:
    rows: pd.DataFrame  # as `tabled_rows` gives them; z0 is NaN where a stated reference lacks a zone

    @classmethod
    def computed(cls, groups: Groups, sums: Mapping[int, Array], applied_km2: Array) -> "CanopyReference":
        tabled = tabled_rows(groups)
        pooled = _pooled_where_scarce(groups, sums, tabled.is_forest.to_numpy() & (applied_km2 > 0))
        rows = tabled.to_dict("records")
        scarce = []
        for place, reference_sums in {**sums, **pooled}.items():
            row = rows[place]
            row["natural_forest_km2"] = reference_sums[NATURAL_ROW, KM2]
            if not row["is_forest"]:
                continue
            source, total = _reference_forest(reference_sums)
            row |= {"source": source, "reference_km2": total[KM2], "z0": total[Z0] / total[KM2]}
            row |= dict(zip(MONTHS, total[LAI] / total[KM2]))
            row["collector"] = TREE_COLLECTORS[int(np.argmax(total[COLLECTOR].astype(np.float32)))]
            if groups.are_own and _is_scarce(reference_sums):
                scarce.append(f"{reference_sums[:NATURAL_ROW, KM2].sum():.3g} km2 in zone {row['ecozone']}")
        if scarce:
            raise LandfactorError(
                "these locations hold too little forest to take the reference from "
                f"({listing(dict.fromkeys(scarce))}), and next to none of it is natural. Set reference to a table, or "
                "to the folder of a finished canopy run of their country."
            )
        warn_of_pooling(groups.reference_names[list(pooled)].tolist())
        reference = cls(pd.DataFrame(rows))
        reference._warn_of_rules(groups, applied_km2)
        return reference

    def _warn_of_rules(self, groups: Groups, applied_km2: Array) -> None:
        names = groups.reference_names
        sources = self.rows.source.to_numpy()
        if tallest := listing(names[(sources == TALLEST) & (applied_km2 > 0)]):
            warn(f"pm25_removal: natural forest is scarce, so the reference is the tallest forest in {tallest}.")
        if tabled := listing(names[(sources == NO_FOREST) & (applied_km2 > 0)]):
            warn(f"pm25_removal: no forest is mapped, so the reference is a tabled tree category in {tabled}.")
        warn_of_little_land(names, self.rows.reference_km2.to_numpy(), applied_km2)

    def require(self, groups: Groups, applied_km2: Array) -> None:
        if lacking := listing(groups.reference_names[self.rows.z0.isna().to_numpy() & (applied_km2 > 0)]):
            raise LandfactorError(f"reference: has no row for {lacking}. Add the ecozone to it.")

    def table(self, applied_km2: Array) -> pd.DataFrame:
        rows = self.rows.assign(lai=self.rows[MONTHS].mean(axis=1), applied_km2=applied_km2).dropna(subset="z0")
        first = ["location", "ecozone", "z0", "lai", "collector", "source"]
        return rows[[*first, "reference_km2", "natural_forest_km2", "applied_km2", *MONTHS]]
