"""Values that depend on the land class and, optionally, on the location."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from landfactor.flows.classes import all_classes, lineage

ANY = ""  # as a location or a class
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


@dataclass(frozen=True)
class Regeneration:
    """The years that land takes to recover: EF's, unless the pipeline has its own."""

    stated: Placed[float]

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]] = ()) -> "Regeneration":
        return cls(Placed({(row["location"], row["land_class"]): row["years"] for row in records}))

    @property
    def records(self) -> list[dict[str, Any]]:
        return [
            {"location": place, "land_class": name, "years": years} for (place, name), years in self.stated.rows.items()
        ]

    def years(self, location: str, flow: str) -> float:
        found = self.stated.find([location], flow) if self.stated.rows else None
        return all_classes()[flow].regeneration_years if found is None else found
