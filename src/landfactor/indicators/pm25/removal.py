"""The declaration of PM2.5 removal, which each deposition model completes."""

from dataclasses import replace

from landfactor.errors import LandfactorError, about
from landfactor.indicators.method import Context, Method
from landfactor.indicators.plugins import find_declaration
from landfactor.indicators.pm25 import published
from landfactor.indicators.pm25.canopy.declaration import CANOPY
from landfactor.indicators.pm25.model import DepositionModel
from landfactor.indicators.pm25.options import RemovalOptions
from landfactor.indicators.protocol import Indicator, Setup, Unit

MODELS = {model.name: model for model in (CANOPY, published.ROUGHNESS, published.LEAF_AREA, published.CIPAM)}


def _adapt(indicator: Indicator, options: RemovalOptions, setup: Setup) -> Indicator:
    with about("model"):
        model = find_declaration(options.model, DepositionModel, MODELS, "model")
    options.refuse_idle(model, list(MODELS.values()))
    common = replace(
        indicator, citation=model.citation, inputs=model.inputs, quantities=model.quantities, limits=model.limits
    )
    if model.declare:
        return model.declare(common, options, setup)
    return published.declare_by_velocity(model, common, options, setup)


def _without_a_model(options: RemovalOptions, context: Context) -> Method:
    raise LandfactorError("pm25_removal is built by its model. Name it in a pipeline.")


PM25_REMOVAL = Indicator(
    name="pm25_removal",
    title="PM2.5 removal",
    summary=(
        "The fine dust that a land use fails to take from the air each year, against what the natural vegetation "
        "would catch."
    ),
    citation=published.CITATION,
    unit=Unit("kg/(m2 yr)", result="kg", customary="kg/ha/yr"),
    inputs=[],
    inputs_help="They depend on the [model](pm25.md#inputs)",
    needs_period=True,
    options=RemovalOptions,
    adapt=_adapt,
    build=_without_a_model,
)
