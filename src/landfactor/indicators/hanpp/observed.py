"""HANPP from maps."""

from dataclasses import dataclass

import numpy as np

from landfactor.arrays import Array
from landfactor.flows import all_classes
from landfactor.indicators.lanca.common import FlowTable
from landfactor.indicators.method import Assessment, Land, Parameter
from landfactor.indicators.npp import is_modelled, potential_npp, potential_parameters

OBSERVED = "observed"
NATURAL = "natural"


@dataclass(frozen=True)
class ObservedHanpp:
    """A pixel has one HANPP for all its land. What it shows on natural or built land is their neighbours' harvest."""

    flows: FlowTable
    uses: tuple[str, ...]

    @property
    def _has_potential(self) -> bool:
        return "npp_potential" in self.uses or is_modelled(self.uses)

    def variant(self, flow: str) -> str | float:
        """NATURAL or OBSERVED; or for built land, where the potential NPP is known, its sealing."""
        use = all_classes()[flow].use
        if use == "artificial" and self._has_potential:
            return self.flows.rows[flow]["sealing"]
        return NATURAL if use == "natural" else OBSERVED

    def is_observed(self, flow: str) -> bool:
        return self.variant(flow) == OBSERVED

    def assess(self, land: Land) -> Assessment:
        potential = (
            potential_npp(land, self.uses) if self._has_potential else np.where(np.isnan(land["hanpp"]), np.nan, 0)
        )
        remaining = potential - land["hanpp"] if "hanpp" in self.uses else land["npp_actual"] - land["npp_harvested"]

        def under(variant: str | float) -> Array:
            if isinstance(variant, str):
                return remaining if variant == OBSERVED else potential
            return potential - potential.clip(min=0) * (1 - self.flows.unsealed(land, variant))

        return Assessment(potential, under)

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return potential_parameters(self.uses)
        if self.variant(flow) == NATURAL:
            return [Parameter("share appropriated", 0.0, "1", "Natural land has no harvest", "assumed")]
        return [] if self.is_observed(flow) else self.flows.parameters(flow, "sealing")
