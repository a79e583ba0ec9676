"""Making a run's chunks into a Zarr store, and a GeoTIFF for each indicator."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj

from landfactor.arrays import Array
from landfactor.engine.checkpoints import KeptWork
from landfactor.engine.maps import BANDS, Chunks
from landfactor.errors import LandfactorError
from landfactor.files import atomic, link_or_copy
from landfactor.geo.georeference import axis_attributes, centres, grid_mapping
from landfactor.indicators.protocol import Layer

SPARSE_BELOW = 0.2  # share of a map that lies in tiles with land
_TILING = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True, "interleave": "band"}
# Left to itself, the COG driver spends most of its time packing temporary overviews.
_GDAL = {"GDAL_CACHEMAX": 64_000_000, "COG_TMP_COMPRESSION": "NONE"}
_COG = {"compress": "deflate", "level": 1, "predictor": "yes", "resampling": "average", "num_threads": "all_cpus"}


def _zarr_array(shape: Sequence[int], chunks: Sequence[int], dtype: str, fill: str | None) -> dict[str, Any]:
    layout = {"shape": list(shape), "chunks": list(chunks), "dtype": dtype, "fill_value": fill, "order": "C"}
    return layout | {
        "filters": None,
        "dimension_separator": ".",
        "compressor": {"id": "zlib", "level": 1},
        "zarr_format": 2,
    }


def write_store(chunks: Chunks, target: Path, variables: Mapping[str, Layer], attributes: Mapping[str, Any]) -> None:
    """Zarr format 2 with `_CRS`, which is what GDAL reads. Its chunks exist already, and the rest is a little JSON."""
    grid = chunks.job.grid
    extent = chunks.job.layout.extent
    metadata: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": {"Conventions": "CF-1.8", **attributes}}

    def describe(name: str, dimensions: list[str], array: dict[str, Any], described: Mapping[str, Any]) -> None:
        (target / name).mkdir(parents=True)
        metadata[f"{name}/.zarray"] = array
        metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dimensions, **described}

    for name, values in centres(grid, extent).items():
        describe(name, [name], _zarr_array(values.shape, values.shape, "<f8", None), axis_attributes(grid.crs, name))
        (target / name / "0").write_bytes(zlib.compress(values.astype("<f8").tobytes(), 1))
    west, _, _, north = grid.bounds(extent)
    mapping = grid_mapping(grid.crs, west, north, grid.resolution, grid.resolution)
    describe("spatial_ref", [], _zarr_array((), (), "<i4", None), mapping)
    placed = {"grid_mapping": "spatial_ref", "_CRS": {"wkt": pyproj.CRS(grid.crs).to_wkt()}}
    array = _zarr_array((extent.height, extent.width), chunks.shape, "<f4", "NaN")
    for name, layer in variables.items():
        describe(name, ["y", "x"], array, {"long_name": layer.description, "units": layer.unit, **placed})
        for path in chunks.folder(name).glob("[0-9]*"):
            link_or_copy(path, target / name / path.name)
    consolidated = {"metadata": metadata, "zarr_consolidated_format": 1}
    for name, content in {**metadata, ".zmetadata": consolidated}.items():
        (target / name).write_text(json.dumps(content), encoding="utf-8")


def nodata_below(lowest: float) -> float:
    """Neither zero, NaN nor a huge float, and outside the data (UNEP-SETAC standard for regionalised methods)."""
    for nines in (-9999.0, -999999.0, -9999999.0):
        if nines < lowest - 1:
            return nines
    return float(np.float32(2 * lowest))


class GeoTiff(NamedTuple):
    indicator: str  # or the name of a layer
    bands: dict[str, str]  # each one's variable
    nodata: float
    layer: Layer | None = None  # for a map that is no indicator's factor


def _windows(chunks: Chunks, wanted: GeoTiff) -> Iterator[tuple[int, Any, Array]]:
    """Each band's number, a window of it, and the values there."""
    from rasterio.windows import Window

    extent = chunks.job.layout.extent
    for tile, (row, column, height, width) in enumerate(chunks.job.tiles):
        window = Window(column - extent.column, row - extent.row, width, height)
        for band, variable in enumerate(wanted.bands.values(), start=1):
            if (chunk := chunks.read(variable, tile)) is not None:
                values = chunk[:height, :width]
                yield band, window, np.where(np.isnan(values), np.float32(wanted.nodata), values)


def _write_plain(chunks: Chunks, path: Path, tags: Mapping[str, str], wanted: GeoTiff) -> None:
    import rasterio

    job = chunks.job
    extent = job.layout.extent
    west, _, _, north = job.grid.bounds(extent)
    place = {
        "crs": job.grid.crs,
        "transform": rasterio.Affine(job.grid.resolution, 0, west, 0, -job.grid.resolution, north),
    }
    layout = {"width": extent.width, "height": extent.height, "count": len(wanted.bands), "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", nodata=wanted.nodata, bigtiff="if_safer", **place, **layout, **_TILING
    ) as file:
        file.update_tags(**tags)
        if wanted.layer:
            file.descriptions = [wanted.layer.description]
            file.units = [wanted.layer.unit]
        else:
            indicator = job.calculations[wanted.indicator].indicator
            file.update_tags(indicator=indicator.name, citation=indicator.citation)
            file.descriptions = [BANDS[band] for band in wanted.bands]
            file.units = [indicator.unit.name] * len(wanted.bands)
        for band, window, values in _windows(chunks, wanted):
            file.write(values, band, window=window)


def _is_as_written(chunks: Chunks, path: Path, wanted: GeoTiff) -> bool:
    """GDAL only prints the errors that it meets while closing a file."""
    import rasterio

    with rasterio.open(path) as file:
        windows = _windows(chunks, wanted)
        return all(np.array_equal(file.read(band, window=window), values) for band, window, values in windows)


def _is_mostly_empty(chunks: Chunks) -> bool:
    """As for Fiji, whose map spans the globe. Empty blocks are then left out, which GDAL reads as no data."""
    extent = chunks.job.layout.extent
    in_tiles = sum(tile.height * tile.width for tile in chunks.job.tiles)
    return in_tiles < SPARSE_BELOW * extent.height * extent.width


def write_geotiff(work: KeptWork, folder: Path, tags: Mapping[str, str], wanted: GeoTiff) -> None:
    """The COG driver needs a whole file to copy from."""
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError

    chunks = Chunks(work.job, work.checkpoints.folder)
    plain = chunks.scratch / f".partial-{wanted.indicator}-{os.urandom(4).hex()}.tif"
    with rasterio.Env(**_GDAL), atomic(folder / f"{wanted.indicator}.tif") as temporary:
        try:
            _write_plain(chunks, plain, tags, wanted)
            rasterio.shutil.copy(
                plain, temporary, driver="COG", bigtiff="if_safer", sparse_ok=_is_mostly_empty(chunks), **_COG
            )
            is_whole = _is_as_written(chunks, temporary, wanted)
        except (CPLE_BaseError, rasterio.errors.RasterioError, SystemError):
            is_whole = False
        finally:
            plain.unlink(missing_ok=True)
        if not is_whole:
            raise LandfactorError(
                f"{wanted.indicator}.tif could not be written whole: the disk is full, or a limit on file size was "
                "reached. Any earlier result is untouched. Free some space and run again."
            )
