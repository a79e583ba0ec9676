"""Finding an indicator by its name: among the built-in ones, and then in other packages."""

from landfactor.indicators.carbon.biomass import BIOMASS_CARBON
from landfactor.indicators.carbon.change import LUC_CO2
from landfactor.indicators.carbon.recent import RECENT_LUC_CO2
from landfactor.indicators.exergy import LAND_EXERGY
from landfactor.indicators.hanpp.declaration import HANPP
from landfactor.indicators.lanca.erosion import EROSION
from landfactor.indicators.lanca.groundwater import GROUNDWATER_REGENERATION
from landfactor.indicators.lanca.mechanical import MECHANICAL_FILTRATION
from landfactor.indicators.lanca.physicochemical import PHYSICOCHEMICAL_FILTRATION
from landfactor.indicators.lanca.production import BIOTIC_PRODUCTION
from landfactor.indicators.plugins import find_declaration
from landfactor.indicators.pm25.removal import PM25_REMOVAL
from landfactor.indicators.pm25.valuation import PM25_COST, PM25_HEALTH
from landfactor.indicators.protocol import Indicator
from landfactor.indicators.soc import SOC
from landfactor.indicators.soil_quality import SOIL_QUALITY_INDEX
from landfactor.indicators.species import SPECIES_LOSS

# In the order in which results show them
INDICATORS = {
    indicator.name: indicator
    for indicator in (
        PM25_REMOVAL,
        PM25_HEALTH,
        PM25_COST,
        SOC,
        BIOMASS_CARBON,
        LUC_CO2,
        RECENT_LUC_CO2,
        SPECIES_LOSS,
        HANPP,
        LAND_EXERGY,
        EROSION,
        MECHANICAL_FILTRATION,
        PHYSICOCHEMICAL_FILTRATION,
        GROUNDWATER_REGENERATION,
        BIOTIC_PRODUCTION,
        SOIL_QUALITY_INDEX,
    )
}


def find_indicator(wanted: str | Indicator) -> Indicator:
    return find_declaration(wanted, Indicator, INDICATORS, "indicator")
