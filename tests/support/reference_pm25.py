"""The roughness and leaf-area models, step by step in float64; shares no code with the package."""

import numpy as np

TABLE = ("AABEF", "ABCEF", "BBCDE", "CCDDD", "CDDDD")
CLASSES = np.array([["ABCDEF".index(letter) for letter in row] for row in TABLE])
P = np.array([-0.0875, -0.03849, -0.00807, 0, 0, 0])
Q = np.array([-0.1029, -0.1714, -0.3049, 0, 0, 0])
RESUSPENSION = [0, 1.5, 3, 4.5, 6, 7.5, 9, 10, 11, 12, 13, 16, 20, 23]
LEAF_VELOCITY = [0, 0.03, 0.09, 0.15, 0.17, 0.19, 0.20, 0.56, 0.92, 0.92, 2.11, 2.11, 2.11, 2.11]


def raupach(lai, height):
    a = np.sqrt(7.5 * lai)
    b = (1 - np.exp(-a)) / a
    z0 = height * b * np.exp(-0.41 / np.minimum(np.sqrt(0.003 + 0.15 * lai), 0.3) + 0.193)
    return np.maximum(z0, 0.01), height * (1 - b)


def psi(s):
    x = (1 - 28 * s) ** 0.25
    return 2 * np.log((1 + x) / 2) + np.log((1 + x**2) / 2) - 2 * np.arctan(x) + np.pi / 2


def velocity(wind, kelvin, sun, cloud, z0, d, a1, local_height=None):
    row = np.digitize(wind, [2, 3, 5, 6])
    column = np.select([sun >= 600, sun >= 300, sun >= 10, cloud >= 0.5], [0, 1, 2, 3], 4)
    stability = np.where(cloud >= 0.95, 3, CLASSES[row, column])
    z, u = (local_height, wind) if local_height else (60, wind * np.log(60 / 0.03) / np.log(10 / 0.03))
    inverse_length = P[stability] * z0 ** Q[stability]
    unstable = 0.41 / (np.log((z - d) / z0) - psi((z - d) * inverse_length) + psi(z0 * inverse_length))
    neutral = 0.41 / np.log(z / z0)
    u0_squared = 4.7 * z * 9.81 * 0.09 * (1 - 0.5 * cloud**2) / kelvin
    stable = neutral * (0.5 + 0.5 * np.sqrt(np.maximum(0, 1 - 4 * u0_squared / (neutral * u**2))))
    c = np.where(stability >= 4, stable, unstable)
    return 3.7e-5 + u / (1 / c**2 + 1 / (a1 * c))


def simulate(steps, z0, d, a1, lai, hours=1, washoff=True, leaf_area=False, local_height=None):
    """`steps` yields (wind, kelvin, sun, cloud, rain, pm25), and a new LAI if there is a seventh."""
    load = ground = deposited = resuspended = spell = valid = np.zeros(np.shape(z0))
    with np.errstate(divide="ignore", invalid="ignore"):
        for wind, kelvin, sun, cloud, rain, pm25, *season in steps:
            if season:
                fallen = np.where(season[0] < lai, load * (1 - season[0] / lai), 0)
                load, ground, lai = load - fallen, ground + fallen, season[0]
            known = np.isfinite(wind + kelvin + sun + cloud + rain)
            wet = known & washoff & (rain >= 0.1 - 1e-5)
            dry = known & ~wet
            if leaf_area:
                vd = lai * np.interp(wind, range(14), LEAF_VELOCITY) / 100
            else:
                vd = velocity(wind, kelvin, sun, cloud, z0, d, a1, local_height)
            flux = np.where(dry, 3600 * vd * np.fmax(pm25, 0), 0)
            q = 1 - np.interp(wind, range(14), RESUSPENSION) / 100
            after = np.where(q < 1, load * q**hours + flux * q * (1 - q**hours) / (1 - q), load + flux * hours)
            after = np.where(dry, after, load)
            deposited, resuspended = deposited + flux * hours, resuspended + load + flux * hours - after
            spell = np.where(wet, spell + rain * hours, np.where(dry, 0, spell))
            washed = np.where(wet & (spell > 0.2 * lai + 1e-5), after, 0)
            load, ground = after - washed, ground + washed
            valid = valid + hours * (known & np.isfinite(pm25))
        yearly = 8766e-9 / valid
    return {
        "removed": (ground + load) * yearly,
        "deposited": deposited * yearly,
        "resuspended": resuspended * yearly,
    }


def random_weather(rng, shape):
    """Generated wind, temperature, sun, cloud, rain and PM2.5 that reach every stability class."""
    sun = np.maximum(0, rng.uniform(-800, 800, shape))
    rain = np.round(rng.exponential(0.6, shape) * (rng.random(shape) < 0.2), 1)
    series = (rng.gamma(2, 1.8, shape), rng.uniform(255, 300, shape), sun, rng.random(shape), rain)
    return [values.astype("float32").astype(float) for values in (*series, rng.gamma(2, 4, shape))]
