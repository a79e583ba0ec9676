"""Human appropriation of net primary production (HANPP)."""

from dataclasses import dataclass, replace

import numpy as np

from landfactor.arrays import Array
from landfactor.flows import land_classes
from landfactor.indicators.lanca.common import SEALING, FlowOptions, FlowTable
from landfactor.indicators.method import Assessment, Choice, Context, Land, Parameter
from landfactor.indicators.protocol import Indicator, OneOf, Setup, Unit

OBSERVED, NATURAL = "observed", "natural"


@dataclass(frozen=True)
class ObservedHanpp:
    flows: FlowTable
    uses: tuple[str, ...]

    def variant(self, flow: str) -> str:
        return OBSERVED

    def is_observed(self, flow: str) -> bool:
        return True

    def chosen(self, flow: str, usual: Choice | None) -> Choice | None:
        use = land_classes()[flow].use
        # Forest as a whole includes the harvested kind, so natural forest can't take its value.
        if use == NATURAL and not (usual and land_classes()[str(usual.over)].use == NATURAL):
            return Choice(NATURAL, None, "region")
        if usual is None and use == "artificial" and "npp_potential" in self.uses:
            return Choice(flow, None, "region")
        return usual

    def assess(self, land: Land) -> Assessment:
        if "npp_potential" in self.uses:
            potential = land["npp_potential"]
        else:
            potential = np.where(np.isnan(land["hanpp"]), np.nan, 0)
        remaining = potential - land["hanpp"] if "hanpp" in self.uses else land["npp_actual"] - land["npp_harvested"]

        def under(variant: str) -> Array:
            if variant in (OBSERVED, NATURAL):
                return remaining if variant == OBSERVED else potential
            return potential * self.flows.unsealed(land, self.flows.rows[variant]["sealing"])

        return Assessment(potential, under)

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow and land_classes()[flow].use == "artificial":
            return self.flows.parameters(flow, "sealing")
        return []


def _adapt(indicator: Indicator, options: FlowOptions, setup: Setup) -> Indicator:
    if "npp_potential" in setup.given:
        return replace(indicator, inputs=[*indicator.inputs, "npp_potential"])
    return replace(indicator, is_relative=True)


def _build(options: FlowOptions, context: Context) -> ObservedHanpp:
    return ObservedHanpp(FlowTable.of(options, context), context.uses)


HANPP = Indicator(
    name="hanpp",
    title="Human appropriation of net primary production",
    citation="Horn et al. 2022, section 5.3",
    unit=Unit("kg C/(m2 yr)", result="kg C", customary="t C/ha/yr"),
    inputs=[SEALING, "land_use", OneOf("hanpp", ("npp_potential", "npp_actual", "npp_harvested"))],
    limits=(
        "A pixel has one HANPP for all its land uses, so flows differ only by where they lie.",
        "A class that is not mapped gets 0 if natural, potential NPP x sealing if artificial, and else its "
        "nearest mapped ancestor's value or no row.",
    ),
    options=FlowOptions,
    adapt=_adapt,
    build=_build,
)
