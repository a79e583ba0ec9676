"""Generated weather that depends on the hour and the place, and the Climate Data Store's files of it."""

import zipfile

import numpy as np

STEPS = {"reanalysis-era5-land": 0.1, "reanalysis-era5-single-levels": 0.25}
VARIABLES = {
    "10m_u_component_of_wind": ("u10", "m s**-1"),
    "10m_v_component_of_wind": ("v10", "m s**-1"),
    "2m_temperature": ("t2m", "K"),
    "2m_dewpoint_temperature": ("d2m", "K"),
    "total_cloud_cover": ("tcc", "(0 - 1)"),
    "surface_solar_radiation_downwards": ("ssrd", "J m**-2"),
    "surface_net_solar_radiation": ("ssr", "J m**-2"),
    "total_precipitation": ("tp", "m"),
}
AMOUNT_IN_AN_HOUR = {"ssrd": 3600, "ssr": 3600, "tp": 1e-3}  # for 1 W/m2 or 1 mm/h


def weather(name, hours, latitudes, longitudes):
    """In working units, for hours since 1970."""
    hour, y, x = np.meshgrid(hours, latitudes, np.radians(longitudes), indexing="ij")
    wave = np.sin(0.7 * hour + 3 * y + 90 * x)
    sun = np.maximum(0, np.sin((hour % 24 - 5.5) * np.pi / 12))
    return {
        "u10": 3 + 2.5 * wave,
        "v10": 2 * np.cos(0.3 * hour + y),
        "t2m": 278 + 5 * sun + wave,
        "d2m": 274 + wave,
        "tcc": 0.51 + 0.48 * np.sin(hour // 6),
        "ssrd": 700 * sun,
        "ssr": 560 * sun,
        "tp": np.where(hour % 17 < 4, 0.9 + 0.3 * wave, 0),
    }[name]


def _stored(dataset, name, hours, latitudes, longitudes):
    if name not in AMOUNT_IN_AN_HOUR or dataset != "reanalysis-era5-land":
        return weather(name, hours, latitudes, longitudes) * AMOUNT_IN_AN_HOUR.get(name, 1)
    since_midnight = (np.arange((hour - 1) // 24 * 24 + 1, hour + 1) for hour in hours)
    totals = [weather(name, span, latitudes, longitudes).sum(0) for span in since_midnight]
    return np.array(totals) * AMOUNT_IN_AN_HOUR[name]


def write_answer(path, dataset, order, fault):
    """Refuses what the real service refuses: several months, a day that does not exist, an unknown variable."""
    import netCDF4

    [variable], [year], [month], step = order["variable"], order["year"], order["month"], STEPS[dataset]
    (name, units), (north, west, south, east) = VARIABLES[variable], order["area"]
    if order["data_format"] != "netcdf" or (step == 0.25 and order["product_type"] != ["reanalysis"]):
        raise ValueError(order)
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise ValueError(order["area"])
    stamps = np.array([f"{year}-{month}-{day}T{time}" for day in order["day"] for time in order["time"]], "M8[m]")
    hours = (stamps.astype(int) // 60)[: -5 if fault == "short" else None]
    latitudes = np.arange(round(north / step), round(south / step) - 1, -1) * step
    longitudes = np.arange(round(west / step), round(east / step) + 1) * step + 20 * (fault == "elsewhere")
    axes = {
        "valid_time": (hours * 3600, "seconds since 1970-01-01"),
        "latitude": (latitudes, "degrees_north"),
        "longitude": (longitudes % 360 if int(month) % 2 else longitudes, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.GRIB_centre = "ecmf"
        for axis, (values, unit) in axes.items():
            file.createDimension(axis, len(values))
            file.createVariable(axis, values.dtype, (axis,))[:] = values
            file[axis].units = unit
        file.createVariable(name, "f4", tuple(axes), fill_value=np.nan)
        file[name].setncatts({"units": units, "GRIB_stepType": "accum" if name in AMOUNT_IN_AN_HOUR else "instant"})
        file[name][:] = _stored(dataset, name, hours, latitudes, longitudes)
    if name in AMOUNT_IN_AN_HOUR:
        content = path.read_bytes()
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data_stream-oper_stepType-accum.nc", content)
