"""Biomass carbon: the carbon that a land use keeps from the land, beside that of the soil."""

from dataclasses import dataclass, replace

from landfactor.indicators.carbon import stocks
from landfactor.indicators.carbon.stocks import StockOptions, Stocks, build_stocks
from landfactor.indicators.method import Assessment, Land, Parameter
from landfactor.indicators.protocol import Indicator, Setup, Unit


@dataclass(frozen=True)
class BiomassCarbon:
    stocks: Stocks

    def variant(self, flow: str) -> str:
        return self.stocks.name_of(flow)

    def assess(self, land: Land) -> Assessment:
        tile = self.stocks.in_tile(land)
        return Assessment(reference=tile.of["reference"], under=tile.of.__getitem__, reasons=tile.reasons)

    def parameters(self, flow: str | None) -> list[Parameter]:
        return self.stocks.parameters(flow)


def _adapt(indicator: Indicator, options: StockOptions, setup: Setup) -> Indicator:
    return replace(indicator, mark=", ".join(options.marks))


BIOMASS_CARBON = Indicator(
    name="biomass_carbon",
    title="Biomass carbon",
    summary="The carbon in plants, dead wood and litter that a land use lacks, against the natural vegetation.",
    citation="IPCC 2019 Refinement, volume 4, chapters 4 to 6",
    unit=Unit("kg C/m2", result="kg C yr", customary="t C/ha"),
    inputs=stocks.INPUTS,
    limits=(*stocks.LIMITS, "A factor is negative where a use holds more than nature would, as forest on a steppe."),
    options=StockOptions,
    remedies=stocks.REMEDIES,
    adapt=_adapt,
    build=lambda options, context: BiomassCarbon(build_stocks(options, context)),
)
