"""Scoring an inventory, from its file to the tables of the result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from landfactor.errors import Problems, warn
from landfactor.runs.folder import Run, chosen_indicators, open_run
from landfactor.runs.indicators import result_unit
from landfactor.runs.inventory import read_inventory
from landfactor.runs.places import require_place
from landfactor.runs.scoring import cautions
from landfactor.runs.scoring.benchmark import benchmark_values, countries_of_rows, require_comparable, shortcomings
from landfactor.runs.scoring.contributions import FOR_TRACING, contributions
from landfactor.runs.scoring.credits import credits
from landfactor.runs.scoring.groups import RowGroups, kept_columns
from landfactor.runs.scoring.sites import smallest_locations
from landfactor.runs.scoring.totals import totals
from landfactor.tables.reader import Table, TableOptions


@dataclass(frozen=True, eq=False)
class Score:
    """`totals` has a row an indicator, `rows` each inventory row's contribution, `split` an index's parts, and
    `groups` a row for each indicator and group."""

    totals: pd.DataFrame
    rows: pd.DataFrame
    split: pd.DataFrame
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)


class Study(NamedTuple):
    """A score with what it was made from. `by` and `per` are columns of its `groups`."""

    score: Score
    run: Run
    benchmark: Run | None
    by: list[str]
    per: str | None


def _tables(run: Run, table: Table, results: cautions.Results, groups: RowGroups) -> list[pd.DataFrame]:
    """The fields of a `Score`."""
    overall = [groups.overall(totals(rows, pd.Series(0, rows.index))) for rows in results.values()]
    split = [
        (name, part.removeprefix("from_"), rows[part].sum(min_count=1), result_unit(run, name))
        for name, rows in results.items()
        for part in rows.filter(regex="^from_")
    ]
    by_group = pd.DataFrame()
    if groups.by or groups.per:
        by_group = pd.concat([groups.described(totals(rows, groups.number)) for rows in results.values()])
    rows = pd.concat(results.values()).drop(columns=FOR_TRACING)
    added = [column for column in ("place", "remark", "benchmark_value") if column in rows]
    rows = rows[[*rows.columns.drop(added), *added]]
    rows = rows.join(kept_columns(table, [*rows.columns, *["note"] * run.record["illustrative"]], groups.by))
    tables = [pd.concat(overall), rows, pd.DataFrame(split, columns=["indicator", "part", "value", "unit"]), by_group]
    return [own.fillna({"range_note": ""}).reset_index(drop=True) for own in tables]


def _warn(run: Run, table: Table, results: cautions.Results, has_fallback: bool) -> None:
    scored = pd.concat(results.values(), ignore_index=True).dropna(subset="value")
    cautions.warn_of_each(results, cautions.left_out)
    if has_fallback or not run.record["region"]["is_world"]:  # GLO is what RoW means
        cautions.warn_of_each(results, cautions.fallbacks)
    cautions.warn_of_each(results, cautions.pixels_given_up)
    cautions.warn_of_each(results, partial(cautions.zeros_on_cleared_land, run))
    cautions.warn_of_each(results, cautions.split_pairs)
    cautions.warn_of_each(results, partial(credits, run))
    cautions.warn_of_places(run, scored)
    cautions.warn_of_products(run, scored)
    cautions.warn_of_remarks(scored)
    cautions.warn_of_double_counting(table, scored)


def _add_benchmark(run: Run, other: Run, rows: pd.DataFrame, results: cautions.Results, fallback: str | None) -> None:
    countries = countries_of_rows(run, rows)
    for own in results.values():
        own["benchmark_value"] = benchmark_values(run, other, own, countries, fallback)
    cautions.warn_of_each(results, partial(shortcomings, run, other, countries))
    if other.record["illustrative"] and not run.record["illustrative"]:
        warn(f"The benchmark {other.label} is illustrative, since some of its inputs are generated.")


def make_study(
    run: str | Path | Run,
    inventory: str | Path | pd.DataFrame,
    problems: Problems,
    options: TableOptions,
    *,
    indicator: str | None,
    fallback: str | None,
    allow_missing: bool,
    by: str | Sequence[str] | None,
    per: str | None,
    benchmark: str | Path | Run | None,
    amount: str | None,
) -> Study:
    """The study that `score` describes. The caller's `problems` are raised together with any of its own."""
    run = open_run(run)
    other = None
    with problems.collect():
        indicators = chosen_indicators(run, indicator)
        if benchmark is not None:
            other = open_run(benchmark)
            require_comparable(run, other, indicators)
    with problems.collect():
        fallback = None if fallback is None else require_place(run, fallback)
    with problems.collect():
        table, rows = read_inventory(run, inventory, options, amount)
        rows = rows.assign(place=smallest_locations(run, rows), product=table.text_or_blank("product"))
        groups = RowGroups.of(table, rows, by, per)
    problems.raise_any()
    results = {name: contributions(run, name, rows, fallback) for name in indicators}
    if not allow_missing:
        cautions.refuse_missing(run, table, rows, results)
    _warn(run, table, results, fallback is not None)
    if other is not None:
        _add_benchmark(run, other, rows, results, fallback)
    tables = _tables(run, table, results, groups)
    if run.record["illustrative"]:
        tables = [own.assign(note="illustrative") for own in tables]
    return Study(Score(*tables), run, other, groups.by, groups.per)
