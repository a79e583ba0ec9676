"""Soil organic carbon: the stock lost under a land use, from IPCC's stock change factors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import LandfactorError, Problems
from landfactor.flows import all_classes, lineage
from landfactor.indicators.method import Assessment, Context, Land, Method, Parameter
from landfactor.indicators.parameter_tables import line_of, parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, OneOf, Options, Setup, Unit
from landfactor.indicators.soc_rules import Scaling, SocRules
from landfactor.models.carbon import soil_carbon
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

KG_M2_PER_T_HA = 0.1
FOREST_IS_ZERO = "Forest is 0 whatever its management."
LITERATURE = (
    "Forest management follows meta-analyses that conflict with each other and mostly state no error. No published "
    "factors test these values."
)
POLAR = "{count} pixels are polar, where IPCC has no factors; they take the boreal ones."


class SocOptions(Options):
    management: Literal["ipcc", "literature"] = Field(
        "ipcc", description="Under `ipcc` all forest keeps its carbon; `literature` tells its management apart"
    )
    rules: Literal["glam", "nominal"] = Field(
        "glam", description="`nominal` takes IPCC's nominal management for pasture and tree crops; version 2's default"
    )
    factors: FilePath | None = Field(None, description="Rows of level, climate_zone, value and error_pct")
    flows: FilePath | None = Field(
        None, description='Rows of land_class and rule, as in "set_aside x no_tillage" or 0.5'
    )
    stocks: FilePath | None = Field(None, description="Rows of climate_zone, soil_class, stock_t_ha and error_pct")


@dataclass(frozen=True)
class ReferenceStock:
    """The stock under natural vegetation: the user's map, or else IPCC's defaults."""

    defaults: pd.DataFrame | None

    def _default(self, land: Land, column: str) -> Array:
        assert self.defaults is not None
        table = self.defaults[column].unstack()
        table = table.reindex(index=zone_names("climate_zone"), columns=zone_names("soil_class"))
        padded = np.pad(table.to_numpy(float), (0, 1), constant_values=np.nan)  # for the zone -1
        return padded[land.zones("climate_zone"), land.zones("soil_class")]

    def of(self, land: Land) -> Array:
        if self.defaults is None:
            return land["soc_reference"]
        return self._default(land, "stock_t_ha") * KG_M2_PER_T_HA

    def relative_error(self, land: Land) -> Array | float:
        return 0 if self.defaults is None else np.nan_to_num(self._default(land, "error_pct")) / 100

    def parameters(self) -> list[Parameter]:
        if self.defaults is None:
            return []
        return rows_as_parameters(self.defaults, "stock_t_ha", "t C/ha", "default stock")


@dataclass(frozen=True)
class StockChange:
    """Each land use keeps a share of the reference stock, which depends on the climate zone."""

    stock: ReferenceStock
    rules: SocRules
    scaling: Mapping[str, Scaling]

    def variant(self, flow: str) -> Scaling:
        return self.scaling[flow]

    def assess(self, land: Land) -> Assessment:
        stock = self.stock.of(land)
        stock_error = self.stock.relative_error(land)
        zones = land.zones("climate_zone")

        def stock_range(scaling: Scaling) -> tuple[Array, Array]:
            kept = scaling.factor.at(zones)
            held = soil_carbon(stock, kept)
            if scaling.most_loss is not None:
                return np.minimum(held, stock * (1 - scaling.most_loss)), np.maximum(held, stock)
            half_width = stock * np.sqrt((kept * scaling.error.at(zones)) ** 2 + ((1 - kept) * stock_error) ** 2)
            return held - half_width, held + half_width

        return Assessment(
            reference=stock,
            under=lambda scaling: soil_carbon(stock, scaling.factor.at(zones)),
            cautions={POLAR: np.isin(zones, self.rules.zones_without_factors())},
            range=stock_range,
        )

    def remark(self, flow: str) -> str:
        return self.rules.remark(flow)

    def parameters(self, flow: str | None) -> list[Parameter]:
        return self.stock.parameters() if flow is None else self.rules.parameters(flow)


@dataclass(frozen=True)
class MeasuredStock:
    """A map of today's stock takes the place of IPCC's factors."""

    stock: ReferenceStock

    def variant(self, flow: str) -> str:
        return "measured"

    def is_observed(self, flow: str) -> bool:
        return True

    def assess(self, land: Land) -> Assessment:
        return Assessment(reference=self.stock.of(land), under=lambda _: land["soc_current"])

    def parameters(self, flow: str | None) -> list[Parameter]:
        return self.stock.parameters() if flow is None else []


def _adapt(indicator: Indicator, options: SocOptions, setup: Setup) -> Indicator:
    if "soc_current" in setup.given:
        if options.management == "literature":
            raise LandfactorError("soc_current is measured, so management would do nothing. Remove one of them.")
        return replace(indicator, inputs=[*indicator.inputs, "land_use"])
    if options.management == "literature":
        limits = [LITERATURE if limit == FOREST_IS_ZERO else limit for limit in indicator.limits]
        return replace(indicator, limits=limits, mark="forest SOC from the literature")
    return indicator


def _bundled_rules(options: SocOptions) -> pd.DataFrame:
    """The bundled rule of each land class under these options. Each table overrules those before it."""
    tables = [bundled("soc_flows")]
    if options.management == "literature":
        tables.append(bundled("soc_forest_flows"))
    if options.rules == "nominal":
        tables.append(bundled("soc_nominal_flows"))
    return pd.concat(tables).drop_duplicates("land_class", keep="last")


def stock_change(options: SocOptions, context: Context) -> StockChange:
    """The method from IPCC's factors, whether or not the pipeline has a measured stock."""
    problems = Problems()
    levels = pd.concat([bundled("soc_factors"), bundled("soc_forest_factors")])
    rules = SocRules(
        levels=parameter_table(levels, ["level", "climate_zone"], options, "factors", problems),
        flows=parameter_table(
            _bundled_rules(options), ["land_class"], options, "flows", problems, context.with_management
        ),
        follows_glam=options.rules == "glam",
    )
    defaults = parameter_table("soc_stocks", ["climate_zone", "soil_class"], options, "stocks", problems)
    scaling = {}
    # Children come first, so that a faulty rule is reported for its own row, and not again for its ancestors'.
    for flow in sorted(all_classes(), key=lambda name: (name not in context.land_classes, -len(lineage(name)))):
        try:
            scaling[flow] = rules.scaling(flow)
        except LandfactorError as error:
            if not any(str(error) in problem for problem in problems.found):
                problems.add(f'flows: the rule of "{flow}" ({line_of(rules.flows.loc[flow])}): {error}')
    problems.raise_any()
    stock = ReferenceStock(None if "soc_reference" in context.uses else defaults)
    return StockChange(stock, rules, scaling)


def _build(options: SocOptions, context: Context) -> Method:
    modelled = stock_change(options, context)
    return MeasuredStock(modelled.stock) if "soc_current" in context.uses else modelled


SOC = Indicator(
    name="soc",
    title="Soil organic carbon",
    summary=(
        "The carbon that the top 30 cm of soil lacks under a land use, against the soil under natural vegetation."
    ),
    citation="IPCC 2019 Refinement, volume 4; De Laurentiis et al. 2024; Horn et al. 2022, section 5.2",
    unit=Unit("kg C/m2", result="kg C yr", customary="t C/ha"),
    inputs=[OneOf("soc_reference", ("soil_class", "climate_zone")), OneOf("soc_current", "climate_zone")],
    inputs_help=(
        "`soc_reference` or `soil_class`, and `climate_zone`; or `soc_reference`, `soc_current` and `land_use`"
    ),
    limits=(
        "Tier 1 factors for mineral soil to 30 cm, with medium input. Peat is not treated apart.",
        FOREST_IS_ZERO,
        "Paved land follows GLAM, not IPCC's 0.8.",
        "Polar zones take the boreal factors. The interval holds IPCC's stated errors alone, not the stock map's.",
    ),
    knows_management=True,
    options=SocOptions,
    adapt=_adapt,
    build=_build,
)
