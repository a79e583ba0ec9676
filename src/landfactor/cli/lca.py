"""export and score."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import landfactor
from landfactor.cli import console

if TYPE_CHECKING:
    import pandas as pd

    from landfactor.runs.scoring import Score

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A finished run, or builtin:world.")]
Indicator = Annotated[str | None, typer.Option(help="Only this indicator.")]
SHOWN_ROWS = 15


def export(
    folder: Folder,
    format: Annotated[str, typer.Option(help="brightway, edges, regioinvent, openlca, simapro, ilcd, xlsx or gpkg.")],
    out: Annotated[Path, typer.Option(help="A file, or a folder for as many files as the format needs.")],
    indicator: Indicator = None,
    location: Annotated[str | None, typer.Option(help="Only this location, which is then the fallback too.")] = None,
    product: Annotated[str | None, typer.Option(help="The factors where this product of the run grows.")] = None,
) -> None:
    """Write a run's factors for an LCA tool."""
    result = landfactor.export(folder, format, out, indicator=indicator, location=location, product=product)
    console.say(f"Method: {result.name}")
    counts = result.missing.groupby(["indicator", "reason"], sort=False).size()
    console.table(["indicator", "reason", "flows"], [(*key, n) for key, n in counts.items()], "Flows without a factor")
    console.say()
    for path in result.files:
        console.say(f"Wrote {path}")


def _largest(rows: "pd.DataFrame") -> "pd.DataFrame":
    return rows.sort_values("value", key=abs, ascending=False, kind="stable").head(SHOWN_ROWS).sort_index()


def _shown_of(rows: "pd.DataFrame", noun: str) -> str:
    return f": the largest {SHOWN_ROWS} of {len(rows):,} {noun}; --out writes all" * (len(rows) > SHOWN_ROWS)


def _show_sums(sums: "pd.DataFrame", title: str) -> None:
    sums = sums.drop(columns=["note", "range_note"], errors="ignore").dropna(axis="columns", how="all")
    console.table([name.replace("_", " ") for name in sums], sums.values, title)


def _show(result: "Score") -> None:
    note = " (illustrative)" * ("note" in result.totals)
    for name, rows in result.rows.groupby("indicator", sort=False):
        columns = ["line", "kind", "flow", "amount", "amount_unit", "factor", "factor_source", "basis", "value"]
        console.table(
            ["line", "kind", "flow", "amount", "", "factor", "factor of", "basis", rows.unit.iloc[0]],
            _largest(rows)[columns].values,
            f"{name}{note}{_shown_of(rows, 'rows')}",
        )
    for name, parts in result.split.groupby("indicator", sort=False):
        console.table(["part", "value", "unit"], parts[["part", "value", "unit"]].values, f"{name} by indicator{note}")
    for name in result.totals.indicator if len(result.groups) > len(result.totals) else ():
        groups = result.groups[result.groups.indicator == name].drop(columns="indicator")
        _show_sums(_largest(groups), f"{name} by group{note}{_shown_of(groups, 'groups')}")
    _show_sums(result.totals, f"Totals{note}")
    for name, reason in zip(result.totals.indicator, result.totals.get("range_note", ())):
        if reason:
            console.say(f"{name} has no range, since {reason}.")
    console.say("\nPositive is worse than the reference.")


def score(
    folder: Folder,
    inventory: Annotated[
        Path, typer.Argument(metavar="INVENTORY", help="CSV or Excel: flow, amount, unit, and location or coordinates.")
    ],
    indicator: Indicator = None,
    fallback: Annotated[
        str | None, typer.Option(metavar="LOCATION", help="Use its factors for rows that have none, as in GLO.")
    ] = None,
    allow_missing: Annotated[bool, typer.Option("--allow-missing", help="Leave out rows without a factor.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="A .csv file for the rows, .xlsx for all tables, or .html for a page.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The worksheet, if several fit.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, if the numbers leave it open.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a CSV file that is not Unicode, as in cp1252.")] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Add up by this column, as supplier; may be repeated.")
    ] = None,
    per: Annotated[str | None, typer.Option(metavar="COLUMN", help="Divide by each group's output, as tonnes.")] = None,
    benchmark: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Another run, to score the rows with their country's factors.")
    ] = None,
    amount: Annotated[str | None, typer.Option(help="The heading of the column of amounts.")] = None,
) -> None:
    """Score an inventory of land flows with a run's factors."""
    choices: dict[str, Any] = {"indicator": indicator, "fallback": fallback, "allow_missing": allow_missing, "out": out}
    choices |= {"by": by, "per": per, "benchmark": benchmark, "amount": amount}
    _show(landfactor.score(folder, inventory, **choices, sheet=sheet, decimal=decimal, encoding=encoding))
    if out:
        console.say(f"Wrote {out}")
