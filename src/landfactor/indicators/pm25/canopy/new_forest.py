"""The forest that a scenario adds. Maps seldom have a height or leaf area for it, and the reference omits it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land
from landfactor.indicators.pm25.canopy.reference import KM2, LAI, NATURAL_ROW, Z0
from landfactor.indicators.pm25.canopy.surfaces import Forest
from landfactor.indicators.pm25.groups import Groups, zone_count
from landfactor.indicators.zones import look_up
from landfactor.models.canopy import FOREST_Z0, Z0_PER_HEIGHT
from landfactor.sources.monthly import Monthly

NEW_FOREST = "new_forest"
LEAST_HEIGHT = 5.0  # m, of a forest by FAO's definition
ROUNDING = 1e-6  # of a zone's forest
FILLED = "the new forest in {count} pixels has no height or leaf area of its own, and takes its zone's used forest's."
TOO_LOW = (
    f"the new forest in {{count}} pixels is under {LEAST_HEIGHT:g} m tall. If that is the height of the former land "
    "use, set canopy_height and lai there, or empty them so that the zone's used forest stands in."
)


def before_the_scenario(land: Land) -> Land:
    """The land with only the forest that it had before."""
    if NEW_FOREST not in land:
        return land
    forest = land.share("forest")
    new = np.nan_to_num(land[NEW_FOREST])
    # New forest is planted, so it is taken from the used classes first.
    natural = land.share("forest, natural")
    old = np.where(forest - new > ROUNDING, forest - new, 0)
    old_natural = np.minimum(natural, old)
    return replace(land, shares={"forest, natural": old_natural, "forest, used": old - old_natural})


def _lacks_height(forest: Forest) -> Array:
    return ~(forest.z0 > FOREST_Z0[0])


def _lacks_leaves(forest: Forest) -> Array:
    return ~(forest.lai.values.max(axis=0) > 0)[forest.lai.column]


@dataclass(frozen=True)
class UsedForests:
    """The mean used forest for each reference; where a zone has none, its natural forest, or else NaN."""

    z0: Array
    lai: Array  # (12, references)
    groups: Groups

    @classmethod
    def of(cls, groups: Groups, sums: Mapping[int, Array]) -> "UsedForests":
        """The used forests that follow from the `sums` of `forest_sums`."""
        z0 = np.full(len(groups.names) * zone_count(), np.nan)
        lai = np.full((12, len(z0)), np.nan)
        for place, reference_sums in sums.items():
            of_all = reference_sums[:NATURAL_ROW].sum(axis=0)
            of_used = of_all - reference_sums[NATURAL_ROW]
            of_stand_in = of_used if of_used[KM2] > ROUNDING * of_all[KM2] else of_all
            z0[place] = of_stand_in[Z0] / of_stand_in[KM2]
            lai[:, place] = of_stand_in[LAI] / of_stand_in[KM2]
        return cls(z0, lai, groups)

    def filled(self, land: Land, forest: Forest) -> Forest:
        row_of_pixel = self.groups.reference_row(land)
        is_new = land[NEW_FOREST] > 0
        z0 = np.where(is_new & _lacks_height(forest), look_up(self.z0, row_of_pixel), forest.z0)
        used_lai = [look_up(month, row_of_pixel) for month in self.lai]
        lai = np.where(is_new & _lacks_leaves(forest), used_lai, forest.lai.on_pixels())
        return forest._replace(z0=z0, lai=Monthly.of_pixels(lai))

    def cautions(self, land: Land, forest: Forest) -> dict[str, Array]:
        """Each caution, with a flag for each pixel that it concerns. `forest` is as the maps have it."""
        is_new = land[NEW_FOREST] > 0
        is_filled = (_lacks_height(forest) | _lacks_leaves(forest)) & self.filled(land, forest).is_known
        is_low = ~_lacks_height(forest) & (forest.z0 < Z0_PER_HEIGHT * LEAST_HEIGHT)
        return {FILLED: is_new & is_filled, TOO_LOW: is_new & is_low}
