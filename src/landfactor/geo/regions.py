"""The locations of a run: countries, or the user's own polygons or points."""

import gzip
import json
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.parameters import DATA

MAX_DEGREES_OUTSIDE = 1.0  # boundaries are coarse, so a coastal site can lie off its country


@dataclass(frozen=True)
class Region:
    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: Array  # in longitude and latitude, within -180..180
    are_countries: bool = False
    is_world: bool = False

    @property
    def overall(self) -> str | None:
        """The location that stands for all the others together."""
        return "GLO" if self.is_world else "ALL" if len(self.ids) > 1 else None

    @property
    def locations(self) -> tuple[str, ...]:
        return (*self.ids, self.overall) if self.overall else self.ids

    @cached_property
    def country_codes(self) -> tuple[str | None, ...]:
        """Of the country that each location is, or lies in or just off."""
        if self.are_countries:
            return self.ids
        world = countries(["world"])
        sites = shapely.point_on_surface(self.shapes)
        site, country = shapely.STRtree(world.shapes).query_nearest(sites, MAX_DEGREES_OUTSIDE, all_matches=False)
        found = dict(zip(site.tolist(), country.tolist()))
        return tuple(world.ids[found[number]] if number in found else None for number in range(len(self.ids)))


@cache
def _countries() -> dict[str, dict]:
    features = json.loads(gzip.decompress((DATA / "countries.geojson.gz").read_bytes()))["features"]
    return {feature["properties"]["iso2"]: feature for feature in features}


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@cache
def _codes_by_name() -> dict[str, str]:
    properties = [feature["properties"] for feature in _countries().values()]
    return {_key(name): p["iso2"] for p in properties for name in (*p["names"], p["iso3"], p["iso2"])}


def country_code(name: str) -> str | None:
    """ISO2 for an ISO2 code, ISO3 code or English name."""
    if _key(name) == "na" and name.strip().upper() != "NA":  # n/a and #N/A are no Namibia
        return None
    return _codes_by_name().get(_key(name))


def country_names(code: str) -> list[str]:
    return list(_countries()[code]["properties"]["names"])


def countries(names: Sequence[str]) -> Region:
    """The named countries; `world` is all of them but Antarctica."""
    is_world = any(_key(name) in ("world", "glo", "global") for name in names)
    if is_world and len(names) > 1:
        raise LandfactorError("world already holds every country. Give it alone.")
    problems = Problems()
    codes = set(_countries()) - {"AQ"} if is_world else set()
    for name in () if is_world else names:
        if code := country_code(name):
            codes.add(code)
        else:
            hint = suggestion(name, [country_names(code)[0] for code in _countries()])
            hint = hint if hint.startswith("Did") else "Use an ISO code such as SE, an English name, or world."
            hint = "Write several as a list, as in [FI, SE]." if all(map(country_code, name.split(","))) else hint
            problems.add(f'"{name}" is no known country. {hint}')
    problems.raise_any()
    ids = tuple(sorted(codes))
    shapes = shapely.from_geojson(np.array([json.dumps(_countries()[code]["geometry"]) for code in ids], object))
    return Region(ids, tuple(country_names(code)[0] for code in ids), shapes, True, is_world)


def lie_elsewhere(shapes: Array, names: Sequence[str]) -> Array:
    """Whether each shape is far from the country named beside it; False where that is no country."""
    codes = np.array([country_code(name) or "" for name in names])
    far = np.zeros(len(shapes), bool)
    for code in set(codes) - {""}:
        (outline,) = countries([code]).shapes
        shapely.prepare(outline)
        far[codes == code] = ~shapely.dwithin(outline, shapes[codes == code], MAX_DEGREES_OUTSIDE)
    return far
