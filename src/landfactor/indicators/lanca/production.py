"""Biotic production: the dry matter that a land use grows."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import Field

from landfactor.errors import Problems
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowTable, ZoneOptions, ZoneTable
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.parameter_tables import rows_as_parameters
from landfactor.indicators.protocol import Indicator, OneOf, Unit
from landfactor.indicators.zones import look_up


class ProductionOptions(ZoneOptions):
    carbon_fraction: Annotated[float, Field(gt=0, le=1)] = Field(
        0.475, description="kg of carbon in a kg of dry matter"
    )


class Growth(NamedTuple):
    production: float  # kg/(m2 yr) on open ground
    sealing: float


@dataclass(frozen=True)
class BioticProduction:
    options: ProductionOptions
    has_map: bool
    flows: FlowTable
    zones: ZoneTable

    def variant(self, flow: str) -> Growth:
        row = self.flows.rows[flow]
        return Growth(row["production_kg_m2_yr"], row["sealing"])

    def assess(self, land: Land) -> Assessment:
        if self.has_map:
            reference = land["npp_potential"] / self.options.carbon_fraction
        else:
            reference = look_up(self.zones.rows.npp_kg_m2_yr, land["ecozone"])
        return Assessment(reference, under=lambda growth: growth.production * self.flows.unsealed(land, growth.sealing))

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return self.flows.parameters(flow, "production_kg_m2_yr", "sealing")
        if self.has_map:
            return [option_parameter(self.options, "carbon_fraction", "1", "Our choice")]
        return rows_as_parameters(self.zones.rows, "npp_kg_m2_yr", "kg/(m2 yr)", "reference production")


def _build(options: ProductionOptions, context: Context) -> BioticProduction:
    problems = Problems()
    method = BioticProduction(
        options,
        has_map="npp_potential" in context.uses,
        flows=FlowTable.of(options, context, problems),
        zones=ZoneTable.of(options, problems),
    )
    problems.raise_any()
    return method


BIOTIC_PRODUCTION = Indicator(
    name="biotic_production",
    title="Biotic production",
    citation=common.CITATION,
    unit=Unit("kg/(m2 yr)", result="kg", customary="t/ha/yr"),
    inputs=[common.SEALING, OneOf("npp_potential", "ecozone")],
    limits=(
        common.NOT_OFFICIAL,
        "A class has one production everywhere. So in dry or cold land most uses beat the reference, and in "
        "the wet tropics even natural forest falls far short of it.",
    ),
    options=ProductionOptions,
    build=_build,
)
