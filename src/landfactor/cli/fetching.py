"""country, init, fetch and doctor."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import landfactor
from landfactor.cli import console
from landfactor.cli.pipelines import PipelineName, RegionName, regions, summarise
from landfactor.cli.progress import showing_progress

if TYPE_CHECKING:
    import pandas as pd


def init(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="A code or name, codes with commas, or world.")],
    indicator: Annotated[
        str, typer.Option(help="Any indicator; all but pm25_removal need no account.")
    ] = "pm25_removal",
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
        with showing_progress() as progress:
            landfactor.fetch(pipeline, region=regions(region), progress=progress)
    if not (dry_run and needed.lacking.any()):
        console.say("Nothing is left to download.")


def country(
    name: Annotated[str, typer.Argument(metavar="COUNTRY", help="A code or name, codes with commas, or world.")],
    year: Annotated[int | None, typer.Option(help="2018 to 2024.  [default: 2022]")] = None,
    indicator: Annotated[list[str] | None, typer.Option(help="May be repeated.  [default: all but pm25_cost]")] = None,
    resolution: Annotated[str | None, typer.Option(help="As in 5 arcmin.  [default: 1 km, where it fits]")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: runs/COUNTRY-YEAR]")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what is lacking, and its size.")] = False,
) -> None:
    """Download a country's inputs from sources that need no account, and compute its factors."""
    choices: dict[str, Any] = {"name": regions(name), "year": year, "indicators": indicator, "resolution": resolution}
    needed: Any = landfactor.country(dry_run=True, **choices)
    if needed.lacking.any():
        _show(needed)
    elif dry_run:
        console.say("Nothing is left to download.")
    if not dry_run:
        with showing_progress() as progress:
            result: Any = landfactor.country(out=out, progress=progress, **choices)
        summarise(result)
        console.say("missing.csv lists the flows that have no factor, and pipeline.yaml is there to edit and rerun.")


def doctor(
    catalog: Annotated[str | None, typer.Argument(help="A catalog's name or file.  [default: all shipped]")] = None,
) -> None:
    """Ask each address of the catalogs for a few kB, and say which entries don't work."""
    found = landfactor.doctor(catalog)
    entries = found.groupby(["catalog", "entry"], sort=False).ok.agg(["sum", "size"]).reset_index()
    rows = [(name, entry, f"{working} of {count}") for name, entry, working, count in entries.itertuples(index=False)]
    console.table(["catalog", "entry", "addresses that work"], rows)
    for row in found[~found.ok.astype(bool)].drop_duplicates("address").itertuples():
        console.say(f"\n{row.entry}: {row.note}")
    if (entries["sum"] == 0).any():
        raise typer.Exit(1)
