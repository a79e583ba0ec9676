"""How `canopy` arranges a tile, so that nothing is worked out twice.

A site is the pixels that share their wind, PM2.5, snow and reference. They differ only in their own forest.
A lane is the sites that share their wind and their PM2.5. Where PM2.5 is constant within each month, a lane is a
whole weather cell, and each site scales its result by its own concentration.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.indicators.pm25.canopy.biomes import Opening
from landfactor.indicators.pm25.canopy.reference import MONTHS, Reference
from landfactor.indicators.pm25.canopy.surfaces import Forest
from landfactor.indicators.pm25.forcing import combinations
from landfactor.models import canopy
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_tables import forest_table


@dataclass(frozen=True)
class Trees:
    """Forest surfaces, and the places that have one: pixels for their own forest, and sites for the reference."""

    place: Array  # among the needed pixels, or among the sites
    site: Array  # for each of those places
    surface: Array  # likewise
    z0: Array  # for each surface
    z0_position: Array  # in the table of velocities
    area: Array  # (12, surfaces)
    collector: Array


class Lanes(NamedTuple):
    of_site: Array
    first_of_cell: Array  # for each weather cell, and then their number
    weather_columns: dict[str, Array]  # for each weather cell
    pm25_column: Array  # for each lane


@dataclass(frozen=True)
class Layout:
    """What does not change with time."""

    needed: Array  # places among the tile's pixels
    site: Array  # for each needed pixel
    lanes: Lanes
    pm25_of_site: Array
    snow: Array  # (12, sites)
    forest: Trees
    reference_forest: Trees
    zone_category: Array  # of each site whose ecozone's reference is no forest; else 0
    opening: Opening  # of each site's reference forest
    categories: list[int]  # of the flows and the references


def find_sites(properties: list[Array]) -> tuple[Array, Array]:
    """Each pixel's site, and each site's first pixel."""
    # Most pixels equal the one before them, and need no looking up.
    is_new = np.zeros(len(properties[0]), bool)
    is_new[0] = True
    for values in properties:
        is_new[1:] |= values[1:] != values[:-1]
    starts = np.flatnonzero(is_new)
    site, first = combinations([pd.factorize(values[starts])[0] for values in properties], len(starts))
    return site[np.cumsum(is_new) - 1], starts[first]


def find_lanes(winds: Mapping[str, Array], pm25: Array) -> Lanes:
    """From each site's columns in the series."""
    cell, first_site_of_cell = combinations(list(winds.values()), len(pm25))
    by_cell = np.argsort(cell, kind="stable")  # the kernel works through one weather cell at a time
    lane = np.empty(len(pm25), np.int64)
    lane[by_cell], first_of_lane = combinations([cell[by_cell], pm25[by_cell]], len(pm25))
    site_of_lane = by_cell[first_of_lane]
    return Lanes(
        of_site=lane,
        first_of_cell=np.searchsorted(cell[site_of_lane], np.arange(len(first_site_of_cell) + 1)),
        weather_columns={name: columns[first_site_of_cell] for name, columns in winds.items()},
        pm25_column=pm25[site_of_lane].astype(np.int64),
    )


def own_trees(forest: Forest, is_forest: Array, needed: Array, site: Array, wind: WindSetting) -> Trees:
    is_usable = is_forest & forest.is_known & (forest.z0 <= canopy.roughest(wind))
    place = np.flatnonzero(is_usable[needed])
    pixel = needed[place]
    area = np.maximum(forest.lai.take(pixel, axis=1), canopy.LEAST_TREE_AREA)
    z0 = forest.z0[pixel]
    position = forest_table(wind).z0_position(z0)
    return Trees(place, site[place], np.arange(len(place)), z0, position, area, forest.collector[pixel])


def reference_trees(reference: Reference, row_of_site: Array, wind: WindSetting) -> Trees:
    rows = reference.rows
    is_usable = (rows.is_forest & (rows.z0 <= canopy.roughest(wind))).to_numpy()
    site = np.flatnonzero(is_usable[row_of_site])
    used, surface = np.unique(row_of_site[site], return_inverse=True)
    rows = rows.iloc[used]
    area = np.maximum(rows[MONTHS].to_numpy(float).T, canopy.LEAST_TREE_AREA)
    collector = np.array([canopy.TREE_COLLECTORS.index(name) for name in rows.collector], int)
    z0 = rows.z0.to_numpy(float)
    return Trees(site, site, surface, z0, forest_table(wind).z0_position(z0), area, collector)
