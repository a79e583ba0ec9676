"""Checking and running a pipeline, stage by stage."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from landfactor.engine import align as preparing
from landfactor.engine import assess as assessing
from landfactor.engine import maps
from landfactor.engine import tables as tabulating
from landfactor.engine import weights as weighting
from landfactor.engine.checkpoints import Pieces, Work, fingerprint
from landfactor.engine.job import Job
from landfactor.engine.scheduler import Executor, Progress, default_workers, executing
from landfactor.engine.simulate import simulate
from landfactor.errors import LandfactorError, Problems, listing, recording_warnings, warn
from landfactor.files import safe_name, write_csv
from landfactor.pipeline import size
from landfactor.pipeline.checksums import Checksums
from landfactor.pipeline.planning import plan
from landfactor.pipeline.record import is_illustrative, write_record
from landfactor.pipeline.settings import Source
from landfactor.report.run_report import write_report
from landfactor.runs.folder import Run, open_run
from landfactor.runs.publish import publishing

ILLUSTRATIVE = "These results are illustrative: some inputs are generated. Do not use them in an LCA."
CELLS_CHECKED_WHOLE = 1e8  # up to this many, `check` reads every map as a run would


def check(pipeline: Source, *, region: Any = None) -> size.Size:
    """The job's size; raises a LandfactorError that lists every problem found."""
    with recording_warnings():
        job = plan(pipeline, region)
        maps_read = [found for found in job.inputs.values() if found.quantity.kind != "series"]
        if job.layout.pixel_count * sum(max(1, found.cells_per_pixel) for found in maps_read) <= CELLS_CHECKED_WHOLE:
            counts: preparing.Counts = {}
            problems = Problems()
            for number in range(len(job.tiles)):
                _, more, found = preparing.align_tile(job, number)
                preparing.add_counts(counts, more)
                problems.add(*found)
            preparing.judge_counts(job, counts, problems)
    return size.estimate(job, default_workers())


def _warn_of_gaps(job: Job, name: str, sums: assessing.Sums, table: pd.DataFrame, missing: pd.DataFrame) -> None:
    remedies = job.indicators[name].remedies
    reasons = {reason: count for reason, count in sums.pixels.items() if reason not in ("pixels", "without_value")}
    if table.empty:
        why = [
            f"{reason.replace('_', ' ')} in {count:,} pixels: {remedies.get(reason, 'check that input, or set fill.')}"
            for reason, count in reasons.items()
        ]
        raise LandfactorError(
            f"indicators.{name}: no location has a value. "
            + ("; ".join(why) or "None of its flows is mapped; check land_use.")
        )
    if job.indicators[name].bases:
        return
    for reason in sorted(set(reasons) & set(remedies)):
        warn(f"{name}: {reasons[reason]:,} pixels have no value, because {remedies[reason]}")
    if sums.pixels["without_value"] > preparing.NOTABLE_LOSS * sums.pixels["pixels"] and (
        lacking := sorted(set(reasons) - set(remedies))
    ):
        why_lost = listing(f"{reason.replace('_', ' ', 1)} in {reasons[reason]:,}" for reason in lacking)
        warn(
            f"{name}: {sums.pixels['without_value']:,} of {sums.pixels['pixels']:,} pixels have no value "
            f"({why_lost}). On coasts, set fill."
        )
    if empty := sorted(set(job.region.ids) - set(table.index.get_level_values("location"))):
        warn(
            f"{name}: no data for {listing(empty, 40)}, which get no factor. For small islands and coasts, "
            "set fill on the inputs."
        )
    present = table.index.unique("location")
    if holes := sorted(set(missing.location[missing.location.isin(present) & (missing.reason == tabulating.NO_DATA)])):
        warn(f"{name}: some flows have no data on their land in {listing(holes)}; see missing.csv, and set fill.")
    if thin := sorted(set(table[table.coverage < 0.5].index.get_level_values("location"))):
        warn(f"{name}: less than half of some flow's land has a value in {listing(thin)}; see the coverage column.")


def _write_maps(
    work: Work, executor: Executor, folder: Path, results: dict[str, tuple[weighting.Averaging, assessing.Sums]]
) -> None:
    job, variables, items = work.job, assessing.common_variables(work.job), []
    tags = {"title": job.pipeline.name, "source": "landfactor"} | (
        {"comment": ILLUSTRATIVE} if is_illustrative(job) else {}
    )
    for name, (averaging, sums) in results.items():
        names = maps.MapNames.of(job.indicators[name], averaging)
        variables |= names.descriptions(job.indicators[name])
        items.append((name, names.bands, maps.nodata_below(sums.lowest)))
    list(executor.map("Writing maps", maps.write_geotiff, items, work, folder / "maps", tags))
    maps.write_store(work, folder / "maps.zarr", variables, tags)


def _write_tables(
    job: Job,
    folder: Path,
    tables: dict[str, pd.DataFrame],
    averagings: dict[str, weighting.Averaging],
    sums: dict[str, assessing.Sums],
) -> None:
    factors = tabulating.factor_table(job, tables)
    files = {
        "factors.csv": factors.assign(note="illustrative") if is_illustrative(job) else factors,
        "qualities.csv": tabulating.quality_table(tables),
        "missing.csv": tabulating.missing_table(job, averagings, tables),
        "distributions.csv": tabulating.distribution_table(job, sums),
        "parameters.csv": tabulating.parameter_table(job),
    }
    for indicator in job.indicators.values():
        files |= indicator.tables()
    for name, table in files.items():
        write_csv(table, folder / name)


def _stages(job: Job) -> Iterable[list[str]]:
    """Indicators that are made from others wait for their tables."""
    return filter(
        None,
        ([name for name, found in job.indicators.items() if bool(found.bases) == later] for later in (False, True)),
    )


def _compute(job: Job, executor: Executor, files: Checksums, folder: Path, warnings: list[str]) -> None:
    checksums = files.of(job.files)
    pieces = Pieces.inside(folder.parent, fingerprint(job, checksums))
    if not any(pieces.folder.iterdir()):
        size.refuse_without_room(size.estimate(job, executor.workers).disk_gb, folder)

    def current_work() -> Work:
        return Work(job, pieces, is_shared=executor.client is not None)

    work = current_work()
    tiles, counts = preparing.prepare(work, executor)
    preparing.survey(work, executor, tiles)
    work = current_work()
    averagings = weighting.decide(work, executor, tiles)
    for name, indicator in job.indicators.items():
        if indicator.simulation:
            preparing.add_counts(counts, simulate(work, executor, name, tiles))
    tables: dict[str, pd.DataFrame] = {}
    sums: dict[str, assessing.Sums] = {}
    for names in _stages(job):
        for name in names:
            job.indicators[name].learn(tables)
        sums |= assessing.assess(current_work(), executor, tiles, {name: averagings[name] for name in names})
        for name in names:
            table = tabulating.occupation_table(job, job.indicators[name], averagings[name], sums[name])
            _warn_of_gaps(
                job, name, sums[name], table, tabulating.missing_table(job, {name: averagings[name]}, {name: table})
            )
            tables[name] = job.indicators[name].revise(table, tables)
    files.refuse_if_changed()
    results = {name: (averagings[name], sums[name]) for name in job.indicators}
    _write_tables(job, folder, {name: tables[name] for name in job.indicators}, averagings, sums)
    _write_maps(work, executor, folder, results)
    write_record(folder, job, checksums, counts, results, warnings)
    write_report(open_run(folder))


def run(
    pipeline: Source,
    out: str | Path | None = None,
    *,
    region: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a pipeline, given as a file, a shipped pipeline's name or a dict, into `out` (default runs/NAME).

    `region` replaces the pipeline's. `progress` is called with a stage's name, the work done and the total.
    """
    with recording_warnings() as warnings, executing(workers, scheduler, progress) as executor:
        executor.progress("Checking", 0, 1)
        files = Checksums(executor)
        job = plan(pipeline, region, files.begin)
        executor.progress("Checking", 1, 1)
        if is_illustrative(job):
            warn(ILLUSTRATIVE)
        if region is not None:  # the name may be the other region's
            places = " ".join(job.region.ids if len(job.region.ids) < 9 else job.region.locations[-1:])
            job = replace(job, pipeline=job.pipeline.model_copy(update={"name": f"{job.pipeline.name} for {places}"}))
        out = Path("runs", safe_name(job.pipeline.name)) if out is None else Path(out)
        with publishing(out, "run.json") as folder:
            try:
                _compute(job, executor, files, folder, warnings)
            except BaseException:
                executor.stop()
                raise
    return open_run(out)
