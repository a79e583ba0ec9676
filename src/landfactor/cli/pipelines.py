"""demo, check and run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import landfactor
from landfactor.cli import console
from landfactor.cli.progress import showing_progress

if TYPE_CHECKING:
    from landfactor.runs.folder import Run

PipelineName = Annotated[str, typer.Argument(metavar="PIPELINE", help="A pipeline file, or a shipped pipeline's name.")]
RegionName = Annotated[
    str | None, typer.Option(help="In place of the pipeline's: a country, codes with commas, or world.")
]


def regions(text: str | None) -> str | list[str] | None:
    """A list at commas, unless the whole is one country's name, as "Virgin Islands, British" is."""
    from landfactor.geo.places import place_code
    from landfactor.geo.regions import country_code

    if text is None or "," not in text or country_code(text) or place_code(text):
        return text
    return [part.strip() for part in text.split(",")]


def summarise(result: "Run") -> None:
    from landfactor.runs.summary import BASIS, headlines

    for title, table, remarks in headlines(result):
        console.table(list(table.columns), table.itertuples(index=False), title)
        for remark in remarks:
            console.say(remark)
    console.say(f"\n{BASIS}")
    console.say(f"Positive is worse than the reference. Tables, maps and report.html are in {result.path}")


def demo(out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path("runs/demo")) -> None:
    """Run the bundled example: Sweden, offline, on partly generated inputs."""
    with showing_progress() as progress:
        result = landfactor.demo(out, progress=progress)
    summarise(result)


def check(pipeline: PipelineName, region: RegionName = None) -> None:
    """Report every problem in a pipeline at once, what was understood of each input, and the job's size."""
    size = landfactor.check(pipeline, region=regions(region))
    for name, line in size.understood.items():
        console.say(f"{name}: {line}")
    console.say("No problems found.")
    console.say(
        f"Locations: {size.locations:,}\nPixels: about {size.pixels:,}, by area\nTiles: {size.tiles:,}"
        f"\nTime steps: {size.time_steps:,}"
    )
    console.say(f"Memory: about {size.memory_gb:g} GB\nDisk: about {size.disk_gb:g} GB")


def run(
    pipeline: PipelineName,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: runs/NAME]")] = None,
    region: RegionName = None,
    workers: Annotated[int | None, typer.Option(help="Threads.  [default: the cores, up to 8]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a dask.distributed scheduler.")] = None,
) -> None:
    """Compute the maps and tables of a pipeline. An interrupted run resumes."""
    try:
        with showing_progress() as progress:
            result = landfactor.run(
                pipeline, out, region=regions(region), workers=workers, scheduler=scheduler, progress=progress
            )
    except KeyboardInterrupt:
        console.warning("Interrupted. Any earlier result is untouched, and the same command resumes.")
        raise
    summarise(result)
