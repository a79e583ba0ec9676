"""Generated files for Sweden with the cells, projections, types and chunks of the open sources."""

import shutil
from pathlib import Path

import generate_world as world
import numcodecs
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
import zarr
from rasterio.warp import transform_bounds
from rasterio.windows import Window

WEST, SOUTH, EAST, NORTH = BOX = 10.5, 55.0, 24.5, 69.5
YEAR = 2022
SINUSOIDAL = "+proj=sinu +R=6371007.181 +units=m"
HOMOLOSINE = "+proj=igh +datum=WGS84 +units=m"
MODIS_TILE = 1111950.519667  # m
MODIS_TILES = [(18, 2), (18, 3), (19, 2), (19, 3)]
SOIL = {"clay": (150, "g/kg"), "silt": (350, "g/kg"), "sand": (500, "g/kg"), "organic_carbon": (400, "dg/kg")}
SOIL["ph"] = (50, "0.1")


def write(path, pattern, cell, bounds=BOX, crs="EPSG:4326", in_rows=False, **options):
    """`pattern` is repeated over the bounds."""
    west, south, east, north = bounds
    height, width = round((north - south) / cell), round((east - west) / cell)
    layout = {"blockysize": 1} if in_rows else {"tiled": True, "blockxsize": 512, "blockysize": 512}
    place = {"crs": crs, "transform": rasterio.Affine(cell, 0, west, 0, -cell, north), "height": height, "width": width}
    strip = np.tile(pattern, (1, width // pattern.shape[1] + 1))[:, :width]
    with rasterio.open(
        path, "w", count=1, dtype=pattern.dtype, compress="deflate", zlevel=1, **place, **layout, **options
    ) as file:
        for row in range(0, height, len(strip)):
            file.write(strip[: height - row], 1, window=Window(0, row, width, min(len(strip), height - row)))


def around(mean, dtype, seed=4):
    return (mean * (1 + 0.15 * world.noise(seed, 2)).clip(0.3, 1.7)).astype(dtype)


def write_lai(folder):
    """Each composite is a copy of its season's, which decodes no faster."""
    for across, down in MODIS_TILES:
        west, north = (across - 18) * MODIS_TILE, (9 - down) * MODIS_TILE
        bounds = west, north - MODIS_TILE, west + MODIS_TILE, north
        for season, tenths in enumerate((12, 28, 36, 18)):
            values = np.where(world.noise(1, 1.5) > 1.6, 254, around(tenths, "u1")).astype("u1")  # with lakes
            write(folder / "season.tif", values, MODIS_TILE / 2400, bounds, SINUSOIDAL, nodata=255)
            for day in range(1, 366, 8):
                if day // 92 == season:
                    name = f"MOD15A2H.A{YEAR}{day:03}.h{across}v{down:02}.061_Lai_500m.tif"
                    shutil.copyfile(folder / "season.tif", folder / name)
    (folder / "season.tif").unlink()


def write_weather(store, name):
    """As NASA POWER is laid out: eight years of hours in each chunk of 5 x 5 cells. The chunks are copies."""
    axes = {
        "time": (np.arange(8 * world.HOURS), "hours since 2017-01-01"),
        "lat": (55 + 0.5 * np.arange(30), "degrees_north"),
        "lon": (10 + 0.625 * np.arange(25), "degrees_east"),
    }
    group = zarr.open_group(store, mode="w", zarr_format=2)
    for axis, (values, units) in axes.items():
        attributes = {"_ARRAY_DIMENSIONS": [axis], "units": units}
        group.create_array(axis, data=values, chunks=values.shape, fill_value=None, attributes=attributes)
    array = group.create_array(
        name,
        shape=tuple(len(values) for values, _ in axes.values()),
        chunks=(8 * world.HOURS, 5, 5),
        dtype="f4",
        fill_value=np.nan,
        compressors=numcodecs.Zlib(1),
        attributes={"_ARRAY_DIMENSIONS": list(axes), "units": "m/s" if name == "WS50M" else "degC"},
    )
    rng = np.random.default_rng(0)
    array[:, :5, :5] = np.concatenate([world.weather_values(name, rng, 58) for _ in range(8)]).round(2)
    for row, column in list(np.ndindex(6, 5))[1:]:
        shutil.copyfile(store / name / "0.0.0", store / name / f"0.{row}.{column}")


def write_months(path, step, values, units, axis):
    place = {"lat": np.arange(NORTH - step / 2, SOUTH, -step), "lon": np.arange(WEST + step / 2, EAST, step)}
    pattern = around(1, "f4")[: len(place["lat"]), : len(place["lon"])]
    array = xr.DataArray(np.multiply.outer(np.float32(values), pattern), axis | place, attrs={"units": units})
    array.rename("values").to_netcdf(path, encoding={"values": {"zlib": True, "complevel": 1}})


def write_zones(path):
    import geopandas

    bands = [shapely.box(WEST, south, EAST, north).segmentize(0.01) for south, north in ((55, 57), (57, 60), (60, 70))]
    geopandas.GeoDataFrame({"gez_code": [31, 32, 41]}, geometry=bands, crs=4326).to_file(path)


def generate(folder: Path) -> Path:
    if (folder / "complete").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    whole = np.s_[:, :]
    write(folder / "cover.tif", world.map_values("land_use", 0, whole).astype("u1"), 1 / 360, nodata=0)
    management = world.map_values("forest_management", 0, whole).astype("u1")
    write(folder / "management.tif", management, 1 / 1008, in_rows=True, nodata=0)
    write(folder / "height.tif", around(17, "u1"), 1 / 375, nodata=255)
    write(folder / "slope.tif", around(300, "u2"), 0.002, nodata=65535)
    write(folder / "temperature.tif", around(50, "u2"), 1 / 120)
    write(folder / "precipitation.tif", around(700, "u2"), 1 / 120)
    write(folder / "soc.tif", around(90, "i2"), 1 / 12, nodata=0)
    write(folder / "climate.tif", np.full((8, 8), 7, "u1"), 0.5, nodata=0)
    in_homolosine = transform_bounds("EPSG:4326", HOMOLOSINE, *BOX)
    for name, (mean, _) in SOIL.items():
        write(folder / f"{name}.tif", around(mean, "i2"), 5000, in_homolosine, HOMOLOSINE, nodata=0)
    write_lai(folder)
    for name in ("WS50M", "T2M"):
        write_weather(folder / f"{name}.zarr", name)
    months = pd.date_range(f"{YEAR}-01-01", periods=12, freq="MS")
    write_months(folder / "pm25.nc", 0.1, np.full(12, 6), "ug m-3", {"time": months})
    write_months(folder / "aet.nc", 1 / 24, 35 - 30 * np.cos(np.arange(12) / 2), "mm/month", {"month": months.month})
    write_zones(folder / "zones.gpkg")
    (folder / "complete").touch()
    return folder


def pipeline(folder: Path) -> dict:
    """Version 1, with the indicators that `country` had when it was first released, so that earlier commits run it."""
    inputs = {
        "wind_speed": {"path": "WS50M.zarr", "height": 50},
        "temperature": {"path": "T2M.zarr"},
        "pm25": {"path": "pm25.nc"},
        "lai": {"path": "MOD15A2H*.tif", "convention": "modis-lai", "fill": 3},
        "canopy_height": {"path": "height.tif", "units": "m", "fill": 3},
        "leaf_type": {"path": "cover.tif", "classes": "esa-cci"},
        "land_use": {"path": "cover.tif", "classes": "esa-cci"},
        "forest_management": {"path": "management.tif", "classes": "lesiv"},
        "ecozone": {"path": "zones.gpkg", "variable": "gez_code", "fill": 50},
        "soc_reference": {"path": "soc.tif", "units": "t C/ha", "fill": 3},
        "climate_zone": {"path": "climate.tif", "classes": "ipcc-lewis", "fill": 3},
        "annual_temperature": {"path": "temperature.tif", "units": "0.1 degC", "fill": 3},
        "annual_precipitation": {"path": "precipitation.tif", "units": "mm/yr", "fill": 3},
        "evapotranspiration": {"path": "aet.nc", "convention": "climatology", "fill": 3},
        "slope": {"path": "slope.tif", "units": "0.01 degree", "fill": 5},
        **{name: {"path": f"{name}.tif", "units": units, "fill": 5} for name, (_, units) in SOIL.items()},
    }
    others = ["pm25_health", "soc", "hanpp", "land_exergy", "erosion", "mechanical_filtration"]
    others += ["physicochemical_filtration", "groundwater_regeneration", "biotic_production", "soil_quality_index"]
    return {
        "version": 1,
        "region": "SE",
        "grid": {"resolution": "1 km"},
        "period": [f"{YEAR}-01-01", f"{YEAR}-12-31"],
        "inputs": {name: own | {"path": str(folder / own["path"]), "generated": True} for name, own in inputs.items()},
        "indicators": {"pm25_removal": {"model": "canopy"}} | {name: {} for name in others},
    }
