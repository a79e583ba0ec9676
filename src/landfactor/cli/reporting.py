"""report."""

from pathlib import Path
from typing import Annotated

import typer

from landfactor.cli import console


def report(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A finished run, or builtin:world.")],
    out: Annotated[Path | None, typer.Option(help="An HTML file. The default is the run's own report.html.")] = None,
) -> None:
    """Write a run's report again."""
    from landfactor.report.run_report import rewrite_report

    console.say(f"Wrote {rewrite_report(folder, out)}")
