"""A run's locations, as its pages draw and name them."""

import json
from dataclasses import dataclass

import shapely

from landfactor.arrays import Array
from landfactor.geo.places import country_of, is_province
from landfactor.geo.regions import country_spellings
from landfactor.runs.folder import Run, read_outlines
from landfactor.runs.places import are_named


@dataclass(frozen=True)
class Locations:
    """All but the one that stands for the whole region."""

    names: dict[str, str]  # by id
    shapes: Array  # in the same order, in longitude and latitude
    are_named: bool

    @classmethod
    def of(cls, run: Run) -> "Locations":
        """`run.locations` would import geopandas."""
        path = run.path / "locations.geojson"
        text = path.read_text(encoding="utf-8") if path.is_file() else json.dumps(read_outlines(run))
        # Dropping the coordinates as they are parsed keeps detailed borders out of memory.
        features = json.loads(text, object_hook=lambda part: None if "coordinates" in part else part)["features"]
        names = {feature["properties"]["location"]: feature["properties"]["name"] for feature in features}
        return cls(names, shapely.get_parts(shapely.from_geojson(text)), are_named(run))

    def shapes_of(self, ids: list[str]) -> Array:
        positions = {location: position for position, location in enumerate(self.names)}
        return self.shapes[[positions[location] for location in ids]]

    def holder(self, location: str) -> str:
        """The country that a province overlaps on the map; "" unless both are locations."""
        country = country_of(location) if self.are_named and is_province(location) else ""
        return country if country in self.names else ""

    def spellings(self, location: str) -> list[str]:
        """What else a reader may call a country."""
        return country_spellings(location) if self.are_named and country_of(location) == location else []
