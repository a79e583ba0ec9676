"""Checking and running a pipeline, stage by stage."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from landfactor.engine import stages
from landfactor.engine.align import Tally, align_tile, judge
from landfactor.engine.checkpoints import Checkpoints, KeptWork
from landfactor.engine.credits import warn_of_credits
from landfactor.engine.scheduler import Executor, Progress, default_workers, executing
from landfactor.errors import recording_warnings, warn
from landfactor.files import safe_name
from landfactor.pipeline import size
from landfactor.pipeline.checksums import Checksums
from landfactor.pipeline.fingerprint import fingerprint
from landfactor.pipeline.planning import Plan, plan
from landfactor.pipeline.progress import WholeRun
from landfactor.pipeline.record import write_record
from landfactor.pipeline.results import ILLUSTRATIVE, write_maps, write_tables
from landfactor.pipeline.settings import Source
from landfactor.pipeline.understood import understood
from landfactor.report.run_report import write_report
from landfactor.runs.folder import Run, just_written
from landfactor.runs.publish import publishing
from landfactor.runs.seal import seal

CELLS_CHECKED_WHOLE = 1e8  # up to this many, `check` reads every map as a run would


def check(pipeline: Source, *, region: Any = None) -> size.Size:
    """Find every problem of a pipeline and its inputs, without running it.

    Parameters
    ----------
    pipeline
        A file's path, a shipped pipeline's name, or a dict.
    region
        Replaces the pipeline's.

    Returns
    -------
    Size
        The job's `locations`, `pixels`, `tiles` and `time_steps`, and estimates of `memory_gb` and `disk_gb`.
        `understood` has a line for each input: its values, gaps, cells and period.

    Raises
    ------
    LandfactorError
        With all the problems found.
    """
    with recording_warnings():
        job = plan(pipeline, region).job
        maps_read = [source for source in job.sources.values() if source.quantity.kind != "series"]
        cells = job.layout.pixel_count * sum(max(1, source.cells_per_pixel) for source in maps_read)
        tally = Tally()
        if cells <= CELLS_CHECKED_WHOLE:
            for tile in job.tiles:
                tally.add(align_tile(job, tile)[1])
            judge(job, tally)
    lines = {name: understood(source, tally) for name, source in job.sources.items()}
    return replace(size.estimate(job, default_workers()), understood=lines)


def _run_stages(work: KeptWork, executor: Executor) -> tuple[KeptWork, stages.Results]:
    census = stages.align(work, executor)
    tiles = census.tiles
    work = work.with_job(stages.settle(work.job, census))
    averagings = stages.choose_land(work, executor, tiles, census.areas)
    results = stages.Results(averagings, counts=census.tally.counts, aligned=census.tally)
    stages.simulate(work, executor, tiles, results)
    waiting = stages.waiting(work.job)
    stages.average(work, executor, tiles, [name for name in work.job.calculations if name not in waiting], results)
    if waiting:
        work = work.with_job(stages.learn(work.job, results.tables))
        stages.average(work, executor, tiles, waiting, results)
    warn_of_credits({name: tables.credits for name, tables in results.tables.items()})
    return work, results


def _run_into(folder: Path, planned: Plan, executor: Executor, files: Checksums, warnings: list[str]) -> None:
    checksums = files.of(planned.files)
    checkpoints = Checkpoints.inside(folder.parent, fingerprint(planned, checksums))
    if not any(checkpoints.folder.iterdir()):
        size.refuse_without_room(size.estimate(planned.job, executor.workers).disk_gb, folder)
    work, results = _run_stages(KeptWork(planned.job, checkpoints, is_shared=executor.client is not None), executor)
    files.refuse_if_changed()
    write_tables(folder, work.job, results, planned.is_illustrative)
    write_maps(folder, planned, work, executor, results)
    executor.progress("Writing the report", 0, 1)
    write_record(folder, planned, checksums, results, warnings)
    seal(folder, results.chunks)
    write_report(just_written(folder), executor.pool.map if executor.pool else map)
    executor.progress("Writing the report", 1, 1)


def _named_for_its_region(planned: Plan) -> Plan:
    """The pipeline's name may be that of the region which was replaced."""
    region = planned.job.region
    places = " ".join(region.ids) if len(region.ids) < 9 else region.locations[-1]
    return replace(
        planned, pipeline=planned.pipeline.model_copy(update={"name": f"{planned.pipeline.name} for {places}"})
    )


def run(
    pipeline: Source,
    out: str | Path | None = None,
    *,
    region: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    already_told: Sequence[str] = (),
) -> Run:
    """The finished run of a pipeline. `landfactor.run`, which takes a stack too, describes the arguments."""
    whole_run = WholeRun(progress) if progress else None
    with recording_warnings() as warnings, executing(workers, scheduler, whole_run) as executor:
        warnings += already_told  # of a stack, for the record
        executor.progress("Checking", 0, 1)
        files = Checksums(executor)
        planned = plan(pipeline, region, files.begin, executor.workers if executor.pool else 1)
        executor.progress("Checking", 1, 1)
        if whole_run:
            whole_run.expect(planned.job)
        if planned.is_illustrative:
            warn(ILLUSTRATIVE)
        if region is not None:
            planned = _named_for_its_region(planned)
        out = Path("runs", safe_name(planned.pipeline.name)) if out is None else Path(out)
        with publishing(out, "run.json") as folder:
            try:
                _run_into(folder, planned, executor, files, warnings)
            except BaseException:
                executor.stop()
                raise
    return just_written(out)
