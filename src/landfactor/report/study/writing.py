"""From a score's tables to its page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.report import provenance
from landfactor.report.outlines import SUBDIVISIONS
from landfactor.report.page import TEMPLATES, bundled_script, cell_text, render, script_data, write_page
from landfactor.report.scales import NO_VALUE_COLOUR
from landfactor.report.study.bars import AMOUNTS, MAX_BARS, bar_chart
from landfactor.report.study.gaps import gaps_of
from landfactor.report.study.places import PlaceMap, place_map
from landfactor.runs.folder import Run
from landfactor.runs.scoring import Score
from landfactor.sources.licences import limited_sources_of_run

LARGEST_ROWS = 10
SHOWN_ANYWAY = ("flow", "kind", "location", "place")  # of a row, so not again as its group
BLANK = "(blank)"


def _names(table: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """Each row's group, in words."""
    parts = [table[column].astype(str).replace("", BLANK) for column in by]
    return parts[0].str.cat(parts[1:], sep=" / ") if len(parts) > 1 else parts[0]


def _groups(score: Score, indicator: str, by: Sequence[str], per: str | None) -> pd.DataFrame:
    """One indicator's groups under fixed headings, since a user's may be any."""
    own = score.groups[score.groups.indicator == indicator]
    groups = own.reindex(columns=[*AMOUNTS, "rows_left_out"])
    return groups.assign(name=_names(own, by), output=own[per] if per else float("nan"))


def _per_unit(groups: pd.DataFrame) -> pd.DataFrame:
    return groups.assign(**{column: groups[column] / groups.output for column in AMOUNTS})


def _largest_rows(rows: pd.DataFrame, by: Sequence[str]) -> list[dict[str, Any]]:
    sizes = rows.value.abs()
    largest = rows.loc[sizes[sizes > 0].nlargest(LARGEST_ROWS).index]
    # The rows put a prefix before an inventory's heading that is also one of theirs.
    headings = [f"inventory_{column}" if f"inventory_{column}" in rows else column for column in by]
    own_columns = [column for column in headings if column in rows and column not in SHOWN_ANYWAY]
    groups = _names(largest, own_columns) if own_columns else [""] * len(largest)
    return [row | {"group": group} for row, group in zip(largest.to_dict("records"), groups)]


def _section(
    run: Run,
    score: Score,
    total: dict[str, Any],
    groups: pd.DataFrame | None,
    by: Sequence[str],
    places: PlaceMap | None,
) -> dict[str, Any]:
    """All that the page says of one indicator."""
    name = total["indicator"]
    described = run.record["indicators"][name]
    rows = score.rows[score.rows.indicator == name]
    parts = score.split[score.split.indicator == name]
    has_outputs = groups is not None and groups.output.notna().any()
    return {
        "name": name,
        "title": described["title"],
        "summary": provenance.summary_of(described),
        "citation": described["citation"],
        "limits": described["limits"],
        "kinds": described["kinds"],
        "total": dict.fromkeys(AMOUNTS, float("nan")) | total,
        "parts": [(run.record["indicators"][row.part]["title"], row.value) for row in parts.itertuples()],
        "chart": None if groups is None else bar_chart(groups),
        "chart_per_unit": bar_chart(_per_unit(groups)) if groups is not None and has_outputs else None,
        "largest": _largest_rows(rows, by),
        "colouring": places and places.colouring(rows.value),
    }


def _searchable(groups: dict[str, pd.DataFrame]) -> dict[str, Any] | None:
    """Every group's figures as they are shown, where the bars can't hold them all. Empty columns are left out."""
    first = next(iter(groups.values()), None)
    if first is None or len(first) <= MAX_BARS:
        return None
    indicators = []
    for own in groups.values():
        columns = own[[*AMOUNTS, "rows_left_out"]].assign(per_unit=own.value / own.output)
        columns["benchmark_per_unit"] = own.benchmark_value / own.output
        columns = columns.dropna(axis="columns", how="all")
        indicators.append({name: list(map(cell_text, column.tolist())) for name, column in columns.items()})
    return {"names": first["name"].tolist(), "indicators": indicators}


def _without_folders(note: str, runs: list[Run]) -> str:
    """A warning that names its file and its runs without their folders, since the page is passed on."""
    subject, colon, rest = note.partition(": ")
    if os.path.isfile(subject):
        note = os.path.basename(subject) + colon + rest
    for run in sorted(runs, key=lambda run: -len(run.label)):  # one path may be the start of the other
        if os.sep in run.label:
            note = note.replace(run.label, run.record["name"])
    return note


def write_study(
    out: Path, run: Run, score: Score, *, by: Sequence[str], per: str | None, benchmark: Run | None, notes: list[str]
) -> None:
    """Write the page. `by` and `per` are columns of the score's groups, and `notes` the warnings that it gave."""
    indicators = score.totals.indicator.tolist()
    inventory = score.rows[score.rows.indicator == indicators[0]]  # every indicator has the same rows
    places = place_map(run, inventory)
    groups = {name: _groups(score, name, by, per) for name in indicators} if by else {}
    sections = [
        _section(run, score, total, groups.get(total["indicator"]), by, places)
        for total in score.totals.to_dict("records")
    ]
    searchable = _searchable(groups)
    runs = [run] if benchmark is None else [run, benchmark]
    is_illustrative = any(own.record["illustrative"] for own in runs)
    limited = [source for own in runs for source in limited_sources_of_run(own.record)]
    page = render(
        TEMPLATES / "study" / "page.html",
        title="Land-use impacts" + f" by {' and '.join(by)}" * bool(by) + " (illustrative)" * is_illustrative,
        run=run,
        benchmark=benchmark,
        runs=runs,
        is_illustrative=is_illustrative,
        terms=list(dict.fromkeys(source.sentence for source in limited if set(source.indicators) & set(indicators))),
        by=" / ".join(by),
        per=per,
        row_count=len(inventory),
        group_count=len(groups[indicators[0]]) if groups else 0,
        sections=sections,
        places=places,
        subdivisions=SUBDIVISIONS,
        no_value=NO_VALUE_COLOUR,
        gaps=gaps_of(score.rows, {section["name"]: section["title"] for section in sections}),
        notes=[_without_folders(note, runs) for note in notes],
        inputs=[provenance.input_rows(own.record) for own in runs],
        searchable=searchable and script_data(searchable),
        scripts=[bundled_script("study/search.js")] if searchable else [],
    )
    write_page(page, out)
