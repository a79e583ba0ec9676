"""The files that an entry's address stands for."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.sources.download import areas
from landfactor.sources.download.layers import Layers
from landfactor.sources.download.recipe import Recipe, split_checksum
from landfactor.sources.download.wanted import Wanted, period_of, place, refuse_too_many, today
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope
from landfactor.sources.remote import addresses

_UNITS = {"day": "D", "month": "M", "year": "Y", "record": "Y"}


def single(url: str, checksum: str | None, size_mb: float | None = None, fallbacks: tuple[str, ...] = ()) -> Wanted:
    identity = [url, checksum and split_checksum(checksum)]
    return Wanted(url, place("web", identity, addresses.file_name(url)), size_mb, checksum, fallbacks=fallbacks)


def _spans(fields: set[str], recipe: Recipe, scope: Scope) -> list[pd.Period | None]:
    """The days, months or years that have a file each."""
    unit = next((unit for field, unit in _UNITS.items() if field in fields), None)
    if unit is None:
        return [None]
    first, last = period_of(scope)
    if recipe.records and not set(range(first.year, last.year + 1)) <= set(recipe.records):
        raise LandfactorError(
            f"has addresses for {listing(sorted(recipe.records), 40)} only. Set a period within those years, "
            "or give your own files as path."
        )
    if last > today():
        raise LandfactorError(f"the period ends on {last}, in the future. End it earlier.")
    return list(pd.period_range(first, last, freq=unit))


def _member(template: str, recipe: Recipe, span: pd.Period | None, tile: str | None, holds_region: bool) -> Wanted:
    values = {"tile": tile or ""}
    last_day = None
    if span is not None:
        last_day = date(span.year, span.month, span.day)
        values |= {"year": str(span.year), "month": f"{span.month:02d}", "day": f"{span.day:02d}"}
        values["record"] = (recipe.records or {}).get(span.year, "")
    url = addresses.filled(template, values)
    name = addresses.file_name(url)
    if span is not None and not _shows(span, name):
        name = f"{span}_{name}"  # a map without a time axis is dated by its name
    path = place("web", [url, None], name)
    return Wanted(url, path, recipe.size_mb, last_day=last_day, tile=tile, holds_region=holds_region)


def _shows(span: pd.Period, name: str) -> bool:
    return any(str(span).replace("-", separator) in name for separator in ("", "-", "_", "."))


def _at(url: str, entry: Entry, recipe: Recipe, scope: Scope) -> list[Wanted]:
    fields = addresses.fields_in(url)
    if entry.path:
        return [Wanted(url, Path(entry.path[0]), recipe.size_mb, entry.checksum)]
    if not fields:
        return [single(url, entry.checksum, recipe.size_mb)]
    if recipe.layers:
        return [single(addresses.filled(url, {"layer": layer}), None) for layer in recipe.layers]
    spans = _spans(fields, recipe, scope)
    tiles = list(areas.tiles(scope, recipe.tile).items()) if recipe.tile else [(None, True)]
    refuse_too_many(len(spans) * len(tiles))
    return [_member(url, recipe, span, tile, holds_region) for span in spans for tile, holds_region in tiles]


def wanted(entry: Entry, recipe: Recipe, scope: Scope) -> list[Wanted]:
    """The files that the scope needs. The first address decides where a file is kept, whichever one serves it."""
    by_address = [_at(url, entry, recipe, scope) for url in entry.addresses]
    if len({len(files) for files in by_address}) > 1:
        raise LandfactorError("url: its addresses stand for different numbers of files. Give them the same fields.")
    files = [
        replace(first, fallbacks=tuple(str(other.source) for other in others)) for first, *others in zip(*by_address)
    ]
    if not recipe.layers:
        return files
    path = place("layers", [entry.addresses[0], recipe.layers], "mean.tif")
    size_mb = recipe.size_mb and recipe.size_mb * len(files)
    return [Wanted(Layers(tuple(files), tuple(recipe.layers.values())), path, size_mb)]
