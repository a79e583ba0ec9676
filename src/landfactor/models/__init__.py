"""The science: plain arrays in, plain arrays out."""

from landfactor.models.aerodynamics import (
    WindSetting,
    canopy_roughness,
    deposition_velocity,
    friction_velocity,
    pasquill_class,
)
from landfactor.models.biomass import biomass_stock
from landfactor.models.canopy import canopy_velocity
from landfactor.models.carbon import hanpp, miami_npp, soc_loss
from landfactor.models.cipam import Cipam
from landfactor.models.cipam_site import canopy_budget, canopy_sensitivity
from landfactor.models.site import SiteWeather, pm25_removal

__all__ = [
    "Cipam",
    "SiteWeather",
    "WindSetting",
    "biomass_stock",
    "canopy_budget",
    "canopy_roughness",
    "canopy_sensitivity",
    "canopy_velocity",
    "deposition_velocity",
    "friction_velocity",
    "hanpp",
    "miami_npp",
    "pasquill_class",
    "pm25_removal",
    "soc_loss",
]
