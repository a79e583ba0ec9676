"""Small generated inputs and pipelines for the tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import reference_pm25
import shapely
import xarray as xr

DATA = Path(__file__).with_name("data")
ROOT = Path(__file__).parents[2]
WEATHER_UNITS = {
    "wind_speed": "m s-1",
    "temperature": "K",
    "solar_radiation": "W m-2",
    "cloud_cover": "1",
    "precipitation": "mm h-1",
    "pm25": "ug m-3",
}


def write_tif(path, values, west, north, step, crs="EPSG:4326", nodata=None, **options):
    values = np.asarray(values)
    values = values.astype("int32") if values.dtype == "int64" else values
    place = rasterio.Affine(step, 0, west, 0, -step, north)
    layout = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=place, nodata=nodata, **layout, **options) as file:
        file.write(values, 1)
    return str(path)


def dataset(fields, west, north, step, times=None):
    """`fields` maps a name to (values, unit); rows run from the north."""
    height, width = np.shape(next(iter(fields.values()))[0])[-2:]
    coords = {} if times is None else {"time": times}
    coords |= {"lat": north - (np.arange(height) + 0.5) * step, "lon": west + (np.arange(width) + 0.5) * step}
    return xr.Dataset(
        {name: (tuple(coords), values, {"units": unit}) for name, (values, unit) in fields.items()}, coords
    )


def save(data, path, **encoding):
    data.to_netcdf(path, encoding=dict.fromkeys(data.data_vars, encoding))
    return str(path)


def write_region(path, shapes):
    """`shapes` maps an id to a shape, or to a box as (west, south, east, north)."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.geometry.mapping(shapely.box(*shape) if isinstance(shape, tuple) else shape),
        }
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"path": str(path), "id": "name"}


def boxes(bounds):
    """A region as a GeoDataFrame; `bounds` maps an id to (west, south, east, north)."""
    import geopandas

    shapes = [shapely.box(*own) for own in bounds.values()]
    return geopandas.GeoDataFrame({"name": list(bounds)}, geometry=shapes, crs=4326)


def occupation(run, indicator=None):
    """Occupation rows by location and flow."""
    rows = run.factors[run.factors.kind == "occupation"]
    return rows[rows.indicator == (indicator or rows.indicator.iloc[0])].set_index(["location", "flow"])


def assert_same(run, other, tolerance=1e-6):
    scale = float(other.maps.pm25_removal_reference.mean())
    exact = ["location", "flow", "kind", "basis"]
    pd.testing.assert_frame_equal(run.factors[exact], other.factors[exact])
    for column in ("value", "std"):
        np.testing.assert_allclose(run.factors[column], other.factors[column], atol=10 * tolerance * scale, rtol=0)
    np.testing.assert_allclose(run.factors.area_km2, other.factors.area_km2, rtol=1e-6)
    np.testing.assert_allclose(run.maps.pm25_removal, other.maps.pm25_removal, atol=tolerance * scale, rtol=0)


def soc_pipeline(region, stock=50.0, land_use=None, resolution=1, **more):
    """Cool temperate moist everywhere, where intensive arable land keeps 0.7 of the stock."""
    inputs = {
        "soc_reference": {"units": "t C/ha"} | (stock if isinstance(stock, dict) else {"value": stock}),
        "climate_zone": {"value": "cool temperate moist"},
        "land_use": land_use or {"value": "arable"},
    }
    return {"region": region, "grid": {"resolution": resolution}, "inputs": inputs, "indicators": {"soc": {}}} | more


def weather(days=4, start="2019-01-30", seed=0):
    """Hourly, at 0.5 degrees, over 1 W to 1 E and 51 to 52 N."""
    times = pd.date_range(start, periods=24 * days, freq="h")
    series = reference_pm25.random_weather(np.random.default_rng(seed), (len(times), 2, 4))
    return dataset(
        {name: (values, unit) for (name, unit), values in zip(WEATHER_UNITS.items(), series)}, -1, 52, 0.5, times
    )


def forest_maps(seed=0):
    """At 0.1 degrees over the same box; land use 1 is natural forest, 2 used forest and 3 arable."""
    rng = np.random.default_rng(seed)
    fields = {
        "lai": (rng.uniform(0.5, 5, (10, 20)), "m2 m-2"),
        "canopy_height": (rng.uniform(5, 28, (10, 20)), "m"),
        "ecozone": (np.where(np.arange(20) < 12, 31, 32) * np.ones((10, 1), int), "1"),
        "land_use": (rng.integers(1, 4, (10, 20)), "1"),
    }
    return dataset(fields, -1, 52, 0.1)


def pm25_pipeline(folder, series=None, maps=None, **options):
    """A job astride Greenwich and the turn of a month."""
    folder.mkdir(exist_ok=True, parents=True)
    series, maps = weather() if series is None else series, forest_maps() if maps is None else maps
    inputs = {}
    for data, path in ((series, save(series, folder / "weather.nc")), (maps, save(maps, folder / "maps.nc"))):
        inputs |= {name: {"path": path, "variable": name} for name in data.data_vars}
    inputs["land_use"]["classes"] = {1: "forest, natural", 2: "forest, used", 3: "arable"}
    return {
        "region": write_region(folder / "region.geojson", {"wood": (-1, 51, 1, 52)}),
        "grid": {"resolution": 0.1},
        "period": [str(day)[:10] for day in (series.time.values.min(), series.time.values.max())],
        "inputs": inputs,
        "indicators": {"pm25_removal": options},
    }
