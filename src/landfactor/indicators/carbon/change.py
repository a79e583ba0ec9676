"""Land-use-change CO2: the whole change of stock in biomass and soil, for an inventory's `from` and `to` flows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from pydantic import Field

from landfactor.arrays import Array
from landfactor.flows import all_classes
from landfactor.indicators import soc
from landfactor.indicators.carbon import stocks
from landfactor.indicators.carbon.stocks import StockOptions, Stocks, build_stocks
from landfactor.indicators.method import Assessment, Context, Land, Parameter
from landfactor.indicators.protocol import Indicator, OneOf, Setup, Unit
from landfactor.indicators.zones import ByZone
from landfactor.models.biomass import CO2_PER_CARBON

KEPT_UNDER_PAVING = 0.8  # of the soil's carbon (IPCC 2019 vol. 4 ch. 8); soil that is lost to use is not all emitted
SOIL_INPUT = OneOf("soc_reference", "soil_class")
ORGANIC_SOIL = "On organic soil, drainage goes on emitting for decades, and that is left out."


class ChangeOptions(StockOptions):
    soil: bool = Field(True, description="Add the soil's carbon, by the rules of `soc`")

    @property
    def marks(self) -> list[str]:
        return super().marks + ["without soil"] * (not self.soil)


class CarbonOfClass(NamedTuple):
    """What a land class holds."""

    stock: str  # of biomass
    soil_kept: ByZone | None  # the share of the reference stock in each climate zone


class TileCarbon(NamedTuple):
    """In kg CO2/m2."""

    reference: Array
    under: Callable[[CarbonOfClass], Array]
    reasons: dict[str, Array]


def _is_paved(flow: str) -> bool:
    """Whether the flow's land is built over, as EF takes unspecified land to be."""
    return all_classes()[flow].use == "artificial" or flow in ("unspecified", "unspecified, used")


@dataclass(frozen=True)
class LandCarbon:
    """The carbon in biomass and soil together, as CO2."""

    stocks: Stocks
    soil: soc.StockChange | None

    def variant(self, flow: str) -> CarbonOfClass:
        if self.soil is None:
            return CarbonOfClass(self.stocks.name_of(flow), None)
        kept = self.soil.scaling[flow].factor.values
        return CarbonOfClass(
            self.stocks.name_of(flow), ByZone.of(kept.clip(KEPT_UNDER_PAVING if _is_paved(flow) else 0))
        )

    def in_tile(self, land: Land) -> TileCarbon:
        biomass = self.stocks.in_tile(land)
        soil = self.soil.stock.of(land) if self.soil else np.zeros(len(land))
        zones = land.zones("climate_zone")

        @cache
        def under(carbon: CarbonOfClass) -> Array:
            in_soil = 0 if carbon.soil_kept is None else soil * carbon.soil_kept.at(zones)
            return CO2_PER_CARBON * (biomass.of[carbon.stock] + in_soil)

        return TileCarbon(CO2_PER_CARBON * (biomass.of["reference"] + soil), under, biomass.reasons)

    def assess(self, land: Land) -> Assessment:
        tile = self.in_tile(land)
        return Assessment(reference=tile.reference, under=tile.under, reasons=tile.reasons)

    def parameters(self, flow: str | None) -> list[Parameter]:
        of_soil = self.soil.parameters(flow) if self.soil else []
        parameters = self.stocks.parameters(flow) + [row._replace(name=f"soil: {row.name}") for row in of_soil]
        if self.soil and flow and _is_paved(flow):
            source = "IPCC 2019 vol. 4 ch. 8"
            parameters.append(Parameter("soil: least share kept", KEPT_UNDER_PAVING, "1", source, "confirmed"))
        return parameters


def build_carbon(options: ChangeOptions, context: Context, of_soil: soc.SocOptions | None = None) -> LandCarbon:
    """The carbon in the land's vegetation and soil.

    `of_soil` are the options of `soc`; without them the soil is left out.
    """
    return LandCarbon(build_stocks(options, context), soc.stock_change(of_soil, context) if of_soil else None)


def adapt_to_soil(indicator: Indicator, options: ChangeOptions, setup: Setup) -> Indicator:
    indicator = replace(indicator, mark=", ".join(options.marks))
    if not options.soil:
        return replace(indicator, inputs=stocks.INPUTS)
    return replace(indicator, build=partial(indicator.build, of_soil=setup.options_of(soc.SOC)))  # type: ignore[call-arg]


LUC_CO2 = Indicator(
    name="luc_co2",
    title="Land-use-change CO2",
    summary="The CO2 that biomass and soil give off in all, when land changes from one use to another.",
    citation="IPCC 2019 Refinement, volume 4, chapters 2 and 4 to 8",
    unit=Unit("kg CO2/m2", result="kg CO2", customary="t CO2/ha"),
    inputs=[*stocks.INPUTS, SOIL_INPUT],
    limits=(
        *stocks.LIMITS,
        "A factor is a whole change of stock, not spread over years. Only a from and a to of the same place mean "
        "anything together, so use as small a region as is known.",
        "An inventory that already has CO2 from soil or biomass stock would count it twice, and so would adding "
        "recent_luc_co2.",
        ORGANIC_SOIL,
    ),
    kinds=("transformation",),
    needs_one_land=True,
    knows_management=True,
    options=ChangeOptions,
    remedies=stocks.REMEDIES,
    adapt=adapt_to_soil,
    build=build_carbon,
)
