"""Biogenic carbon of a stand, its wood product and a building (Andersen et al. 2024, section 2).

CO2 is in kg; an emission is positive and an uptake negative.
"""

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.stands.growth import Growth
from landfactor.stands.settings import Building, Carbon

KG_CO2_PER_T_CARBON = 1000 * 44 / 12
LEVELS = ("stand", "landscape")


def dead_pool(inputs: Array, rate: float) -> Array:
    """A pool's opening size and its size at each year's end, with inputs arriving at a year's end.

    It opens with what endless earlier cycles have left, the last felling's residues included.
    """
    years = len(inputs)
    pool = np.empty(years + 1)
    pool[0] = inputs @ np.exp(-rate * np.arange(years)[::-1]) / -np.expm1(-rate * years)
    for year, arriving in enumerate(inputs):
        pool[year + 1] = pool[year] * np.exp(-rate) + arriving
    return pool


def soil_loss(growth: Growth, options: Carbon) -> Array:
    """t C/ha lost in each year after a clear-cut. The next felling ends a recovery that is not complete."""
    age = np.arange(1, growth.years + 1)
    losing = options.soil_loss_years
    regaining = options.soil_recovery_years
    pace = np.select([age <= losing, age <= losing + regaining], [1, -losing / regaining], 0)
    return options.soil_loss * pace * growth.is_clear_cut


def _stand_level(growth: Growth, options: Carbon) -> pd.DataFrame:
    left = growth.felled * np.array([[0], [1 - growth.crown_removed], [1]]) + growth.died
    inputs = np.vstack([left, growth.turnover])
    rates = np.array([options.stem_decay, options.crown_decay, options.root_decay, options.litter_decay])
    pools = np.array([dead_pool(arriving, rate) for arriving, rate in zip(inputs, rates)])
    to_co2 = options.carbon_fraction * KG_CO2_PER_T_CARBON
    soil = soil_loss(growth, options) * KG_CO2_PER_T_CARBON
    uptake = -growth.npp * to_co2
    decay = -np.expm1(-rates) @ pools[:, :-1] * to_co2
    return pd.DataFrame(
        {
            "growth": uptake,
            "decay": decay,
            "soil": soil,
            "net": uptake + decay + soil,
            "removed": growth.removed * to_co2,
            "living_stock": growth.stock.sum(axis=0)[1:] * to_co2,
            "dead_stock": pools.sum(axis=0)[1:] * to_co2,
        },
        index=pd.RangeIndex(1, growth.years + 1, name="year"),
    )


def per_hectare(growth: Growth, options: Carbon) -> dict[str, pd.DataFrame]:
    """Each year's exchange with the air, what is removed from the site, and the stocks, by level."""
    stand = _stand_level(growth, options)
    # A landscape has an equal area of each age. Under continuous cover each stand has that already.
    return {"stand": stand, "landscape": stand.assign(**stand.mean()) if growth.is_clear_cut else stand}


def product_mass(growth: Growth, options: Carbon) -> float:
    """t/ha of dry product over the table's years."""
    return float((growth.felled[0] - growth.energy_wood).sum()) * options.product_share


def allocation(growth: Growth, options: Carbon) -> float:
    """The product's share; all else that leaves the site is energy wood."""
    product = product_mass(growth, options)
    energy = float(growth.removed.sum()) - product
    if options.allocation == "economic":
        product = product * options.product_price
        energy = energy * options.energy_price
    return product / (product + energy)


def embodied(growth: Growth, options: Carbon) -> float:
    """The CO2 held in 1 m3 of wood."""
    return growth.density * options.carbon_fraction * KG_CO2_PER_T_CARBON


def per_m3(growth: Growth, options: Carbon) -> dict[str, pd.DataFrame]:
    """CO2 per m3 of product in each year of the rotation after the harvest, by level (equations 1a and 1b).

    `wood` regrows the carbon in the product, at the pace of the stems. It follows mass whatever the
    allocation: a share by price would credit the product with carbon that the energy wood then emits.
    `forest` is the product's allocated share of the stand's other uptake and emissions.
    """
    hectare = _stand_level(growth, options)
    pace = growth.increment[0] / growth.increment[0].sum()
    rest = hectare.net.to_numpy() + hectare.removed.sum() * pace
    wood = -embodied(growth, options) * pace
    forest = allocation(growth, options) * rest / (product_mass(growth, options) / growth.density)
    yearly = pd.DataFrame({"wood": wood, "forest": forest, "net": wood + forest}, index=hectare.index)
    even = pd.DataFrame(dict(yearly.sum() / growth.rotation), index=pd.RangeIndex(1, growth.rotation + 1, name="year"))
    return {"stand": yearly if growth.is_clear_cut else even, "landscape": even}


def building_years(product: dict[str, pd.DataFrame], held: float, building: Building) -> dict[str, pd.DataFrame]:
    """The building's CO2 from year 0 to the end of the study period, by method (Table 2).

    `product` is `per_m3`, and `held` the CO2 in 1 m3. Regrowth is credited for one rotation at most,
    since the next belongs to the next harvest.
    """
    years = pd.RangeIndex(building.study_period + 1, name="year")
    is_first_year = years == 0
    is_last_year = years == building.study_period
    other = is_first_year * float(building.construction_kg_co2e) + is_last_year * building.end_of_life_kg_co2e
    for year, emission in building.replacements_kg_co2e.items():
        other[year] += emission
    uptakes = {
        "static": is_first_year * product["landscape"].net.sum(),
        **{f"dynamic, {level}": product[level].net.reindex(years, fill_value=0).to_numpy() for level in LEVELS},
        "EN 16485": is_first_year * -held,
    }
    tables = {}
    for method, uptake in uptakes.items():
        parts = {"uptake": uptake * building.wood_m3, "release": is_last_year * held * building.wood_m3, "other": other}
        tables[method] = pd.DataFrame({**parts, "total": sum(parts.values())}, index=years)
    return tables
