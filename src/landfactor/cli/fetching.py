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
        str, typer.Option(help="Built in or installed; only pm25_removal needs an account.")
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
    name: Annotated[
        str, typer.Argument(metavar="COUNTRY", help="A code or name, also as in BR-MT or RER; several, or world.")
    ],
    year: Annotated[str | None, typer.Option(help="2018 to 2024, or several: 2018-2022.  [default: 2022]")] = None,
    indicator: Annotated[
        list[str] | None, typer.Option(help="May be repeated.  [default: all but pm25_cost and recent_luc_co2]")
    ] = None,
    resolution: Annotated[str | None, typer.Option(help="As in 5 arcmin.  [default: 1 km, where it fits]")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: runs/COUNTRY-YEAR]")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what is lacking, and its size.")] = False,
    model: Annotated[
        str | None, typer.Option(help="Of PM2.5: canopy, roughness, leaf_area or cipam.  [default: canopy]")
    ] = None,
    land_cover: Annotated[
        str | None, typer.Option(help="worldcover allows commercial use.  [default: esa-cci]")
    ] = None,
    since: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Add land-use change from that year on, and its CO2.")
    ] = None,
    crop: Annotated[list[str] | None, typer.Option(help="Add factors where it grows. May be repeated.")] = None,
    subdivisions: Annotated[bool, typer.Option("--subdivisions", help="Add the countries' provinces.")] = False,
    pipeline_version: Annotated[
        int | None, typer.Option(help="1 gives that version's numbers.  [default: the newest]")
    ] = None,
) -> None:
    """Download a country's inputs from sources that need no account, and compute its factors."""
    choices: dict[str, Any] = {
        "name": regions(name),
        "year": year,
        "indicators": indicator,
        "resolution": resolution,
        "model": model,
        "land_cover": land_cover,
        "since": since,
        "crop": crop,
        "subdivisions": subdivisions,
        "pipeline_version": pipeline_version,
    }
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
    thorough: Annotated[bool, typer.Option("--thorough", help="Also open whole files of 20 to 200 MB.")] = False,
) -> None:
    """Try each address of the catalogs as a run would, and end with a summary for a bug report."""
    from landfactor.pipeline.doctor_summary import by_entry, summary

    with showing_progress() as progress:
        addresses = landfactor.doctor(catalog, thorough=thorough, progress=progress)
    entries = by_entry(addresses)
    rows = [(row.catalog, row.entry, f"{row.working} of {row.addresses}", row.read) for row in entries.itertuples()]
    console.table(["catalog", "entry", "addresses that work", "what was read"], rows)
    console.say(f"\n{summary(addresses)}")
    if not entries.works.all():
        raise typer.Exit(1)
