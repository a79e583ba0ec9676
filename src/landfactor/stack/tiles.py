"""Lazy arrays on a job's grid, with a chunk for each tile."""

import uuid
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import dask
import dask.array
import numpy as np
import shapely
import xarray as xr
from dask.base import tokenize

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.geo.cover import Layout
from landfactor.geo.georeference import axis_attributes, centres, grid_mapping
from landfactor.geo.grid import Pixels, Window
from landfactor.stack.blocks import BlockKey, arrays_on_grid, job_for_tile


class TileValues(NamedTuple):
    """Some maps of one tile, each with a value for every pixel that the region covers."""

    pixels: Pixels
    maps: Mapping[Hashable, Array]


TileFunction = Callable[[Job, int], TileValues | None]


def _boxed(content: Any) -> Array:
    box = np.empty((1, 1), object)
    box[0, 0] = content
    return box


def _cover(layout: Layout, tiles: Mapping[tuple[int, int], Window], block_id: tuple[int, int]) -> Array:
    return _boxed(layout.cover(tiles[block_id]) if block_id in tiles else None)


def _compute(cover: Array, *blocks: Array, job: Job, function: Any, inputs: Any, block_id: tuple[int, int]) -> Array:
    extent = job.layout.extent
    tile = job.tile_numbers.get((extent.row + block_id[0] * job.tile_size, extent.column + block_id[1] * job.tile_size))
    return _boxed(None if tile is None else function(job_for_tile(job, tile, cover[0, 0], inputs, blocks), tile))


def _spread(box: Array, key: Hashable, extent: Window, block_info: dict[Any, Any]) -> Array:
    (top, bottom), (left, right) = block_info[None]["array-location"]
    chunk = np.full((bottom - top, right - left), np.nan)
    if (tile := box[0, 0]) is not None:
        chunk.ravel()[tile.pixels.flat_in(extent.row + top, extent.column + left, right - left)] = tile.maps[key]
    return chunk


def _unique(prefix: str) -> str:
    """A task name that no other has. Naming a task by its content would hash every input."""
    return f"{prefix}-{uuid.uuid4().hex}"


def _pixel_chunks(job: Job) -> tuple[tuple[int, ...], ...]:
    return dask.array.core.normalize_chunks(job.tile_size, (job.layout.extent.height, job.layout.extent.width))


def _covers(job: Job) -> dask.array.Array:
    """Each tile's cover. It is named by the region and the grid, so that all arrays on them share its tasks."""
    token = tokenize(shapely.to_wkb(job.region.shapes).tolist(), job.region.ids, repr(job.grid), job.tile_size)
    tiles = {job.place_of(tile): tile for tile in job.tiles}
    return dask.array.map_blocks(
        _cover,
        layout=dask.delayed(job.layout, name=f"layout-{token}", traverse=False),
        tiles=dask.delayed(tiles, name=f"tiles-{token}", traverse=False),
        chunks=tuple((1,) * len(sizes) for sizes in _pixel_chunks(job)),
        meta=np.empty((0, 0), object),
        name=f"cover-{token}",
    )


def for_each_tile(job: Job, function: Callable[[Job, int], Any]) -> dask.array.Array:
    """A lazy array of objects: `function(job, tile)` for each tile, and None between the tiles."""
    arrays: dict[BlockKey, dask.array.Array] = arrays_on_grid(job)
    covers = _covers(job)
    return dask.array.map_blocks(
        _compute,
        covers,
        *arrays.values(),
        job=dask.delayed(job, name=_unique("job"), traverse=False),  # so that it travels to a worker once
        function=dask.delayed(function, name=_unique("function"), traverse=False),
        inputs=dask.delayed(list(arrays), name=_unique("inputs"), traverse=False),
        chunks=covers.chunks,
        meta=np.empty((0, 0), object),
        name=_unique("tile"),
    )


class LazyTiles:
    """`function(job, tile)` for every tile, when asked. Each of its maps can be taken as a dask array."""

    def __init__(self, job: Job, function: TileFunction) -> None:
        self._extent = job.layout.extent
        self._chunks = _pixel_chunks(job)
        self._tiles = for_each_tile(job, function)

    def map(self, key: Hashable) -> dask.array.Array:
        """The lazy map under `key`, with NaN outside the region."""
        options = {"key": key, "extent": self._extent, "chunks": self._chunks, "meta": np.empty((0, 0))}
        return dask.array.map_blocks(_spread, self._tiles, name=_unique("map"), **options)

    def stacked(self, keys: Sequence[Hashable]) -> dask.array.Array:
        distinct = {key: self.map(key) for key in dict.fromkeys(keys)}
        return dask.array.stack([distinct[key] for key in keys])


def place(crs: str, x: Array, y: Array, mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Coordinates that xarray, rioxarray and GDAL all understand."""
    return {
        "y": ("y", y, axis_attributes(crs, "y")),
        "x": ("x", x, axis_attributes(crs, "x")),
        "spatial_ref": ((), 0, dict(mapping)),
    }


def on_grid(job: Job, variables: Mapping[str, Any], **coordinates: Any) -> xr.Dataset:
    grid = job.grid
    west, _, _, north = grid.bounds(job.layout.extent)
    mapping = grid_mapping(grid.crs, west, north, grid.resolution, grid.resolution)
    placed = place(grid.crs, mapping=mapping, **centres(grid, job.layout.extent))
    return with_grid_mapping(xr.Dataset(variables, placed | coordinates))


def with_grid_mapping(dataset: xr.Dataset) -> xr.Dataset:
    for variable in dataset.data_vars.values():
        variable.encoding["grid_mapping"] = "spatial_ref"
    return dataset.assign_attrs(Conventions="CF-1.8")
