"""The indicators. Each says how good land is under the reference vegetation and under a land use."""

from landfactor.indicators import lanca, npp, soc, soil_quality
from landfactor.indicators.pm25 import removal, valuation
from landfactor.indicators.protocol import Indicator

# An indicator that is made from others comes after them.
INDICATORS: dict[str, type[Indicator]] = {
    indicator.name: indicator
    for indicator in (
        removal.Pm25Removal,
        valuation.Pm25Health,
        valuation.Pm25Cost,
        soc.Soc,
        npp.Hanpp,
        npp.LandExergy,
        lanca.Erosion,
        lanca.MechanicalFiltration,
        lanca.PhysicochemicalFiltration,
        lanca.GroundwaterRegeneration,
        lanca.BioticProduction,
        soil_quality.SoilQualityIndex,
    )
}
