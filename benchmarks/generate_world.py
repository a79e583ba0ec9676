"""Generated inputs on the real land mask, with the shapes and compression of the open sources."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4
import numcodecs
import numpy as np
import rasterio
import rasterio.features
import zarr
from rasterio.windows import Window
from scipy import ndimage

from landfactor.geo.regions import countries

YEAR = 2022
HOURS = 8760
NORTH = 84  # degrees
CELLS_PER_DEGREE = 100
SHAPE = 144 * CELLS_PER_DEGREE, 360 * CELLS_PER_DEGREE
BLOCK = 512
PATTERN = 4 * BLOCK  # the noise repeats, which helps no block's compression
WEATHER_STEPS = 0.5, 0.625  # degrees of latitude and longitude
WEATHER_CHUNK = 5  # cells a side

LAND_COVER = [60, 70, 90, 50, 10, 130, 120, 20, 150, 180, 190]  # ESA CCI's codes, the commonest first
FOREST_MANAGEMENT = [11, 20, 31]  # Lesiv's codes
ECOZONES = [11, 12, 13, 15, 21, 23, 31, 32, 33, 41, 42, 50]  # from the equator to the poles


@cache
def land(cells_per_degree: int) -> np.ndarray:
    """From 90 N and 180 W; a little wider than the countries, as the providers' land is."""
    place = rasterio.Affine(1 / cells_per_degree, 0, -180, 0, -1 / cells_per_degree, 90)
    shape = 180 * cells_per_degree, 360 * cells_per_degree
    inside = rasterio.features.geometry_mask(countries(["world"]).shapes, shape, place, all_touched=True, invert=True)
    return ndimage.binary_dilation(inside)


@cache
def noise(seed: int, smoothing: float) -> np.ndarray:
    white = np.random.default_rng(seed).standard_normal((PATTERN, PATTERN), "f4")
    smooth = ndimage.gaussian_filter(white, smoothing, mode="wrap")
    return smooth / smooth.std()


def map_values(name: str, latitude: np.ndarray, cells: tuple[slice, slice]) -> np.ndarray:
    if name == "land_use":
        return np.take(LAND_COVER, (np.abs(noise(1, 1.5)[cells]) * 4.5).astype(int), mode="clip")
    if name == "forest_management":
        return np.take(FOREST_MANAGEMENT, np.digitize(noise(2, 3)[cells], [-0.3, 1]))
    if name == "ecozone":
        return np.take(ECOZONES, ((np.abs(latitude) + noise(3, 40)[cells]) / 6.5).astype(int), mode="clip")
    if name == "canopy_height":
        return (17 + 5 * noise(4, 2)[cells] + noise(5, 0)[cells]).clip(1, 45)
    month = int(name[-2:])
    season = 1 - np.cos(2 * np.pi * (month - 1) / 12) * latitude / 100
    return (season * (22 + 7 * noise(6, 2)[cells]) + 2 * noise(10 + month, 0)[cells]).clip(0, 70)


def write_map(path: Path) -> None:
    coarse = land(10)
    place = rasterio.Affine(1 / CELLS_PER_DEGREE, 0, -180, 0, -1 / CELLS_PER_DEGREE, NORTH)
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "deflate", "sparse_ok": True}
    with rasterio.open(path, "w", "GTiff", *SHAPE[::-1], 1, "EPSG:4326", place, "uint8", 255, **layout) as file:
        for _, window in file.block_windows():
            rows, columns = np.ogrid[window.toslices()]
            is_land = coarse[rows // 10 + 10 * (90 - NORTH), columns // 10]
            if is_land.any():
                cells = Window(window.col_off % PATTERN, window.row_off % PATTERN, window.width, window.height)
                values = map_values(path.stem, NORTH - rows / CELLS_PER_DEGREE, cells.toslices())
                file.write(np.where(is_land, values, 255).astype("u1"), 1, window=window)


def write_pm25(path: Path) -> None:
    """As SatPM2.5 is laid out, but from pole to pole."""
    month = int(path.stem[-2:])
    pattern = np.tile(noise(30, 25) + 0.3 * noise(30 + month, 3), 2)[:1800, :3600]
    with netCDF4.Dataset(path, "w") as file:
        file.title = "Generated for a benchmark"
        for name, centres in {"lat": np.arange(1800) / 10 - 89.95, "lon": np.arange(3600) / 10 - 179.95}.items():
            file.createDimension(name, len(centres))
            file.createVariable(name, "f8", name)[:] = centres
        variable = file.createVariable("PM25", "f4", ("lat", "lon"), zlib=True, chunksizes=(450, 900))
        variable[:] = np.where(land(10), (12 * np.exp(0.5 * pattern)).round(1), -999.9)[::-1]


def weather_values(name: str, rng: np.random.Generator, latitude: float) -> np.ndarray:
    hours = np.arange(HOURS, dtype="f4")[:, None, None]
    spells = ndimage.gaussian_filter1d(rng.standard_normal(HOURS, "f4"), 12)[:, None, None]
    gusts = rng.standard_normal((HOURS, WEATHER_CHUNK, WEATHER_CHUNK), "f4")
    if name == "WS50M":
        return 5.5 * np.exp(0.35 * spells / spells.std() + 0.15 * gusts)
    season = -np.cos(2 * np.pi * hours / HOURS) * latitude / 4
    return 29 - latitude**2 / 130 + season + 3 * spells / spells.std() + 0.5 * gusts


def write_weather(store: Path, name: str) -> None:
    """As NASA POWER is laid out, but with one year in a chunk, and no chunks over the open sea."""
    group = zarr.open_group(store, mode="w", zarr_format=2)
    axes = {
        "time": (np.arange(HOURS), f"hours since {YEAR}-01-01"),
        "lat": (np.arange(-90, 90.1, WEATHER_STEPS[0]), "degrees_north"),
        "lon": (np.arange(-180, 179.9, WEATHER_STEPS[1]), "degrees_east"),
    }
    for axis, (values, units) in axes.items():
        attributes = {"_ARRAY_DIMENSIONS": [axis], "units": units}
        group.create_array(axis, data=values, chunks=values.shape, fill_value=None, attributes=attributes)
    latitude = axes["lat"][0]
    longitude = axes["lon"][0]
    array = group.create_array(
        name,
        shape=(HOURS, len(latitude), len(longitude)),
        chunks=(HOURS, WEATHER_CHUNK, WEATHER_CHUNK),
        dtype="f4",
        fill_value=np.nan,
        compressors=numcodecs.Zlib(1),
        attributes={"_ARRAY_DIMENSIONS": list(axes), "units": "m/s" if name == "WS50M" else "C"},
    )
    near_land = ndimage.maximum_filter(land(10), 7, mode="wrap")
    is_land = near_land[np.ix_((10 * (90 - latitude)).astype(int).clip(0, 1799), (10 * (longitude + 180)).astype(int))]
    rng = np.random.default_rng(len(name))
    for row, column in np.ndindex(array.cdata_shape[1:]):
        cells = np.s_[
            row * WEATHER_CHUNK : (row + 1) * WEATHER_CHUNK, column * WEATHER_CHUNK : (column + 1) * WEATHER_CHUNK
        ]
        if is_land[cells].any():
            height, width = is_land[cells].shape
            values = weather_values(name, rng, latitude[cells[0]].mean())
            array[:, *cells] = values[:, :height, :width].round(2)


def generate(folder: Path) -> Path:
    if (folder / "complete").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    months = [f"{YEAR}-{month:02}" for month in range(1, 13)]
    maps = ["land_use", "forest_management", "ecozone", "canopy_height", *(f"lai-{month}" for month in months)]
    with ProcessPoolExecutor(2) as pool:
        jobs = [pool.submit(write_weather, folder / f"{name}.zarr", name) for name in ("WS50M", "T2M")]
        jobs += [pool.submit(write_map, folder / f"{name}.tif") for name in maps]
        jobs += [pool.submit(write_pm25, folder / f"pm25-{month}.nc") for month in months]
        for job in jobs:
            job.result()
    (folder / "complete").touch()
    return folder


def pipeline(folder: Path, region: str | list[str] = "world") -> dict[str, Any]:
    """All flows by `canopy`, with their ranges."""
    inputs: dict[str, dict[str, Any]] = {
        "wind_speed": {"path": "WS50M.zarr", "convention": "nasa-power", "height": 50},
        "temperature": {"path": "T2M.zarr", "convention": "nasa-power"},
        "pm25": {"path": "pm25-*.nc", "convention": "satpm", "units": "ug m-3"},
        "lai": {"path": "lai-*.tif", "units": "0.1", "fill": 3},
        "canopy_height": {"path": "canopy_height.tif", "units": "m", "fill": 3},
        "leaf_type": {"path": "land_use.tif", "classes": "esa-cci"},
        "land_use": {"path": "land_use.tif", "classes": "esa-cci"},
        "forest_management": {"path": "forest_management.tif", "classes": "lesiv"},
        "ecozone": {"path": "ecozone.tif"},
    }
    return {
        "name": "Generated world",
        "region": region,
        "grid": {"resolution": 1 / CELLS_PER_DEGREE},
        "period": [f"{YEAR}-01-01", f"{YEAR}-12-31"],
        "inputs": {
            name: entry | {"path": str(folder / entry["path"]), "generated": True} for name, entry in inputs.items()
        },
        "indicators": {"pm25_removal": {"model": "canopy"}},
    }
