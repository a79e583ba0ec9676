"""sample and compare."""

from pathlib import Path
from typing import Annotated

import typer

import landfactor
from landfactor.cli import console

IndicatorName = Annotated[str | None, typer.Option(help="Only this indicator.")]
Decimal = Annotated[str | None, typer.Option(help='The table\'s decimal mark, "." or ",", where it is ambiguous.')]
SheetName = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
LARGEST = 5
SHOWN_ROWS = 200


def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run.")],
    sites: Annotated[Path, typer.Argument(help="A table with latitude and longitude, or a vector file of points.")],
    out: Annotated[Path | None, typer.Option(help="Write a CSV file instead of printing.")] = None,
    indicator: IndicatorName = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    layer: Annotated[str | None, typer.Option(help="The vector file's layer.")] = None,
) -> None:
    """Give the occupation factors at coordinates."""
    values = landfactor.sample(folder, sites, indicator=indicator, layer=layer, decimal=decimal, sheet=sheet)
    if out:
        console.save(values, out, folder, sites)
    else:
        shown = values.head(SHOWN_ROWS).astype({"latitude": str, "longitude": str})
        console.table(list(shown.columns), shown.itertuples(index=False))
        if len(values) > SHOWN_ROWS:
            console.say(f"These are {SHOWN_ROWS} of {len(values):,} rows. Add --out FILE.csv to get them all.")


def compare(
    a: Annotated[Path, typer.Argument(help="A finished run.")],
    b: Annotated[Path, typer.Argument(help="Another run, or a table of flow, location and value.")],
    out: Annotated[Path | None, typer.Option(help="Write every pair to a CSV file.")] = None,
    indicator: IndicatorName = None,
    flow: Annotated[list[str] | None, typer.Option(help="Only this flow; may be repeated.")] = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
) -> None:
    """Set a run's occupation factors against another run or a published table."""
    result = landfactor.compare(a, b, indicator=indicator, flows=flow, decimal=decimal, sheet=sheet)
    for name, rows in result.summary.groupby("indicator"):
        headings = ["flow", "locations in both", "only A", "only B", "rank correlation", "median A/B"]
        console.table(headings, rows.drop(columns="indicator").itertuples(index=False), str(name))
        largest = result.pairs[result.pairs.indicator == name].drop(columns="indicator").head(LARGEST)
        console.table(["flow", "location", "A", "B", "A - B"], largest.itertuples(index=False), "Largest differences")
    if out:
        console.save(result.pairs, out, a, b)
