"""Physicochemical filtration: the soil's capacity to bind cations."""

from dataclasses import dataclass
from typing import Annotated

import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import Problems
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowOptions, FlowTable
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.parameter_tables import parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, Layer, OneOf, Unit
from landfactor.models import soil

MOL_PER_T_IN_CMOL_PER_KG = 10


class ExchangeOptions(FlowOptions):
    depth: Annotated[float, Field(gt=0, le=5)] = Field(1.0, description="m of soil")
    bulk_density: Annotated[float, Field(gt=0, le=2.7)] = Field(1.3, description="t/m3")
    humus_per_carbon: Annotated[float, Field(gt=0)] = Field(
        1.72, description="kg of humus for each kg of organic carbon"
    )
    humus_depth: Annotated[float, Field(gt=0, le=5)] = Field(0.3, description="m of soil in which the humus counts")
    ph_factors: FilePath | None = Field(None, description="Rows of ph_from and factor")


@dataclass(frozen=True)
class PhysicochemicalFiltration:
    options: ExchangeOptions
    has_map: bool
    flows: FlowTable
    ph_factors: pd.DataFrame

    def variant(self, flow: str) -> float:
        return self.flows.rows[flow]["sealing"]

    def _capacity(self, land: Land) -> Array:
        """The cation exchange capacity in cmol/kg, as a mean over the depth.

        Soil maps give the topsoil's carbon, and there is little below.
        """
        if self.has_map:
            return land["cec"]
        humus = land["organic_carbon"] * self.options.humus_per_carbon
        humus = humus * min(1, self.options.humus_depth / self.options.depth)
        ph_factor = common.stepped(self.ph_factors, "factor", land["ph"])
        return soil.cation_exchange_capacity(land["clay"], land["silt"], humus, ph_factor)

    def assess(self, land: Land) -> Assessment:
        capacity = self._capacity(land)
        open_soil = capacity * MOL_PER_T_IN_CMOL_PER_KG * self.options.depth * self.options.bulk_density
        return Assessment(
            reference=open_soil,
            under=lambda sealing: open_soil * self.flows.unsealed(land, sealing),
            layers={"cec": capacity},
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return self.flows.parameters(flow, "sealing")
        shared = [
            option_parameter(self.options, "depth", "m", "Our choice"),
            option_parameter(self.options, "bulk_density", "t/m3", "Our choice"),
        ]
        if not self.has_map:
            shared.append(option_parameter(self.options, "humus_per_carbon", "1", "Our choice"))
            shared.append(option_parameter(self.options, "humus_depth", "m", "Our choice"))
            shared += rows_as_parameters(self.ph_factors, "factor", "1", "factor from pH")
        return shared


def _build(options: ExchangeOptions, context: Context) -> PhysicochemicalFiltration:
    problems = Problems()
    method = PhysicochemicalFiltration(
        options,
        has_map="cec" in context.uses,
        flows=FlowTable.of(options, context, problems),
        ph_factors=parameter_table("cec_ph_factors", ["ph_from"], options, "ph_factors", problems),
    )
    problems.raise_any()
    return method


PHYSICOCHEMICAL_FILTRATION = Indicator(
    name="physicochemical_filtration",
    title="Physicochemical filtration",
    summary=(
        "The soil's capacity to bind dissolved substances that is lost under sealed ground, against open natural "
        "ground."
    ),
    citation=common.CITATION,
    unit=Unit("mol/m2", result="mol yr"),
    inputs=[common.SEALING, OneOf("cec", ("clay", "silt", "organic_carbon", "ph"))],
    limits=(common.NOT_OFFICIAL,),
    layers={"cec": Layer("Effective cation exchange capacity", "cmol kg-1")},
    options=ExchangeOptions,
    is_lanca=True,
    knows_management=True,
    adapt=common.adapt_to_glam,
    build=_build,
)
