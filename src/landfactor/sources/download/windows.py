"""Inputs that are read by range: their size, and the note that they are fetched. Nothing here uses the network."""

import hashlib
import json
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import shapely
from rasterio import Affine

from landfactor.sources.download.recipe import Recipe
from landfactor.sources.download.surroundings import Surroundings, touched
from landfactor.sources.download.wanted import Job, Wanted, period_of, place
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope
from landfactor.sources.remote.ranges import folder_of


@dataclass(frozen=True)
class Windows(Job):
    """Its result is a list of the addresses whose blocks are in the cache."""

    entry: Entry
    recipe: Recipe
    scope: Scope
    period: tuple[date, date] | None


def note_of(file: Wanted) -> dict[str, Any]:
    """The `addresses` and the `remark` that fetching left; empty for any other file."""
    try:
        return json.loads(file.path.read_bytes()) if isinstance(file.source, Windows) else {}
    except (OSError, ValueError):
        return {}


class _Listed(Wanted):
    @property
    def is_lacking(self) -> bool:
        """Also where the blocks that it vouches for have been deleted."""
        listed = note_of(self).get("addresses")
        return not listed or not all(folder_of(url.rstrip("/")).is_dir() for url in listed)


def _period(recipe: Recipe, scope: Scope) -> tuple[date, date] | None:
    if recipe.nearest_year and recipe.years:
        year = recipe.years[1] if scope.period is None else int(np.clip(scope.period[1].year, *recipe.years))
        return date(year, 1, 1), date(year, 12, 31)
    return period_of(scope) if recipe.stac or recipe.years else None


def _size_mb(recipe: Recipe, scope: Scope, period: tuple[date, date] | None) -> float | None:
    if not (recipe.block_degrees and recipe.size_mb):
        return None
    width, height = recipe.block_degrees
    lattice = Affine(width, 0, -180, 0, -height, 90)
    blocks = len(touched(Surroundings.of(scope).shape, lattice, math.ceil(180 / height), math.ceil(360 / width)))
    dates = math.ceil(((period[1] - period[0]).days + 1) / recipe.every_days) if period and recipe.every_days else 1
    return blocks * dates * recipe.size_mb


def wanted(entry: Entry, recipe: Recipe, scope: Scope) -> Wanted:
    period = _period(recipe, scope)
    region = hashlib.sha256(b"".join(shapely.to_wkb(scope.region.shapes))).hexdigest()
    what_is_fetched = recipe.model_dump(exclude={"size_mb", "block_degrees"}, exclude_defaults=True)
    source = [entry.addresses, what_is_fetched, entry.variable, entry.overview, entry.fill]
    identity = [source, region, scope.sample.grid.crs, scope.sample.grid.resolution, str(period)]
    path = place("windows", identity, "addresses.json")
    return _Listed(Windows(entry, recipe, scope, period), path, _size_mb(recipe, scope, period))
