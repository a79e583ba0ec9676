"""A pipeline as a DataTree, and the way back."""

import json
from functools import partial
from typing import Any

import numpy as np
import rioxarray  # noqa: F401 (gives datasets and arrays their .rio accessor)
import shapely
import xarray as xr

from landfactor.errors import LandfactorError, Problems, recording_warnings
from landfactor.geo.regions import Region
from landfactor.pipeline.planning import make_job, open_entries, outline
from landfactor.pipeline.requests import stated_options
from landfactor.pipeline.settings import Source
from landfactor.sources.inputs import LAND_CLASS
from landfactor.sources.probe import probe
from landfactor.sources.quantities import OF_LAND_CLASSES, QUANTITIES
from landfactor.stack.maps import MANAGEMENT_CLASS, is_map, maps_node, zone_codes
from landfactor.stack.series import series_node

SETTINGS = "landfactor_settings"  # the root's attribute, which holds the pipeline's other keys as JSON

if not hasattr(xr.DataTree, "rio"):  # rioxarray leaves a tree's nodes out
    xr.register_datatree_accessor("rio")(lambda node: node.to_dataset().rio)


def _locations_node(region: Region) -> xr.Dataset:
    variables = {
        "title": ("location", list(region.names)),
        "wkt": ("location", shapely.to_wkt(region.shapes, rounding_precision=-1), {"crs": "EPSG:4326"}),
    }
    kind = {"are_countries": int(region.are_countries), "is_world": int(region.is_world)}
    return xr.Dataset(variables, {"location": list(region.ids)}, kind)


def open_inputs(pipeline: Source, *, region: Any = None) -> xr.DataTree:
    """Open all of a pipeline's inputs as a lazy stack, in their working units. Nothing is written.

    Parameters
    ----------
    pipeline
        A file's path, a shipped pipeline's name, or a dict. It needs no indicators.
    region
        Replaces the pipeline's.

    Returns
    -------
    xarray.DataTree
        ``stack["maps"]`` has each map by name on the run's grid, NaN outside the region. `land_use` is a share for
        each `land_class`, and zones are codes. ``stack["series/wind_speed"]`` and the like keep their own grid and
        time stamps; so does an `lai` that varies in time. ``stack["locations"]`` has the region.
    """
    with recording_warnings():
        problems = Problems()
        sketch = outline(pipeline, region, problems, required=("region", "grid"))
        inputs = open_entries(sketch, list(sketch.entries), problems, partial(probe, sparingly=True))
        problems.raise_any()
        job = make_job(sketch, inputs, {})
    stated = sketch.loaded.pipeline
    settings = stated.model_dump(mode="json", exclude={"inputs", "region", "indicators", "catalog"}, exclude_none=True)
    settings["chunks"]["tile"] = job.tile_size
    settings["indicators"] = {name: stated_options(request) for name, request in sketch.requests.items()}
    nodes = {
        "/": xr.Dataset(attrs={"title": stated.name, SETTINGS: json.dumps(settings)}),
        "maps": maps_node(job),
        "locations": _locations_node(job.region),
    }
    nodes |= {f"series/{name}": series_node(job, found) for name, found in inputs.items() if not is_map(found)}
    return xr.DataTree.from_dict(nodes)


def require_stack(stack: Any) -> None:
    if not (
        isinstance(stack, xr.DataTree) and SETTINGS in stack.attrs and {"maps", "locations"} <= set(stack.children)
    ):
        raise LandfactorError("This is not a whole stack. Give what open_inputs gave, not one of its nodes.")


def region_of(stack: xr.DataTree) -> Region:
    require_stack(stack)
    locations = stack.children["locations"].to_dataset()
    return Region(
        ids=tuple(map(str, locations["location"].values)),
        names=tuple(map(str, locations["title"].values)),
        shapes=shapely.from_wkt(np.asarray(locations["wkt"].values, object)),
        are_countries=bool(locations.attrs["are_countries"]),
        is_world=bool(locations.attrs["is_world"]),
    )


def _entry(name: str, array: xr.DataArray) -> dict[str, Any]:
    if MANAGEMENT_CLASS in array.dims:
        array = array.rename({MANAGEMENT_CLASS: LAND_CLASS})
    entry: dict[str, Any] = {"data": array.rename(array.attrs.get("original_name", name)), "fill": 0}
    entry["generated"] = array.attrs.get("source") == "generated"
    if "height" in array.attrs:
        entry["height"] = array.attrs["height"]
    has_codes = name in QUANTITIES and QUANTITIES[name].kind == "classes" and LAND_CLASS not in array.dims
    if has_codes and name not in OF_LAND_CLASSES:
        entry["classes"] = zone_codes(name)
    return entry


def _arrays(stack: xr.DataTree) -> dict[str, xr.DataArray]:
    arrays = {str(name): array for name, array in stack["maps"].data_vars.items()}
    if "series" not in stack.children:
        return arrays
    series = stack.children["series"]
    # Assigning an array to "series/pm25" makes it a variable of the parent, not a node.
    found = {str(name): array for name, array in series.data_vars.items()}
    for name, node in series.children.items():
        if name not in node.data_vars:
            raise LandfactorError(f'The stack\'s node "series/{name}" has no variable "{name}". Rename its variable.')
        found[name] = node.data_vars[name]
    if both := set(arrays) & set(found):
        raise LandfactorError(f'The stack has "{both.pop()}" both as a map and as a series. Delete one.')
    return arrays | found


def pipeline_of(stack: xr.DataTree) -> dict[str, Any]:
    """The pipeline whose inputs are the stack's arrays as they are now."""
    require_stack(stack)
    inputs = {name: _entry(name, array) for name, array in _arrays(stack).items()}
    return json.loads(stack.attrs[SETTINGS]) | {"region": region_of(stack), "inputs": inputs}
