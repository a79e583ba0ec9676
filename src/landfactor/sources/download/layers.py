"""One map from several layers, such as the depths of a soil."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio

from landfactor.errors import LandfactorError
from landfactor.sources.download.wanted import DownloadJob, Wanted

BLOCK = 512  # cells


@dataclass(frozen=True)
class Layers(DownloadJob):
    files: tuple[Wanted, ...]
    weights: tuple[float, ...]


def _write_mean(maps: list[rasterio.DatasetReader], weights: tuple[float, ...], target: Path) -> None:
    first = maps[0]
    place = {"width": first.width, "height": first.height, "crs": first.crs, "transform": first.transform}
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "zstd", "zstd_level": 1}
    with rasterio.open(target, "w", "GTiff", count=1, dtype="float32", nodata=np.nan, **place, **layout) as mean:
        mean.scales = first.scales[:1]
        mean.offsets = first.offsets[:1]
        for _, window in mean.block_windows(1):
            layers = [file.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan) for file in maps]
            total = sum(weight * layer for weight, layer in zip(weights, layers))
            mean.write(total / sum(weights), 1, window=window)


def blend(job: Layers, target: Path) -> None:
    """Write the weighted mean. A cell that lacks any layer is empty."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=128_000_000), ExitStack() as stack:
            maps = [stack.enter_context(rasterio.open(file.path)) for file in job.files]
            if len({(file.shape, file.transform, file.scales, file.offsets) for file in maps}) > 1:
                raise LandfactorError("its layers differ in their grid or scale. Give your own map as path.")
            _write_mean(maps, job.weights, target)
    except rasterio.errors.RasterioIOError as error:
        raise LandfactorError(f"its layers can't be read ({error}). Give your own map as path.") from None
