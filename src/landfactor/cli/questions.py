"""sample and compare."""

from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated

import typer

import landfactor
from landfactor.cli import console

if TYPE_CHECKING:
    from landfactor.runs.comparing import Comparison

IndicatorName = Annotated[str | None, typer.Option(help="Only this indicator.")]
Decimal = Annotated[str | None, typer.Option(help='The table\'s decimal mark, "." or ",", where it is ambiguous.')]
SheetName = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
LARGEST = 5
SHOWN_LOCATIONS = 15
LONGEST_SETTING = 200  # characters
SHOWN_ROWS = 200


def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run.")],
    sites: Annotated[Path, typer.Argument(help="A table or vector file of points or polygons.")],
    out: Annotated[Path | None, typer.Option(help="Write a CSV file instead of printing.")] = None,
    indicator: IndicatorName = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    layer: Annotated[str | None, typer.Option(help="The vector file's layer.")] = None,
) -> None:
    """Give the factors at points, or their means over polygons."""
    values = landfactor.sample(folder, sites, indicator=indicator, layer=layer, decimal=decimal, sheet=sheet)
    if out:
        console.save(values, out, folder, sites)
    else:
        shown = values.head(SHOWN_ROWS).astype({"latitude": str, "longitude": str})
        console.table(list(shown.columns), shown.itertuples(index=False))
        if len(values) > SHOWN_ROWS:
            console.say(f"These are {SHOWN_ROWS} of {len(values):,} rows. Add --out FILE.csv to get them all.")


def _show_factors(result: "Comparison") -> None:
    for (name, kind), rows in result.summary.groupby(["indicator", "kind"]):
        headings = ["flow", "locations in both", "only A", "only B", "rank correlation", "median A/B"]
        headings += ["only B is 0", "only A is 0", "median A - B"]
        console.table(headings, rows.drop(columns=["indicator", "kind"]).itertuples(index=False), f"{name}: {kind}")
        largest = result.pairs[result.pairs.indicator == name].drop(columns="indicator").head(LARGEST)
        console.table(["flow", "location", "A", "B", "A - B"], largest.itertuples(index=False), "Largest differences")


def _show_changes(result: "Comparison") -> None:
    if len(result.totals):
        by_size = result.totals.sort_values("difference", key=abs, ascending=False, kind="stable")
        largest = by_size.groupby("indicator").head(SHOWN_LOCATIONS).sort_index()
        title = "Factor x area of the mapped land uses; occupation is for one year"
        title += f". The {SHOWN_LOCATIONS} locations that differ most" * (len(largest) < len(result.totals))
        console.table(["indicator", "location", "A", "B", "A - B", "unit"], largest.itertuples(index=False), title)
    if len(result.settings):
        rows = [[shorten(cell, LONGEST_SETTING, placeholder=" ...") for cell in row] for row in result.settings.values]
        console.table(["setting", "A", "B"], rows, "Settings that differ")
    for path in result.maps:
        console.say(f"Wrote {path}")


def compare(
    a: Annotated[Path, typer.Argument(help="A finished run.")],
    b: Annotated[Path, typer.Argument(help="Another run, or a table of flow, location and value.")],
    out: Annotated[Path | None, typer.Option(help="Write every pair to a CSV file.")] = None,
    indicator: IndicatorName = None,
    flow: Annotated[list[str] | None, typer.Option(help="Only this flow; may be repeated.")] = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    kind: Annotated[str | None, typer.Option(help="The factors to compare: occupation, to or from.")] = None,
    maps: Annotated[Path | None, typer.Option(metavar="DIR", help="Write maps of A - B, for runs on one grid.")] = None,
) -> None:
    """Set a run's factors against another run or a published table."""
    result = landfactor.compare(
        a, b, indicator=indicator, flows=flow, kind=kind, maps=maps, decimal=decimal, sheet=sheet
    )
    _show_factors(result)
    _show_changes(result)
    if out:
        console.save(result.pairs, out, *(side for side in (a, b) if side.exists()))
