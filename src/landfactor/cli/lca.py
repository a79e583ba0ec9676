"""export and score."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import landfactor
from landfactor.cli import console

if TYPE_CHECKING:
    from landfactor.runs.scoring import Score

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A finished run.")]
Indicator = Annotated[str | None, typer.Option(help="Only this indicator.")]
SHOWN_ROWS = 15


def export(
    folder: Folder,
    format: Annotated[str, typer.Option(help="brightway, edges, regioinvent, openlca, simapro, ilcd, xlsx or gpkg.")],
    out: Annotated[Path, typer.Option(help="A file, or a folder for as many files as the format needs.")],
    indicator: Indicator = None,
    location: Annotated[str | None, typer.Option(help="Only this location, which is then the fallback too.")] = None,
) -> None:
    """Write a run's factors for an LCA tool."""
    result = landfactor.export(folder, format, out, indicator=indicator, location=location)
    console.say(f"Method: {result.name}")
    counts = result.missing.groupby(["indicator", "reason"], sort=False).size()
    console.table(["indicator", "reason", "flows"], [(*key, n) for key, n in counts.items()], "Flows without a factor")
    console.say()
    for path in result.files:
        console.say(f"Wrote {path}")


def _show(result: "Score") -> None:
    note = " (illustrative)" * ("note" in result.totals)
    for name, rows in result.rows.groupby("indicator", sort=False):
        largest = rows.sort_values("value", key=abs, ascending=False, kind="stable").head(SHOWN_ROWS).sort_index()
        console.table(
            ["line", "kind", "flow", "amount", "", "factor", "factor of", "basis", rows.unit.iloc[0]],
            largest[
                ["line", "kind", "flow", "amount", "amount_unit", "factor", "factor_source", "basis", "value"]
            ].values,
            f"{name}{note}"
            + f": the largest {len(largest)} of {len(rows):,} rows; --out writes all" * (len(rows) > SHOWN_ROWS),
        )
    for name, parts in result.split.groupby("indicator", sort=False):
        console.table(["part", "value", "unit"], parts[["part", "value", "unit"]].values, f"{name} by indicator{note}")
    totals = result.totals.drop(columns="note", errors="ignore")
    console.table([name.replace("_", " ") for name in totals], totals.values, f"Totals{note}")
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
    out: Annotated[Path | None, typer.Option(help="A CSV or Excel file for every row's contribution.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The worksheet, if several fit.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, if the numbers leave it open.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a CSV file that is not Unicode, as in cp1252.")] = None,
) -> None:
    """Score an inventory of land flows with a run's factors."""
    choices: dict[str, Any] = {"indicator": indicator, "fallback": fallback, "allow_missing": allow_missing, "out": out}
    _show(landfactor.score(folder, inventory, **choices, sheet=sheet, decimal=decimal, encoding=encoding))
