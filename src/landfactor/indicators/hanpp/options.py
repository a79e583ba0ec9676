"""The options of `hanpp`."""

from typing import Annotated, Literal

from pydantic import Field

from landfactor.indicators.lanca.common import FlowOptions
from landfactor.indicators.placed_rows import Rows

Share = Annotated[float, Field(ge=0, le=2)]
BY_USE_ONLY = ("cropland_share", "grazing_share", "wood_harvest", "wood_density", "felled_per_stem")


class HanppOptions(FlowOptions):
    model: Literal["observed", "by_use"] | None = Field(
        None, description="The default is `observed` if its maps are given, and else `by_use`"
    )
    cropland_share: Share = Field(0.92, description="by_use: of the potential NPP")
    grazing_share: Share = Field(0.37, description="by_use: of the potential NPP")
    wood_harvest: Rows = Field(
        None, description="by_use: rows of land_class, harvest_m3_ha_yr, and optionally location and wood_density"
    )
    wood_density: Annotated[float, Field(ge=100, le=1400)] = Field(
        419.0, description="by_use: kg of dry wood in a m3, where no row gives one"
    )
    felled_per_stem: Annotated[float, Field(ge=1, le=5)] = Field(
        1.6, description="by_use: all the biomass that felling kills, over that of the stems"
    )
