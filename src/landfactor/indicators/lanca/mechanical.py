"""Mechanical filtration: how much water the soil lets through."""

from dataclasses import dataclass

import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import Problems
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowOptions, FlowTable, Texture
from landfactor.indicators.method import Assessment, Context, Land, Parameter
from landfactor.indicators.parameter_tables import parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, Layer, OneOf, Unit
from landfactor.indicators.zones import look_up

M_YR_PER_CM_D = 3.65


class FiltrationOptions(FlowOptions):
    textures: FilePath | None = Field(None, description="Rows of texture and ksat_cm_d")
    permeability_classes: FilePath | None = Field(None, description="Rows of from_cm_d and value_cm_d")


@dataclass(frozen=True)
class MechanicalFiltration:
    has_map: bool
    flows: FlowTable
    textures: pd.DataFrame
    classes: pd.DataFrame

    def variant(self, flow: str) -> float:
        return self.flows.rows[flow]["sealing"]

    def assess(self, land: Land) -> Assessment:
        reasons: dict[str, Array] = {}
        if self.has_map:
            permeability = land["permeability"]
        else:
            texture = Texture.of(land)
            conductivity = look_up(common.by_texture(self.textures, "ksat_cm_d"), texture.usda_class)
            permeability = common.stepped(self.classes, "value_cm_d", conductivity)
            reasons = texture.reasons
        open_soil = permeability * M_YR_PER_CM_D
        return Assessment(
            reference=open_soil,
            under=lambda sealing: open_soil * self.flows.unsealed(land, sealing),
            layers={"permeability": permeability},
            reasons=reasons,
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return self.flows.parameters(flow, "sealing")
        if self.has_map:
            return []
        return [
            *rows_as_parameters(self.textures, "ksat_cm_d", "cm/d", "Ksat"),
            *rows_as_parameters(self.classes, "value_cm_d", "cm/d", "kf of the class from"),
        ]


def _build(options: FiltrationOptions, context: Context) -> MechanicalFiltration:
    problems = Problems()
    method = MechanicalFiltration(
        has_map="permeability" in context.uses,
        flows=FlowTable.of(options, context, problems),
        textures=parameter_table("textures", ["texture"], options, "textures", problems),
        classes=parameter_table("permeability_classes", ["from_cm_d"], options, "permeability_classes", problems),
    )
    problems.raise_any()
    return method


MECHANICAL_FILTRATION = Indicator(
    name="mechanical_filtration",
    title="Mechanical filtration",
    summary=(
        "The water that sealed ground can no longer let through and filter each year, against open natural ground."
    ),
    citation=common.CITATION,
    unit=Unit("m3/(m2 yr)", result="m3", customary="m3/m2/yr"),
    inputs=[common.SEALING, OneOf("permeability", common.TEXTURE)],
    limits=(common.NOT_OFFICIAL, "LANCA's correction for the depth of the groundwater is not open, and is left out."),
    layers={"permeability": Layer("Permeability kf", "cm d-1")},
    remedies=common.TEXTURE_REMEDY,
    options=FiltrationOptions,
    is_lanca=True,
    knows_management=True,
    adapt=common.adapt_to_glam,
    build=_build,
)
