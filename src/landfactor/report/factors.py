"""The tables of factors. They are cut to what can be read; factors.csv has the rest."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from landfactor.runs.folder import Run, read_in_chunks
from landfactor.runs.places import are_named, whole_region
from landfactor.runs.record import IndicatorRecord

MAX_LOCATIONS = 300
MAX_FLOWS = 6
MAX_EXPLORED = 2000  # own locations in the table that can be searched
MAX_EXPLORED_PAIRS = 170_000  # of own location and flow, over all indicators
THIN = 0.5  # a coverage below this is flagged, as in the run's warnings
# The land that a factor is a mean over.
BASES = {
    "occurs": "the land use's own land",
    "parent": "the land of the nearest broader class that is mapped",
    "region": "all the location's land",
    "used": "the land that people use (farms, towns and managed forest), which is the same for every flow",
    "mix": "the location's mapped land uses, each by its share, since this flow names none",
    "reference": "the zone's reference forest, since the location has no natural forest on the map",
}
_TEXT = ["indicator", "location", "flow", "kind", "basis"]
_NUMBERS = ["value", "p05", "p95", "area_km2", "coverage"]
_OPTIONAL: dict[str, Any] = {"ci95_low": float("nan"), "ci95_high": float("nan"), "remark": ""}


@dataclass
class ShownFactors:
    """The rows of the locations that are shown, and figures over the mapped kind of factor in all locations."""

    rows: pd.DataFrame
    locations: list[str]  # in the still tables
    explored: list[str]
    counts: Counter[tuple[str, str]]  # by indicator, and basis or "thin"
    extremes: dict[str, dict[str, float]]  # `min` and `max` by indicator

    @property
    def counted_bases(self) -> list[str]:
        counted = {basis for _, basis in self.counts}
        return [basis for basis in BASES if basis in counted or basis in ("occurs", "parent", "region")]

    @property
    def explained_bases(self) -> dict[str, str]:
        """Those that a reader can meet in the page, with their meanings."""
        met = {*self.counted_bases, *self.rows.basis.unique()}
        return {basis: meaning for basis, meaning in BASES.items() if basis in met}


class Cell(NamedTuple):
    value: float
    is_borrowed: bool
    is_thin: bool


def mapped_kind(described: IndicatorRecord) -> str:
    """The kind of factor that an indicator's maps hold, and that its customary unit is for."""
    return "occupation" if "occupation" in described["kinds"] else "to"


def _explored_count(run: Run) -> int:
    if are_named(run):
        return len(run.record["area_km2"])
    flows = sum(len(described["flows"]) for described in run.record["indicators"].values())
    return max(MAX_LOCATIONS, min(MAX_EXPLORED, MAX_EXPLORED_PAIRS // flows))


def _as_shown(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns that the report shows. Coming from categories, equal texts share their memory."""
    return rows[[*_TEXT, *_NUMBERS, *_OPTIONAL]].astype(dict.fromkeys([*_TEXT, "remark"], object))


def read_factors(run: Run) -> ShownFactors:
    """The factors that the report shows. They are read in chunks, since many locations make millions of rows."""
    areas = run.record["area_km2"]
    whole = whole_region(run)
    by_size = sorted(areas.keys() - {whole}, key=lambda name: (-areas[name], name))
    largest = set(by_size[:MAX_LOCATIONS])
    explored = set(by_size[: _explored_count(run)])
    kinds = {name: mapped_kind(described) for name, described in run.record["indicators"].items()}
    kept = []
    extremes = []
    counts = Counter[tuple[str, str]]()
    for rows in read_in_chunks(run.path / "factors.csv", _TEXT + _NUMBERS, only=[*_TEXT, *_NUMBERS, *_OPTIONAL]):
        rows = rows.assign(**{name: empty for name, empty in _OPTIONAL.items() if name not in rows})
        says_more = (rows.kind != "from") | (rows.remark != "")  # a `from` is minus its `to`
        kept.append(_as_shown(rows[says_more & rows.location.isin(explored | {whole})]))
        for name in kinds.keys() & rows.indicator.cat.categories:
            mapped = rows[(rows.indicator == name) & (rows.kind == kinds[name])]
            counts += Counter({(name, basis): count for basis, count in mapped.basis.value_counts().items()})
            counts += Counter({(name, "thin"): int((mapped.coverage < THIN).sum())})
            if len(mapped):
                extremes.append((name, mapped.value.min(), mapped.value.max()))
    of_chunks = pd.DataFrame(extremes, columns=["indicator", "min", "max"])
    return ShownFactors(
        pd.concat(kept),
        [name for name in areas if name in largest],
        [name for name in areas if name in explored],
        counts,
        of_chunks.groupby("indicator").agg({"min": "min", "max": "max"}).to_dict("index"),
    )


def by_flow(rows: pd.DataFrame, whole: str, described: IndicatorRecord) -> list[dict[str, Any]]:
    """The whole region's factors of the mapped kind, each with its `to` row: mapped land first, the largest first."""
    kind = mapped_kind(described)
    own = rows[rows.location == whole].to_dict("records")
    to = {row["flow"]: row for row in own if row["kind"] == "to"}
    listed = [row | {"to": to.get(row["flow"])} for row in own if row["kind"] == kind]
    # Where all flows are averaged over one land, their basis does not tell which are mapped.
    mapped = {row["flow"] for row in listed if row["basis"] == "occurs"} or described["mapped_flows"]
    for row in listed:
        row["has_range"] = row["ci95_low"] < row["ci95_high"]
        row["is_mapped"] = row["flow"] in mapped
    return sorted(listed, key=lambda row: (0, -row["area_km2"]) if row["is_mapped"] else (1, 0))


def by_location(
    rows: pd.DataFrame, flows: list[dict[str, Any]], described: IndicatorRecord, locations: list[str]
) -> tuple[list[str], list[tuple[str, list[Cell | None]]]]:
    """The most widespread flows that are not zero, and each location's factors for them in the customary unit."""
    names = [row["flow"] for row in sorted(flows, key=lambda row: row["value"] == 0)] or described["flows"]
    mapped = [name for name in names if name in described["mapped_flows"]]
    shown = sorted(list(dict.fromkeys([*mapped, *names]))[:MAX_FLOWS])
    rows = rows[(rows.kind == mapped_kind(described)) & rows.flow.isin(shown) & rows.location.isin(locations)]
    cells = {
        (row.location, row.flow): Cell(
            row.value * described["customary_scale"], row.basis in ("parent", "region"), row.coverage < THIN
        )
        for row in rows.itertuples()
    }
    return shown, [(location, [cells.get((location, flow)) for flow in shown]) for location in locations]
