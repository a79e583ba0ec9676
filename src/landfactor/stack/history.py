"""The stack's `history` nodes: each dated map on its own cells, since changes are found before any coarsening."""

import json
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.engine.maps import slug
from landfactor.errors import LandfactorError
from landfactor.sources.inputs import Input
from landfactor.sources.legends import Legend, show_code
from landfactor.sources.vector import Polygons
from landfactor.stack.series import series_node
from landfactor.stack.tiles import LazyTiles, TileValues, on_grid

NODE = "history"
CODES = "land_use"  # a class map's variable
SHARE = "share"  # the variable of each map of shares, which has a node of its own


def _on_own_cells(job: Job, layer: Input, variable: str) -> xr.Dataset:
    """A dated map as a node on its own cells. Without a timeline, a file with a time axis gives just its year's map."""
    return series_node(job, replace(layer, name=variable, source=replace(layer.raster, timeline=None)))


def _legend_as_text(legend: Legend) -> str:
    meanings = {show_code(code): meaning for code, meaning in legend.meanings.items()}
    return json.dumps(meanings | ({"other": legend.other} if legend.has_other else {}))


def _tile_shares(dated: Input, job: Job, tile: int) -> TileValues | None:
    cover = job.layout.cover(job.tiles[tile])
    if cover is None:
        return None
    shares, _ = dated.class_shares(cover.pixels, Counter())
    maps: dict[Hashable, Array] = {name: shares.get(name, np.zeros(len(cover.pixels))) for name in dated.classes}
    return TileValues(cover.pixels, maps)


def _share_nodes(job: Job, dated: Input) -> dict[str, xr.Dataset]:
    """A node of shares for each land class.

    Polygons have no cells of their own, so they become shares of the run's pixels.
    """
    if not any(isinstance(layer.source, Polygons) for layer in (dated, *dated.shares.values())):
        return {name: _on_own_cells(job, layer, SHARE) for name, layer in dated.shares.items()}
    tiles = LazyTiles(job, partial(_tile_shares, dated))
    return {name: on_grid(job, {SHARE: (("y", "x"), tiles.map(name), {"units": "1"})}) for name in dated.classes}


def history_nodes(job: Job) -> dict[str, xr.Dataset]:
    """The nodes by path: `history/2001` for a class map, and `history/2001/arable` and so on for maps of shares."""
    nodes = {}
    for year, dated in job.history.maps.items() if job.history else ():
        if dated.legend and not isinstance(dated.source, Polygons):
            node = _on_own_cells(job, dated, CODES)
            nodes[f"{NODE}/{year}"] = node.assign_attrs(classes=_legend_as_text(dated.legend))
        else:
            for name, node in _share_nodes(job, dated).items():
                nodes[f"{NODE}/{year}/{slug(name)}"] = node.assign_attrs(land_class=name)
    return nodes


def _layer_entry(node: xr.DataTree, variable: str, attribute: str) -> dict[str, Any]:
    if variable not in node.data_vars or attribute not in node.attrs:
        raise LandfactorError(
            f'The stack\'s node "{node.path}" needs the variable "{variable}" and the attribute "{attribute}". Replace '
            "the variable, and not the whole node."
        )
    array = node.data_vars[variable]
    return {"data": array, "fill": 0, "generated": array.attrs.get("source") == "generated"}


def _entry(node: xr.DataTree) -> dict[str, Any]:
    if not node.children:
        return _layer_entry(node, CODES, "classes") | {"classes": json.loads(node.attrs["classes"])}
    entries = [_layer_entry(child, SHARE, "land_class") | {"units": "1"} for child in node.children.values()]
    return {"shares": {child.attrs["land_class"]: entry for child, entry in zip(node.children.values(), entries)}}


def history_key(stack: xr.DataTree) -> dict[str, Any]:
    """The pipeline's key `history`, from the stack's arrays as they are now; nothing if it has none."""
    if NODE not in stack.children:
        return {}
    return {"history": {year: _entry(node) for year, node in stack.children[NODE].children.items()}}
