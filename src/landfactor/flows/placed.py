"""Values that depend on the land class and, optionally, on the location."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Generic, NamedTuple, TypeVar

from landfactor.flows.classes import all_classes, lineage

ANY = ""  # as a location, a class, an indicator or an ecozone
BUILT_OVER_YEARS = 85  # EF's regeneration time of artificial and unspecified land
Value = TypeVar("Value")


@dataclass(frozen=True)
class Placed(Generic[Value]):
    rows: Mapping[tuple[str, str], Value]  # by location and class

    def find(self, places: Sequence[str | None], flow: str) -> Value | None:
        """The row of the first of `places` that has one, or else a general row; in each, of the nearest ancestor."""
        for place in (*places, ANY):
            for land_class in (*lineage(flow), ANY):
                if place is not None and (place, land_class) in self.rows:
                    return self.rows[place, land_class]
        return None


class Condition(NamedTuple):
    """What a regeneration time holds for, in the order in which rows are preferred."""

    location: str
    indicator: str
    ecozone: str  # FAO's number, as text
    land_class: str


@dataclass(frozen=True)
class Regeneration:
    """The years that land takes to recover: EF's, unless the pipeline has its own."""

    stated: Mapping[Condition, float]

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]] = ()) -> "Regeneration":
        return cls({Condition(*(row.get(key, ANY) for key in Condition._fields)): row["years"] for row in records})

    @property
    def records(self) -> list[dict[str, Any]]:
        """The stated rows as dicts.

        Each has `location`, `land_class` and `years`, and `indicator` and `ecozone` if it names them.
        """
        return [
            {"location": row.location, "land_class": row.land_class, "years": years}
            | {key: getattr(row, key) for key in ("indicator", "ecozone") if getattr(row, key)}
            for row, years in self.stated.items()
        ]

    @cached_property
    def locations(self) -> frozenset[str]:
        """The locations that have rows of their own."""
        return frozenset(row.location for row in self.stated) - {ANY}

    @cached_property
    def depends_on_ecozone(self) -> bool:
        return any(row.ecozone for row in self.stated)

    def years(self, location: str, flow: str, indicator: str = ANY, ecozone: str = ANY) -> float:
        usual = all_classes()[flow].regeneration_years
        if not self.stated:
            return usual
        for row in product((location, ANY), (indicator, ANY), (ecozone, ANY), (*lineage(flow), ANY)):
            condition = Condition(*row)
            if condition in self.stated:
                # A row without a class speaks of regrowth, which on built-over land has to wait for the soil.
                least = usual if condition.land_class == ANY and usual == BUILT_OVER_YEARS else 0
                return max(self.stated[condition], least)
        return usual
