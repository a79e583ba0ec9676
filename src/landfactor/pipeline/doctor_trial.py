"""Fetching and reading a little of one address as a run would: Luxembourg, on a few days or in one year."""

from collections import Counter
from datetime import date
from functools import cache

import numpy as np

from landfactor.errors import LandfactorError
from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid, Pixels
from landfactor.geo.regions import Region, countries
from landfactor.sources.download.needs import located, need_of
from landfactor.sources.download.recipe import Recipe
from landfactor.sources.download.retrieving import retrieve
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Input, Scope, open_input
from landfactor.sources.probe import probe
from landfactor.sources.quantities import Quantity
from landfactor.sources.raster.reading import Raster

COUNTRY = "LU"  # small, and in every source
CORNER = (48, 6)  # degrees north and east, of a tile that holds some of it
USUAL_YEAR = 2022
SAMPLE_PIXELS = 300
SAMPLE_CROP = "wheat"


def sample_year(recipe: Recipe) -> int:
    if recipe.records:
        return max(recipe.records)
    return int(np.clip(USUAL_YEAR, *recipe.years)) if recipe.years else USUAL_YEAR


@cache
def _place() -> tuple[Region, Pixels]:
    region = countries([COUNTRY])
    return region, Layout(region, Grid.parse("1 km")).sample(SAMPLE_PIXELS)


def _scope(recipe: Recipe, quantity: Quantity) -> Scope:
    year = sample_year(recipe)
    is_series = quantity.kind in ("series", "seasonal")
    period = (date(year, 6, 1), date(year, 6, 10)) if is_series else (date(year, 1, 1), date(year, 12, 31))
    return Scope(*_place(), period)


def _cut_down(entry: Entry, recipe: Recipe, url: str) -> Entry:
    """The entry with that address and its first layer alone, and without a path that would be written to."""
    changes: dict[str, object] = {"url": url, "path": []} if entry.url else {"path": [url]}
    if recipe.layers:
        changes["download"] = (entry.download or {}) | {"layers": {next(iter(recipe.layers)): 1}}
    if recipe.member:
        changes["layer"] = entry.layer or SAMPLE_CROP
    return entry.model_copy(update=changes)


def _values(opened: Input, sample: Pixels) -> str:
    if opened.quantity.kind == "classes":
        if opened.legend:
            shown = len(opened.class_shares(sample, Counter())[0])
        else:
            shown = len(opened.source.values) if not isinstance(opened.source, Raster) and opened.source else 1
        if shown:
            return f"{shown} class{'es' * (shown > 1)}"
    elif np.isfinite(values := opened.mean(sample, Counter())).any():
        unit = "" if opened.quantity.unit == "1" else opened.quantity.unit
        return f"mean {np.nanmean(values):.3g} {unit}".strip()
    raise LandfactorError("has no value in Luxembourg. Check its variable, nodata and crs.")


def tried(url: str, entry: Entry, recipe: Recipe, name: str, quantity: Quantity) -> str:
    """What was read. Raises what a run would, for a wrong variable, unit or cell size, or implausible values."""
    entry = _cut_down(entry, recipe, url)
    scope = _scope(recipe, quantity)
    retrieve(need_of(entry, scope, None), lambda *_: None)
    opened = open_input(name, located(entry, scope, None), scope, quantity)
    probe(opened, scope.sample)
    facts = [_values(opened, scope.sample)]
    if isinstance(opened.source, Raster):
        facts.append(f"cells of {abs(opened.source.lattice.east.step):.4g}")
    return ", ".join(facts)
