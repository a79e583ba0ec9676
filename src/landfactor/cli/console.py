"""What the commands print. Users' text is never taken for markup or terminal codes."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from landfactor.errors import LandfactorError

if TYPE_CHECKING:
    import pandas as pd


def printable(text: object) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def say(text: object = "") -> None:
    print(printable(text))


def warning(text: str) -> None:
    print(f"Warning: {printable(text)}", file=sys.stderr)


def problems(found: Sequence[str]) -> None:
    lines = [f"Error: {found[0]}"] if len(found) == 1 else [f"{len(found)} problems:", *(f"- {p}" for p in found)]
    print(printable("\n".join(lines)), file=sys.stderr)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Floats get four digits; nothing is cut off in a narrow terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    view = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(headings):
        numeric = any(isinstance(row[position], int | float) for row in rows)
        view.add_column(Text(printable(heading)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        view.add_row(*(Text(number(cell) if isinstance(cell, float) else printable(cell)) for cell in row))
    if title:
        say(f"\n{title}")
    Console(width=None if sys.stdout.isatty() else 240).print(view)


def save(rows: "pd.DataFrame", out: Path, *sources: Path) -> None:
    """Write a command's table, but never over what the command read."""
    from landfactor.files import write_csv
    from landfactor.runs.folder import protect_runs

    protect_runs(out)
    if any(out.exists() and out.samefile(source) for source in sources):
        raise LandfactorError(f"{out}: is one of this command's inputs. Choose another name with --out.")
    if out.suffix.lower() != ".csv":
        raise LandfactorError(f"{out}: the table is written as CSV. Give a name that ends in .csv.")
    write_csv(rows, out)
    say(f"Wrote {len(rows):,} rows to {out}")


def number(value: float) -> str:
    if value != value:
        return ""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
