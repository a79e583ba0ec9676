"""Biotic production: the dry matter that a land use grows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal, NamedTuple

import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.errors import Problems, warn
from landfactor.indicators.lanca import common
from landfactor.indicators.lanca.common import FlowTable, ZoneOptions, ZoneTable
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.npp import POTENTIAL, potential_npp, potential_parameters
from landfactor.indicators.parameter_tables import parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, OneOf, Setup, Unit
from landfactor.indicators.zones import look_up
from landfactor.parameters import bundled

INDEX = "soil_quality_index"
BARREN = ("bare area", "snow and ice")
Reference = Literal["ecozone", "npp_potential"]


class ProductionOptions(ZoneOptions):
    reference: Reference | None = Field(
        None,
        description="`ecozone` is EF's reference, and the default beside an index with EF's cut-offs. Otherwise the "
        "default is `npp_potential` if given, or else the ecozone's biome.",
    )
    carbon_fraction: Annotated[float, Field(gt=0, le=1)] = Field(
        0.475, description="kg of carbon in a kg of dry matter"
    )


class PlantGrowth(NamedTuple):
    production: float  # kg/(m2 yr) on open ground
    sealing: float
    is_barren: bool


@dataclass(frozen=True)
class BioticProduction:
    options: ProductionOptions
    uses: tuple[str, ...]
    flows: FlowTable
    by_zone: pd.DataFrame | None  # the reference, if it is no map
    barren_by_zone: pd.DataFrame | None  # that of barren land, if it has its own

    def variant(self, flow: str) -> PlantGrowth:
        row = self.flows.rows[flow]
        return PlantGrowth(
            row["production_kg_m2_yr"], row["sealing"], flow in BARREN and self.barren_by_zone is not None
        )

    def assess(self, land: Land) -> Assessment:
        if self.by_zone is None:
            reference = potential_npp(land, self.uses) / self.options.carbon_fraction
        else:
            reference = look_up(self.by_zone.npp_kg_m2_yr, land.zones("ecozone"))

        def reference_of(growth: PlantGrowth) -> Array:
            if self.barren_by_zone is None or not growth.is_barren:
                return reference
            return look_up(self.barren_by_zone.npp_kg_m2_yr, land.zones("ecozone"))

        return Assessment(
            reference=reference,
            under=lambda growth: growth.production * self.flows.unsealed(land, growth.sealing),
            reference_of=None if self.barren_by_zone is None else reference_of,
        )

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is not None:
            flow_parameters = self.flows.parameters(flow, "production_kg_m2_yr", "sealing")
            if self.barren_by_zone is not None and flow in BARREN:
                flow_parameters += rows_as_parameters(
                    self.barren_by_zone, "npp_kg_m2_yr", "kg/(m2 yr)", "reference of barren land"
                )
            return flow_parameters
        if self.by_zone is None:
            return [
                option_parameter(self.options, "carbon_fraction", "1", "Our choice"),
                *potential_parameters(self.uses),
            ]
        return rows_as_parameters(self.by_zone, "npp_kg_m2_yr", "kg/(m2 yr)", "reference production")


def _ef_reference(
    options: ProductionOptions, biomes: ZoneTable, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """EF's reference production by ecozone: a table for all other flows, and one for barren land.

    Barren land keeps the biome's value where EF's is that of a neighbour.
    """
    ef = bundled("ecozones").drop(columns=["npp_kg_m2_yr", "source", "status"])
    ef = ef.merge(bundled("ef_reference_production"), how="left")
    rows = parameter_table(ef, ["gez"], options, "ecozones", problems).loc[biomes.rows.index]
    is_neighbours = ef.set_index("gez").status.loc[rows.index] == "assumed"
    return rows, rows.mask(is_neighbours, biomes.rows, axis="index")


def _build(
    reference: Reference | None, is_misfit: bool, options: ProductionOptions, context: Context
) -> BioticProduction:
    problems = Problems()
    biomes = ZoneTable.of(options, problems)
    by_zone = biomes.rows if "ecozone" in context.uses else None
    barren_by_zone = None
    if reference == "ecozone":
        by_zone, barren_by_zone = _ef_reference(options, biomes, problems)
    flows = FlowTable.of(options, context, problems, always_ef=True)
    problems.raise_any()
    if is_misfit:
        warn(
            "biotic_production: EF's cut-offs go with EF's reference. With npp_potential, all tropical flows pass "
            "the cut-off, and clearing rain forest is nearly free. Remove reference, or set cutoffs: computed."
        )
    return BioticProduction(options, context.uses, flows, by_zone, barren_by_zone)


def _adapt(indicator: Indicator, options: ProductionOptions, setup: Setup) -> Indicator:
    """The indicator, with the inputs and the build that its reference needs.

    The index's cut-offs decide the default reference, since they hold for one reference only.
    """
    written = setup.settings["indicators"]
    of_index = written.get(INDEX) if isinstance(written.get(INDEX), Mapping) else {}
    is_in_index = INDEX in written and of_index.get("production") != "hanpp"
    has_ef_cutoffs = is_in_index and (of_index.get("cutoffs") or common.default_cutoffs(setup.settings)) == "ef"
    reference = options.reference or of_index.get("reference") or ("ecozone" if has_ef_cutoffs else None)
    needs = {"ecozone": OneOf("ecozone"), "npp_potential": POTENTIAL}
    return replace(
        indicator,
        inputs=[common.SEALING, needs[reference]] if reference in needs else indicator.inputs,
        build=partial(_build, reference, has_ef_cutoffs and reference == "npp_potential"),
    )


BIOTIC_PRODUCTION = Indicator(
    name="biotic_production",
    title="Biotic production",
    summary="The dry biomass that a land use fails to grow each year, against what the natural vegetation would.",
    citation=common.CITATION,
    unit=Unit("kg/(m2 yr)", result="kg", customary="t/ha/yr"),
    inputs=[common.SEALING, OneOf("npp_potential", "ecozone")],
    limits=(
        common.NOT_OFFICIAL,
        "A class has one production everywhere. So in dry or cold land most uses beat the reference, and in "
        "the wet tropics even natural forest falls far short of it.",
    ),
    options=ProductionOptions,
    is_lanca=True,
    knows_management=True,
    adapt=_adapt,
    build=partial(_build, None, False),
)
