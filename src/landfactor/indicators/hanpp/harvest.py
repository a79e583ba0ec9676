"""The wood harvest of used forest, by location and class."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.flows.placed import Placed
from landfactor.indicators.method import Context
from landfactor.indicators.placed_rows import Number, places_of, read_placed_rows
from landfactor.parameters import bundled

_COLUMNS = [
    Number(("harvest_m3_ha_yr", "harvest", "wood_harvest"), 0, 100, "m3/ha/yr"),
    Number(("wood_density", "density"), 100, 1400, "kg/m3", is_required=False),
]


class Harvest(NamedTuple):
    m3_ha_yr: float
    density: float  # kg of dry wood in a m3; NaN takes the option's
    source: str
    status: str


@dataclass(frozen=True)
class HarvestTable:
    tables: tuple[Placed[Harvest], ...]  # the user's before ours
    places: list[tuple[str | None, ...]]  # for each location, the names that its rows may stand under

    @classmethod
    def read(cls, given: Any, context: Context) -> "HarvestTable":
        tables = [_bundled_harvests()]
        if given is not None:
            rows = read_placed_rows(given, context.region, _COLUMNS, context.with_management)
            user_harvests = {
                (row.location, row.land_class): Harvest(
                    row.values["harvest_m3_ha_yr"], row.values["wood_density"], row.source, "user"
                )
                for row in rows
            }
            tables.insert(0, Placed(user_harvests))
        return cls(tuple(tables), places_of(context.region, [key for table in tables for key in table.rows]))

    def of(self, flow: str) -> list[Harvest | None]:
        """The flow's harvest in each location, or None. Forest as a whole takes the harvest of used forest."""
        asked = "forest, used" if flow == "forest" else flow
        by_places = {
            places: next(filter(None, (table.find(places, asked) for table in self.tables)), None)
            for places in set(self.places)
        }
        return [by_places[places] for places in self.places]

    def dry_kg_per_ha(self, flow: str, default_density: float) -> Array:
        """The yearly harvest of dry stem wood in each location; NaN where no row holds."""
        harvests = [harvest or Harvest(np.nan, np.nan, "", "") for harvest in self.of(flow)]
        densities = np.nan_to_num([harvest.density for harvest in harvests], nan=default_density)
        return densities * [harvest.m3_ha_yr for harvest in harvests]


@cache
def _bundled_harvests() -> Placed[Harvest]:
    return Placed(
        {
            (row.location, row.land_class): Harvest(row.harvest_m3_ha_yr, row.wood_density, row.source, row.status)
            for row in bundled("wood_harvest").itertuples()
        }
    )
