"""The carbon in living and dead biomass, and how the CO2 of a land-use change is spread over the years after it."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from landfactor.arrays import Array
from landfactor.models.arguments import elementwise, within

CARBON_IN_WOOD = 0.47  # kg C/kg of dry matter (IPCC 2006 vol. 4 Table 4.3)
CARBON_IN_LITTER = 0.37  # kg C/kg of dry matter (IPCC 2006 vol. 4 Equation 2.19)
CO2_PER_CARBON = 44 / 12  # kg CO2/kg C
KG_M2_PER_T_HA = 0.1
AMORTISATION_YEARS = 20  # PAS 2050, and the GHG Protocol's land sector standard
Discounting = Literal["equal", "linear"]
_RATIO = "Give a ratio to the above-ground biomass, as in 0.08 for 8%"


@elementwise("kg C/m2", above_ground_biomass="t/ha")
def biomass_stock(
    above_ground_biomass: ArrayLike, root_to_shoot: ArrayLike, dead_wood: ArrayLike = 0.0, litter: ArrayLike = 0.0
) -> Array:
    """The carbon in a vegetation's living and dead biomass (IPCC 2019 Refinement, volume 4, chapter 4).

        stock = AGB (0.47 (1 + R) + 0.47 dead_wood + 0.37 litter)

    Parameters
    ----------
    above_ground_biomass
        AGB, in t of dry matter a hectare, as in IPCC's Table 4.7.
    root_to_shoot
        R, the dry matter below ground for each t above it, as in IPCC's Table 4.4.
    dead_wood, litter
        Their dry matter for each t of AGB. Without them the stock is that of the living plants.

    Returns
    -------
    The stock in kg C/m2. Ten times that is t C/ha.

    Primary rain forest in the Americas:

    >>> round(float(biomass_stock(307.1, 0.221, dead_wood=0.06, litter=0.01)), 2)
    18.6
    """
    biomass = within("above_ground_biomass", above_ground_biomass, 0, 5000, "Give t of dry matter a hectare")
    living = CARBON_IN_WOOD * (1 + within("root_to_shoot", root_to_shoot, 0, 10, _RATIO))
    dead = CARBON_IN_WOOD * within("dead_wood", dead_wood, 0, 1, _RATIO)
    dead = dead + CARBON_IN_LITTER * within("litter", litter, 0, 1, _RATIO)
    return biomass * (living + dead) * KG_M2_PER_T_HA


def yearly_weights(change_years: Array, year: int, discounting: Discounting) -> Array:
    """The share of each change's emissions that falls in `year`. Over the 20 years after a change they add up to 1."""
    age = year - change_years + 1
    equal = 1 / AMORTISATION_YEARS
    linear = (2 * (AMORTISATION_YEARS - age) + 1) / AMORTISATION_YEARS**2
    return np.where((age >= 1) & (age <= AMORTISATION_YEARS), equal if discounting == "equal" else linear, 0.0)


def period_weight(start: int, end: int, year: int, discounting: Discounting) -> float:
    """The mean weight of a change that two maps show, which may have come in any year after `start` up to `end`.

    >>> round(period_weight(2001, 2015, 2015, "linear"), 4)
    0.065
    """
    return float(yearly_weights(np.arange(start + 1, end + 1), year, discounting).mean())
