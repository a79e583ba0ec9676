"""Latitude and longitude in a user's table."""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.regions import lie_elsewhere
from landfactor.tables.reader import Names, Table

LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "long", "lng")
COUNTRY = ("country", "country_code", "iso2", "iso3")


def _degrees(table: Table, names: Names, positive: str, negative: str, gaps: bool) -> Array:
    """A heading such as `latitude (°S)` turns the sign."""
    values = table.numbers(names, gaps=gaps)
    words = set(re.findall("[a-z]+", (table.unit(names) or "").lower()))
    if not words & {negative, negative[0]} or words & {positive, positive[0], "negative"}:
        return values
    table.refuse(values < 0, lambda _: f"is negative under a heading that says {negative}. Keep one of the two.")
    return -values


def require_in_countries(table: Table, longitude: Array, latitude: Array, names: Sequence[str]) -> None:
    far = lie_elsewhere(shapely.points(longitude, latitude), np.where(np.isnan(latitude), "", names).tolist())
    table.refuse(far, lambda row: f"its coordinates are not in {names[row]}. Are latitude and longitude swapped?")


def read_coordinates(table: Table, *, gaps: bool = False) -> tuple[Array, Array]:
    """Longitudes from -180 to 180, and latitudes. With `gaps`, NaN for a row that has neither."""
    if gaps and not table.has(LATITUDE) and not table.has(LONGITUDE):
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    longitude = _degrees(table, LONGITUDE, "east", "west", gaps)
    latitude = _degrees(table, LATITUDE, "north", "south", gaps)
    wrong = (np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360)
    table.refuse(
        wrong | (np.isnan(latitude) != np.isnan(longitude)),
        lambda _: "is not a place on Earth. Give latitude and longitude in decimal degrees.",
    )
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    if table.has(COUNTRY):
        require_in_countries(table, longitude, latitude, table.text(COUNTRY))
    return longitude, latitude
