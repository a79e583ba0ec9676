"""Lazy arrays on a job's grid, with a chunk for each tile."""

import uuid
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import dask
import dask.array
import numpy as np
import xarray as xr

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.geo.georeference import axis_attributes, centres, grid_mapping
from landfactor.geo.grid import Pixels, Window


class TileValues(NamedTuple):
    """Some maps of one tile, each with a value for every pixel that the region covers."""

    pixels: Pixels
    maps: Mapping[Hashable, Array]


TileFunction = Callable[[Job, int], TileValues | None]


def _boxed(content: Any) -> Array:
    box = np.empty((1, 1), object)
    box[0, 0] = content
    return box


def _compute(job: Job, function: TileFunction, block_id: tuple[int, int]) -> Array:
    extent = job.layout.extent
    corner = (extent.row + block_id[0] * job.tile_size, extent.column + block_id[1] * job.tile_size)
    number = job.tile_numbers.get(corner)
    return _boxed(None if number is None else function(job, number))


def _spread(box: Array, key: Hashable, extent: Window, block_info: dict[Any, Any]) -> Array:
    (top, bottom), (left, right) = block_info[None]["array-location"]
    chunk = np.full((bottom - top, right - left), np.nan)
    if (tile := box[0, 0]) is not None:
        chunk[tile.pixels.rows - extent.row - top, tile.pixels.columns - extent.column - left] = tile.maps[key]
    return chunk


def _unique(prefix: str) -> str:
    """Naming a task by its content would hash every input."""
    return f"{prefix}-{uuid.uuid4().hex}"


class LazyTiles:
    """`function(job, tile)` for every tile, when asked. Each of its maps can be taken as a dask array."""

    def __init__(self, job: Job, function: TileFunction) -> None:
        self._extent = job.layout.extent
        self._chunks = dask.array.core.normalize_chunks(job.tile_size, (self._extent.height, self._extent.width))
        self._tiles = dask.array.map_blocks(
            _compute,
            job=dask.delayed(job, name=_unique("job"), traverse=False),  # so that it travels to a worker once
            function=function,
            chunks=tuple((1,) * len(sizes) for sizes in self._chunks),
            meta=np.empty((0, 0), object),
            name=_unique("tile"),
        )

    def map(self, key: Hashable) -> dask.array.Array:
        """NaN outside the region."""
        options = {"key": key, "extent": self._extent, "chunks": self._chunks, "meta": np.empty((0, 0))}
        return dask.array.map_blocks(_spread, self._tiles, name=_unique("map"), **options)

    def stacked(self, keys: Sequence[Hashable]) -> dask.array.Array:
        return dask.array.stack([self.map(key) for key in keys])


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
