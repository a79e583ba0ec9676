"""GeoTIFFs of one run's factors less another's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.windows import Window

from landfactor.errors import LandfactorError, warn
from landfactor.files import atomic
from landfactor.runs.folder import Run, protect_runs
from landfactor.runs.indicators import kinds_of

BLOCK = 256  # pixels along the side of a GeoTIFF's tile
AT_ONCE = 8 * BLOCK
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


def _cut(run: Run, variable: str, bounds: tuple[float, float, float, float]) -> xr.Variable:
    west, south, east, north = bounds
    own_west, _, _, own_north = run.record["grid"]["bounds"]
    distances = np.array([west - own_west, east - own_west, own_north - north, own_north - south])
    left, right, top, bottom = np.rint(distances / run.record["grid"]["resolution"]).astype(int)
    return run.maps[variable].variable[top:bottom, left:right]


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


def _windows(height: int, width: int) -> Iterator[Window]:
    for row in range(0, height, AT_ONCE):
        for column in range(0, width, AT_ONCE):
            yield Window(column, row, min(AT_ONCE, width - column), min(AT_ONCE, height - row))


def _no_data(bands: dict[str, xr.Variable]) -> float:
    """A round number below all values, as the standard for regionalised methods asks."""
    lowest = min(float(band.fillna(0).min()) for band in bands.values())
    return -(10.0 ** max(4, np.ceil(np.log10(max(1, -2 * lowest))))) + 1


def _write(
    path: Path, bands: dict[str, xr.Variable], run: Run, west: float, north: float, tags: dict[str, str]
) -> None:
    height, width = next(iter(bands.values())).shape
    grid = run.record["grid"]
    no_data = _no_data(bands)
    place = rasterio.Affine(grid["resolution"], 0, west, 0, -grid["resolution"], north)
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "interleave": "band", "compress": "deflate"}
    profile = (width, height, len(bands), grid["crs"], place, "float32", no_data)
    with (
        atomic(path) as temporary,
        rasterio.open(temporary, "w", "GTiff", *profile, bigtiff="if_safer", sparse_ok=True, **layout) as file,
    ):
        file.update_tags(**tags)
        file.descriptions = list(bands)
        file.units = [tags["unit"]] * len(bands)
        for number, band in enumerate(bands.values(), start=1):
            for window in _windows(height, width):
                file.write(band[window.toslices()].fillna(no_data).values, number, window=window)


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
        sides = {
            band: (_cut(a, first, bounds), _cut(b, second, bounds))
            for band, (first, second) in _variables(a, b, name, flows).items()
        }
        first, second = next(iter(sides.values()))
        if one_sided := int((first.isnull() != second.isnull()).sum()):
            warn(f"{path}: {one_sided:,} pixels have a value in only one run, and so no difference.")
        tags = {"made_by": _MAKER, "kind": kind, "unit": a.record["indicators"][name]["unit"]}
        tags["difference"] = f"{a.record['name']} less {b.record['name']}"
        if a.record["illustrative"] or b.record["illustrative"]:
            tags["note"] = "illustrative"
        _write(path, {band: first - second for band, (first, second) in sides.items()}, a, bounds[0], bounds[3], tags)
    return list(paths.values())
