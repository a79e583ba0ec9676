"""Inputs that lie on the job's grid already. Each tile's task gets its block of them, within one dask graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import dask.array
import numpy as np

from landfactor.arrays import Array
from landfactor.engine.job import Job
from landfactor.geo.cover import Cover, Layout
from landfactor.geo.grid import EDGE_TOLERANCE, Pixels, Window
from landfactor.geo.lattice import Lattice
from landfactor.sources.formats.arrays import ArrayLayer, ArrayReader
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Raster

BlockKey = tuple[str, str | None]  # an input's name, and the land class if it is one of its shares


@dataclass(frozen=True, kw_only=True)
class _BlockRaster(Raster):
    """A raster whose values are asked for in one tile only, and come from the block that it holds."""

    tile: Window
    block: Array = field(repr=False)

    def at_centres(self, pixels: Pixels) -> tuple[Array, Array]:
        packing = self.first_piece.packing
        as_stored = self.block.take(pixels.flat_in(self.tile.row, self.tile.column, self.tile.width))
        with np.errstate(over="ignore"):
            codes = np.array(packing.nodata, as_stored.dtype if as_stored.dtype.kind == "f" else float)
        stored = as_stored.astype(float)
        stored[np.isin(stored, codes) | (stored < packing.lowest) | (stored > packing.highest)] = np.nan
        values = stored if (packing.scale, packing.offset) == (1, 0) else stored * packing.scale + packing.offset
        least, most = self.quantity.valid
        is_implausible = (values < least) | (values > most) | np.isinf(values)
        values[is_implausible] = np.nan
        return values, is_implausible * np.uint8(2)


class _CoveredLayout(Layout):
    """A layout for one tile, whose cover has been found already."""

    def __init__(self, layout: Layout, known: Cover | None) -> None:
        vars(self).update(vars(layout))
        self._known = known

    def cover(self, tile: Window) -> Cover | None:
        return self._known


def _corner_of_extent(job: Job, lattice: Lattice) -> tuple[int, int] | None:
    """The lattice's row and column at the job's north-west pixel, if its cells are pixels and cover the extent."""
    extent = job.layout.extent
    corner = []
    for axis, first, size in ((lattice.south, extent.row, extent.height), (lattice.east, extent.column, extent.width)):
        edges = np.array([axis.start, axis.stop]) / job.grid.resolution
        start = round(edges[0])
        is_on_grid = np.allclose(edges, [start, start + axis.size], rtol=0, atol=EDGE_TOLERANCE)
        if axis.uneven_edges or not is_on_grid or not start <= first <= start + axis.size - size:
            return None
        corner.append(first - start)
    return (corner[0], corner[1]) if lattice.crs == job.grid.crs else None


def _in_tiles(job: Job, source: Input, lazy_layers: dict[int, dask.array.Array]) -> dask.array.Array | None:
    """A map's stored values over the job's extent with a chunk for each tile, if it is an array on the job's grid.

    `lazy_layers` keeps each array of layers, so that it is wrapped for dask only once.
    """
    raster = source.source
    is_plain_map = source.quantity.kind != "series" and not (source.varies_in_time or source.quantity.gives_slope)
    if not (isinstance(raster, Raster) and is_plain_map) or raster.fill or len(raster.mosaic.views) > 1:
        return None
    view = raster.mosaic.views[0]
    reader = view.piece.reader
    if not isinstance(reader, ArrayReader) or reader.selection.roles != ("y", "x"):
        return None
    corner = _corner_of_extent(job, raster.lattice)
    if corner is None or view.rows.flipped or view.columns.flipped:
        return None
    variable = reader.source.layers.array.variable if isinstance(reader.source, ArrayLayer) else reader.source
    if id(variable) not in lazy_layers:
        sizes = dict.fromkeys(variable.dims[:-2], 1) | dict.fromkeys(variable.dims[-2:], job.tile_size)
        lazy_layers[id(variable)] = variable.data if variable.chunks else variable.chunk(sizes).data
    values = lazy_layers[id(variable)]
    if isinstance(reader.source, ArrayLayer):
        values = values[reader.source.number]
    row, column = corner
    extent = job.layout.extent
    return values[row : row + extent.height, column : column + extent.width].rechunk(job.tile_size)


def arrays_on_grid(job: Job) -> dict[BlockKey, dask.array.Array]:
    """Those of the job's maps whose blocks can be handed to the tiles. The tiles read all others themselves."""
    lazy_layers: dict[int, dask.array.Array] = {}
    arrays = {}
    for name, source in job.inputs.items():
        parts: Mapping[Any, Input] = source.shares or {None: source}
        for land_class, part in parts.items():
            if (array := _in_tiles(job, part, lazy_layers)) is not None:
                arrays[name, land_class] = array
    return arrays


def _with_block(source: Input, tile: Window, block: Array) -> Input:
    raster = {field.name: getattr(source.raster, field.name) for field in fields(Raster)}
    return replace(source, source=_BlockRaster(**raster, tile=tile, block=block), cells_per_pixel=1.0)


def job_for_tile(job: Job, tile: int, cover: Cover | None, keys: Sequence[BlockKey], blocks: Sequence[Array]) -> Job:
    """The job as one tile's task sees it: with that tile's cover, and its block of each array on the grid."""
    inputs = dict(job.inputs)
    for (name, land_class), block in zip(keys, blocks):
        source = inputs[name]
        if land_class is None:
            inputs[name] = _with_block(source, job.tiles[tile], block)
        else:
            part = _with_block(source.shares[land_class], job.tiles[tile], block)
            inputs[name] = replace(source, shares=source.shares | {land_class: part})
    return replace(job, inputs=inputs, layout=_CoveredLayout(job.layout, cover))
