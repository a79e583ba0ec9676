"""init and fetch."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import landfactor
from landfactor.cli import console
from landfactor.cli.pipelines import PipelineName, RegionName, regions

if TYPE_CHECKING:
    import pandas as pd


def init(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="A code or name, codes with commas, or world.")],
    indicator: Annotated[str, typer.Option(help="pm25_removal, or soc, which needs no account.")] = "pm25_removal",
    out: Annotated[Path, typer.Option(help="The file to write; it must not exist.")] = Path("pipeline.yaml"),
) -> None:
    """Write a commented pipeline file to start from."""
    path = landfactor.init(regions(country) or [], out, indicator=indicator)
    console.say(f"Wrote {path}. Read it, and then: landfactor fetch {shlex.quote(path.as_posix())}")


def _size(megabytes: float) -> str:
    if megabytes != megabytes:
        return "unknown"
    return f"{megabytes / 1e3:,.1f} GB" if megabytes >= 1e3 else f"{megabytes:.1f} MB"


def _show(needed: "pd.DataFrame") -> None:
    rows = [(r.input, r.files, r.lacking, _size(r.size_mb), r.licence) for r in needed.itertuples()]
    console.table(["input", "files", "lacking", "size", "licence"], rows)
    unknown = ", and files of unknown size" if needed.size_mb.isna().any() else ""
    console.say(f"\nTo download: about {_size(needed.size_mb.sum())}{unknown}.")
    for note, names in needed[needed.note != ""].groupby("note", sort=False).input:
        console.say(f"\n{', '.join(names)}: {note}")


def fetch(
    pipeline: PipelineName,
    region: RegionName = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what is lacking, and its size.")] = False,
) -> None:
    """Download the inputs that a pipeline lacks. An interrupted fetch resumes."""
    needed = landfactor.fetch(pipeline, region=regions(region), dry_run=True)
    if needed.lacking.any():
        _show(needed)
    if not dry_run:
        with console.progress() as progress:
            landfactor.fetch(pipeline, region=regions(region), progress=progress)
    if not (dry_run and needed.lacking.any()):
        console.say("Nothing is left to download.")
