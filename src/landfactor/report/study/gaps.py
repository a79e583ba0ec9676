"""The rows of a score that have no factor, the factor of other land than they name, or a remark."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from landfactor.errors import listing
from landfactor.geo.places import countries_of
from landfactor.runs.scoring.contributions import NOT_COUNTED

MAX_ENTRIES = 5000  # of each list


class GapEntry(NamedTuple):
    """Rows that are alike but for their lines, places and amounts."""

    lines: str
    flow: str
    places: str
    detail: str
    indicators: str


class Listing(NamedTuple):
    entries: list[GapEntry]
    line_count: int
    unlisted: int  # entries


def line_ranges(lines: np.ndarray) -> str:
    """The numbers in order, with each run of them as its two ends."""
    lines = np.unique(lines)
    breaks = np.flatnonzero(np.diff(lines) > 1)
    firsts = lines[np.append(0, breaks + 1)].tolist()
    lasts = lines[np.append(breaks, -1)].tolist()
    return ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in zip(firsts, lasts))


def _places(rows: pd.DataFrame) -> pd.Series:
    """Where each row lies, in words."""
    named = rows.location.where(rows.location != "", rows.place)
    of_site = "coordinates" + (" in " + named).where(named != "", "")
    return named.replace("", "no place").where(rows.latitude.isna(), of_site)


def _listing(rows: pd.DataFrame, detail: pd.Series, titles: Mapping[str, str]) -> Listing:
    """An entry for each flow and detail, which names together the indicators that have the same lines."""
    lines = rows.line.to_numpy()
    places = _places(rows).to_numpy()
    alike = rows.groupby([rows["name"], detail, rows.indicator], sort=False).indices
    indicators: dict[tuple[str, ...], list[str]] = {}
    for (flow, own_detail, indicator), positions in sorted(alike.items(), key=lambda group: lines[group[1][0]]):
        key = line_ranges(lines[positions]), flow, listing(dict.fromkeys(places[positions])), own_detail
        indicators.setdefault(key, []).append(titles[indicator])
    entries = [
        GapEntry._make([*key, "all indicators" if len(own) == len(titles) > 1 else ", ".join(own)])
        for key, own in indicators.items()
    ]
    return Listing(entries[:MAX_ENTRIES], len(np.unique(lines)), max(0, len(entries) - MAX_ENTRIES))


def _is_borrowed(rows: pd.DataFrame) -> pd.Series:
    """A fallback, a location's mean for coordinates, or a country's factor for a province."""
    source = rows.factor_source
    has_factor = rows.value.notna() & ~source.isin(["pixel", NOT_COUNTED])
    names_a_part = {text: countries_of(text.upper()) for text in rows.location.unique() if "-" in text}
    is_of_country = rows.location.map({text: own[0] for text, own in names_a_part.items() if len(own) == 1}) == source
    is_elsewhere = (rows.place != "") & (source != rows.place)
    return has_factor & (source.str.endswith("(fallback)") | rows.latitude.notna() | is_of_country | is_elsewhere)


def gaps_of(rows: pd.DataFrame, titles: Mapping[str, str]) -> dict[str, Listing]:
    """The `skipped`, `borrowed` and `remarked` rows, for the indicators that have these titles."""
    skipped = rows[rows.value.isna()]
    borrowed = rows[_is_borrowed(rows)]
    remarked = rows[rows.remark != ""]
    return {
        "skipped": _listing(skipped, skipped.factor_source, titles),
        "borrowed": _listing(borrowed, borrowed.factor_source, titles),
        "remarked": _listing(remarked, remarked.remark, titles),
    }
