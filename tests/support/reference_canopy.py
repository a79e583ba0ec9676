"""The canopy model as its equations stand, one step and one size at a time. It shares no code with the package."""

import numpy as np

LEAVES = {
    "needle": (0.002, 5e-7, 0.008),
    "broad": (0.01, 1e-6, 0.008),
    "grass": (0.0005, 5e-7, 0.002),
    "crop": (0.004, 1e-6, 0.008),
    "shrub": (0.003, 1e-6, 0.008),
}
SIZES = [
    (0.011257, 8.5068e-07, 0.00056641),
    (0.222076, 2.7939e-06, 0.00021425),
    (0.533334, 1.0026e-05, 0.00010204),
    (0.222076, 4.1757e-05, 5.3669e-05),
    (0.011257, 0.00022292, 2.8064e-05),
]
TO_YEARLY = 1e-9 * 8766 * 3600


def velocity(wind, collector, lai, z0, tree, local_height=None, draws=None):
    """With `draws`, the result has a first axis for them."""

    def drawn(values):
        return np.reshape(values, (-1, *[1] * np.broadcast(wind, lai, z0).ndim))

    z = 60 if local_height is None else local_height - 6.7 * z0
    u = wind * np.log(60 / 0.03) / np.log(10 / 0.03) if local_height is None else wind
    ustar = 0.41 * u / np.log(z / z0)
    area = np.maximum(lai, 1) if tree else lai
    ground = 0.002
    if draws:
        ustar = ustar * drawn(draws.tree_ustar if tree else draws.other_ustar)
        area = area * (np.maximum(area, 1) / 4) ** (drawn(draws.area_exponent) - 1)
        ground = ground * drawn(draws.ground)
    leaves = {"mixed": ["needle", "broad"], "none": []}.get(collector, [collector])
    total = 0
    for share, settling, brownian in SIZES:
        efficiency = 0
        for leaf in leaves:
            size, hair, hairs = LEAVES[leaf]
            s1, s2 = settling * ustar / (9.81 * size), settling * ustar / (9.81 * hair)
            own = brownian + (1 - hairs) * s1**2 / (1 + s1**2) + hairs * s2**2 / (1 + s2**2)
            efficiency = efficiency + own / len(leaves) * (drawn(draws.leaves[leaf]) if draws else 1)
        resistance = np.log(z / z0) / (0.41 * ustar) + 1 / (ustar * (ground + area * efficiency))
        total = total + share * settling / -np.expm1(-settling * resistance)
    return total


def removal(wind, pm25, collector, lai, z0, tree, snow=0, **more):
    """kg/(m2 yr) for series along the last axis; `snow` is the buried share."""
    vd = velocity(wind, collector, lai, z0, tree, **more)
    if np.any(snow):
        vd = (1 - snow) * vd + snow * velocity(wind, "none", 0, 0.01, False, **more)
    return np.nanmean(vd * np.maximum(pm25, 0), axis=-1) * TO_YEARLY
