"""Soil organic carbon, and the human appropriation of net primary production (NPP)."""

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.models.arguments import elementwise, within

EXERGY_PER_CARBON = 42.9  # MJ/kg C (CEENE; unverified)
CARBON_PER_DRY_MATTER = 0.475  # kg C/kg
MOST_DRY_MATTER = 3.0  # kg/(m2 yr), in the Miami model
_FACTOR = (0, 3, "Give a factor, as in 0.7 for 70%")
_NPP_REMEDY = "Give kg C/(m2 yr): divide g C/(m2 yr) by 1000"


def soil_carbon(reference_stock: Array, kept_share: Array) -> Array:
    """The stock under a land use, where `kept_share` is F_LU x F_MG x F_I."""
    return reference_stock * kept_share


@elementwise("kg C/m2", reference_stock="kg C/m2")
def soc_loss(
    reference_stock: ArrayLike,
    land_use_factor: ArrayLike,
    management_factor: ArrayLike = 1.0,
    input_factor: ArrayLike = 1.0,
) -> Array:
    """The soil organic carbon that a land use loses (IPCC 2019 Refinement, volume 4, equation 2.25).

        loss = SOC_ref (1 - F_LU F_MG F_I)

    Parameters
    ----------
    reference_stock
        SOC_ref, to 30 cm under natural vegetation, in kg C/m2.
    land_use_factor, management_factor, input_factor
        IPCC's stock change factors F_LU, F_MG and F_I, without a unit.

    Returns
    -------
    The occupation factor in kg C/m2. A gain is negative.

    >>> round(float(soc_loss(8.0, 0.7)), 2)
    2.4
    """
    stock = within("reference_stock", reference_stock, 0, 150, "Give kg C/m2: divide t C/ha by 10")
    kept = within("land_use_factor", land_use_factor, *_FACTOR)
    kept = kept * within("management_factor", management_factor, *_FACTOR)
    kept = kept * within("input_factor", input_factor, *_FACTOR)
    return stock - soil_carbon(stock, kept)


@elementwise("kg C/m2/yr", npp_potential="kg C/m2/yr", npp_actual="kg C/m2/yr", npp_harvested="kg C/m2/yr")
def hanpp(npp_potential: ArrayLike, npp_actual: ArrayLike, npp_harvested: ArrayLike) -> Array:
    """Human appropriation of net primary production (Horn et al. 2022, section 5.3).

        HANPP = NPP_potential - (NPP_actual - NPP_harvested)

    Parameters
    ----------
    npp_potential
        Of the natural vegetation, in kg C/(m2 yr).
    npp_actual
        Of the present vegetation, in kg C/(m2 yr).
    npp_harvested
        What harvest removes or kills, in kg C/(m2 yr).

    Returns
    -------
    The occupation factor in kg C/(m2 yr). It is negative where more is left than nature would grow.

    >>> round(float(hanpp(0.6, 0.5, 0.3)), 2)
    0.4
    """
    potential = within("npp_potential", npp_potential, -0.1, 5, _NPP_REMEDY)
    actual = within("npp_actual", npp_actual, -0.5, 5, _NPP_REMEDY)
    return potential - (actual - within("npp_harvested", npp_harvested, 0, 20, _NPP_REMEDY))


@elementwise("kg C/m2/yr", annual_temperature="degC", annual_precipitation="mm/yr")
def miami_npp(annual_temperature: ArrayLike, annual_precipitation: ArrayLike) -> Array:
    """Potential net primary production in kg C/(m2 yr), by the Miami model (Lieth 1975).

        NPP = 0.475 x 3 x min(1 / (1 + exp(1.315 - 0.119 T)), 1 - exp(-0.000664 P))

    Parameters
    ----------
    annual_temperature
        T, the yearly mean, in deg C.
    annual_precipitation
        P, in mm a year.

    >>> round(float(miami_npp(10, 800)), 3)
    0.587
    """
    temperature = within("annual_temperature", annual_temperature, -90, 60, "Give degrees Celsius")
    precipitation = within("annual_precipitation", annual_precipitation, 0, 30_000, "Give mm a year")
    by_warmth = 1 / (1 + np.exp(1.315 - 0.119 * temperature))
    by_water = 1 - np.exp(-0.000664 * precipitation)
    return CARBON_PER_DRY_MATTER * MOST_DRY_MATTER * np.minimum(by_warmth, by_water)
