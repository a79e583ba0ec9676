"""What the report shows of a run's dated land-use maps: the changes, and where land was cleared."""

from typing import Any, NamedTuple

from landfactor.arrays import Array
from landfactor.report.picture import Picture, draw
from landfactor.report.view import View
from landfactor.runs.folder import Run, read_in_chunks
from landfactor.runs.places import whole_region

MAX_CHANGES = 40


class Change(NamedTuple):
    years: str
    before: str
    after: str
    area_km2: float
    back_km2: float  # the opposite change, in the same years


class HistoryMap(NamedTuple):
    title: str
    unit: str
    picture: Picture


def _changes(run: Run) -> list[Change]:
    """Those of the whole region, the largest first."""
    whole = whole_region(run)
    keys = ["start", "end", "from", "to"]
    areas: dict[tuple[Any, ...], float] = {}
    for rows in read_in_chunks(run.path / "changes.csv", ["location", *keys, "area_km2"]):
        own = rows[(rows.location == whole) & (rows["from"] != rows["to"])]
        areas |= own.set_index(keys).area_km2.to_dict()
    changes = [
        Change(f"{start:.0f} to {end:.0f}", before, after, area, areas.get((start, end, after, before), 0.0))
        for (start, end, before, after), area in areas.items()
    ]
    return sorted(changes, key=lambda change: -change.area_km2)


def history_section(run: Run, view: View, dots: Array) -> dict[str, Any] | None:
    """What the template needs, if the run has a history."""
    history = run.record.get("history")
    if not history:
        return None
    maps = []
    for name, described in history["maps"].items():
        if (path := run.path / "maps" / f"{name}.tif").is_file():
            unit, scale = ("%", 100.0) if described["unit"] == "1" else (described["unit"], 1.0)
            maps.append(HistoryMap(described["title"], unit, draw(path, view, dots, scale)))
    changes = _changes(run)
    return history | {"maps": maps, "changes": changes[:MAX_CHANGES], "change_count": len(changes)}
