"""How many points a soil index can give, without which its factors can't be read (Horn et al. 2022, section 8.3)."""

from typing import NamedTuple

import pandas as pd

from landfactor.models.soil import index_points
from landfactor.runs.record import RunRecord


class Part(NamedTuple):
    title: str
    unit: str
    low_cutoff: float
    high_cutoff: float
    least_points: float
    most_points: float


class IndexRange(NamedTuple):
    """Of an occupation factor, before any weights."""

    parts: list[Part]
    least: float
    most: float
    is_weighted: bool


def index_range(record: RunRecord, name: str, parameters: pd.DataFrame) -> IndexRange | None:
    """The range of an indicator that is an index, from the cut-offs among its `parameters`."""
    described = record["indicators"][name]
    settings = dict(zip(parameters.parameter, parameters.setting))
    if described["combination"] != "index" or not settings:
        return None
    parts = []
    for part in described["bases"]:
        cutoffs = [float(settings[f"{bound} of {part}"]) for bound in ("p5", "p95")]
        points = index_points(cutoffs, *cutoffs).tolist()
        parts.append(Part(record["indicators"][part]["title"], record["indicators"][part]["unit"], *cutoffs, *points))
    least = sum(part.least_points for part in parts)
    most = sum(part.most_points for part in parts)
    return IndexRange(parts, least, most, bool(described["options"].get("weights")))
