"""The commands for a user's own stand."""

import json
from pathlib import Path
from typing import Annotated

import typer

from landfactor.cli import console
from landfactor.errors import LandfactorError

_INDICATORS = {
    "tstf": "Total system throughflow",
    "rtstp": "Revised total system throughput",
    "fci": "Finn's cycling index",
    "rami": "Revised average mutual information, bits",
    "ascendency": "Revised ascendency",
}


def stand(
    path: Annotated[Path | None, typer.Argument(metavar="STAND.yaml", help="The stand file.")] = None,
    out: Annotated[Path | None, typer.Option(help="Result folder. Default: STAND-results, beside the file.")] = None,
    background: Annotated[Path | None, typer.Option(help="A finished run, for its SOC and HANPP factors.")] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy an example with generated data to DIR, and run it.")
    ] = None,
) -> None:
    """Land use, carbon and services per m3 of wood from your own stand."""
    from landfactor import stands
    from landfactor.stands.example import write_example

    if example and not path:
        path = write_example(example)
    elif example or not path:
        raise LandfactorError("Give either a stand file, or --example DIR to get one to start from.")
    out = out or path.parent / f"{path.stem}-results"
    result = stands.stand(path, out, background=background)
    console.table(*result.comparison(), title=result.settings.name)
    console.say(f"\nStand file: {path}\nReport: {out / 'report.html'}\nInventories for score: {out / 'inventories'}")


def network(
    flows: Annotated[Path, typer.Argument(metavar="FLOWS.csv", help="Rows of source, target and amount.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    tolerance: Annotated[float, typer.Option(help="Share by which a compartment may be out of balance.")] = 0.01,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, where the table leaves it open.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
) -> None:
    """Throughflow, cycling and organisation of a flux network.

    Name a change in store "stock", and what lies beyond the system "outside:<name>".
    """
    from landfactor import stands

    found = stands.network(flows, tolerance, decimal=decimal, encoding=encoding, sheet=sheet)
    if as_json:
        console.say(json.dumps({name: float(f"{value:.12g}") for name, value in found.items()}))
    else:
        console.table(["Indicator", "", "Value"], [(name, _INDICATORS[name], value) for name, value in found.items()])
