"""Inputs that are read by range: their size, and the note that they are fetched. Nothing here uses the network."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import Affine

from landfactor.sources.cache import cache_folder
from landfactor.sources.download.recipe import Recipe
from landfactor.sources.download.surroundings import Surroundings, touched
from landfactor.sources.download.wanted import DownloadJob, Wanted, period_of, place
from landfactor.sources.entry import Entry
from landfactor.sources.formats import format_of
from landfactor.sources.inputs import Scope
from landfactor.sources.remote import integrity
from landfactor.sources.remote.pieces import Pieces, Span, merged, without
from landfactor.sources.remote.ranges import folder_of


@dataclass(frozen=True)
class Windows(DownloadJob):
    """Its result is a list of the addresses whose blocks are in the cache."""

    entry: Entry
    recipe: Recipe
    scope: Scope
    period: tuple[date, date] | None


def note_of(file: Wanted) -> dict[str, Any]:
    """The `addresses`, the `remark` and the bytes `held` that fetching left; empty for any other or a damaged file."""
    if not isinstance(file.source, Windows) or not integrity.intact(file.path):
        return {}
    try:
        return dict(json.loads(file.path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def held_of(urls: list[str]) -> dict[str, list[Span]]:
    """The sound bytes of these files, by their folder within the cache. A Zarr store has a folder for each key."""
    roots = [folder_of(url.rstrip("/")) for url in urls]
    folders = [note.parent for root in roots for note in root.rglob("about.json")]
    return {folder.relative_to(cache_folder()).as_posix(): merged(Pieces(folder).sound_spans()) for folder in folders}


def _is_begun(url: str) -> bool:
    folder = folder_of(url.rstrip("/"))
    return folder.is_dir() if format_of(url) == "zarr" else bool(Pieces(folder).note)


class _Listed(Wanted):
    @property
    def is_lacking(self) -> bool:
        """Whether the note lists no address, or all that it vouches for of a file is gone."""
        listed = note_of(self).get("addresses")
        return not listed or not all(map(_is_begun, listed))

    @property
    def is_damaged(self) -> bool:
        """Whether some of the bytes that it vouches for are gone or damaged."""
        held = note_of(self).get("held", {})
        return any(without(spans, Pieces(cache_folder() / folder).sound_spans()) for folder, spans in held.items())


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


def _earlier_lists(urls: list[str]) -> Iterator[list[str]]:
    """What an entry's addresses may have been before it gained one, or their order changed."""
    yield from (urls[:count] for count in range(3, len(urls)))
    yield from (list(some) for count in (1, 2) for some in permutations(urls, count))


def wanted(entry: Entry, recipe: Recipe, scope: Scope) -> Wanted:
    period = _period(recipe, scope)
    region = hashlib.sha256(b"".join(shapely.to_wkb(scope.region.shapes))).hexdigest()
    what_is_fetched = recipe.model_dump(exclude={"size_mb", "block_degrees"}, exclude_defaults=True)

    def note_path(urls: list[str]) -> Path:
        source = [urls, what_is_fetched, entry.variable, entry.overview, entry.fill]
        identity = [source, region, scope.sample.grid.crs, scope.sample.grid.resolution, str(period)]
        return place("windows", identity, "addresses.json")

    candidates = map(note_path, [entry.addresses, *_earlier_lists(entry.addresses)])
    path = next(filter(Path.is_file, candidates), note_path(entry.addresses))
    return _Listed(Windows(entry, recipe, scope, period), path, _size_mb(recipe, scope, period))
