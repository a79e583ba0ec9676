"""GeoTIFFs of one run's factors less another's. The work follows the chunks with values, not the rectangle."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
import zarr
from rasterio.windows import Window

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, warn
from landfactor.files import atomic
from landfactor.runs.folder import Run, protect_runs
from landfactor.runs.indicators import kinds_of
from landfactor.runs.maps_store import GuardedStore

BLOCK = 512  # pixels along the side of a GeoTIFF's tile
_MAKER = "landfactor compare"


def _shared_bounds(a: Run, b: Run) -> tuple[float, float, float, float]:
    """West, south, east and north of the pixels that both runs have. Equal grids have the same pixels."""
    first, second = a.record["grid"], b.record["grid"]
    if first["crs"] != second["crs"] or not np.isclose(first["resolution"], second["resolution"], rtol=1e-9, atol=0):
        grids = [f"{run.record['settings']['grid']['resolution']} in {run.record['grid']['crs']}" for run in (a, b)]
        raise LandfactorError(
            f"Maps of the difference need one grid, and the runs have {' and '.join(grids)}. Run both with the same "
            "grid, or leave --maps out."
        )
    west, south = np.maximum(first["bounds"][:2], second["bounds"][:2])
    east, north = np.minimum(first["bounds"][2:], second["bounds"][2:])
    if min(east - west, north - south) < first["resolution"] / 2:
        raise LandfactorError("The two runs share no pixel. Leave --maps out.")
    return west, south, east, north


def _blocks_along(start: int, size: int, length: int) -> range:
    """The blocks that `size` pixels from `start` touch, on an axis of `length` pixels."""
    first = max(0, start)
    last = min(length, start + size) - 1
    return range(first // BLOCK, last // BLOCK + 1) if first <= last else range(0)


class _Cut:
    """One of a run's maps, within some bounds."""

    def __init__(self, run: Run, variable: str, bounds: tuple[float, float, float, float]) -> None:
        west, south, east, north = bounds
        own_west, _, _, own_north = run.record["grid"]["bounds"]
        distances = np.array([west - own_west, own_north - north, east - west, north - south])
        pixels = np.rint(distances / run.record["grid"]["resolution"]).astype(int).tolist()
        self._left, self._top, self.width, self.height = pixels
        self._chunk_shape = run.maps[variable].encoding["chunks"]  # opening the maps checks that they are whole
        self._folder = run.path / "maps.zarr" / variable
        # Without dask, whose cost for each read grows with the rectangle.
        self._values = zarr.open_array(GuardedStore(self._folder, run._require_own_folder), mode="r")

    def blocks(self) -> set[tuple[int, int]]:
        """The row and column of each block that a stored chunk touches. A chunk without values is not stored."""
        height, width = self._chunk_shape
        blocks: set[tuple[int, int]] = set()
        for path in self._folder.glob("[0-9]*"):
            row, column = map(int, path.name.split("."))
            rows = _blocks_along(row * height - self._top, height, self.height)
            columns = _blocks_along(column * width - self._left, width, self.width)
            blocks.update(product(rows, columns))
        return blocks

    def read(self, window: Window) -> Array:
        top = self._top + window.row_off
        left = self._left + window.col_off
        return np.asarray(self._values[top : top + window.height, left : left + window.width])


@dataclass(frozen=True)
class _Band:
    a: _Cut
    b: _Cut

    def _windows(self) -> Iterator[Window]:
        """The blocks in which either run has values."""
        for row, column in sorted(self.a.blocks() | self.b.blocks()):
            top = row * BLOCK
            left = column * BLOCK
            yield Window(left, top, min(BLOCK, self.a.width - left), min(BLOCK, self.a.height - top))

    def differences(self) -> Iterator[tuple[Window, Array]]:
        for window in self._windows():
            yield window, self.a.read(window) - self.b.read(window)

    def one_sided(self) -> int:
        """How many pixels have a value in only one run."""
        return sum(
            int((np.isnan(self.a.read(window)) != np.isnan(self.b.read(window))).sum()) for window in self._windows()
        )


def _variables(a: Run, b: Run, indicator: str, flows: list[str] | None) -> dict[str, tuple[str, str]]:
    """For each band, its variable in both runs."""
    first, second = (run.record["indicators"][indicator]["maps"] for run in (a, b))
    variables = {"land use as mapped": (first["bands"]["factor"], second["bands"]["factor"])}
    for flow in flows or ():
        if flow in first["flows"] and flow in second["flows"]:
            variables[flow] = (first["flows"][flow], second["flows"][flow])
        else:
            warn(f'{indicator}: "{flow}" has no map in one of the runs, and so none of the difference.')
    return variables


def _no_data(bands: dict[str, _Band]) -> float:
    """A round number below all values, as the standard for regionalised methods asks."""
    lowest = min(
        (float(np.nan_to_num(values).min()) for band in bands.values() for _, values in band.differences()), default=0
    )
    return -(10.0 ** max(4, np.ceil(np.log10(max(1, -2 * lowest))))) + 1


def _write(path: Path, bands: dict[str, _Band], run: Run, west: float, north: float, tags: dict[str, str]) -> None:
    cut = next(iter(bands.values())).a
    grid = run.record["grid"]
    no_data = _no_data(bands)
    place = rasterio.Affine(grid["resolution"], 0, west, 0, -grid["resolution"], north)
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "interleave": "band", "compress": "deflate"}
    profile = (cut.width, cut.height, len(bands), grid["crs"], place, "float32", no_data)
    with (
        atomic(path) as temporary,
        rasterio.open(temporary, "w", "GTiff", *profile, bigtiff="if_safer", sparse_ok=True, **layout) as file,
    ):
        file.update_tags(**tags)
        file.descriptions = list(bands)
        file.units = [tags["unit"]] * len(bands)
        for number, band in enumerate(bands.values(), start=1):
            for window, values in band.differences():
                file.write(np.where(np.isnan(values), np.float32(no_data), values), number, window=window)


def _is_ours(path: Path) -> bool:
    try:
        with rasterio.open(path, driver="GTiff") as file:
            return file.tags().get("made_by") == _MAKER
    except rasterio.RasterioIOError:
        return False


def _require_free(path: Path) -> None:
    protect_runs(path)
    if path.parent.is_file():
        raise LandfactorError(f"{path.parent}: is a file. Give a folder as --maps.")
    if path.exists() and not _is_ours(path):
        raise LandfactorError(f"{path}: exists, and compare did not write it. Give another folder as --maps.")


def write_difference_maps(a: Run, b: Run, kinds: dict[str, str], flows: list[str] | None, folder: Path) -> list[Path]:
    """The files that it writes, one an indicator, with a band for the land use as mapped and each of `flows`."""
    bounds = _shared_bounds(a, b)
    paths = {name: folder / f"{name}.tif" for name in kinds}
    for path in paths.values():
        _require_free(path)
    for name, path in paths.items():
        kind = kinds_of(a, name)[0]
        if kinds[name] != kind:
            warn(f'{path}: is of the "{kind}" factors, since the maps of a run hold those.')
        bands = {
            band: _Band(_Cut(a, first, bounds), _Cut(b, second, bounds))
            for band, (first, second) in _variables(a, b, name, flows).items()
        }
        if one_sided := next(iter(bands.values())).one_sided():
            warn(f"{path}: {one_sided:,} pixels have a value in only one run, and so no difference.")
        tags = {"made_by": _MAKER, "kind": kind, "unit": a.record["indicators"][name]["unit"]}
        tags["difference"] = f"{a.record['name']} less {b.record['name']}"
        if a.record["illustrative"] or b.record["illustrative"]:
            tags["note"] = "illustrative"
        _write(path, bands, a, bounds[0], bounds[3], tags)
    return list(paths.values())
