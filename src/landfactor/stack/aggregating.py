"""A table of factors from any factor map, by a run's averaging rule."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from landfactor.engine import stages, tables
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.maps import cf_unit
from landfactor.engine.scheduler import Executor, default_workers
from landfactor.errors import LandfactorError, Problems, about, recording_warnings
from landfactor.flows import all_classes, find_class, land_classes
from landfactor.geo.lattice import EVERYWHERE, Lattice
from landfactor.indicators.calculation import Calculation, Request
from landfactor.indicators.method import Assessment, Land
from landfactor.indicators.protocol import Indicator, Options, Unit
from landfactor.pipeline.planning import make_job, open_entries, outline
from landfactor.pipeline.results import ILLUSTRATIVE
from landfactor.sources.entry import Entry
from landfactor.sources.formats.arrays import Layers
from landfactor.sources.inputs import open_input
from landfactor.sources.probe import probe
from landfactor.sources.quantities import Quantity
from landfactor.sources.raster.opening import open_raster
from landfactor.stack.tree import region_of

FACTOR = Quantity("A factor map")
MOST_SPLITS = 4  # of a cell along each side, to reach a grid on whose pixel edges its own lie


@dataclass(frozen=True)
class GivenMaps:
    input_of_flow: Mapping[str, str]
    observed: frozenset[str]

    def variant(self, flow: str) -> str:
        return self.input_of_flow[flow]

    def is_observed(self, flow: str) -> bool:
        return flow in self.observed

    def assess(self, land: Land) -> Assessment:
        return Assessment(reference=np.zeros(len(land)), under=land.__getitem__)


def _entries(raster: xr.DataArray) -> tuple[dict[str, Entry], GivenMaps]:
    """An input for each map. Their numbers are averaged as they are, so each has the unit 1."""
    if "flow" in raster.coords and "flow" not in raster.dims:
        raster = raster.expand_dims("flow")
    if "flow" not in raster.dims:
        return {"raster": Entry(data=raster, units="1")}, GivenMaps(
            dict.fromkeys(land_classes(), "raster"), frozenset()
        )
    layers = {
        find_class(label, with_management=True): layer for label, layer in Layers(raster, "flow").by_label().items()
    }
    if len(layers) < raster.sizes["flow"]:
        raise LandfactorError("names a flow twice. Keep one map for each.")
    is_observed = np.broadcast_to(raster.coords.get("is_observed", False), len(layers))
    observed = frozenset(flow for flow, flag in zip(layers, is_observed) if flag)
    entries = {f"raster ({flow})": Entry(data=layer, units="1") for flow, layer in layers.items()}
    return entries, GivenMaps(dict(zip(layers, entries)), observed)


def _own_grid(lattice: Lattice) -> dict[str, Any]:
    """Pixel edges lie on multiples of the resolution, so cells with other edges are split into smaller pixels."""
    if lattice == EVERYWHERE:
        raise LandfactorError("has no x and y. Give a map.")
    step = min(lattice.east.step, lattice.south.step)
    lengths = np.array([lattice.east.start, lattice.south.start, lattice.east.step, lattice.south.step])
    for splits in range(1, MOST_SPLITS + 1):
        pixels = lengths / step * splits
        if np.allclose(pixels, pixels.round(), rtol=0, atol=1e-3):
            break
    return {"resolution": repr(step / splits), "crs": lattice.crs}


def _indicator(raster: xr.DataArray) -> Indicator:
    stated = str(raster.attrs.get("units", "")).strip()
    if not stated:
        raise LandfactorError('states no unit. Add one, as in raster.assign_attrs(units="kg/(m2 yr)").')
    unit = Unit(stated, result=f"({stated}) m2 yr")
    if stated == cf_unit(raster.attrs.get("lca_unit", "")):  # it is still in the unit that `assess` gave it
        unit = Unit(raster.attrs["lca_unit"], result=raster.attrs["result_unit"])
    return Indicator(name="raster", title="", citation="", unit=unit, inputs=[], build=_not_built, more_is_worse=True)


def _not_built(*_: Any) -> GivenMaps:
    raise LandfactorError("The maps of aggregate are given, not built.")


def _job(raster: xr.DataArray, region: Any, land_use: Any, grid: Any) -> Job:
    with about("raster"):
        if not isinstance(raster, xr.DataArray):
            raise LandfactorError(f"is a {type(raster).__name__}. Give a DataArray, as in maps.factor.")
        if "time" in raster.dims:
            raise LandfactorError("has a time axis. Select a time, or take the mean over it.")
        indicator = _indicator(raster)
        entries, method = _entries(raster)
        first = open_raster("raster", FACTOR, next(iter(entries.values())), [], None)
        grid = _own_grid(first.lattice) if grid is None else grid
    if isinstance(land_use, str | Path):
        land_use = {"path": land_use}
    pipeline = {
        "region": region_of(region) if isinstance(region, xr.DataTree) else region,
        "grid": grid if isinstance(grid, Mapping) else {"resolution": grid},
        "management_classes": True,  # they are children of their EF class, so no other row changes
        "regeneration": json.loads(raster.attrs.get("regeneration", "null")),
        "inputs": {} if land_use is None else {"land_use": land_use},
        **{key: raster.attrs[key] for key in ("weighting", "transformation") if key in raster.attrs},
    }
    if land_use is None:  # so no flow has land of its own, and each is averaged wherever it has values
        method = replace(method, observed=frozenset())
    problems = Problems()
    sketch = outline(pipeline, None, problems, required=("region", "grid"))
    inputs = open_entries(sketch, list(sketch.entries), problems, partial(probe, sparingly=True))
    problems.raise_any()
    inputs |= {name: open_input(name, entry, sketch.scope, FACTOR) for name, entry in entries.items()}
    flows = tuple(flow for flow in all_classes() if flow in method.input_of_flow)
    request = Request(indicator, Options(), flows, uses=(), derivation={}, lacking=())
    return make_job(sketch, inputs, {indicator.name: Calculation(request, method)})


def aggregate(raster: xr.DataArray, region: Any, land_use: Any = None, grid: Any = None) -> pd.DataFrame:
    """Average maps of occupation factors by location and flow, as a run does. Nothing is written.

    Parameters
    ----------
    raster
        ``(flow, y, x)``, or ``(y, x)`` for one map that holds for all flows. It needs a CRS and `units`.
    region
        As in a pipeline: countries, a vector file or a GeoDataFrame. A stack stands for its own region.
    land_use
        An entry as in a pipeline, or shares along `land_class` such as ``stack["maps"]["land_use"]``. Each flow is
        averaged over its own land, or else its nearest ancestor's. Without it, over all land that has a value.
    grid
        A resolution, or a dict of `resolution` and `crs`. The default is the raster's own.

    Returns
    -------
    pandas.DataFrame
        With the columns of factors.csv, and rows for occupation, `to` and `from`.
    """
    with recording_warnings():
        job = _job(raster, region, land_use, grid)
        work = Work(job)
        executor = Executor(default_workers())
        tiles = list(range(len(job.tiles)))
        results = stages.Results(stages.choose_land(Work(job.with_inputs(["land_use"])), executor, tiles))
        stages.average(work, executor, tiles, list(job.calculations), results)
    name = raster.attrs.get("indicator", raster.name or "raster")
    table = pd.concat(tables.factor_blocks(job, results.tables), ignore_index=True).assign(indicator=str(name))
    return table.assign(note="illustrative") if raster.attrs.get("comment") == ILLUSTRATIVE else table
