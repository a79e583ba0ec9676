"""CIPAM with its default parameters, step by step in float64; shares no code with the package."""

import math

import numpy as np

BLACK_PINE = ([0, 1, 3, 8, 10], [0, 0.13, 1.15, 19.24, 28.05])  # m/s, cm/s
RESUSPENSION = [0, 1.5, 3, 4.5, 6, 7.5, 9, 10, 11, 12, 13, 16, 20, 23]  # % a half hour


def blended(z0, d, height):
    """The wind at the canopy top over the wind at 10 m."""
    return np.log(60 / 0.03) / np.log(10 / 0.03) * np.log((height - d) / z0) / np.log((60 - d) / z0)


def canopy(lai, mean_lai, profile):
    """Leaf area, relative wind, interception, capacity and absorbed light, each as (layers, lanes)."""
    area, edges = np.outer(profile, lai), np.outer(np.r_[0, np.cumsum(profile)], lai)
    wind, light = np.exp(-edges / 2), np.exp(-0.5 * edges)
    capacity = area * 2 * 0.0735 + 0.62 / 11.62 * np.pi * np.outer(profile, mean_lai)
    return area, (wind[:-1] + wind[1:]) / 2, 1 - np.exp(-0.7 * area), capacity, light[:-1] - light[1:]


def penman(kelvin, humidity, absorbed, conductance):
    """Evaporation from a wet surface, in mm/s."""
    celsius = kelvin - 273.15
    saturation = 0.6108 * np.exp(17.27 * celsius / (celsius + 237.3))
    slope = 4098 * saturation / (celsius + 237.3) ** 2
    drying = 1.2 * 1013 * saturation * (1 - np.clip(humidity, 0, 1)) * conductance
    return (slope * absorbed + drying) / (slope + 0.0674) / 2.45e6


def simulate(steps, mean_lai, top_wind, profile, hours=0.5, washoff=True, table=BLACK_PINE):
    """`steps` yields (wind, kelvin, sun, rain, humidity, pm25), and a new LAI if there is a seventh.

    Gives totals in ug/m2, mm and hours.
    """
    lai, repeats = mean_lai, math.ceil(hours * 2)
    seconds = 3600 * hours / repeats
    water, load = np.zeros((2, len(profile), len(lai)))
    names = ("deposited", "resuspended", "washed_off", "leaf_fall", "rain", "throughfall", "evaporated", "hours")
    total = {name: np.zeros(len(lai)) for name in names}
    area, shelter, caught, capacity, light = canopy(lai, mean_lai, profile)
    for wind, kelvin, sun, rain, humidity, pm25, *season in steps:
        if season:
            now = np.where(np.isnan(season[0]), lai, season[0])
            fallen = np.divide(lai - now, lai, out=np.zeros(len(lai)), where=now < lai)
            total["leaf_fall"] += fallen * load.sum(0)
            total["throughfall"] += fallen * water.sum(0)
            water, load, lai = water * (1 - fallen), load * (1 - fallen), now
            area, shelter, caught, capacity, light = canopy(lai, mean_lai, profile)
        known = np.isfinite(wind + kelvin + sun + rain + humidity)
        total["hours"] += hours * (known & np.isfinite(pm25))
        speed = np.where(known, wind, 0) * top_wind * shelter
        deposit = known * np.interp(speed, *table) / 100 * seconds * area * np.fmax(pm25, 0)
        lift = np.interp(speed, range(14), RESUSPENSION) / 100 * seconds / 1800
        rate = penman(kelvin, humidity, 0.9 * np.maximum(sun, 0) * light, area * 0.01 * np.sqrt(speed / 0.05))
        potential, rainfall = np.where(known, rate * seconds, 0), known * np.fmax(rain, 0) * seconds / 3600
        for _ in range(repeats):
            falling, carried = rainfall, 0
            for i in range(len(profile)):
                wetness = water[i] / np.maximum(capacity[i], 1e-300)
                water[i] += caught[i] * falling
                evaporated = np.minimum(wetness ** (2 / 3) * potential[i], water[i])
                drip = np.maximum(water[i] - evaporated - capacity[i], 0)
                water[i] -= evaporated + drip
                resuspended = lift[i] * load[i] * (1 - wetness)
                load[i] += deposit[i] - resuspended + caught[i] * carried
                washed = washoff * load[i] * drip / np.maximum(capacity[i] + drip, 1e-300)
                load[i] -= washed
                falling, carried = drip + (1 - caught[i]) * falling, washed + (1 - caught[i]) * carried
                total["evaporated"] += evaporated
                total["resuspended"] += resuspended
            total["deposited"] += deposit.sum(0)
            total["rain"] += rainfall
            total["throughfall"] += falling
            total["washed_off"] += carried
    return total | {"water": water.sum(0), "load": load.sum(0)}


def random_weather(rng, shape):
    """Generated wind, temperature, sun, rain, humidity and PM2.5, with rain in one record of five."""
    sun = np.maximum(0, rng.uniform(-800, 800, shape))
    rain = np.round(rng.exponential(0.6, shape) * (rng.random(shape) < 0.2), 1)
    series = (rng.gamma(2, 1.8, shape), rng.uniform(255, 300, shape), sun, rain, rng.uniform(0.4, 1.02, shape))
    return [values.astype("float32").astype(float) for values in (*series, rng.gamma(2, 4, shape))]
