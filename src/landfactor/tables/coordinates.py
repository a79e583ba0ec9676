"""Latitude and longitude in a user's table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.geo.regions import lie_elsewhere
from landfactor.tables import numbers
from landfactor.tables.reader import Table

LATITUDE = ("latitude", "lat", "gps_latitude", "decimal_latitude", "lat_dd", "lat_deg", "latitude N/S")
LONGITUDE = (
    "longitude",
    "lon",
    "long",
    "lng",
    "gps_longitude",
    "decimal_longitude",
    "lon_dd",
    "lon_deg",
    "long_deg",
    "longitude E/W",
)
COUNTRY = ("country", "country_code", "iso2", "iso3")
# The EU's deforestation rules call it ProducerCountry, which a shapefile cuts to ten letters.
STATED_COUNTRY = (*COUNTRY, "producer_country", "producerco", "country_name", "iso_a2", "iso_a3")


class _Axis(NamedTuple):
    names: tuple[str, ...]
    positive: str
    negative: str
    sides: tuple[str, ...]  # the names of a column that holds the hemisphere
    minutes: tuple[str, ...]
    seconds: tuple[str, ...]


def _axis(names: tuple[str, ...], positive: str, negative: str) -> _Axis:
    def beside(*words: str) -> tuple[str, ...]:
        return tuple(f"{name} {word}" for word in words for name in names)

    letters = positive[0] + negative[0]
    sides = (
        letters,
        letters[::-1],
        positive + negative,
        *beside("hemisphere", "hem", "dir", "direction", "ref", letters),
    )
    return _Axis(names, positive, negative, sides, beside("minutes", "min"), beside("seconds", "sec"))


_NORTHWARD = _axis(LATITUDE, "north", "south")
_EASTWARD = _axis(LONGITUDE, "east", "west")
_HEMISPHERE = "hemisphere"
ABOUT_PLACES = (
    *(name for axis in (_NORTHWARD, _EASTWARD) for name in (*axis.names, *axis.sides, *axis.minutes, *axis.seconds)),
    *(_HEMISPHERE, *STATED_COUNTRY),
)

_PART = r"\d{1,3}(?:[.,]\d+)?"
_SIDE = r"[NSEWOL]|(?i:north|south|east|west)"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})? ?(?P<sign>[-+])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:[°º˚:d]|deg) ?| )(?:(?P<minutes>{_PART})(?:(?: ?['′’‘´:m] ?| )(?:(?P<seconds>{_PART})"
    rf" ?(?:[\"″”“s]|['′’´]{{2}})?)?)?)?)? ?(?P<after>{_SIDE})?"
)


def _sign_of_side(side: str, axis: _Axis) -> int:
    """1 or -1 for a hemisphere of this axis, and 0 for none."""
    for word, sign in ((axis.positive, 1), (axis.negative, -1)):
        if side.lower().strip("°. ") in (word, word[0], f"{word}ern"):
            return sign
    if not side:
        return 0
    # O is east in German and west in Spanish.
    swapped = " Are latitude and longitude swapped?" if side[0].upper() in "NSEW" else ""
    raise LandfactorError(
        f'"{side}" is no hemisphere of a {axis.names[0]}. Write {axis.positive[0].upper()} or '
        f"{axis.negative[0].upper()}.{swapped}"
    )


def _angle(cell: str, axis: _Axis) -> tuple[float, int]:
    """The degrees with their written sign, and the sign of a hemisphere beside them, as in 12°30'18"S or -12,505."""
    if cell.lower() in numbers.MISSING_WORDS:
        return np.nan, 0
    angle = _ANGLE.fullmatch(" ".join(cell.replace("\u2212", "-").replace("\u2013", "-").removeprefix("'").split()))
    if angle is None or (angle["before"] and angle["after"]):
        try:
            return numbers.to_number(cell, "," if "," in cell else "."), 0
        except ValueError:
            raise LandfactorError(f'"{cell}" is no {axis.names[0]}. Write it as -12.505 or 12°30\'18"S.') from None
    parts = [float(angle[part].replace(",", ".")) for part in ("degrees", "minutes", "seconds") if angle[part]]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise LandfactorError(f'"{cell}" is no {axis.names[0]}. Give whole degrees, and minutes and seconds under 60.')
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if angle["sign"] == "-" else degrees, _sign_of_side(angle["before"] or angle["after"] or "", axis)


def _sign_in_heading(table: Table, axis: _Axis) -> int:
    """A heading such as `latitude (°S)` turns the sign."""
    words = set(re.findall("[a-z]+", (table.unit(axis.names) or "").lower()))
    is_turned = words & {axis.negative, axis.negative[0]} and not words & {axis.positive, axis.positive[0], "negative"}
    return -1 if is_turned else 0


def _beside(table: Table, axis: _Axis, names: Sequence[str]) -> list[str]:
    """The first heading among `names`, if any, but for that of the degrees, such as `lat (N/S)`."""
    return [heading for heading in table.headings(names) if heading != table.heading(axis.names)][:1]


def _letters_at(table: Table, axis: _Axis, position: int) -> list[str]:
    """A column's cells if they all are hemispheres of this axis, or else none."""
    cells = [str(row[position]) for row in table.rows] if position < len(table.header) else []
    words = {cell.lower().removesuffix("ern") for cell in cells} - {""}
    return cells if words and words <= {axis.positive[0], axis.negative[0], axis.positive, axis.negative} else []


def _letters_after(table: Table, axis: _Axis) -> list[str]:
    return _letters_at(table, axis, table.header.index(table.heading(axis.names)) + 1)


def _sides_in_columns(table: Table, axis: _Axis) -> list[str]:
    """Each row's hemisphere, from a column that is named for it, or from letters after both coordinates."""
    for heading in _beside(table, axis, axis.sides):
        return table.text(heading)
    # One column alone may as well be a region called South, or a slope that faces it.
    if _letters_after(table, _NORTHWARD) and _letters_after(table, _EASTWARD):
        return _letters_after(table, axis)
    named = (position for position, heading in enumerate(table.header) if heading.lower().startswith(_HEMISPHERE))
    return next(filter(None, (_letters_at(table, axis, position) for position in named)), [""] * len(table))


def _with_finer_columns(table: Table, axis: _Axis, degrees: Array) -> Array:
    if table.has(tuple(f"{name} max" for name in axis.names)):  # then lat_min is the edge of a box
        return degrees
    for names, in_a_degree in ((axis.minutes, 60), (axis.seconds, 3600)):
        for heading in _beside(table, axis, names):
            parts = np.nan_to_num(table.numbers(heading, gaps=True))
            table.refuse((parts < 0) | (parts >= 60), lambda _: "has minutes or seconds beyond 0 to 60. Correct them.")
            degrees = degrees + np.copysign(parts / in_a_degree, degrees)
    return degrees


def _degrees(table: Table, axis: _Axis, gaps: bool) -> Array:
    # No angle has thousands, so a mark in it is a decimal one, whatever the table's other numbers have.
    degrees, in_cells = np.array(table.each(table.text(axis.names), lambda cell: _angle(cell, axis))).T
    if not gaps:
        table.refuse(np.isnan(degrees), lambda _: f'"{table.heading(axis.names)}" has no value. Give one.')
    if not (np.nan_to_num(degrees) % 1).any():
        degrees = _with_finer_columns(table, axis, degrees)
    in_columns = table.each(_sides_in_columns(table, axis), lambda side: _sign_of_side(side, axis))
    signs = np.array([in_cells, in_columns, np.full(len(table), _sign_in_heading(table, axis))])
    is_turned = (signs < 0).any(axis=0)
    table.refuse(
        (signs[2] < 0) & (degrees < 0),
        lambda _: f"is negative under a heading that says {axis.negative}. Keep one of the two.",
    )
    table.refuse(
        (signs > 0).any(axis=0) & (is_turned | (degrees < 0)),
        lambda _: f"says both {axis.positive} and {axis.negative}, by its sign or hemisphere. Keep one of the two.",
    )
    return np.where(is_turned, -np.abs(degrees), degrees)


def require_in_countries(table: Table, longitude: Array, latitude: Array, names: Sequence[str]) -> None:
    far = lie_elsewhere(shapely.points(longitude, latitude), np.where(np.isnan(latitude), "", names).tolist())
    table.refuse(far, lambda row: f"its coordinates are not in {names[row]}. Are latitude and longitude swapped?")


def read_coordinates(table: Table, *, gaps: bool = False) -> tuple[Array, Array]:
    """Longitudes from -180 to 180, and latitudes. With `gaps`, NaN for a row that has neither."""
    if gaps and not table.has(LATITUDE) and not table.has(LONGITUDE):
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    longitude = _degrees(table, _EASTWARD, gaps)
    latitude = _degrees(table, _NORTHWARD, gaps)
    wrong = (np.abs(latitude) > 90) | (longitude < -180) | (longitude > 360)
    table.refuse(
        wrong | (np.isnan(latitude) != np.isnan(longitude)),
        lambda _: "is not a place on Earth. Give latitude and longitude in degrees.",
    )
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    if table.has(STATED_COUNTRY):
        require_in_countries(table, longitude, latitude, table.text(STATED_COUNTRY))
    return longitude, latitude
