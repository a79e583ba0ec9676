"""The stack's `series` nodes: each series on its own cells and time stamps, cut to the region and the period."""

import math
import uuid
from typing import Any

import dask
import dask.array
import numpy as np
import pyproj
import xarray as xr

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.georeference import grid_mapping
from landfactor.geo.grid import Window
from landfactor.geo.lattice import EVERYWHERE, Lattice
from landfactor.sources.formats.arrays import STATION
from landfactor.sources.formats.used_times import time_coordinates
from landfactor.sources.inputs import Input
from landfactor.sources.piece import Stations
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.stack.maps import described
from landfactor.stack.tiles import place, with_grid_mapping

CHUNK_SIDE = 512  # cells
CHUNK_VALUES = 4_000_000
POINTS_ALONG_A_TILE = 33


def _window(job: Job, source: Input) -> Window:
    """The source's cells around the job's tiles."""
    along = np.linspace(0, 1, POINTS_ALONG_A_TILE)
    rows = np.concatenate([np.repeat(tile.row + tile.height * along, len(along)) for tile in job.tiles])
    columns = np.concatenate([np.tile(tile.column + tile.width * along, len(along)) for tile in job.tiles])
    lattice = source.raster.lattice
    x, y = transform(*job.grid.point(rows, columns, within=0), job.grid.crs, lattice.crs)
    return lattice.window_around(x, y, margin=1 + math.ceil(math.sqrt(source.cells_per_pixel)))


def _read(source: Input, records: Array, window: Window, block_info: dict[Any, Any]) -> Array:
    raster = source.raster
    (first, stop), (top, bottom), (left, right) = block_info[None]["array-location"]
    rows = window.row + np.arange(top, bottom)
    columns = window.column + np.arange(left, right)
    cells = CellSet.of_window(rows, columns, raster.fill)
    reading = raster.records(cells, records[first:stop]) if raster.timeline else raster.mean(cells)
    return cells.in_window(reading.values).astype(np.float32)


def _lazy_values(source: Input, records: Array, window: Window) -> dask.array.Array:
    cells = min(window.height, CHUNK_SIDE) * min(window.width, CHUNK_SIDE)
    sizes = (max(1, CHUNK_VALUES // cells), CHUNK_SIDE, CHUNK_SIDE)
    return dask.array.map_blocks(
        _read,
        source=dask.delayed(source, name=f"source-{uuid.uuid4().hex}", traverse=False),
        records=records,
        window=window,
        chunks=dask.array.core.normalize_chunks(sizes, (len(records), window.height, window.width)),
        meta=np.empty((0, 0, 0), np.float32),
        name=f"series-{uuid.uuid4().hex}",
    )


def _place(lattice: Lattice, window: Window) -> dict[str, Any]:
    x_edges = lattice.east.edge(window.column + np.arange(window.width + 1))
    y_edges = -lattice.south.edge(window.row + np.arange(window.height + 1))
    mapping = grid_mapping(lattice.crs, float(x_edges[0]), float(y_edges[0]), lattice.east.step, lattice.south.step)
    return place(lattice.crs, (x_edges[1:] + x_edges[:-1]) / 2, (y_edges[1:] + y_edges[:-1]) / 2, mapping)


def _attributes(source: Input) -> dict[str, Any]:
    attributes = described(source)
    if source.quantity.has_height and (height := source.entry.height) is not None:
        attributes["height"] = height
    elif source.quantity.has_height and source.named_height is not None:
        attributes["original_name"] = source.variable  # so that `assess` asks for the height, as `run` does
    return attributes


def _at_stations(source: Input, stations: Stations) -> xr.Dataset:
    raster = source.raster
    assert raster.timeline is not None
    records = np.flatnonzero(raster.weights)
    values = _lazy_values(source, records, Window(0, 0, 1, len(stations.ids)))[:, 0]
    coordinates = time_coordinates(raster.timeline, records) | {
        STATION: list(stations.ids),
        "longitude": (STATION, stations.longitude, {"units": "degrees_east"}),
        "latitude": (STATION, stations.latitude, {"units": "degrees_north"}),
        "spatial_ref": ((), 0, pyproj.CRS(LONLAT).to_cf()),
    }
    attributes = _attributes(source) | {"max_distance_km": stations.max_km}
    return with_grid_mapping(xr.Dataset({source.name: (("time", STATION), values, attributes)}, coordinates))


def series_node(job: Job, source: Input) -> xr.Dataset:
    """A series as a lazy node on its own cells.

    Gaps are filled and running totals undone. A station has no x and y, and a constant no time either.
    """
    raster = source.raster
    if source.network:
        return _at_stations(source, source.network.stations)
    is_everywhere = raster.lattice == EVERYWHERE
    window = Window(0, 0, 1, 1) if is_everywhere else _window(job, source)
    records = np.flatnonzero(raster.weights) if raster.timeline else np.zeros(1, int)
    values = xr.Variable(("time", "y", "x"), _lazy_values(source, records, window), _attributes(source))
    coordinates = time_coordinates(raster.timeline, records) if raster.timeline else {}
    if raster.timeline is None:
        values = values.isel(time=0)
    if is_everywhere:
        values = values.isel(y=0, x=0)
        coordinates["spatial_ref"] = ((), 0, pyproj.CRS(LONLAT).to_cf())
    else:
        coordinates |= _place(raster.lattice, window)
    return with_grid_mapping(xr.Dataset({source.name: values}, coordinates))
