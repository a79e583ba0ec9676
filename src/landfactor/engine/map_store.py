"""Making a run's chunks into a Zarr store."""

import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyproj

from landfactor.engine.maps import Chunks
from landfactor.files import link_or_copy
from landfactor.geo.georeference import axis_attributes, centres, grid_mapping
from landfactor.indicators.protocol import Layer
from landfactor.runs.map_chunks import CHUNK_TYPE, COMPRESSOR


def _zarr_array(shape: Sequence[int], chunks: Sequence[int], dtype: str, fill: str | None) -> dict[str, Any]:
    layout = {"shape": list(shape), "chunks": list(chunks), "dtype": dtype, "fill_value": fill, "order": "C"}
    return layout | {
        "filters": None,
        "dimension_separator": ".",
        "compressor": COMPRESSOR,
        "zarr_format": 2,
    }


def write_store(
    chunks: Chunks,
    written: Mapping[str, Iterable[str]],
    target: Path,
    variables: Mapping[str, Layer],
    attributes: Mapping[str, Any],
) -> None:
    """Zarr format 2 with `_CRS`, which is what GDAL reads.

    Its chunks exist already, and `written` names each variable's. The rest is a little JSON.
    """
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
    array = _zarr_array((extent.height, extent.width), chunks.shape, CHUNK_TYPE, "NaN")
    for name, layer in variables.items():
        describe(name, ["y", "x"], array, {"long_name": layer.description, "units": layer.unit, **placed})
        for chunk in written.get(name, ()):
            link_or_copy(chunks.folder(name) / chunk, target / name / chunk)
    consolidated = {"metadata": metadata, "zarr_consolidated_format": 1}
    for name, content in {**metadata, ".zmetadata": consolidated}.items():
        (target / name).write_text(json.dumps(content), encoding="utf-8")
