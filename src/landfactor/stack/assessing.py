"""Lazy factor maps from a stack."""

import json
from collections.abc import Hashable
from functools import partial
from typing import Any

import xarray as xr

from landfactor.arrays import Array
from landfactor.engine import stages
from landfactor.engine.align import Counts, align_tile
from landfactor.engine.assess import TileFactors, flow_map, layer_maps
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.maps import cf_unit
from landfactor.engine.scheduler import Executor, default_workers
from landfactor.engine.weights import weights_by_indicator
from landfactor.errors import LandfactorError, Problems, about, recording_warnings, warn
from landfactor.flows import lineage
from landfactor.indicators.method import SplittingLand
from landfactor.indicators.protocol import Indicator, Layer
from landfactor.pipeline.planning import build_calculations, make_job, open_entries, outline, report_lacking
from landfactor.pipeline.results import ILLUSTRATIVE
from landfactor.stack.maps import refuse_implausible
from landfactor.stack.tiles import LazyTiles, TileValues, on_grid
from landfactor.stack.tree import pipeline_of


def _job(stack: xr.DataTree, indicator: str | Indicator, options: dict[str, Any]) -> Job:
    if not isinstance(indicator, str | Indicator):
        raise LandfactorError(f"The indicator is a {type(indicator).__name__}. Give one name, or one Indicator.")
    pipeline = pipeline_of(stack)
    stated = pipeline["indicators"]
    name = indicator if isinstance(indicator, str) else indicator.name
    pipeline["indicators"] = {indicator: stated.get(name, {}) | options}
    problems = Problems()
    sketch = outline(pipeline, None, problems, options_of_bases=stated)
    report_lacking(sketch, problems)
    inputs = open_entries(sketch, sketch.needed, problems, look=None)
    calculations = build_calculations(sketch, inputs, problems)
    problems.raise_any()
    return make_job(sketch, inputs, calculations)


def _settled(job: Job) -> Job:
    """This computes, but only for a method that depends on the whole region."""
    executor = Executor(default_workers())
    tiles = list(range(len(job.tiles)))
    job = stages.survey(Work(job), executor, tiles)
    if waiting := stages.waiting(job):
        results = stages.Results(stages.choose_land(Work(job), executor, tiles))
        stages.average(Work(job), executor, tiles, [name for name in job.calculations if name not in waiting], results)
        job = stages.learn(job, results.tables)
    return job


def _known_on(job: Job, name: str, flow: str) -> str:
    """The flow, or else its nearest ancestor that the land-use map can hold."""
    method = job.averaged_as(name).method
    classes = set(job.mapped_classes)
    if isinstance(method, SplittingLand):
        classes |= set(method.split_classes())
    return next((ancestor for ancestor in lineage(flow) if any(ancestor in lineage(own) for own in classes)), flow)


def _assess_tile(name: str, job: Job, tile: int) -> TileValues | None:
    land, tally = align_tile(job, job.tiles[tile])
    if tally.problems:
        raise LandfactorError(*tally.problems)
    if land is None:
        return None
    for used, counts in tally.counts.items():
        refuse_implausible(job.inputs[used], counts, len(land))
    series: dict[str, Counts] = {}
    factors = TileFactors(job, land, stages.simulator(Work(job), tile, land, series)).of(name)
    for of_indicator in series.values():
        for used, counts in of_indicator.items():
            refuse_implausible(job.inputs[used], counts, counts["values"])
    calculation = job.calculations[name]
    weights = weights_by_indicator(job, land, [name])[name]
    with about(f"indicators.{name}"):
        maps: dict[Hashable, Array] = {"reference": factors.reference, **dict(layer_maps(calculation, factors))}
        for flow in calculation.flows:
            maps["factor", flow] = flow_map(calculation, factors, weights, flow, _known_on(job, name, flow))
    return TileValues(land.cover.pixels, maps)


def _as_dataset(job: Job, name: str) -> xr.Dataset:
    calculation = job.calculations[name]
    indicator = calculation.indicator
    tiles = LazyTiles(job, partial(_assess_tile, name))
    unit = cf_unit(indicator.unit.name)
    layers = {"reference": Layer(f"{indicator.title}: reference quality", unit), **indicator.layers}
    variables: dict[str, Any] = {
        layer: (("y", "x"), tiles.map(layer), {"long_name": description, "units": own_unit})
        for layer, (description, own_unit) in layers.items()
    }
    common = {"indicator": name, "references": indicator.citation}
    if any(found.is_generated for found in job.inputs.values()):
        warn(ILLUSTRATIVE)
        common["comment"] = ILLUSTRATIVE
    # What `aggregate` needs to give a run's table
    for_the_table = {
        "lca_unit": indicator.unit.name,
        "result_unit": indicator.unit.result,
        "weighting": "region" if job.rules.by_region else "occurs",
        "transformation": "permanent" if job.rules.is_permanent else "reversible",
    }
    if job.rules.regeneration.records:
        for_the_table["regeneration"] = json.dumps(job.rules.regeneration.records)
    attributes = {"long_name": f"{indicator.title}: occupation factor", "units": unit, **common, **for_the_table}
    factor = tiles.stacked([("factor", flow) for flow in calculation.flows])
    variables["factor"] = (("flow", "y", "x"), factor, attributes)
    is_observed = ("flow", [calculation.is_observed(flow) for flow in calculation.flows])
    return on_grid(job, variables, flow=list(calculation.flows), is_observed=is_observed).assign_attrs(common)


def assess(stack: xr.DataTree, indicator: str | Indicator, **options: Any) -> xr.Dataset:
    """One indicator's maps from a stack, lazily. Nothing is written.

    The stack is taken as it is now, so a scenario is a change to one of its arrays. Only a method that depends on
    the whole region computes early, as PM2.5 removal does for its reference.

    Parameters
    ----------
    stack
        What `open_inputs` gave.
    indicator
        A name, or an `Indicator`.
    **options
        The indicator's. They replace those that the stack's pipeline set.

    Returns
    -------
    xarray.Dataset
        ``reference(y, x)``, ``factor(flow, y, x)`` and the indicator's layers. A factor is for occupation, and
        positive is worse than the reference. A flow that `is_observed` has values only on its own land.
    """
    with recording_warnings():
        job = _settled(_job(stack, indicator, options))
        return _as_dataset(job, indicator if isinstance(indicator, str) else indicator.name)
