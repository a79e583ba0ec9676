"""Weights of the soil index's parts, by location and land class (Horn et al. 2022, section 8.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from landfactor.errors import LandfactorError, suggestion
from landfactor.flows import plain
from landfactor.flows.placed import Placed
from landfactor.indicators.method import Context
from landfactor.indicators.placed_rows import Number, places_with_overall, read_placed_rows
from landfactor.indicators.zones import ByZone

WEIGHT = Number(("weight",), 0, 100)


@dataclass(frozen=True)
class IndexWeights:
    """A part without a row has the weight 1."""

    by_part: Mapping[str, Placed[float]]
    places: Mapping[str, tuple[str | None, ...]]  # for each location, the names that its rows may stand under

    @classmethod
    def read(cls, given: Any, parts: Sequence[str], context: Context) -> "IndexWeights":
        def spell(written: str) -> str:
            for part in parts:
                if plain(part) == plain(written):
                    return part
            raise LandfactorError(f'"{written}" is no part of this index. {suggestion(written, parts)}')

        rows = read_placed_rows(given, context.region, [WEIGHT], context.with_management, {"indicator": spell})
        by_part = {
            part: Placed(
                {
                    (row.location, row.land_class): row.values["weight"]
                    for row in rows
                    if row.values["indicator"] == part
                }
            )
            for part in parts
        }
        return cls(by_part, places_with_overall(context.region, [(row.location, row.land_class) for row in rows]))

    def of(self, part: str, location: str, flow: str) -> float:
        weight = self.by_part[part].find(self.places.get(location, ()), flow)
        return 1.0 if weight is None else weight

    def by_location(self, part: str, flow: str) -> ByZone:
        return ByZone.of([self.of(part, location, flow) for location in self.places])
