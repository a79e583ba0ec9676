"""One rule for ecoinvent's locations, in every export and in `score`.

A province takes its country's factor, and a region the area-weighted mean of its countries in the run.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from landfactor.errors import LandfactorError, suggestion
from landfactor.files import from_text
from landfactor.geo.regions import country_code
from landfactor.runs.folder import Run, read_run_table

OTHER_LAND_WEIGHT = 1e-6


@cache
def ecoinvent_locations() -> dict[str, list[str]]:
    """Each location's countries; none for GLO and RoW."""
    table = pd.read_csv(Path(__file__).parents[1] / "data" / "ecoinvent_locations.csv", keep_default_na=False)
    return {row.location: row.countries.split() for row in table.itertuples()}


def find_location(run: Run, text: str) -> str | None:
    """The run's id for a user's spelling of a location."""
    known, region = run.record["area_km2"], run.record["region"]
    spellings: list[str | None] = [text, from_text(text), text.upper()]
    if region["are_countries"]:
        spellings.append("GLO" if text.lower() in ("world", "global") else country_code(text))
    return next((name for name in spellings if name in known), None)


def require_location(run: Run, text: str) -> str:
    if (found := find_location(run, text)) is None:
        raise LandfactorError(f'{run.path}: has no location "{text}". {suggestion(text, run.record["area_km2"])}')
    return found


def members(run: Run, places: Iterable[str], locations: Sequence[str]) -> pd.DataFrame:
    """A row for each `place` that is no location of the run, and each `location` of those given that it holds."""
    known, among = ecoinvent_locations(), set(locations) if run.record["region"]["are_countries"] else set()
    others = (place for place in places if place not in run.record["area_km2"])
    pairs = [(place, code) for place in others for code in known.get(place, ()) if code in among]
    return pd.DataFrame(pairs, columns=["place", "location"], dtype=str)


def whole_region(run: Run) -> str:
    """The location that stands for all the run's land."""
    return run.record["region"]["overall"] or next(iter(run.record["area_km2"]))


def weights(run: Run, factors: pd.DataFrame, overall: str) -> pd.DataFrame:
    """The `weight` of each `location` and `flow` of one indicator in a mean: the km2 that it was averaged over.

    A country that lacks a land use has a factor from other land, often all of it. As in the run's own
    mean, that land must not outweigh the countries where the use occurs.
    """
    lands = read_run_table(run.path / "qualities.csv", ("indicator", "location", "flow", "land"))
    areas = factors.query("kind == 'occupation'")[["indicator", "location", "flow", "area_km2"]]
    areas = areas.merge(lands[["indicator", "location", "flow", "land"]], how="left")
    usual = areas.flow.map(areas[areas.location == overall].set_index("flow").land)
    areas["weight"] = areas.area_km2.where(areas.land == usual, areas.area_km2 * OTHER_LAND_WEIGHT)
    return areas[["location", "flow", "weight"]]


def regional_means(
    run: Run, factors: pd.DataFrame, pairs: pd.DataFrame, overall: str, columns: Sequence[str]
) -> pd.DataFrame:
    """`location`, `flow`, `kind` and the mean of `columns` for the places of `pairs`, as `members` gives them."""
    parts = pairs.merge(factors[["location", "flow", "kind", *columns]]).merge(weights(run, factors, overall))
    keys = [parts.place.rename("location"), parts.flow, parts.kind]
    sums = parts[list(columns)].mul(parts.weight, axis="index").groupby(keys).sum(min_count=1)
    return sums.div(parts.weight.groupby(keys).sum(), axis="index").reset_index()
