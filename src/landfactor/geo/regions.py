"""The locations of a run: countries, provinces and regions, or the user's own polygons or points."""

import gzip
import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.geo.places import country_of, is_province, known_places, smallest_parts
from landfactor.parameters import DATA

MAX_DEGREES_OUTSIDE = 1.0  # boundaries are coarse, so a coastal site can lie off its country


@dataclass(frozen=True)
class Region:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: Array  # in longitude and latitude, within -180..180
    are_countries: bool = False  # all of them, with their ISO2 codes as ids
    is_world: bool = False
    are_named: bool = False  # the ids are ecoinvent's codes: countries, provinces or regions

    @property
    def overall(self) -> str | None:
        """The location that stands for all the others together."""
        return "GLO" if self.is_world else "ALL" if len(self.ids) > 1 else None

    @property
    def locations(self) -> tuple[str, ...]:
        return (*self.ids, self.overall) if self.overall else self.ids

    @cached_property
    def countries(self) -> tuple[str, ...]:
        """The ISO2 country that holds each of `ids`, or "" for one at sea or a region of several countries."""
        if self.are_countries:
            return self.ids
        if self.are_named:
            return tuple(country_of(code) for code in self.ids)
        return holding_countries(self.shapes)

    @cached_property
    def is_nested(self) -> Array:
        """Whether each of `ids` lies in countries that are locations too, so that its land must not count again."""
        if not self.are_named:
            return np.zeros(len(self.ids), bool)
        named = set(self.ids)
        holders = [set(map(country_of, known_places()[code].parts)) for code in self.ids]
        return np.array([held_by <= named and held_by != {code} for code, held_by in zip(self.ids, holders)])

    @cached_property
    def is_divided(self) -> Array:
        """Whether each of `ids` is a country or region with others of them inside it."""
        if not self.are_named:
            return np.zeros(len(self.ids), bool)
        smallest = {code: smallest_parts(code) for code in self.ids}
        return np.array([any(other < smallest[code] for other in smallest.values()) for code in self.ids])

    @property
    def may_overlap(self) -> bool:
        """Whether locations that are not nested can share land."""
        if self.are_countries:
            return False
        outermost = np.array(self.ids)[~self.is_nested].tolist()
        return not self.are_named or not all(is_province(code) or code == country_of(code) for code in outermost)


def holding_countries(shapes: Array) -> tuple[str, ...]:
    """The ISO2 country that holds most of each shape, or else the one that it lies just off, or else ""."""
    world = countries(["world"])
    holders = np.full(len(shapes), "", object)
    country, shape = shapely.STRtree(shapes).query(world.shapes, "intersects")
    # Cutting is slow, and only a shape on a border needs it.
    on_border = np.bincount(shape, minlength=len(shapes))[shape] > 1
    held = np.ones(len(shape))
    whole = shapes[shape[on_border]]
    inside = shapely.intersection(whole, world.shapes[country[on_border]])
    held[on_border] = np.where(shapely.area(whole) > 0, shapely.area(inside), shapely.get_num_coordinates(inside))
    for pair in np.argsort(held, kind="stable"):
        holders[shape[pair]] = world.ids[country[pair]]
    offshore = np.flatnonzero(holders == "")
    sites = shapely.point_on_surface(shapes[offshore])
    site, country = shapely.STRtree(world.shapes).query_nearest(sites, MAX_DEGREES_OUTSIDE, all_matches=False)
    holders[offshore[site]] = np.array(world.ids, object)[country]
    return tuple(holders)


class _Country(NamedTuple):
    names: list[str]
    iso3: str
    geometry: str  # GeoJSON


@cache
def _countries() -> dict[str, _Country]:
    """By ISO2 code. The shapes stay text, since parsing them all takes longer than most runs need for theirs."""
    text = gzip.decompress((DATA / "countries.geojson.gz").read_bytes()).decode()
    known = {}
    for properties, geometry in re.findall(r'"properties":(\{[^}]*\}),"geometry":(\{[^}]*\})', text):
        described = json.loads(properties)
        known[described["iso2"]] = _Country(described["names"], described["iso3"], geometry)
    return known


def name_key(name: str) -> str:
    """The name without case, accents and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@cache
def _codes_by_name() -> dict[str, str]:
    return {name_key(name): code for code in _countries() for name in (*country_spellings(code), code)}


def country_code(name: str) -> str | None:
    """ISO2 for an ISO2 code, ISO3 code or English name."""
    if name_key(name) == "na" and name.strip().upper() != "NA":  # n/a and #N/A are no Namibia
        return None
    return _codes_by_name().get(name_key(name))


def country_names(code: str) -> list[str]:
    return list(_countries()[code].names)


def country_spellings(code: str) -> list[str]:
    """A country's names and its ISO3 code."""
    return [*country_names(code), _countries()[code].iso3]


def is_the_world(name: str) -> bool:
    return name_key(name) in ("world", "glo", "global")


def countries(names: Sequence[str]) -> Region:
    """The named countries; `world` is all of them but Antarctica."""
    is_world = any(map(is_the_world, names))
    if is_world and len(names) > 1:
        raise LandfactorError("world already holds every country. Give it alone.")
    problems = Problems()
    codes = set(_countries()) - {"AQ"} if is_world else set()
    for name in () if is_world else names:
        if code := country_code(name):
            codes.add(code)
        else:
            hint = suggestion(name, [country_names(code)[0] for code in _countries()])
            hint = hint if hint.startswith("Did") else "Use a code such as SE, BR-MT or RER, an English name, or world."
            hint = "Write several as a list, as in [FI, SE]." if all(map(country_code, name.split(","))) else hint
            problems.add(f'"{name}" is no known country. {hint}')
    problems.raise_any()
    ids = tuple(sorted(codes))
    shapes = shapely.from_geojson(np.array([_countries()[code].geometry for code in ids], object))
    return Region(ids, tuple(country_names(code)[0] for code in ids), shapes, True, is_world, True)


def lie_elsewhere(shapes: Array, names: Sequence[str]) -> Array:
    """Whether each shape is far from the country named beside it; False where that is no country."""
    codes = np.array([country_code(name) or "" for name in names])
    far = np.zeros(len(shapes), bool)
    for code in set(codes) - {""}:
        (outline,) = countries([code]).shapes
        shapely.prepare(outline)
        far[codes == code] = ~shapely.dwithin(outline, shapes[codes == code], MAX_DEGREES_OUTSIDE)
    return far
