"""Where the ecozone's natural cover is forest, a map of biomes can make the reference more open."""

from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Parameter
from landfactor.indicators.pm25.canopy.surfaces import categories, categories_of_zones
from landfactor.indicators.zones import look_up
from landfactor.parameters import bundled

XERIC_BIOME = 13
DESERT_CATEGORY = 24
DESERT_RAIN = Parameter(
    "rain below which xeric land is desert", 250.0, "mm/yr", "The customary limit of deserts", "assumed"
)


class Opening(NamedTuple):
    """For each pixel or site, the part of the reference that is no longer the zone's forest, and what it is instead."""

    share: Array
    category: Array  # (pixels,) or (sites,): a key of `categories()`; 0 where the share is 0


def opening(land: Land, uses: tuple[str, ...]) -> Opening:
    if "biome" not in uses:
        return Opening(np.zeros(len(land)), np.zeros(len(land), int))
    table = bundled("biomes")
    is_forest_zone = look_up([category.is_tree for category in categories_of_zones()], land.zones("ecozone")) == 1
    row_of_pixel = np.where(
        is_forest_zone & np.isfinite(land["biome"]), np.searchsorted(table.biome, land["biome"]), -1
    )
    category_of_pixel = np.nan_to_num(look_up(table.zhang_category, row_of_pixel)).astype(int)
    if "annual_precipitation" in uses:
        is_desert = (land["biome"] == XERIC_BIOME) & (land["annual_precipitation"] < DESERT_RAIN.value)
        category_of_pixel[is_desert & is_forest_zone] = DESERT_CATEGORY
    return Opening(np.nan_to_num(1 - look_up(table.tree_share, row_of_pixel)), category_of_pixel)


def biome_parameters(uses: tuple[str, ...]) -> list[Parameter]:
    if "biome" not in uses:
        return []
    parameters = []
    for row in bundled("biomes").query("tree_share < 1").itertuples():
        cover = categories()[int(row.zhang_category)].name
        mixed = f"{row.tree_share:g} x the zone's forest + {1 - row.tree_share:g} x {cover}"
        setting = mixed if row.tree_share else cover
        parameters.append(Parameter(f"reference in biome {row.biome}", setting, "", row.source, row.status))
    return [*parameters, DESERT_RAIN] if "annual_precipitation" in uses else parameters
