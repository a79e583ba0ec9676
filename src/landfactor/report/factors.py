"""The tables of factors. They are cut to what can be read; factors.csv has the rest."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from landfactor.runs.folder import Run, read_in_chunks
from landfactor.runs.places import whole_region

MAX_LOCATIONS, MAX_FLOWS = 300, 6
MAX_EXPLORED = 2000  # locations in the table that can be searched
MAX_EXPLORED_FACTORS = 170_000  # the world has that many with every indicator
THIN = 0.5  # a coverage below this is flagged, as in the run's warnings
_TEXT = ["indicator", "location", "flow", "kind", "basis"]
_NUMBERS = ["value", "p05", "p95", "area_km2", "coverage"]


@dataclass
class ShownFactors:
    """The rows of the locations that are shown, and counts over the occupation factors of all."""

    rows: pd.DataFrame
    locations: list[str]  # in the still tables
    explored: list[str]
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by indicator, and basis or "thin"


class Cell(NamedTuple):
    value: float
    is_borrowed: bool
    is_thin: bool


def read_factors(run: Run) -> ShownFactors:
    """In chunks, since many locations make millions of rows."""
    areas, whole = run.record["area_km2"], whole_region(run)
    by_size = sorted(areas.keys() - {whole}, key=lambda name: (-areas[name], name))
    flows = sum(len(described["flows"]) for described in run.record["indicators"].values())
    largest = set(by_size[:MAX_LOCATIONS])
    explored = largest | set(by_size[: min(MAX_EXPLORED, MAX_EXPLORED_FACTORS // flows)])
    kept, counts = [], Counter[tuple[str, str]]()
    for rows in read_in_chunks(run.path / "factors.csv", _TEXT + _NUMBERS):
        is_occupation = rows.kind == "occupation"
        kept.append(rows[(rows.location == whole) | (is_occupation & rows.location.isin(explored))])
        occupation = rows[is_occupation]
        counts.update(zip(occupation.indicator.tolist(), occupation.basis.tolist()))
        counts.update((name, "thin") for name in occupation.indicator[occupation.coverage < THIN].tolist())
    return ShownFactors(
        pd.concat(kept).astype(dict.fromkeys(_TEXT, object)),
        [name for name in areas if name in largest],
        [name for name in areas if name in explored],
        counts,
    )


def by_flow(rows: pd.DataFrame, whole: str) -> list[dict[str, Any]]:
    """The whole region's occupation factors with their `to` factor: mapped land first, and the largest first."""
    own = rows[rows.location == whole].to_dict("records")
    to = {row["flow"]: row["value"] for row in own if row["kind"] == "to"}
    found = [{"remark": ""} | row | {"to": to[row["flow"]]} for row in own if row["kind"] == "occupation"]
    return sorted(found, key=lambda row: (0, -row["area_km2"]) if row["basis"] == "occurs" else (1, 0))


def by_location(
    rows: pd.DataFrame, flows: list[dict[str, Any]], described: dict[str, Any], locations: list[str]
) -> tuple[list[str], list[tuple[str, list[Cell | None]]]]:
    """The most widespread flows that are not zero, and each location's factors for them in the customary unit."""
    names = [row["flow"] for row in sorted(flows, key=lambda row: row["value"] == 0)] or described["flows"]
    mapped = [name for name in names if name in described["mapped_flows"]]
    shown = sorted(list(dict.fromkeys([*mapped, *names]))[:MAX_FLOWS])
    rows = rows[(rows.kind == "occupation") & rows.flow.isin(shown) & rows.location.isin(locations)]
    cells = {
        (row.location, row.flow): Cell(
            row.value * described["customary_scale"], row.basis != "occurs", row.coverage < THIN
        )
        for row in rows.itertuples()
    }
    return shown, [(location, [cells.get((location, flow)) for flow in shown]) for location in locations]
