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
from landfactor.indicators.pm25.canopy.reference import MONTHS, CanopyReference
from landfactor.indicators.pm25.canopy.surfaces import Forest
from landfactor.indicators.pm25.forcing import combinations
from landfactor.models import canopy
from landfactor.models.aerodynamics import WindSetting
from landfactor.models.canopy_tables import forest_table


class SiteLanes(NamedTuple):
    of_site: Array  # (sites,): each one's lane
    first_of_cell: Array  # (weather cells + 1,): each one's first lane, and then the number of lanes
    weather_columns: dict[str, Array]  # (weather cells,) by series: each one's column in the blocks
    pm25_column: Array  # (lanes,): each one's column in the PM2.5 block; 0 where PM2.5 is monthly


@dataclass(frozen=True)
class Trees:
    """The places that have a forest: pixels for their own, and sites for the reference. Each array runs over them."""

    place: Array  # each one's index among the tile's pixels, or among the sites
    site: Array
    lane: Array
    z0: Array
    z0_position: Array  # a fractional index in the table of velocities
    area: Array  # float32 of (12, places)
    collector: Array  # an index in TREE_COLLECTORS

    @classmethod
    def of(
        cls, place: Array, site: Array, lanes: SiteLanes, z0: Array, lai: Array, collector: Array, wind: WindSetting
    ) -> "Trees":
        area = np.maximum(lai, canopy.LEAST_TREE_AREA, dtype=np.float32, order="C")
        z0_position = forest_table(wind).z0_position(z0)
        lane = lanes.of_site.astype(np.int32).take(site)
        return cls(place, site, lane, z0, z0_position, area, collector.astype(np.int32))


@dataclass(frozen=True)
class SiteLayout:
    """What does not change with time."""

    site_of_pixel: Array  # (pixels,): -1 for one that needs no series
    lanes: SiteLanes
    pm25_of_site: Array  # (sites,): each one's column in the PM2.5 block
    snow: Array  # (12, sites)
    forest: Trees
    reference_forest: Trees
    zone_category: Array  # (sites,): the category of the ecozone's reference, or 0 where that is forest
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
    site_of_start, first_start_of_site = combinations(
        [pd.factorize(values[starts])[0] for values in properties], len(starts)
    )
    return site_of_start.repeat(np.diff(starts, append=len(is_new))), starts[first_start_of_site]


def find_lanes(winds: Mapping[str, Array], pm25: Array) -> SiteLanes:
    """The lanes that the sites fall into, from each site's columns in the series."""
    cell_of_site, first_site_of_cell = combinations(list(winds.values()), len(pm25))
    sites_by_cell = np.argsort(cell_of_site, kind="stable")  # the kernel works through one weather cell at a time
    lane_of_site = np.empty(len(pm25), np.int64)
    lane_of_site[sites_by_cell], first_of_lane = combinations(
        [cell_of_site[sites_by_cell], pm25[sites_by_cell]], len(pm25)
    )
    site_of_lane = sites_by_cell[first_of_lane]
    return SiteLanes(
        of_site=lane_of_site,
        first_of_cell=np.searchsorted(cell_of_site[site_of_lane], np.arange(len(first_site_of_cell) + 1)),
        weather_columns={name: columns[first_site_of_cell] for name, columns in winds.items()},
        pm25_column=pm25[site_of_lane].astype(np.int64),
    )


def own_trees(forest: Forest, is_forest: Array, site_of_pixel: Array, lanes: SiteLanes, wind: WindSetting) -> Trees:
    pixel = np.flatnonzero(is_forest & (site_of_pixel >= 0) & forest.is_known & (forest.z0 <= canopy.roughest(wind)))
    lai = forest.lai.on_pixels(pixel)
    return Trees.of(pixel, site_of_pixel[pixel], lanes, forest.z0[pixel], lai, forest.collector[pixel], wind)


def reference_trees(reference: CanopyReference, row_of_site: Array, lanes: SiteLanes, wind: WindSetting) -> Trees:
    rows = reference.rows
    is_usable = (rows.is_forest & (rows.z0 <= canopy.roughest(wind))).to_numpy()
    site = np.flatnonzero(is_usable[row_of_site])
    used_rows, used_of_place = np.unique(row_of_site[site], return_inverse=True)
    used = rows.iloc[used_rows]
    z0 = used.z0.to_numpy(float)[used_of_place]
    lai = used[MONTHS].to_numpy(np.float32).T[:, used_of_place]
    collector = np.array([canopy.TREE_COLLECTORS.index(name) for name in used.collector], int)[used_of_place]
    return Trees.of(site, site, lanes, z0, lai, collector, wind)
