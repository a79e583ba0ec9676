"""A pipeline as a DataTree, and reading its parts."""

import json
import math
import uuid
from collections.abc import Sequence
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import rioxarray  # noqa: F401 (gives datasets and arrays their .rio accessor)
import shapely
import xarray as xr

from landfactor.engine.job import Job
from landfactor.errors import LandfactorError, Problems, recording_warnings
from landfactor.geo.regions import Region
from landfactor.indicators.protocol import Indicator
from landfactor.pipeline.planning import Outline, make_job, open_entries, outline
from landfactor.pipeline.requests import stated_options
from landfactor.pipeline.settings import Source
from landfactor.sources.formats.array_attributes import without_pint
from landfactor.sources.inputs import Input
from landfactor.sources.probe import probe
from landfactor.stack import origins
from landfactor.stack.history import NODE as HISTORY
from landfactor.stack.history import history_nodes
from landfactor.stack.maps import is_map, maps_node
from landfactor.stack.products import NODE as PRODUCTS
from landfactor.stack.products import product_nodes
from landfactor.stack.series import series_node

SETTINGS = "landfactor_settings"  # the root's attribute, which holds the pipeline's other keys as JSON
INPUTS = "landfactor_inputs"  # and that for what each input's entry said, since arithmetic may drop an array's own
IDENTITY = "landfactor_id"
GRID_MAPPING = "spatial_ref"
MOST_EMPTY_CHUNKS = 20_000  # of the rectangle round a region; the world at 1 km has under 3,000 in all

_declared: WeakValueDictionary[tuple[str, str], Indicator] = WeakValueDictionary()  # by a stack's identity, and name

if not hasattr(xr.DataTree, "rio"):  # rioxarray leaves a tree's nodes out
    xr.register_datatree_accessor("rio")(lambda node: node.to_dataset().rio)


def _locations_node(region: Region) -> xr.Dataset:
    variables = {
        "title": ("location", list(region.names)),
        "wkt": ("location", shapely.to_wkt(region.shapes, rounding_precision=-1), {"crs": "EPSG:4326"}),
    }
    kind = {"are_countries": int(region.are_countries), "is_world": int(region.is_world)}
    kind |= {"are_named": int(region.are_named), "count": len(region.ids)}
    return xr.Dataset(variables, {"location": list(region.ids)}, kind)


def _settings(sketch: Outline, job: Job) -> dict[str, Any]:
    held_by_nodes = {"inputs", "region", "subdivisions", "history", "products", "catalog"}
    stated = sketch.loaded.pipeline
    settings = stated.model_dump(mode="json", exclude={*held_by_nodes, "indicators", "regeneration"}, exclude_none=True)
    settings["chunks"]["tile"] = job.tile_size
    settings["regeneration"] = sketch.regeneration.records
    settings["indicators"] = {name: stated_options(request) for name, request in sketch.requests.items()}
    return settings


def _entry_to_keep(source: Input, array: xr.DataArray) -> dict[str, Any]:
    kept = source.entry.model_dump(include={"licence", "citation", "height"}, exclude_none=True)
    return kept | {"units": array.attrs["units"], "has_codes": source.quantity.kind == "classes"}


def _refuse_a_nearly_empty_rectangle(job: Job) -> None:
    """A stack's maps are rectangles, and dask has a task for each chunk, however empty."""
    extent = job.layout.extent
    chunks = math.ceil(extent.height / job.tile_size) * math.ceil(extent.width / job.tile_size)
    if chunks - len(job.tiles) > max(MOST_EMPTY_CHUNKS, 9 * len(job.tiles)):
        raise LandfactorError(
            f"region: its parts lie far apart, in {len(job.tiles):,} of the {chunks:,} tiles of the rectangle that a "
            f'stack would hold. Open places that lie together, as in locations=["{job.region.ids[0]}"], or use run.'
        )


def _stack(sketch: Outline, job: Job) -> xr.DataTree:
    nodes = {"maps": maps_node(job), "locations": _locations_node(job.region)}
    nodes |= {f"series/{name}": series_node(job, opened) for name, opened in job.inputs.items() if not is_map(opened)}
    stack = xr.DataTree.from_dict(nodes | history_nodes(job) | product_nodes(job))
    arrays = arrays_of(stack)
    entries = {}
    for name, array in arrays.items():
        source = job.inputs.get(name) or job.inputs["elevation"]  # of which slope is made
        origins.remember(array, source)
        entries[name] = _entry_to_keep(source, array)
    further = {key_of(node): array for parent in (HISTORY, PRODUCTS) for node, array in arrays_under(stack, parent)}
    stack[origins.NODE] = xr.DataTree(origins.node_of(arrays | further))
    identity = uuid.uuid4().hex
    _declared.update({(identity, name): declared for name, declared in sketch.loaded.declared.items()})
    stack.attrs = {
        "title": sketch.loaded.pipeline.name,
        SETTINGS: json.dumps(_settings(sketch, job)),
        INPUTS: json.dumps(entries),
        IDENTITY: identity,
    }
    return stack


def open_inputs(pipeline: Source, *, region: Any = None, locations: str | Sequence[str] | None = None) -> xr.DataTree:
    """Open all of a pipeline's inputs as a lazy stack, in their working units. Nothing is written.

    Parameters
    ----------
    pipeline
        A file's path, a shipped pipeline's name, or a dict. It needs no indicators.
    region
        Replaces the pipeline's.
    locations
        The ids of some of the region's locations, to open only those.

    Returns
    -------
    xarray.DataTree
        ``stack["maps"]`` has each map by name on the run's grid, NaN outside the region. `land_use` is a share for
        each `land_class`, and zones are codes. ``stack["series/wind_speed"]`` and the like keep their own grid and
        time stamps; so does an `lai` that varies in time. ``stack["locations"]`` has the region, and the
        nodes `history` and `products` have those maps on their own cells.
    """
    with recording_warnings():
        problems = Problems()
        sketch = outline(pipeline, region, problems, required=("region", "grid"), locations=locations)
        inputs = open_entries(sketch, list(sketch.entries), problems, partial(probe, sparingly=True))
        problems.raise_any()
        job = make_job(sketch, inputs, {})
        _refuse_a_nearly_empty_rectangle(job)
        stack = _stack(sketch, job)
    stack.children["locations"].attrs["are_picked"] = int(locations is not None)
    return stack


def is_part_of_its_region(stack: xr.DataTree) -> bool:
    """Whether some of the pipeline's locations were picked, on opening or afterwards."""
    locations = stack.children["locations"]
    count = locations.sizes.get("location", 1)
    return bool(locations.attrs.get("are_picked")) or count < locations.attrs.get("count", count)


def require_stack(stack: Any) -> None:
    if not (
        isinstance(stack, xr.DataTree) and SETTINGS in stack.attrs and {"maps", "locations"} <= set(stack.children)
    ):
        raise LandfactorError("This is not a whole stack. Give what open_inputs gave, not one of its nodes.")


def settings_of(stack: xr.DataTree) -> dict[str, Any]:
    """The keys of the stack's pipeline, but for its region and inputs."""
    require_stack(stack)
    return json.loads(stack.attrs[SETTINGS])


def declared_indicator(stack: xr.DataTree, name: str) -> Indicator | str:
    """The object that the stack's pipeline gave in place of this name, or else the name."""
    return _declared.get((stack.attrs.get(IDENTITY, ""), name), name)


def region_of(stack: xr.DataTree) -> Region:
    require_stack(stack)
    locations = stack.children["locations"].to_dataset()
    if "location" not in locations.dims:  # one was selected
        locations = locations.expand_dims("location")
    ids = tuple(map(str, locations["location"].values))
    if not ids:
        raise LandfactorError("The stack has no location left. Select at least one.")
    kind = locations.attrs
    return Region(
        ids=ids,
        names=tuple(map(str, locations["title"].values)),
        shapes=shapely.from_wkt(np.asarray(locations["wkt"].values, object)),
        are_countries=bool(kind["are_countries"]),
        is_world=bool(kind["is_world"]) and len(ids) == kind.get("count", len(ids)),
        are_named=bool(kind.get("are_named", kind["are_countries"])),
    )


def _variables(node: xr.DataTree) -> dict[str, xr.DataArray]:
    """A node's arrays by name, without the grid mapping, which has become a variable in a stack read from disk."""
    dataset = node.to_dataset()
    if GRID_MAPPING in dataset.data_vars:
        dataset = dataset.set_coords(GRID_MAPPING)
    return {str(name): without_pint(array) for name, array in dataset.data_vars.items()}


def arrays_under(stack: xr.DataTree, parent: str) -> list[tuple[xr.DataTree, xr.DataArray]]:
    """The arrays of the history, or of the products, each with its node."""
    nodes = stack.children[parent].leaves if parent in stack.children else ()
    return [(node, array) for node in nodes for array in _variables(node).values()]


def key_of(node: xr.DataTree) -> str:
    """A name for its array's checksum, such as history.2001."""
    return node.path[1:].replace("/", ".")


def arrays_of(stack: xr.DataTree) -> dict[str, xr.DataArray]:
    """Each input's array, by name."""
    maps = _variables(stack.children["maps"])
    if "series" not in stack.children:
        return maps
    parent = stack.children["series"]
    series = _variables(parent)  # assigning an array to a new name makes it a variable of the parent, not a node
    for name, node in parent.children.items():
        if name not in node.data_vars:
            raise LandfactorError(f'The stack\'s node "series/{name}" has no variable "{name}". Rename its variable.')
        series[name] = _variables(node)[name]
    if both := set(maps) & set(series):
        raise LandfactorError(f'The stack has "{both.pop()}" both as a map and as a series. Delete one.')
    return maps | series
