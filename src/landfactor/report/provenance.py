"""What a run was made from and where it has gaps, as rows for the report."""

from collections import Counter
from typing import Any

import pandas as pd

from landfactor.errors import listing
from landfactor.parameters import bundled
from landfactor.report.factors import ShownFactors
from landfactor.runs.folder import Run, read_in_chunks, read_run_table, stored
from landfactor.runs.record import IndicatorRecord, RunRecord

MAX_REFERENCE_ROWS = 1500


def _file_name(path: str) -> str:
    """Reports are passed on, and a folder's name is nobody else's business."""
    return path.split("?")[0].replace("\\", "/").rstrip("/").rpartition("/")[2]


def optional_table(run: Run, name: str, columns: str) -> pd.DataFrame:
    """A table that a run in the package may do without, and that then has these columns but no rows."""
    if run.is_builtin and not stored(run.path / name).exists():
        return pd.DataFrame(columns=columns.split())
    return read_run_table(run.path / name, columns.split())


def summary_of(described: IndicatorRecord) -> str:
    """An indicator's first sentence. Earlier releases stored none, and an outside indicator may lack one."""
    general = f"{described['title']}: how much worse the land does under a use than under its reference vegetation."
    return described["summary"] or general


def input_rows(record: RunRecord) -> list[dict[str, Any]]:
    rows = []
    for name, found in record["inputs"].items():
        if "value" in found:
            source = f"constant: {found['value']} {found.get('units') or ''}"
        else:
            source = listing(dict.fromkeys(_file_name(file["path"]) for file in found["files"]), 3)
        if stations := found.get("stations"):
            source += (
                f"; the nearest of {stations['with_values']} stations, on average "
                f"{stations['mean_distance_km']:.0f} km away and at most {stations['farthest_km']:.0f}"
            )
        counts = Counter(found["counts"])
        is_changed = record["settings"]["inputs"].get(name, {}).get("changed", False)
        rows.append(
            {
                "name": name,
                "source": source,
                "counts": counts,
                "is_series": "values" in counts,
                "is_changed": is_changed,
            }
            | {key: found.get(key) for key in ("description", "generated", "citation", "licence", "understood")}
        )
    return rows


def _reason(key: str) -> str:
    return f"no {key.removeprefix('no_')}" if key.startswith("no_") else key.replace("_", " ")


def gap_rows(run: Run, factors: ShownFactors) -> list[dict[str, Any]]:
    """For each indicator: its pixels without a value, and its factors by basis."""
    missing = Counter[str]()
    for chunk in read_in_chunks(run.path / "missing.csv", ["indicator"]):
        missing.update(chunk.indicator.value_counts().to_dict())
    rows = []
    for name, described in run.record["indicators"].items():
        pixels = dict(described["pixels"])
        row = {"title": described["title"], "pixels": pixels.pop("pixels", 0), "lost": pixels.pop("without_value", 0)}
        row["why"] = "; ".join(f"{_reason(key)}: {count:,}" for key, count in Counter(pixels).most_common())
        row |= {key: factors.counts[name, key] for key in (*factors.counted_bases, "thin")}
        rows.append(row | {"missing": missing[name]})
    return rows


def reference_rows(run: Run, stated: dict[str, Any]) -> dict[str, Any]:
    """The references that apply to the most land, and how many apply to any."""
    table = read_run_table(run.path / stated["file"])
    table = table[table.applied_km2 > 0]
    names = {row.gez: f"{row.gez} {row.name}" for row in bundled("ecozones").itertuples()}
    shown = table.nlargest(MAX_REFERENCE_ROWS, "applied_km2").sort_index()
    shown = shown.assign(ecozone=shown.ecozone.map(names))
    headings = {"location": "Location", "ecozone": "Ecozone"}
    headings |= {column: f"{label}, {unit}" if unit else label for column, (label, unit) in stated["columns"].items()}
    headings |= {"source": "Taken from", "natural_forest_km2": "Natural, km2", "applied_km2": "Applied, km2"}
    rows = list(shown[list(headings)].itertuples(index=False))
    return {"file": stated["file"], "headings": list(headings.values()), "rows": rows, "total": len(table)}
