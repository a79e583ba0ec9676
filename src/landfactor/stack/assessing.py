"""Lazy factor maps from a stack."""

import json
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.engine import stages
from landfactor.engine.assess import TileFactors, layer_maps, where_known
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.maps import cf_unit
from landfactor.engine.scales import on_pixels, pixel_to, scales_by_location
from landfactor.engine.tables import transformation_unit
from landfactor.engine.weights import weights_by_indicator
from landfactor.errors import LandfactorError, Problems, about, recording_warnings, warn
from landfactor.flows import MIXED_FLOWS, lineage
from landfactor.geo.grid import Pixels
from landfactor.indicators.method import Factors, Land
from landfactor.indicators.protocol import Indicator, Layer
from landfactor.pipeline.planning import Outline, build_calculations, make_job, open_entries, outline, report_lacking
from landfactor.pipeline.results import ILLUSTRATIVE
from landfactor.sources.inputs import Input
from landfactor.sources.probe import probe
from landfactor.stack.given import AS_REFERENCE, note_of_alike
from landfactor.stack.maps import refuse_implausible
from landfactor.stack.passes import GraphExecutor, TileWork, Watch
from landfactor.stack.scenarios import pipeline_of, warn_of_another_reference
from landfactor.stack.tiles import LazyTiles, TileValues, on_grid
from landfactor.stack.tree import declared_indicator

NO_MAP = "no map"  # a mix of land uses has a `to` only for a whole location


def _probe_if_new(source: Input, pixels: Pixels) -> Input:
    """The input, probed if it is new.

    Only an array that was added, or given another unit, can be in a wrong one. The others are not computed early.
    """
    is_new = source.entry.check_mean and source.entry.model_fields_set >= {"check_mean", "data"}
    return probe(source, pixels, sparingly=True) if is_new else source


def _planned(stack: xr.DataTree, indicator: str | Indicator, options: dict[str, Any]) -> tuple[Outline, Job]:
    if not isinstance(indicator, str | Indicator):
        raise LandfactorError(f"The indicator is a {type(indicator).__name__}. Give one name, or one Indicator.")
    pipeline = pipeline_of(stack)
    stated = pipeline["indicators"]
    name = indicator if isinstance(indicator, str) else indicator.name
    declared = declared_indicator(stack, indicator) if isinstance(indicator, str) else indicator
    pipeline["indicators"] = {declared: stated.get(name, {}) | options}
    problems = Problems()
    sketch = outline(pipeline, None, problems, options_of_bases=stated)
    report_lacking(sketch, problems)
    warn_of_another_reference(stack, sketch.requests)
    needs_history = any(request.indicator.needs_history for request in sketch.requests.values())
    needed = [name for name in sketch.needed if needs_history or name not in sketch.dated]
    inputs = open_entries(sketch, needed, problems, _probe_if_new)
    calculations = build_calculations(sketch, inputs, problems)
    problems.raise_any()
    return sketch, make_job(sketch, inputs, calculations)


def _settled(job: Job, executor: GraphExecutor) -> Job:
    """The job after its surveys and learning. This computes, but only for a method that depends on the whole region."""
    tiles = list(range(len(job.tiles)))
    job = stages.survey(Work(job), executor, tiles)
    if waiting := stages.waiting(job):
        results = stages.Results(stages.choose_land(Work(job), executor, tiles))
        stages.average(Work(job), executor, tiles, [name for name in job.calculations if name not in waiting], results)
        job = stages.learn(job, results.tables)
    return job


def _known_on(job: Job, name: str, flow: str) -> str:
    """The flow, or else its nearest ancestor that the land-use map can hold."""
    steps = job.averaged_as(name).steps
    classes = set(job.mapped_classes)
    if steps.split_classes:
        classes |= set(steps.split_classes())
    return next(
        (ancestor for ancestor in lineage(flow) if any(ancestor in lineage(land_class) for land_class in classes)), flow
    )


def _flows(job: Job, name: str) -> list[str]:
    """The indicator's, and then the mapped classes that only its mix needs."""
    request = job.calculations[name].request
    is_mixed = request.mixes_any_under(job.averaging_rules(name).unspecified)
    return [*request.flows, *(flow for flow in request.further_flows if is_mixed and flow in job.mapped_classes)]


def _stand_ins(job: Job, name: str) -> dict[str, Hashable]:
    """The flows for which a variant stands in where their land does not occur, as natural forest's does."""
    steps = job.averaged_as(name).steps
    if not steps.stand_in:
        return {}
    variants = {flow: steps.stand_in(flow, lambda _: False) for flow in _flows(job, name)}
    return {flow: variant for flow, variant in variants.items() if variant is not None}


def _stand_in_maps(job: Job, name: str, land: Land, factors: Factors) -> dict[Hashable, Array]:
    """The stand-in's `factor` and `to`. The flows that have one share it, so the first speaks for all."""
    stand_ins = _stand_ins(job, name)
    if not stand_ins:
        return {}
    flow, variant = next(iter(stand_ins.items()))
    values = factors.of(variant)
    to = np.full(len(land), np.nan)
    for scale, locations in scales_by_location(job, name, flow).items():
        assert scale is not None  # no method with a stand-in has a `to` of its own
        np.copyto(to, values * on_pixels(scale, land), where=locations[land.cover.owner])
    return {f"factor{AS_REFERENCE}": values, f"to{AS_REFERENCE}": to}


def _map_keys(job: Job, name: str, kind: str) -> dict[str, Hashable]:
    """For each flow, a key that it shares with the flows whose `factor` or `to` map is the same."""
    calculation = job.calculations[name]
    keys: dict[str, Hashable] = {}
    first_flows: dict[Hashable, str] = {}
    for flow in _flows(job, name):
        likeness: Hashable = calculation.variant(flow), _known_on(job, name, flow) * calculation.is_observed(flow)
        if kind == "to" and flow in MIXED_FLOWS and job.averaging_rules(name).unspecified == "mix":
            keys[flow] = NO_MAP
            continue
        if kind == "to":
            scales = scales_by_location(job, name, flow)
            likeness = likeness, *((scale, locations.tobytes()) for scale, locations in scales.items())
        keys[flow] = kind, first_flows.setdefault(likeness, flow)
    return keys


def _assess_tile(name: str, wanted: list[Any], watch: Watch, job: Job, tile: int) -> TileValues | None:
    """A tile's maps, or None outside the region. `wanted` are the kind and the flow of each factor map."""
    work = TileWork(job)
    findings = work.findings
    land = work.land(tile)
    if land is None:
        watch.note(tile, findings)
        return None
    for used, counts in findings.tally.counts.items():
        refuse_implausible(job.sources[used], counts, len(land))
    tile_factors = TileFactors(job, land, stages.simulator(work, tile, land, findings.series))
    factors = tile_factors.of(name)
    for of_indicator in findings.series.values():
        for used, counts in of_indicator.items():
            refuse_implausible(job.inputs[used], counts, counts["values"])
    for assessed in job.calculations:
        cautions = (factors if assessed == name else tile_factors.of(assessed)).assessment.cautions
        findings.cautions.update({(assessed, text): int(applies.sum()) for text, applies in cautions.items()})
    calculation = job.calculations[name]
    weights = weights_by_indicator(job, land, [name])[name]
    with about(f"indicators.{name}"):
        maps: dict[Hashable, Array] = {"reference": factors.reference, **dict(layer_maps(calculation, factors))}
        maps |= _stand_in_maps(job, name, land, factors)
        maps[NO_MAP] = factors.on_pixels(np.nan)
        for kind, flow in wanted:
            values = pixel_to(job, name, land, factors, flow) if kind == "to" else factors.of(calculation.variant(flow))
            maps[kind, flow] = where_known(calculation, values, weights, flow, _known_on(job, name, flow))
    watch.note(tile, findings)
    return TileValues(land.cover.pixels, maps)


def _for_the_table(sketch: Outline, job: Job, name: str) -> dict[str, Any]:
    """The attributes that `aggregate` needs to give a run's table."""
    indicator = job.calculations[name].indicator
    averaged_as = job.averaged_as(name)
    rules = job.averaging_rules(name)
    pipeline = sketch.loaded.pipeline
    attributes = {
        "result_unit": indicator.unit.result,
        "kinds": " ".join(indicator.kinds),
        "pipeline_version": pipeline.version,
        "weighting": rules.weighting,
        "unspecified": rules.unspecified,
        "transformation": pipeline.transformation,
    }
    # Where it is not stated it follows `weighting`, which `aggregate` may change.
    if land := averaged_as.request.stated_averaging.get("transformation_land", pipeline.transformation_land):
        attributes["transformation_land"] = land
    for flag in ("needs_one_land", "gives_own_to"):
        if getattr(averaged_as.indicator, flag):
            attributes[flag] = 1
    if job.rules.regeneration.records:
        attributes["regeneration"] = json.dumps(job.rules.regeneration.records)
        attributes["regenerates_as"] = averaged_as.name
    return attributes


def _flow_coordinates(job: Job, name: str) -> dict[str, Any]:
    calculation = job.calculations[name]
    flows = _flows(job, name)
    coordinates: dict[str, Any] = {
        "flow": flows,
        "is_observed": ("flow", [calculation.is_observed(flow) for flow in flows]),
    }
    if any(remarks := [calculation.remark(flow) for flow in flows]):
        coordinates["remark"] = ("flow", remarks)
    if stand_ins := _stand_ins(job, name):
        coordinates["may_be_reference"] = ("flow", [flow in stand_ins for flow in flows])
    if len(flows) > len(calculation.flows):
        coordinates["only_in_mix"] = ("flow", [flow not in calculation.flows for flow in flows])
    return coordinates


def _as_dataset(sketch: Outline, job: Job, name: str, watch: Watch) -> xr.Dataset:
    indicator = job.calculations[name].indicator
    kinds = {
        "factor": ("occupation", indicator.unit.name),
        "to": ("transformation", transformation_unit(indicator, job.rules.is_permanent)),
    }
    keys = {kind: _map_keys(job, name, kind) for kind, (title, _) in kinds.items() if title in indicator.kinds}
    wanted = list({key: None for of_kind in keys.values() for key in of_kind.values() if key != NO_MAP})
    tiles = LazyTiles(job, partial(_assess_tile, name, wanted, watch))
    reference = Layer(f"{indicator.title}: reference quality", cf_unit(indicator.unit.name))
    variables: dict[str, Any] = {
        layer: (("y", "x"), tiles.map(layer), {"long_name": description, "units": own_unit})
        for layer, (description, own_unit) in {"reference": reference, **indicator.layers}.items()
    }
    common = {"indicator": name, "references": indicator.citation}
    if any(source.is_generated for source in job.sources.values()):
        warn(ILLUSTRATIVE)
        common["comment"] = ILLUSTRATIVE
    for kind, of_flow in keys.items():
        title, unit = kinds[kind]
        attributes = {"long_name": f"{indicator.title}: {title} factor", "units": cf_unit(unit), "lca_unit": unit}
        attributes |= {"kind": title, **common, **_for_the_table(sketch, job, name)}
        layers = list(of_flow.values())
        stacked = tiles.stacked(layers)
        variables[kind] = (("flow", "y", "x"), stacked, attributes | note_of_alike(stacked, layers))
        if _stand_ins(job, name):
            described = {"long_name": f"The {title} factor of the zone's reference forest", "units": cf_unit(unit)}
            variables[kind + AS_REFERENCE] = (("y", "x"), tiles.map(kind + AS_REFERENCE), described)
    return on_grid(job, variables, **_flow_coordinates(job, name)).assign_attrs(common)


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
        ``reference(y, x)``, ``factor(flow, y, x)`` for occupation, ``to(flow, y, x)`` for transformation, and the
        indicator's layers. Positive is worse than the reference, and `from` is minus `to`. An indicator of one kind
        has only that one. A flow that `is_observed` has values only on its own land.
    """
    with recording_warnings() as told:
        sketch, job = _planned(stack, indicator, options)
        job = _settled(job, GraphExecutor(already_told=told))
        name = indicator if isinstance(indicator, str) else indicator.name
        return _as_dataset(sketch, job, name, Watch(job, told))
