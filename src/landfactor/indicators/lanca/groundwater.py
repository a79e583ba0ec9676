"""Groundwater regeneration: the water that neither evaporates nor runs off."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import Problems
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowTable, Texture, ZoneOptions, ZoneTable
from landfactor.indicators.method import Assessment, Context, Land, Parameter
from landfactor.indicators.parameter_tables import line_of, parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, Layer, OneOf, Unit

SOIL_GROUPS = "ABCD"
MM_PER_M = 1000


class GroundwaterOptions(ZoneOptions):
    textures: FilePath | None = Field(None, description="Rows of texture and soil_group")
    runoff: FilePath | None = Field(
        None, description="Rows of runoff_class, soil_group, slope_from_pct and coefficient"
    )


class Ground(NamedTuple):
    runoff_class: str
    sealing: float  # EF's runoff classes already allow for it


@dataclass(frozen=True)
class GroundwaterRegeneration:
    uses: tuple[str, ...]
    flows: FlowTable
    zones: ZoneTable
    textures: pd.DataFrame
    runoff: pd.DataFrame
    is_glam: bool

    def variant(self, flow: str) -> Ground:
        row = self.flows.rows[flow]
        return Ground(row["runoff_class"], row["sealing"] if self.is_glam else 0)

    def assess(self, land: Land) -> Assessment:
        surplus = np.maximum(0, land["annual_precipitation"] - land["evapotranspiration"]) / MM_PER_M
        texture = Texture.of(land)
        group = np.append(common.by_texture(self.textures, "soil_group"), "")[texture.usda_class]
        members = {name: np.flatnonzero(group == name) for name in SOIL_GROUPS}
        slope_percent = 100 * np.tan(np.radians(common.slope_of(land, self.uses)))

        @cache
        def seepage(runoff_class: str) -> Array:
            runoff = np.full(len(land), np.nan)
            rows = self.runoff.loc[runoff_class]
            for name in set(SOIL_GROUPS) & set(rows.index.get_level_values(0)):
                runoff[members[name]] = common.stepped(rows.loc[name], "coefficient", slope_percent[members[name]])
            return surplus * (1 - runoff)

        reference = np.full(len(land), np.nan)
        for zone, natural_class in enumerate(self.zones.natural_classes):
            inside = land.zones("ecozone") == zone
            if natural_class and inside.any():
                reference[inside] = seepage(self.variant(natural_class).runoff_class)[inside]
        return Assessment(
            reference=reference,
            under=lambda ground: seepage(ground.runoff_class) * self.flows.unsealed(land, ground.sealing),
            layers={"water_surplus": surplus},
            reasons=texture.reasons,
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return self.zones.parameters()
        rows = self.runoff[self.runoff.index.get_level_values(0) == self.variant(flow).runoff_class]
        return [
            *self.flows.parameters(flow, *(("runoff_class", "sealing") if self.is_glam else ("runoff_class",))),
            *rows_as_parameters(rows, "coefficient", "1", "runoff by soil group and slope in %"),
        ]


def _build(options: GroundwaterOptions, context: Context) -> GroundwaterRegeneration:
    problems = Problems()
    runoff_keys = ["runoff_class", "soil_group", "slope_from_pct"]
    method = GroundwaterRegeneration(
        uses=context.uses,
        flows=FlowTable.of(options, context, problems),
        zones=ZoneTable.of(options, problems),
        textures=parameter_table("textures", ["texture"], options, "textures", problems),
        runoff=parameter_table("runoff_coefficients", runoff_keys, options, "runoff", problems),
        is_glam=common.is_glam(context.settings),
    )
    for row in method.flows.rows.values():
        if row["runoff_class"] not in method.runoff.index.levels[0]:
            problems.add(
                f"flows: {line_of(row)}: the runoff class {row['runoff_class']} has no coefficients. "
                "Add them to runoff."
            )
    problems.raise_any()
    return method


GROUNDWATER_REGENERATION = Indicator(
    name="groundwater_regeneration",
    title="Groundwater regeneration",
    summary=(
        "The water that runs off each year under a land use, and would have reached the groundwater under natural "
        "vegetation."
    ),
    citation=common.CITATION,
    unit=Unit("m3/(m2 yr)", result="m3", customary="mm/yr"),
    inputs=["ecozone", "annual_precipitation", "evapotranspiration", *common.TEXTURE, OneOf("slope", "elevation")],
    limits=(common.NOT_OFFICIAL, "Evapotranspiration is the same under every land use; only the runoff differs."),
    layers={"water_surplus": Layer("Precipitation less evapotranspiration", "m yr-1")},
    remedies=common.TEXTURE_REMEDY,
    options=GroundwaterOptions,
    is_lanca=True,
    knows_management=True,
    adapt=common.adapt_to_glam,
    build=_build,
)
