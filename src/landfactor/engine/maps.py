"""The maps of a run: a Zarr store with a chunk for each tile, and a GeoTIFF for each indicator."""

import os
import re
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from isal import isal_zlib

from landfactor.arrays import Array
from landfactor.engine.checkpoints import Work
from landfactor.engine.job import Job
from landfactor.engine.weights import Averaging
from landfactor.files import atomic, link_or_copy
from landfactor.flows import lineage
from landfactor.geo.crs import LONLAT
from landfactor.geo.grid import Pixels
from landfactor.indicators.protocol import Indicator

BANDS = {"factor": "occupation factor", "reference": "reference quality", "current": "current quality"}
CHUNKS = "chunks"


def slug(flow: str) -> str:
    return re.sub(r"\W+", "_", flow)


@dataclass(frozen=True)
class MapNames:
    """One indicator's variables."""

    bands: dict[str, str]
    flows: dict[str, str]  # unmapped flows with equal factors share a variable
    layers: dict[str, str]

    @classmethod
    def of(cls, indicator: Indicator, averaging: Averaging) -> "MapNames":
        name, flows = indicator.name, {}
        present = {land for mapped in averaging.mapped for land in lineage(mapped)}
        first_of_variant: dict[str, str] = {}
        for flow in sorted(indicator.flows, key=lambda flow: flow not in present):
            own = f"{name}__{slug(flow)}"
            if not indicator.is_observed(flow):
                shared = first_of_variant.setdefault(indicator.variant(flow), own)
                flows[flow] = own if flow in present else shared
            elif flow in present:
                flows[flow] = own
        bands = {band: name if band == "factor" else f"{name}_{band}" for band in BANDS}
        bands = {"factor": name} if indicator.is_relative else bands
        return cls(bands, flows, {layer: layer for layer in indicator.layers})

    def descriptions(self, indicator: Indicator) -> dict[str, tuple[str, str]]:
        """Each variable's long name and unit."""
        unit = cf_unit(indicator.unit)
        found = {
            variable: (f"{indicator.title}: {BANDS[band]}, land use as mapped", unit)
            for band, variable in self.bands.items()
        }
        found |= {
            variable: (f"{indicator.title}: occupation factor of {flow}", unit)
            for flow, variable in reversed(self.flows.items())
        }
        return found | {variable: indicator.layers[layer] for layer, variable in self.layers.items()}


def cf_unit(unit: str) -> str:
    return unit.replace(" C/", "/").replace("/(m2 yr)", " m-2 yr-1").replace("/m2", " m-2")


def _chunk_path(job: Job, folder: Path, variable: str, tile: int) -> Path:
    window, extent = job.tiles[tile], job.layout.extent
    return (
        folder
        / variable
        / f"{(window.row - extent.row) // job.tile_size}.{(window.column - extent.column) // job.tile_size}"
    )


def _chunk_shape(job: Job) -> tuple[int, int]:
    return min(job.tile_size, job.layout.extent.height), min(job.tile_size, job.layout.extent.width)


class ChunkWriter:
    """Writes a tile's chunks itself: the format is plain, and tasks then need no lock or event loop."""

    def __init__(self, work: Work, tile: int, pixels: Pixels) -> None:
        self.work, self.tile, window = work, tile, work.job.tiles[tile]
        self.flat = (pixels.rows - window.row) * _chunk_shape(work.job)[1] + pixels.columns - window.column

    def write(self, variable: str, values: Array) -> None:
        if not np.isnan(values).all():
            chunk = np.full(np.prod(_chunk_shape(self.work.job)), np.nan, "<f4")
            chunk[self.flat] = values
            with atomic(_chunk_path(self.work.job, self.work.pieces.folder / CHUNKS, variable, self.tile)) as temporary:
                temporary.write_bytes(isal_zlib.compress(chunk.data, 1))


def write_store(work: Work, target: Path, variables: dict[str, tuple[str, str]], attributes: dict[str, Any]) -> None:
    """Zarr format 2 with `_CRS`, which is what GDAL reads."""
    import numcodecs
    import zarr

    job, extent, crs = work.job, work.job.layout.extent, pyproj.CRS(work.job.grid.crs)
    group = zarr.open_group(target, mode="w", zarr_format=2, attributes={"Conventions": "CF-1.8", **attributes})

    def create(name: str, dimensions: list[str], described: dict[str, Any], **layout: Any) -> Any:
        described = {"_ARRAY_DIMENSIONS": dimensions, **described}
        return group.create_array(name, compressors=numcodecs.Zlib(1), attributes=described, **layout)

    x, y = job.grid.point(extent.row + np.arange(extent.height), extent.column + np.arange(extent.width))
    axes = {axis["axis"].lower(): axis for axis in crs.cs_to_cf()}
    for name, values in (("x", x), ("y", y)):
        values = values.round(12) if job.grid.crs == LONLAT else values
        create(name, [name], axes.get(name, {}), shape=values.shape, dtype="f8", fill_value=None)[:] = values
    west, _, _, north = job.grid.bounds(extent)
    corner = f"{west!r} {job.grid.resolution!r} 0 {north!r} 0 {-job.grid.resolution!r}"
    create("spatial_ref", [], crs.to_cf() | {"GeoTransform": corner}, shape=(), dtype="i4", fill_value=None)
    for name, (long_name, unit) in variables.items():
        described = {
            "long_name": long_name,
            "units": unit,
            "grid_mapping": "spatial_ref",
            "_CRS": {"wkt": crs.to_wkt()},
        }
        create(name, ["y", "x"], described, shape=extent[2:], chunks=_chunk_shape(job), dtype="<f4", fill_value=np.nan)
        if (work.pieces.folder / CHUNKS / name).exists():
            skipped = shutil.ignore_patterns(".partial-*")
            shutil.copytree(
                work.pieces.folder / CHUNKS / name,
                target / name,
                copy_function=link_or_copy,
                ignore=skipped,
                dirs_exist_ok=True,
            )
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(target, zarr_format=2)


def nodata_below(lowest: float) -> float:
    """Neither zero, NaN nor a huge float, and outside the data (UNEP-SETAC standard for regionalised methods)."""
    return next(
        (nines for nines in (-9999.0, -999999.0, -9999999.0) if nines < lowest - 1), float(np.float32(2 * lowest))
    )


def write_geotiff(work: Work, folder: Path, tags: dict[str, str], item: tuple[str, dict[str, str], float]) -> None:
    """The COG driver needs a whole file to copy from."""
    import rasterio
    import rasterio.shutil

    (name, bands, nodata), job = item, work.job
    extent, indicator = job.layout.extent, job.indicators[name]
    west, _, _, north = job.grid.bounds(extent)
    place = rasterio.Affine(job.grid.resolution, 0, west, 0, -job.grid.resolution, north)
    layout = {"width": extent.width, "height": extent.height, "count": len(bands), "dtype": "float32", "nodata": nodata}
    tiling = {
        "tiled": True,
        "blockxsize": 512,
        "blockysize": 512,
        "sparse_ok": True,
        "interleave": "band",
        "bigtiff": "if_safer",
    }
    plain = work.pieces.folder / f".partial-{name}-{os.urandom(4).hex()}.tif"
    with rasterio.Env(GDAL_CACHEMAX=64_000_000), atomic(folder / f"{name}.tif") as temporary:
        with rasterio.open(plain, "w", "GTiff", crs=job.grid.crs, transform=place, **layout, **tiling) as file:
            file.update_tags(indicator=name, citation=indicator.citation, **tags)
            file.descriptions, file.units = [BANDS[band] for band in bands], [indicator.unit] * len(bands)
            for number, variable in enumerate(bands.values(), start=1):
                for tile, (row, column, height, width) in enumerate(job.tiles):
                    path = _chunk_path(job, work.pieces.folder / CHUNKS, variable, tile)
                    if path.exists():
                        chunk = np.frombuffer(isal_zlib.decompress(path.read_bytes()), "<f4").reshape(_chunk_shape(job))
                        window = rasterio.windows.Window(column - extent.column, row - extent.row, width, height)
                        file.write(np.nan_to_num(chunk[:height, :width], nan=nodata), number, window=window)
        options = {
            "compress": "deflate",
            "level": 1,
            "predictor": "yes",
            "resampling": "average",
            "bigtiff": "if_safer",
        }
        rasterio.shutil.copy(plain, temporary, driver="COG", num_threads="all_cpus", **options)
        plain.unlink()
