"""A table of factors from any factor map, by a run's averaging rule."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from landfactor.config.objects import is_object
from landfactor.config.schema import parse
from landfactor.engine import stages, tables
from landfactor.engine.checkpoints import Work
from landfactor.engine.credits import warn_of_credits
from landfactor.engine.job import Job
from landfactor.engine.products import product_blocks
from landfactor.errors import LandfactorError, Problems, about, listing, recording_warnings, warn
from landfactor.flows import MIXED_FLOWS, all_classes
from landfactor.flows.placed import Regeneration
from landfactor.geo.lattice import EVERYWHERE, Lattice
from landfactor.indicators.calculation import Calculation, Request
from landfactor.indicators.protocol import Options
from landfactor.pipeline.planning import Outline, make_job, open_entries, outline
from landfactor.pipeline.products import EVERY_CLASS, LAND_CLASS
from landfactor.pipeline.regeneration import read_regeneration
from landfactor.pipeline.results import ILLUSTRATIVE
from landfactor.pipeline.settings import AveragingKeys
from landfactor.pipeline.versions import AVERAGING_KEYS, averaging_rules
from landfactor.sources.inputs import open_input
from landfactor.sources.probe import probe
from landfactor.sources.quantities import OF_LAND_CLASSES, Quantity
from landfactor.sources.raster.opening import open_raster
from landfactor.stack.given import NATURAL_FOREST, Given
from landfactor.stack.passes import GraphExecutor
from landfactor.stack.scenarios import pipeline_of
from landfactor.stack.tree import region_of, settings_of

FACTOR = Quantity("A factor map")
MOST_SPLITS = 4  # of a cell along each side, to reach a grid on whose pixel edges its own lie
LARGEST_TILE = 1024  # pixels along a side


def _own_grid(lattice: Lattice) -> dict[str, Any]:
    """The settings of a grid that fits a map's cells.

    Pixel edges lie on multiples of the resolution, so cells with other edges are split into smaller pixels.
    """
    if lattice == EVERYWHERE:
        raise LandfactorError("has no x and y. Give a map.")
    step = min(lattice.east.step, lattice.south.step)
    lengths = np.array([lattice.east.start, lattice.south.start, lattice.east.step, lattice.south.step])
    for splits in range(1, MOST_SPLITS + 1):
        pixels = lengths / step * splits
        if np.allclose(pixels, pixels.round(), rtol=0, atol=1e-3):
            break
    return {"resolution": repr(step / splits), "crs": lattice.crs}


def _keys(given: Given, region: Any, keywords: Mapping[str, str]) -> dict[str, Any]:
    """The pipeline's keys for averaging: the keywords, then what `assess` noted on the maps, then the stack's."""
    attributes = given.attributes
    keys = {key: attributes[key] for key in (*AVERAGING_KEYS, "transformation") if key in attributes}
    if "pipeline_version" in attributes:
        keys["version"] = int(attributes["pipeline_version"])
    elif isinstance(region, xr.DataTree):
        settings = settings_of(region)
        keys = {key: settings[key] for key in (*AVERAGING_KEYS, "version") if key in settings} | keys
    is_on_other_land = keywords.get("transformation_land") == "own" or keywords.get("unspecified") == "ef"
    if given.indicator.needs_one_land and is_on_other_land:
        raise LandfactorError(
            f"The reference of {given.name} only cancels on one land. Leave out transformation_land and unspecified."
        )
    return keys | dict(keywords)


def _stated_regeneration(given: Given) -> list[dict[str, Any]]:
    """The rows that turn the maps into `to`. None are needed where that is given."""
    indicator = given.indicator
    if indicator.gives_own_to or len(indicator.kinds) == 1:
        return []
    rows = json.loads(given.attributes.get("regeneration", "[]"))
    return [row for row in rows if row.get("indicator", indicator.name) == indicator.name]


def _regeneration(given: Given, sketch: Outline, of_stack: bool) -> Regeneration:
    rows = _stated_regeneration(given)
    if not rows or of_stack:
        return Regeneration.from_records(rows)
    stated = {"regeneration": rows, "indicators": {given.indicator.name: {}}}
    with about("regeneration"):
        return read_regeneration(sketch.loaded.pipeline.model_copy(update=stated), sketch.scope.region)


def _inputs(given: Given, region: Any, land_use: Any, is_whole: bool) -> dict[str, Any]:
    """The entries beside the factor maps. `is_whole` Datasets take the land use of a stack that is their region."""
    names = ["land_use", "forest_management"] if land_use is None and is_whole else []
    needs_zones = any(row.get("ecozone") for row in _stated_regeneration(given))
    names += ["ecozone"] * needs_zones
    of_stack = pipeline_of(region)["inputs"] if names and isinstance(region, xr.DataTree) else {}
    if needs_zones and "ecozone" not in of_stack:
        raise LandfactorError("Regeneration depends on the ecozone here. Give the whole Dataset from assess.")
    inputs = {name: of_stack[name] for name in names if name in of_stack}
    if land_use is not None:
        inputs["land_use"] = {"path": land_use} if isinstance(land_use, str | Path) else land_use
    return inputs


def _products(weights: Any) -> dict[str, Any]:
    if weights is None:
        return {}
    entry = dict(weights) if isinstance(weights, Mapping) and not is_object(weights) else {"data": weights}
    return {"weights": {LAND_CLASS: EVERY_CLASS} | entry}


def _grid_and_chunks(given: Given, grid: Any) -> dict[str, Any]:
    if grid is not None:
        return {"grid": grid if isinstance(grid, Mapping) else {"resolution": grid}}
    first = open_raster("raster", FACTOR, next(iter(given.entries.values())), [], None)
    keys: dict[str, Any] = {"grid": _own_grid(first.lattice)}
    if "pipeline_version" in given.attributes and (chunks := first.first_piece.lazy_chunks):
        keys["chunks"] = {"tile": min(max(chunks[1:]), LARGEST_TILE)}  # those of `assess`, so that they share tasks
    return keys


def _job(given: Given, pipeline: dict[str, Any], of_stack: bool) -> Job:
    problems = Problems()
    sketch = outline(pipeline, None, problems, required=("region", "grid"))
    inputs = open_entries(sketch, list(sketch.entries), problems, partial(probe, sparingly=True))
    problems.raise_any()
    sketch = replace(sketch, regeneration=_regeneration(given, sketch, of_stack))
    inputs |= {name: open_input(name, entry, sketch.scope, FACTOR) for name, entry in given.entries.items()}
    method = given.method
    if "land_use" not in inputs:  # so no flow has land of its own, and each is averaged wherever it has values
        method = replace(method, observed=frozenset(), as_reference=None)
    indicator = given.indicator
    further = given.flagged("only_in_mix")
    flows = tuple(flow for flow in all_classes() if flow in given.flows and flow not in further)
    rules = averaging_rules(sketch.loaded.pipeline, indicator)
    request = Request(indicator, Options(), flows, (), {}, (), averaging=rules, further_flows=tuple(further))
    return make_job(sketch, inputs, {indicator.name: Calculation(request, method)})


def _warn_of_a_partial_mix(job: Job, given: Given, results: stages.Results) -> None:
    name = given.indicator.name
    if job.calculations[name].request.mixes_any_under(job.averaging_rules(name).unspecified):
        mapped = results.averagings[name].mapped
        if lacking := [f'"{land_class}"' for land_class in mapped if land_class not in (*given.flows, *MIXED_FLOWS)]:
            warn(f"unspecified: its mix leaves out {listing(lacking)}, which are mapped but have no factor map.")


def _table(job: Job, given: Given) -> pd.DataFrame:
    executor = GraphExecutor()
    tiles = list(range(len(job.tiles)))
    of_land = job.with_inputs([*OF_LAND_CLASSES, "ecozone"])
    results = stages.Results(stages.choose_land(Work(of_land), executor, tiles))
    _warn_of_a_partial_mix(job, given, results)
    stages.average(Work(job), executor, tiles, list(job.calculations), results)
    warn_of_credits({given.name: results.tables[given.indicator.name].credits})
    blocks = tables.factor_blocks(job, results.tables)
    if job.products:
        blocks = (rows.drop(columns="product") for rows in product_blocks(job, results.tables, results.averagings, {}))
    table = pd.concat((rows for rows in blocks if len(rows)), ignore_index=True).assign(indicator=given.name)
    is_mean_of_all_forest = (table.flow == NATURAL_FOREST) & (table.basis == "parent")
    if given.method.may_be_reference and is_mean_of_all_forest.any():
        warn(
            f"Natural forest does not occur in {listing(table.location[is_mean_of_all_forest].unique(), 5)}, and takes "
            "the mean of all forest. A run takes the reference forest; for that, give the whole Dataset from assess."
        )
    if len(given.units) > 1:
        table.loc[table.kind != "occupation", "unit"] = given.units[1].name
    return table.assign(note="illustrative") if given.attributes.get("comment") == ILLUSTRATIVE else table


def aggregate(
    raster: xr.DataArray | xr.Dataset,
    region: Any,
    land_use: Any = None,
    grid: Any = None,
    *,
    weighting: str | None = None,
    transformation_land: str | None = None,
    unspecified: str | None = None,
    weights: Any = None,
) -> pd.DataFrame:
    """Average maps of factors by location and flow, as a run does. Nothing is written.

    Parameters
    ----------
    raster
        The Dataset from `assess`. Or occupation factors as ``(flow, y, x)``, or as ``(y, x)`` for one map that holds
        for all flows, with a CRS and `units`; their `to` then follows from the regeneration time.
    region
        As in a pipeline: countries, a vector file or a GeoDataFrame. A stack stands for its own region.
    land_use
        An entry as in a pipeline, or shares along `land_class` such as ``stack["maps"]["land_use"]``. A Dataset whose
        region is a stack takes that stack's. Without any, each flow is averaged over all land that has a value.
    grid
        A resolution, or a dict of `resolution` and `crs`. The default is the raster's own.
    weighting, transformation_land, unspecified
        As in a pipeline. The defaults are those that the maps were assessed with, or else those of the stack that
        is the region, or else version 1's.
    weights
        Amounts in each cell, such as a crop's area, as a DataArray, a path or an entry. The means are then weighted
        by them, as a pipeline's `products` are, and the column `weight` has each location's share of their sum.

    Returns
    -------
    pandas.DataFrame
        With the columns of factors.csv, and rows for occupation, `to` and `from`.
    """
    stated = {"weighting": weighting, "transformation_land": transformation_land, "unspecified": unspecified}
    keywords = parse(AveragingKeys, stated).model_dump(exclude_none=True)
    with recording_warnings():
        with about("raster"):
            given = Given(raster)
            pipeline = _grid_and_chunks(given, grid)
        of_stack = isinstance(region, xr.DataTree)
        pipeline |= _keys(given, region, keywords) | {
            "region": region_of(region) if of_stack else region,
            "management_classes": True,  # they are children of their EF class, so no other row changes
            "inputs": _inputs(given, region, land_use, is_whole=isinstance(raster, xr.Dataset)),
            "products": _products(weights),
        }
        return _table(_job(given, pipeline, of_stack), given)
