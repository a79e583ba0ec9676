"""The key `history`: its entries, and the `History` that its opened maps make."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.indicators.calculation import Request
from landfactor.indicators.carbon.recent import RECENT_LUC_CO2, RecentOptions
from landfactor.sources.entry import Entry
from landfactor.sources.history import PREFIX, History, require_comparable
from landfactor.sources.inputs import Input, Scope, open_input


def checked_years(history: Any) -> dict[int, Any]:
    """The entries by year, ascending."""
    if not isinstance(history, Mapping) or len(history) < 2:
        raise ValueError("give two or more land-use maps by year, as in {2001: {path: ...}, 2020: {path: ...}}.")
    if wrong := [year for year in history if not re.fullmatch(r"(1[7-9]|2[01])\d\d", str(year))]:
        raise ValueError(f'"{wrong[0]}" is no year. Write it as 2020.')
    by_year = {int(year): entry for year, entry in history.items()}
    if len(by_year) < len(history):
        raise ValueError("has a year twice. Keep one map for each.")
    return dict(sorted(by_year.items()))


def dated_names(history: Mapping[int, Any] | None) -> dict[str, int]:
    """The year of each dated map, by its name among a run's sources."""
    return {f"{PREFIX}{year}": year for year in history or ()}


def in_year(scope: Scope, year: int) -> Scope:
    """The scope in which a download, or a file with a time axis, gives one year's map."""
    return replace(scope, period=(date(year, 1, 1), date(year, 12, 31)))


def _in_its_year(layer: Input, year: int) -> Input:
    """The layer with only the records of `year`.

    Other inputs may take a nearby record, but a dated map would then put its changes in the wrong years.
    """
    if not layer.varies_in_time:
        return layer
    assert layer.raster.timeline is not None
    years = pd.to_datetime(layer.raster.timeline.stamps, unit="s").year
    weights = layer.raster.weights * (years == year)
    if not weights.any():
        raise LandfactorError(f"has no map of {year}. Give one of its years: {listing(years.unique(), 30)}.")
    return replace(layer, source=replace(layer.raster, weights=weights / weights.sum()))


def open_dated(name: str, entry: Entry, scope: Scope) -> Input:
    """A dated map, which is read just as `land_use` is. The scope's period is its year."""
    assert scope.period is not None
    year = scope.period[0].year
    dated = _in_its_year(open_input("land_use", entry, scope), year)
    shares = {land_class: _in_its_year(layer, year) for land_class, layer in dated.shares.items()}
    return replace(dated, name=name, shares=shares)


def amortisation(requests: Mapping[str, Request]) -> RecentOptions:
    """The options that weight the changes: those of recent_luc_co2, or its defaults in a run without it."""
    options = requests[RECENT_LUC_CO2.name].options if RECENT_LUC_CO2.name in requests else None
    return options if isinstance(options, RecentOptions) else RecentOptions.model_validate({})


def history_of(
    years: Mapping[str, int], inputs: Mapping[str, Input], requests: Mapping[str, Request]
) -> History | None:
    """The history, once its maps prove comparable. None unless all of them are among the inputs that were opened."""
    if not years or not years.keys() <= inputs.keys():
        return None
    maps = {year: inputs[name] for name, year in years.items()}
    options = amortisation(requests)
    history = History(maps, tuple(options.weight(start, end, max(maps)) for start, end in pairwise(maps)))
    require_comparable(history)
    return history
