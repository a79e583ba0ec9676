"""explain."""

from pathlib import Path
from typing import Annotated

import typer

import landfactor
from landfactor.cli import console


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run.")],
    location: Annotated[str, typer.Argument(help="A code, a country's name, or your own id.")],
    flow: Annotated[str, typer.Argument(help='A land class, such as "forest, intensive" or "to arable".')],
    indicator: Annotated[str | None, typer.Option(help="Only this indicator.")] = None,
) -> None:
    """Show how one factor came about, or why there is none."""
    console.say(landfactor.explain(folder, location, flow, indicator=indicator))
