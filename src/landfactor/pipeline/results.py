"""Writing a run's tables and maps into its folder."""

from pathlib import Path

import pandas as pd

from landfactor.engine import maps, tables
from landfactor.engine.checkpoints import KeptWork
from landfactor.engine.geotiffs import GeoTiff, nodata_below, write_geotiffs
from landfactor.engine.job import Job
from landfactor.engine.map_store import write_store
from landfactor.engine.products import product_blocks
from landfactor.engine.scheduler import Executor
from landfactor.engine.stages import Results
from landfactor.files import write_csv
from landfactor.indicators.protocol import Layer
from landfactor.pipeline.history_results import history_maps, history_tables
from landfactor.pipeline.planning import Plan
from landfactor.runs.remedies import REMEDIES

ILLUSTRATIVE = "These results are illustrative: some inputs are generated. Do not use them in an LCA."


def write_tables(folder: Path, job: Job, results: Results, is_illustrative: bool) -> None:
    note = {"note": "illustrative"} if is_illustrative else {}
    write_csv((rows.assign(**note) for rows in tables.factor_blocks(job, results.tables)), folder / "factors.csv")
    if job.products:
        write_csv(product_blocks(job, results.tables, results.averagings, note), folder / "product_factors.csv")
    missing = pd.concat(
        tables.missing_table(job, name, results.averagings[name], results.tables[name]) for name in job.calculations
    )
    files = {
        "qualities.csv": tables.quality_table(job, results.tables),
        "transformations.csv": tables.transformation_table(job, results.tables),
        "land_uses.csv": tables.land_use_table(job, results.averagings),
        "missing.csv": missing.assign(remedy=missing.reason.map(REMEDIES).to_numpy()),
        "distributions.csv": tables.distribution_table(job, results.sums),
        "zones.csv": tables.zone_table(results.aligned.zone_km2),
        "parameters.csv": tables.parameter_table(job),
        **history_tables(job, results.aligned.changes),
    }
    for steps in job.steps.values():
        if steps.tables:
            files |= steps.tables()
    for name, table in files.items():
        write_csv(table, folder / name)


def write_maps(folder: Path, plan: Plan, work: KeptWork, executor: Executor, results: Results) -> None:
    job = work.job
    tags = {"title": plan.pipeline.name, "source": "landfactor"}
    if plan.is_illustrative:
        tags["comment"] = ILLUSTRATIVE
    variables = maps.input_variables(job)
    geotiffs = []
    for name, calculation in job.calculations.items():
        indicator = calculation.indicator
        names = maps.MapNames.of(job, name, results.averagings[name])
        variables |= names.descriptions(indicator)
        bands = {
            variable: Layer(maps.band_meaning(indicator, band), indicator.unit.name)
            for band, variable in names.bands.items()
        }
        metadata = tags | {"indicator": name, "citation": indicator.citation}
        geotiffs.append(GeoTiff(name, bands, nodata_below(results.sums[name].lowest), metadata))
    geotiffs += [GeoTiff(name, {name: layer}, nodata_below(0), tags) for name, layer in history_maps(job).items()]
    write_geotiffs(work, executor, folder / "maps", geotiffs)
    write_store(maps.Chunks(job, work.checkpoints.folder), results.chunks, folder / "maps.zarr", variables, tags)
