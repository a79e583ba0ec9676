"""The continent of each pixel, since IPCC's forest stocks differ by continent."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.geo.cover import Cover
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.regions import Region, countries, holding_countries
from landfactor.parameters import bundled

Continent = Literal["Africa", "Americas", "Asia", "Europe", "Oceania"]
CONTINENTS: tuple[str, ...] = get_args(Continent)
ASIA = CONTINENTS.index("Asia")
URALS = 60  # degrees east, beyond which Russia is Asia
RUSSIA = len(CONTINENTS)  # in place of a continent, until a pixel's longitude decides
SEVERAL = RUSSIA + 1  # likewise, until its country does


def _of_countries(codes: Iterable[str]) -> Array:
    """Each country's place in CONTINENTS, or RUSSIA; -1 for none."""
    table = bundled("continents")
    places = pd.Series(pd.Index(CONTINENTS).get_indexer(table.continent), table.location)
    places["RU"] = RUSSIA
    return places.reindex(list(codes), fill_value=-1).to_numpy(int, copy=True)


def _of_locations(region: Region) -> Array:
    places = _of_countries(region.countries)
    others = np.flatnonzero(places < 0) if region.are_named or region.are_countries else np.arange(len(places))
    world = countries(["world"])
    country, location = shapely.STRtree(region.shapes[others]).query(world.shapes, "intersects")
    is_elsewhere = _of_countries(world.ids)[country] != places[others[location]]
    places[others[location[is_elsewhere]]] = SEVERAL
    return places


@dataclass(frozen=True)
class Continents:
    of_location: Array

    @classmethod
    def of(cls, region: Region, stated: Continent | None) -> "Continents":
        return cls(np.full(len(region.ids), CONTINENTS.index(stated)) if stated else _of_locations(region))

    @property
    def names(self) -> list[str]:
        """Those that a pixel may lie on."""
        places = set(self.of_location.tolist())
        of_russia = ("Asia", "Europe") if RUSSIA in places else ()
        return [name for place, name in enumerate(CONTINENTS) if {place, SEVERAL} & places or name in of_russia]

    def of_pixels(self, cover: Cover) -> Array:
        """Each pixel's place in CONTINENTS, or -1."""
        places = self.of_location[cover.owner]
        undecided = np.flatnonzero(places >= RUSSIA)
        longitude, latitude = transform(*cover.pixels.take(undecided).centres(), cover.pixels.grid.crs, LONLAT)
        of_undecided = places[undecided]
        if (is_open := of_undecided == SEVERAL).any():
            of_undecided[is_open] = _of_countries(
                holding_countries(shapely.points(longitude[is_open], latitude[is_open]))
            )
        in_russia = np.where((longitude >= URALS) | (longitude < 0), ASIA, CONTINENTS.index("Europe"))
        places[undecided] = np.where(of_undecided == RUSSIA, in_russia, of_undecided)
        return places
