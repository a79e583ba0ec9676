"""`run`, for a pipeline or for a stack."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from landfactor.config.objects import is_object
from landfactor.engine.scheduler import Progress
from landfactor.errors import recording_warnings
from landfactor.pipeline import running
from landfactor.pipeline.settings import Source
from landfactor.runs.folder import Run

if TYPE_CHECKING:
    import xarray as xr


def run(
    pipeline: "Source | xr.DataTree",
    out: str | Path | None = None,
    *,
    region: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a pipeline or a stack, and write its tables, maps and report into a folder.

    Parameters
    ----------
    pipeline
        A file's path, a shipped pipeline's name, or a dict. In a dict, a DataArray or a GeoDataFrame may stand
        wherever a path may. Or a stack from `open_inputs`, as it is now; the record names its changed inputs.
    out
        The folder; by default ``runs/NAME``. An earlier result there is replaced only if this run succeeds.
    region
        Replaces the pipeline's.
    workers
        Threads; by default one for each core, up to 8.
    scheduler
        The address of a dask scheduler, to run on its cluster.
    progress
        Is called with a stage's name, the work done and the total.
    """
    source: Any = pipeline
    told: list[str] = []
    if is_object(pipeline) and hasattr(pipeline, "data_vars"):  # so that a run from files does not import xarray
        from landfactor.stack.scenarios import scenario_of

        with recording_warnings() as told:
            source = scenario_of(source, region)
    return running.run(
        source, out, region=region, workers=workers, scheduler=scheduler, progress=progress, already_told=told
    )
