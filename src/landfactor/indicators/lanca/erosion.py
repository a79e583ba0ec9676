"""Erosion: soil loss by the Revised Universal Soil Loss Equation (RUSLE)."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from landfactor.arrays import Array
from landfactor.errors import Problems
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowTable, Texture, ZoneOptions, ZoneTable
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.protocol import Indicator, Layer, OneOf, Unit
from landfactor.indicators.zones import look_up
from landfactor.models import soil

KG_M2_PER_T_HA = 0.1
LAYERS = {
    "erosivity": Layer("RUSLE R", "MJ mm ha-1 h-1 yr-1"),
    "erodibility": Layer("RUSLE K", "t h MJ-1 mm-1"),
    "ls_factor": Layer("RUSLE LS", "1"),
}


class ErosionOptions(ZoneOptions):
    slope_length: Annotated[float, Field(gt=0, le=1000)] = Field(50.0, description="m")
    forest_cp: Annotated[float, Field(ge=0, le=1)] = Field(
        0.001, description="C x P of forest, which every class's adds to"
    )


class CoverFactor(NamedTuple):
    cp: float  # the cover and practice factor, C x P
    sealing: float  # EF's C x P already allows for it


@dataclass(frozen=True)
class Erosion:
    options: ErosionOptions
    uses: tuple[str, ...]
    flows: FlowTable
    zones: ZoneTable
    is_glam: bool

    def variant(self, flow: str) -> CoverFactor:
        row = self.flows.rows[flow]
        if self.is_glam:
            return CoverFactor(row["cp"], row["sealing"])
        return CoverFactor((row["cp_above_forest"] + self.options.forest_cp) * row["erodes"], sealing=0)

    def assess(self, land: Land) -> Assessment:
        terms = {name: land[name] for name in LAYERS if name in self.uses}
        reasons: dict[str, Array] = {}
        if "erosivity" not in terms:
            terms["erosivity"] = soil.rainfall_erosivity(land["annual_precipitation"])
        if "erodibility" not in terms:
            texture = Texture.of(land)
            terms["erodibility"] = soil.soil_erodibility(*texture.fractions)
            reasons = texture.reasons
        if "ls_factor" not in terms:
            terms["ls_factor"] = soil.slope_factor(common.slope_of(land, self.uses), self.options.slope_length)
        bare_soil = terms["erosivity"] * terms["erodibility"] * terms["ls_factor"] * KG_M2_PER_T_HA
        natural_cover = [self.variant(flow).cp if flow else np.nan for flow in self.zones.natural_classes]
        return Assessment(
            reference=bare_soil * look_up(natural_cover, land.zones("ecozone")),
            under=lambda cover: bare_soil * cover.cp * self.flows.unsealed(land, cover.sealing),
            layers=terms,
            reasons=reasons,
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            return self.flows.parameters(flow, *(("cp", "sealing") if self.is_glam else ("cp_above_forest", "erodes")))
        shared = [*self.zones.parameters(), option_parameter(self.options, "slope_length", "m", "Our choice")]
        return shared if self.is_glam else [*shared, option_parameter(self.options, "forest_cp", "1", "Our choice")]


def _build(options: ErosionOptions, context: Context) -> Erosion:
    problems = Problems()
    is_glam = common.is_glam(context.settings)
    if is_glam and "forest_cp" in options.model_fields_set:
        problems.add("forest_cp is not added under lanca: glam. Remove it, or set cp in a table of flows.")
    method = Erosion(
        options, context.uses, FlowTable.of(options, context, problems), ZoneTable.of(options, problems), is_glam
    )
    problems.raise_any()
    return method


EROSION = Indicator(
    name="erosion",
    title="Erosion",
    summary=(
        "The soil that rain washes away each year under a land use, beyond what it would under natural vegetation."
    ),
    citation=common.CITATION,
    unit=Unit("kg/(m2 yr)", result="kg", customary="t/ha/yr"),
    inputs=[
        "ecozone",
        OneOf("erosivity", "annual_precipitation"),
        OneOf("erodibility", common.TEXTURE),
        OneOf("ls_factor", "slope", "elevation"),
    ],
    limits=(common.NOT_OFFICIAL, "Snow and ice erode like bare soil here, as in the EF factors."),
    layers=LAYERS,
    more_is_worse=True,
    remedies=common.TEXTURE_REMEDY,
    options=ErosionOptions,
    is_lanca=True,
    knows_management=True,
    adapt=common.adapt_to_glam,
    build=_build,
)
