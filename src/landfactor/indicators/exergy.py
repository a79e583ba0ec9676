"""Land exergy: the natural production that intensive use takes from nature, as a resource."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from landfactor.errors import about
from landfactor.flows import family, find_class
from landfactor.indicators.method import Assessment, Context, Land, Parameter, option_parameter
from landfactor.indicators.npp import POTENTIAL, potential_npp, potential_parameters
from landfactor.indicators.protocol import Indicator, Options, Unit
from landfactor.models.carbon import EXERGY_PER_CARBON


class ExergyOptions(Options):
    exergy_per_carbon: Annotated[float, Field(gt=0)] = Field(EXERGY_PER_CARBON, description="MJ for each kg of carbon")
    intensive: list[str] | None = Field(None, description="The classes under intensive use, each with its descendants")


@dataclass(frozen=True)
class LandExergy:
    options: ExergyOptions
    intensive: frozenset[str]
    uses: tuple[str, ...]

    def variant(self, flow: str) -> bool:
        return flow in self.intensive

    def assess(self, land: Land) -> Assessment:
        exergy = potential_npp(land, self.uses) * self.options.exergy_per_carbon
        return Assessment(reference=exergy, under=lambda is_intensive: 0 * exergy if is_intensive else exergy)

    def parameters(self, flow: str | None) -> list[Parameter]:
        if flow is None:
            return [
                option_parameter(self.options, "exergy_per_carbon", "MJ/kg C", "CEENE", "unverified"),
                *potential_parameters(self.uses),
            ]
        origin = ("Model-labelled", "assumed") if self.options.intensive is None else ("The pipeline file", "user")
        return [Parameter("under intensive use", "yes" if flow in self.intensive else "no", "", *origin)]


def _build(options: ExergyOptions, context: Context) -> LandExergy:
    if options.intensive is None:
        names = [
            name for name, land_class in context.land_classes.items() if land_class.use in ("intensive", "artificial")
        ]
    else:
        with about("intensive"):
            names = [name for written in options.intensive for name in family(find_class(written))]
    return LandExergy(options, frozenset(names), context.uses)


LAND_EXERGY = Indicator(
    name="land_exergy",
    title="Land exergy (CEENE)",
    summary="The yearly production of the natural vegetation that intensive use takes from nature, as useful energy.",
    citation="Schaubroeck 2014, chapter 2",
    unit=Unit("MJ/(m2 yr)", result="MJ", customary="GJ/ha/yr"),
    inputs=[POTENTIAL],
    limits=("Land under intensive use takes all the potential production, and other land none of it.",),
    options=ExergyOptions,
    build=_build,
)
