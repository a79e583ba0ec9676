"""The declaration of `hanpp`."""

from dataclasses import replace

from landfactor.errors import LandfactorError, about
from landfactor.flows import all_classes
from landfactor.indicators.hanpp.by_use import HanppByUse, felled_carbon, kind_of
from landfactor.indicators.hanpp.harvest import HarvestTable
from landfactor.indicators.hanpp.observed import ObservedHanpp
from landfactor.indicators.hanpp.options import BY_USE_ONLY, HanppOptions
from landfactor.indicators.lanca.common import SEALING, FlowTable
from landfactor.indicators.method import Context
from landfactor.indicators.npp import CLIMATE, POTENTIAL
from landfactor.indicators.protocol import Indicator, OneOf, Setup, Unit
from landfactor.indicators.zones import ByZone

_BUDGET = ("npp_actual", "npp_harvested")
_MAPS = OneOf("hanpp", ("npp_potential", *_BUDGET), (*CLIMATE, *_BUDGET))
_BY_USE_LIMITS = (
    "Cropland and grazing take one share of the potential production everywhere. Between countries the shares' "
    "quartiles are 0.75 to 1.02 and 0.27 to 0.62.",
    "Used forest counts all that felling kills, and needs a wood harvest. Without one it has no factor.",
)
_NO_HARVEST = "used forest needs a wood harvest. Give the option wood_harvest a table, or add the input of that name."


def _build_observed(options: HanppOptions, context: Context) -> ObservedHanpp:
    return ObservedHanpp(FlowTable.of(options, context, always_ef=True), context.uses)


def _build_by_use(options: HanppOptions, context: Context) -> HanppByUse:
    flows = FlowTable.of(options, context, always_ef=True)
    if "wood_harvest" in context.uses:
        if options.wood_harvest is not None:
            raise LandfactorError("wood_harvest is given both as a map and as a table. Keep one.")
        return HanppByUse(options, context.uses, context.region, flows, harvests={}, table=None)
    region = context.region
    with about("wood_harvest"):
        table = HarvestTable.read(options.wood_harvest, context)
    harvests = {
        flow: ByZone.of(felled_carbon(table.dry_kg_per_ha(flow, options.wood_density), options))
        for flow in all_classes()
        if kind_of(flow) == "forest"
    }
    return HanppByUse(options, context.uses, region, flows, harvests, table)


def _adapt(indicator: Indicator, options: HanppOptions, setup: Setup) -> Indicator:
    # A pipeline with half of the budget wants to hear of the other half.
    has_maps = not setup.given.isdisjoint(("hanpp", *_BUDGET))
    if (options.model or ("observed" if has_maps else "by_use")) == "by_use":
        inputs = [SEALING, POTENTIAL, OneOf("wood_harvest", ())]
        remedies = {"no_harvest": _NO_HARVEST}
        return replace(indicator, inputs=inputs, limits=_BY_USE_LIMITS, remedies=remedies, build=_build_by_use)
    if idle := sorted(options.model_fields_set & set(BY_USE_ONLY)):
        raise LandfactorError(f"{idle[0]} only applies to model: by_use. Remove it, or choose that model.")
    if POTENTIAL.chosen(setup.given):
        return replace(indicator, inputs=[*indicator.inputs, POTENTIAL])
    return replace(indicator, is_relative=True)


HANPP = Indicator(
    name="hanpp",
    title="Human appropriation of net primary production",
    summary=(
        "The plant growth that people harvest or prevent each year, out of what the natural vegetation would grow."
    ),
    citation="Horn et al. 2022, section 5.3",
    unit=Unit("kg C/(m2 yr)", result="kg C", customary="t C/ha/yr"),
    inputs=[SEALING, "land_use", _MAPS],
    inputs_help=(
        "For `by_use`, `npp_potential` (or `annual_temperature` and `annual_precipitation`), and optionally "
        "`wood_harvest`. For `observed`, `land_use` and either `hanpp`, or the potential with `npp_actual` and "
        "`npp_harvested`. Both take `sealing`"
    ),
    limits=(
        "A pixel has one HANPP for all its land uses, so used land's flows differ only by where they lie.",
        "Natural classes get 0, and artificial ones potential NPP x sealing where that is given. Any other class "
        "that is not mapped takes its nearest mapped ancestor's value, or has no row.",
    ),
    knows_management=True,
    options=HanppOptions,
    adapt=_adapt,
    build=_build_observed,
)
