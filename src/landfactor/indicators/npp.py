"""The two indicators on net primary production: HANPP and land exergy."""

from collections.abc import Callable, Hashable
from typing import Annotated

import numpy as np
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import Settings
from landfactor.flows import family, find_class, land_classes
from landfactor.indicators.lanca import FlowTableOptions, Sealed
from landfactor.indicators.protocol import Assessment, Choice, Indicator, Land, Parameter

OBSERVED, NATURAL = "observed", "natural"


class Hanpp(Sealed):
    name, title = "hanpp", "Human appropriation of net primary production"
    unit, result_unit, customary = "kg C/(m2 yr)", "kg C", ("t C/ha/yr", 10.0)
    citation = "Horn et al. 2022, section 5.3"
    inputs_help = "`land_use`; `hanpp`, or `npp_potential`, `npp_actual` and `npp_harvested`; optionally `sealing`"
    Options = FlowTableOptions
    limits = (
        "A pixel has one HANPP for all its land uses, so flows differ only by where they lie.",
        "A class that is not mapped gets 0 if natural, potential NPP x sealing if artificial, and else its "
        "nearest mapped ancestor's value or no row.",
    )

    def declare(self) -> None:
        super().declare()
        self.require("land_use")
        self.need("hanpp", ("hanpp",), ("npp_potential", "npp_actual", "npp_harvested"))
        self.is_relative = "npp_potential" not in self.given
        if not self.is_relative:
            self.require("npp_potential")

    def variant(self, flow: str) -> str:
        return OBSERVED

    def is_observed(self, flow: str) -> bool:
        return True

    def choose(self, flow: str, occurs: Callable[[str], bool], by_region: bool) -> Choice | None:
        found, use = super().choose(flow, occurs, by_region), land_classes()[flow].use
        # Forest as a whole includes the harvested kind, so natural forest can't take its value.
        if use == NATURAL and not (found and land_classes()[str(found.land)].use == NATURAL):
            return Choice(NATURAL, None, "region")
        if found is None and use == "artificial" and not self.is_relative:
            return Choice(flow, None, "region")
        return found

    def assess(self, land: Land) -> Assessment:
        layers = land.layers
        potential = np.where(np.isnan(layers["hanpp"]), np.nan, 0) if self.is_relative else layers["npp_potential"]
        remaining = (
            potential - layers["hanpp"] if "hanpp" in self.uses else layers["npp_actual"] - layers["npp_harvested"]
        )

        def quality(variant: str) -> Array:
            if variant in (OBSERVED, NATURAL):
                return remaining if variant == OBSERVED else potential
            return potential * (1 - self.sealing(land, variant))

        return Assessment(potential, quality)

    def parameters(self, flow: str | None) -> list[Parameter]:
        return super().parameters(flow) if flow and land_classes()[flow].use == "artificial" else []


class ExergyOptions(Settings):
    exergy_per_carbon: Annotated[float, Field(gt=0)] = Field(42.9, description="MJ for each kg of carbon")
    intensive: list[str] | None = Field(None, description="The classes under intensive use, each with its descendants")


class LandExergy(Indicator):
    name, title = "land_exergy", "Land exergy (CEENE)"
    unit, result_unit, customary = "MJ/(m2 yr)", "MJ", ("GJ/ha/yr", 10.0)
    citation = "Schaubroeck 2014, chapter 2"
    inputs_help = "`npp_potential`"
    Options = ExergyOptions
    limits = ("Land under intensive use takes all the potential production, and other land none of it.",)

    def declare(self) -> None:
        self.require("npp_potential")
        self.intensive = {name for name, found in land_classes().items() if found.use in ("intensive", "artificial")}
        if self.options.intensive is not None:
            with self.problems.collect("intensive"):
                self.intensive = {name for written in self.options.intensive for name in family(find_class(written))}

    def signature(self, flow: str) -> Hashable:
        return flow in self.intensive

    def assess(self, land: Land) -> Assessment:
        exergy = land.layers["npp_potential"] * self.options.exergy_per_carbon
        return Assessment(exergy, lambda flow: exergy * (flow not in self.intensive))

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return [self.option("exergy_per_carbon", "MJ/kg C", "CEENE", "unverified")]
        origin = ("Model-labelled", "assumed") if self.options.intensive is None else ("The pipeline file", "user")
        return [Parameter("under intensive use", "yes" if flow in self.intensive else "no", "", *origin)]
