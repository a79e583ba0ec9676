"""Generated inputs with the shape and compression of the providers' files."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import netCDF4
import numpy as np
import pandas as pd
import rasterio
import rasterio.features
from scipy import ndimage

from landfactor.geo.regions import countries
from landfactor.pipeline.example import drifting_noise, generated_weather

WEST, NORTH, SPAN = 10, 70, 15  # degrees; a wider set repeats this box eastwards


def centres(step, repeats):
    offsets = (np.arange(round(SPAN / step) * repeats) + 0.5) * step
    return NORTH - offsets[: round(SPAN / step)], WEST + offsets


def is_land(step, repeats):
    shape = tuple(map(len, centres(step, repeats)))
    place = rasterio.Affine(step, 0, WEST, 0, -step, NORTH)
    shapes = countries(["SE", "NO", "FI", "DK", "EE", "LV", "LT"]).shapes
    return rasterio.features.geometry_mask(shapes, shape, place, all_touched=True, invert=True) | (repeats > 1)


def save(path, name, values, attributes, step, repeats, times=None, **layout):
    latitude, longitude = centres(step, repeats)
    axes = {} if times is None else {"valid_time": (times, "hours since 2019-01-01")}
    axes |= {"latitude": (latitude, "degrees_north"), "longitude": (longitude, "degrees_east")}
    with netCDF4.Dataset(path, "w") as file:
        file.title = "Generated for a benchmark"
        for axis, (coordinates, unit) in axes.items():
            file.createDimension(axis, len(coordinates))
            file.createVariable(axis, "f8", (axis,)).units = unit
            file[axis][:] = coordinates
        variable = file.createVariable(name, values.dtype, tuple(axes), zlib=True, shuffle=True, **layout)
        variable[:] = values
        variable.setncatts(attributes)


def as_grib(values):
    """GRIB keeps 16 bits, which is why the Climate Data Store's float32 compresses as it does."""
    unit = 2.0 ** np.ceil(np.log2(max(np.ptp(values), 1e-9) / 65535))
    return (np.round(values / unit) * unit).astype("f4")


def running_totals(amounts, hours):
    totals = amounts.astype("f4")
    for step in np.flatnonzero(hours % 24 != 1)[1:]:
        totals[step] += totals[step - 1]
    totals[0] = totals[24]  # it closes the day before
    return totals


def month(folder, repeats, number):
    rng, days = np.random.default_rng(number), pd.date_range("2019-01-01", "2019-12-31")
    days = days[days.month == number]
    hours = 24 * (days[0].dayofyear - 1) + np.arange(24 * len(days))
    latitude, longitude = centres(0.1, 1)
    weather = generated_weather(rng, hours, latitude[:, None].astype("f4"), longitude[None].astype("f4"), 4)
    wind, angle = weather["wind"][0], drifting_noise(rng, weather["wind"][0].shape, 20, 4)
    fields = {
        "u10": (wind * np.cos(angle), "m s**-1"),
        "v10": (wind * np.sin(angle), "m s**-1"),
        "t2m": weather["temperature"],
        "ssrd": (running_totals(weather["radiation"][0] * 3600, hours), "J m**-2"),
        "tp": (running_totals(weather["rain"][0] / 1000, hours), "m"),
    }
    land, layout = is_land(0.1, repeats), {"times": hours, "complevel": 1, "chunksizes": (248, 50, 50)}
    for name, (values, unit) in fields.items():
        values = np.where(land, np.tile(as_grib(values), repeats), np.float32("nan"))
        save(folder / f"{name}-{number:02}.nc", name, values, {"units": unit}, 0.1, repeats, **layout)
    coarse = (np.arange(60) * 2.5).astype(int)
    cloud = np.tile(as_grib(weather["cloud"][0][:, coarse][:, :, coarse]), repeats)
    save(folder / f"tcc-{number:02}.nc", "tcc", cloud, {"units": "(0 - 1)"}, 0.25, repeats, **layout)
    land = is_land(0.01, repeats)
    for day, pattern in zip(days, drifting_noise(rng, (len(days), 150, 150), 2.5, 8)):
        tenths = 60 * np.exp(0.45 * pattern).repeat(10, 0).repeat(10, 1) + 2 * rng.standard_normal((1500, 1500), "f4")
        values = np.where(land, np.tile(tenths.clip(0), repeats), 65535).astype("u2")
        path = folder / f"GHAP_PM2.5_D1K_{day:%Y%m%d}_V1.nc"
        save(path, "PM2.5", values, {"units": "ug/m3"}, 0.01, repeats, complevel=4, chunksizes=(500, 500))


def maps(folder, repeats):
    rng = np.random.default_rng(0)
    noise = [field / field.std() for field in ndimage.gaussian_filter(rng.standard_normal((3, 1500, 1500)), (0, 3, 3))]
    fields = {
        "lai": (2.5 + 0.7 * noise[0]).clip(0.2).astype("f4"),
        "height": (16 + 4 * noise[1]).clip(2).astype("f4"),
        "use": np.digitize(noise[2], [-0.8, 0.5]).astype("u1"),  # 21% natural forest, 48% used forest, the rest other
        "zone": np.where(centres(0.01, 1)[0][:, None] > 60, 41, 32).repeat(1500, 1).astype("u1"),
    }
    for name, values in fields.items():
        layout = {"width": 1500 * repeats, "height": 1500, "count": 1, "dtype": values.dtype, "crs": "EPSG:4326"}
        place = rasterio.Affine(0.01, 0, WEST, 0, -0.01, NORTH)
        with rasterio.open(
            folder / f"{name}.tif", "w", transform=place, tiled=True, compress="deflate", **layout
        ) as file:
            file.write(np.tile(values, repeats), 1)


def generate(folder, months, repeats=1):
    if not (folder / "complete").exists():
        folder.mkdir(parents=True, exist_ok=True)
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(partial(month, folder, repeats), range(1, months + 1)))
        maps(folder, repeats)
        (folder / "complete").touch()
    return folder


def pipeline(folder, last_day, region="SE"):
    names = {"wind_u": "u10", "wind_v": "v10", "temperature": "t2m", "solar_radiation": "ssrd", "precipitation": "tp"}
    inputs = {name: {"path": f"{folder}/{short}-*.nc", "convention": "era5-land"} for name, short in names.items()}
    inputs |= {
        "cloud_cover": {"path": f"{folder}/tcc-*.nc"},
        "pm25": {"path": f"{folder}/GHAP*.nc"},
        "lai": {"path": f"{folder}/lai.tif", "units": "1"},
        "canopy_height": {"path": f"{folder}/height.tif", "units": "m"},
        "ecozone": {"path": f"{folder}/zone.tif"},
        "land_use": {"path": f"{folder}/use.tif", "classes": {0: "forest, natural", 1: "forest, used", 2: "arable"}},
    }
    return {
        "region": region,
        "grid": {"resolution": 0.01},
        "period": ["2019-01-01", last_day],
        "inputs": {name: entry | {"generated": True} for name, entry in inputs.items()},
        "indicators": {"pm25_removal": {}},
    }


def canopy_pipeline(folder, last_day, uncertainty=True):
    """All 57 flows, from the same files."""
    found = pipeline(folder, last_day)
    for name in ("solar_radiation", "precipitation", "cloud_cover"):
        del found["inputs"][name]
    return found | {"indicators": {"pm25_removal": {"model": "canopy", "uncertainty": uncertainty}}}
