"""One generated job around Luxembourg: as each provider hands it out, and as clean files."""

import re
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import raw_weather
import shapely
import xarray as xr
from jobs import dataset, save, write_tif

WEST, NORTH, STEP, SIDE = 5, 51, 0.01, 200
_rng = np.random.default_rng(1)
HEIGHT = _rng.integers(8, 28, (SIDE, SIDE)).astype("uint8")
FOREST = _rng.choice(np.array([0, 1, 10, 20], "uint8"), (SIDE, SIDE))
LAI_TENTHS = _rng.integers(5, 50, (SIDE, SIDE)).astype("uint8")
PM25_TENTHS = _rng.integers(40, 120, (SIDE, SIDE)).astype("uint16")
ZONE_EDGE = 5.9


def _pm25_tenths(day):
    return PM25_TENTHS + np.uint16(3 * day.day)


def _hours(times):
    return times.to_numpy().astype("M8[h]").astype(int)


def _serve_ghap(folder, days):
    for day in days:
        data = dataset({"PM2.5": (_pm25_tenths(day), "ug/m3")}, WEST, NORTH, STEP)
        daily = Path(save(data, folder / f"GHAP_PM2.5_D1K_{day:%Y%m%d}_V1.nc"))
        with zipfile.ZipFile(folder / f"GHAP_PM2.5_D1K_{day:%Y%m}_V1.zip", "a") as archive:
            archive.write(daily, daily.name)
        daily.unlink()


def _serve_ncep(folder, days):
    times = pd.date_range(days[0], periods=4 * len(days), freq="6h")
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(94)[0]))[::-1]
    longitudes = np.arange(192) * 1.875
    percent = 100 * raw_weather.weather("tcc", _hours(times), latitudes, longitudes).astype("f4")
    cloud = {"tcdc": (("time", "lat", "lon"), percent, {"units": "%"})}
    data = xr.Dataset(cloud, {"time": times, "lat": latitudes, "lon": longitudes})
    save(data, folder / f"tcdc.eatm.gauss.{days[0].year}.nc")


def _serve_gez(folder):
    shapes = [shapely.box(0, 45, ZONE_EDGE, 55), shapely.box(ZONE_EDGE, 45, 10, 55), shapely.box(10, 45, 11, 55)]
    frame = geopandas.GeoDataFrame({"gez_code": [31, 32, 90], "gez_abbrev": ["TeDo", "TeDc", "Water"]}, geometry=shapes)
    frame.set_crs(4326).to_file(folder / "gez_2010_wgs84.shp")
    with zipfile.ZipFile(folder / "gez2010.zip", "w") as archive:
        for part in folder.glob("gez_2010_wgs84.*"):
            archive.write(part, part.name)


def serve_all(folder, days):
    _serve_ghap(folder, days)
    _serve_ncep(folder, days)
    _serve_gez(folder)
    both = np.full((300, 600), 255, "uint8")
    both[:SIDE, 200 : 200 + SIDE] = HEIGHT
    for west, tile in zip((3, 6), np.hsplit(both, 2)):
        write_tif(folder / f"ETH_GlobalCanopyHeight_10m_2020_N48E{west:03d}_Map.tif", tile, west, 51, STEP)
    write_tif(folder / "JRC_GFT2020_V1_cog.tif", FOREST, WEST, NORTH, STEP, tiled=True)


def follow_lai_instructions(message, days):
    folder = Path(re.search(r"\*Lai_500m\*\.tif belong in (.+?);", message)[1])
    folder.mkdir(parents=True)
    for day in (days[0], days[0] + pd.Timedelta(days=8)):
        write_tif(folder / f"MOD15A2H.061_Lai_500m_doy{day:%Y%j}_aid0001.tif", LAI_TENTHS, WEST, NORTH, STEP)
        write_tif(folder / f"MOD15A2H.061_FparLai_QC_doy{day:%Y%j}_aid0001.tif", FOREST, WEST, NORTH, STEP)


def clean_inputs(folder, days, weather_step, radiation):
    """Complete hourly files in working units, which need no convention."""
    times = pd.date_range(days[0], periods=24 * len(days), freq="h")
    offsets = np.arange(round(2 / weather_step) + 1) * weather_step
    series = {
        "wind_u": ("u10", "m s-1"),
        "wind_v": ("v10", "m s-1"),
        "temperature": ("t2m", "K"),
        "solar_radiation": (radiation, "W m-2"),
        "cloud_cover": ("tcc", "1"),
        "precipitation": ("tp", "mm h-1"),
    }
    fields = {
        name: (raw_weather.weather(short, _hours(times), NORTH - offsets, WEST + offsets), unit)
        for name, (short, unit) in series.items()
    }
    maps = {
        "lai": (LAI_TENTHS / 10, "m2 m-2"),
        "canopy_height": (HEIGHT, "m"),
        "land_use": (FOREST, "1"),
        "ecozone": (np.tile(np.where(WEST + (np.arange(SIDE) + 0.5) * STEP < ZONE_EDGE, 31, 32), (SIDE, 1)), "1"),
    }
    files = {
        "weather.nc": dataset(fields, WEST - weather_step / 2, NORTH + weather_step / 2, weather_step, times),
        "maps.nc": dataset(maps, WEST, NORTH, STEP),
        "pm25.nc": dataset({"pm25": ([_pm25_tenths(day) / 10 for day in days], "ug m-3")}, WEST, NORTH, STEP, days),
    }
    inputs = {}
    for file, data in files.items():
        path = save(data, folder / file)
        inputs |= {name: {"path": path, "variable": name} for name in data.data_vars}
    inputs["land_use"]["classes"] = "jrc-forest-types"
    return inputs
