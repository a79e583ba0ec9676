"""Regions that are given by name: countries, and the provinces and regions that ecoinvent names."""

import gzip
import json
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np
import shapely

from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.geo.places import (
    clash_with_iso,
    country_of,
    is_province,
    known_places,
    place_code,
    provinces_of,
    smallest_parts,
)
from landfactor.geo.regions import Region, countries, country_code, country_names, is_the_world, name_key
from landfactor.parameters import DATA


@cache
def _geometries() -> dict[str, dict]:
    features = json.loads(gzip.decompress((DATA / "provinces.geojson.gz").read_bytes()))["features"]
    return {feature["properties"]["location"]: feature["geometry"] for feature in features}


def shape_of(code: str) -> shapely.Geometry:
    """The outline of a country, province or region that has `parts`."""
    shapes = [
        countries([part]).shapes[0]
        if country_of(part) == part
        else shapely.from_geojson(json.dumps(_geometries()[part]))
        for part in known_places()[code].parts
    ]
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _code(name: str) -> str:
    """The code of the place with a shape that a name stands for."""
    if country := country_code(name):
        return country
    places = known_places()
    code = place_code(name)
    if code and places[code].parts:
        if clash := clash_with_iso(code):
            warn(clash)
        return code
    if code:
        raise LandfactorError(f'"{name}" has no outline here. Give countries or provinces, or a file of polygons.')
    if meant := [code for code, place in places.items() if place.parts and name_key(place.name) == name_key(name)]:
        raise LandfactorError(f'"{name}" is no country. For {places[meant[0]].name}, write {meant[0]}.')
    if holder := country_of(name.strip().upper()):
        provinces = provinces_of(holder)
        remedy = f"Use one of {listing(provinces, 60)}" if provinces else f"{holder} has none there. Give {holder}"
        raise LandfactorError(f'"{name}" is no province that ecoinvent names. {remedy}, or a file of polygons.')
    return countries([name]).ids[0]  # which refuses it, and suggests a country


def _region(codes: Collection[str], is_world: bool) -> Region:
    ids = tuple(sorted(codes))
    is_country = [country_of(code) == code for code in ids]
    names = [
        country_names(code)[0] if is_a_country else known_places()[code].name
        for code, is_a_country in zip(ids, is_country)
    ]
    shapes = np.array([shape_of(code) for code in ids], object)
    return Region(ids, tuple(names), shapes, are_countries=all(is_country), is_world=is_world, are_named=True)


def named_region(names: Sequence[str]) -> Region:
    """The named countries, provinces such as BR-MT and regions such as RER; or the world, with any of the last two."""
    problems = Problems()
    codes = set()
    for name in names:
        with problems.collect():
            if not is_the_world(name):
                codes.add(_code(name))
    problems.raise_any()
    is_world = any(map(is_the_world, names))
    if not is_world:
        return _region(codes, is_world)
    if any(country_of(code) == code for code in codes):
        raise LandfactorError("world already holds every country. Give it alone.")
    return _region(codes | set(countries(["world"]).ids), is_world)


def with_subdivisions(region: Region) -> Region:
    """The region with the provinces of its countries as further locations."""
    if not region.are_named:
        raise LandfactorError(
            "adds provinces to countries, and the region is your own polygons or points. Remove the key."
        )
    provinces = {part for code in region.ids for part in smallest_parts(code) if is_province(part)}
    if not provinces:
        divided = filter(provinces_of, known_places())
        warn(f"subdivisions adds nothing, since ecoinvent names provinces only in {listing(divided)}.")
        return region
    return _region({*region.ids, *provinces}, region.is_world)
