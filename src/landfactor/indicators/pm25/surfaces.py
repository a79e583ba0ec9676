"""The surfaces that PM2.5 deposits on. A surface is a row of z0, d, a1, LAI and height."""

from functools import cache

import numpy as np

from landfactor.arrays import Array
from landfactor.indicators.method import Land, Parameter
from landfactor.indicators.zones import look_up
from landfactor.models import canopy_roughness
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

Z0, D, A1, LAI, HEIGHT = range(5)
FIELDS = ("z0", "d", "a1", "lai", "height")
TREE_CATEGORIES = (4, 5, 6, 7, 8, 9, 25)
DISPLACEMENT_PER_Z0 = 6.7
DISPLACEMENT_PER_HEIGHT = 0.67
# Forest's a1, from Zhang and He 2014
FOREST_A1 = 0.0043
TROPICAL_FOREST_A1 = 0.0034
TROPICAL_ZONES = ("11", "12")


@cache
def category_surface(category: int) -> Array:
    row = bundled("deposition_categories").set_index("category").loc[category]
    z0 = (row.z0_min_m + row.z0_max_m) / 2
    d = DISPLACEMENT_PER_Z0 * z0
    return np.array([z0, d, row.a1, row.lai, d / DISPLACEMENT_PER_HEIGHT])


@cache
def zone_categories() -> Array:
    return bundled("ecozones").zhang_category.to_numpy()


def zone_surfaces() -> Array:
    return np.array([category_surface(category) for category in zone_categories()])


def forest_surfaces(land: Land, uses: tuple[str, ...]) -> Array:
    """Each pixel's forest as z0, d, a1, LAI and height: (pixels, 5). Given z0 and d replace Raupach's."""
    layers = {name: land.layers[name] for name in uses if name in land.layers}
    height = (
        layers["canopy_height"]
        if "canopy_height" in layers
        else layers["displacement_height"] / DISPLACEMENT_PER_HEIGHT
    )
    z0, d = canopy_roughness(layers["lai"], height)
    a1 = [TROPICAL_FOREST_A1 if zone in TROPICAL_ZONES else FOREST_A1 for zone in zone_names("ecozone")]
    z0 = layers.get("roughness_length", z0)
    d = layers.get("displacement_height", d)
    return np.column_stack([z0, d, look_up(a1, layers["ecozone"]), layers["lai"], height])


def forest_parameters(is_given: bool) -> list[Parameter]:
    source = "Ding and Schaubroeck 2025"
    origin = "given" if is_given else "derived from lai, canopy_height"
    return [
        Parameter("z0 and d", origin, "m", "Raupach 1994, unless given", "confirmed"),
        Parameter("a1", FOREST_A1, "1", source, "confirmed"),
        Parameter("a1 in ecozones 11 and 12", TROPICAL_FOREST_A1, "1", source, "confirmed"),
    ]


def category_parameters(category: int) -> list[Parameter]:
    row = bundled("deposition_categories").set_index("category").loc[category]
    parameters = [Parameter("category", row["name"], "", "Model-labelled", "assumed")]
    for name, value, unit in zip(FIELDS, category_surface(category).tolist(), ("m", "m", "1", "m2/m2")):
        parameters.append(Parameter(name, value, unit, row.source, row.status))
    return parameters
