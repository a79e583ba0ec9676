"""The places that ecoinvent names, and the one rule for whose factor a place takes.

`score`, every export and the PM2.5 reference follow `sources_of`.
"""

import csv
import re
from collections.abc import Mapping
from functools import cache
from typing import Literal, NamedTuple

from landfactor.parameters import DATA

EVERYWHERE = ("GLO", "RoW")
_PROVINCE = re.compile(r"([A-Z]{2})-.+")


class Place(NamedTuple):
    name: str
    countries: tuple[str, ...]  # none for GLO and RoW
    iso: str  # a province's code in ISO 3166-2
    parts: tuple[str, ...]  # the bundled shapes that it is made of; none if they can't make it
    km2: float  # of a country


class Source(NamedTuple):
    """The locations whose factor, or the mean of whose factors, a place takes."""

    rule: Literal["own", "country", "countries", "fallback"]
    locations: tuple[str, ...]


@cache
def known_places() -> dict[str, Place]:
    """ecoinvent's countries, provinces, power grids and regions, by their codes."""
    with (DATA / "ecoinvent_locations.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["location"]: Place(
                name=row["name"] or row["location"],
                countries=tuple(row["countries"].split()),
                iso=row["iso"],
                parts=tuple(filter(None, row["parts"].split(";"))),
                km2=float(row["km2"] or 0),
            )
            for row in csv.DictReader(file)
        }


@cache
def _codes_by_spelling() -> dict[str, str]:
    by_iso = {place.iso.casefold(): code for code, place in known_places().items() if place.iso}
    return by_iso | {code.casefold(): code for code in known_places()}


def place_code(text: str) -> str | None:
    """ecoinvent's code for one of its own or of ISO's, in any case. Where they clash, ecoinvent's meaning holds."""
    return _codes_by_spelling().get(text.strip().casefold())


def clash_with_iso(code: str) -> str | None:
    """A warning for a code that ISO gives to another province than ecoinvent does."""
    places = known_places()
    for other, place in places.items():
        if place.iso == code != other and code in places:
            return f"{code} is read as in ecoinvent, as {places[code].name}. For ISO's {place.name}, write {other}."
    return None


def is_province(code: str) -> bool:
    return code in known_places() and bool(known_places()[code].iso)


def countries_of(place: str) -> tuple[str, ...]:
    """The countries that a place lies in. A province that ecoinvent lacks, such as DE-BY, is told by its code."""
    places = known_places()
    if place in places:
        return places[place].countries
    province = _PROVINCE.fullmatch(place)
    return (province[1],) if province and province[1] in places else ()


def country_of(place: str) -> str:
    """The one country that holds a place, or ""."""
    countries = countries_of(place)
    return countries[0] if len(countries) == 1 else ""


@cache
def provinces_of(country: str) -> tuple[str, ...]:
    """The codes of a country's provinces that have an outline. Together they fill the country."""
    places = known_places()
    return tuple(code for code, place in places.items() if place.iso and place.parts and country in place.countries)


def smallest_parts(code: str) -> frozenset[str]:
    """The provinces, and the countries without any, that make up a place."""
    return frozenset(small for part in known_places()[code].parts for small in provinces_of(part) or [part])


def share_of_land(place: str, countries: tuple[str, ...]) -> float:
    """The share of a region's land that lies in these of its countries."""
    places = known_places()
    return sum(places[code].km2 for code in countries) / sum(places[code].km2 for code in countries_of(place))


def sources_of(
    place: str, located: Mapping[str, str], fallback: str | None = None, *, is_stated: bool = False, country: str = ""
) -> list[Source]:
    """Whose factor a place takes, to be tried in turn: its own, its country's, its countries' mean, the fallback.

    `located` has the locations that have factors, each with the country that holds it, or "". `country` holds a
    place that is no code, such as a farm. A fallback that the user stated (`is_stated`) wins over a mean of
    countries that have under half of the region's land.

    >>> [source.locations for source in sources_of("BR-MT", {"BR": "BR", "BR-MT": "BR", "US": "US"}, "ALL")]
    [('BR-MT',), ('BR',), ('ALL',)]
    """
    sources = [Source("own", (place,))] if place in located else []
    holder = country or located.get(place)
    countries = (holder,) if holder else countries_of(place)
    # A location stands for a country only if it lies there: a polygon called CA may be California.
    present = tuple(code for code in countries if code != place and located.get(code) == code)
    if present and len(countries) == 1:
        sources.append(Source("country", present))
    elif present and not (is_stated and share_of_land(place, present) < 0.5):
        sources.append(Source("countries", present))
    if fallback is not None:
        sources.append(Source("fallback", (fallback,)))
    return sources
