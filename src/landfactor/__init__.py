"""Land-use characterisation factors for life cycle assessment, from open rasters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from landfactor.errors import LandfactorError, LandfactorWarning
from landfactor.version import __version__

if TYPE_CHECKING:
    from landfactor import models as models
    from landfactor.exporters import export as export
    from landfactor.indicators.method import Assessment as Assessment
    from landfactor.indicators.method import Context as Context
    from landfactor.indicators.method import Land as Land
    from landfactor.indicators.method import Parameter as Parameter
    from landfactor.indicators.pm25.model import DepositionModel as DepositionModel
    from landfactor.indicators.protocol import Indicator as Indicator
    from landfactor.indicators.protocol import Layer as Layer
    from landfactor.indicators.protocol import OneOf as OneOf
    from landfactor.indicators.protocol import Options as Options
    from landfactor.indicators.protocol import Unit as Unit
    from landfactor.pipeline.countries import country as country
    from landfactor.pipeline.doctoring import doctor as doctor
    from landfactor.pipeline.example import demo as demo
    from landfactor.pipeline.fetching import fetch as fetch
    from landfactor.pipeline.running import check as check
    from landfactor.pipeline.starting import init as init
    from landfactor.report.scoring import score as score
    from landfactor.runs.comparing import compare as compare
    from landfactor.runs.explaining import explain as explain
    from landfactor.runs.folder import Run as Run
    from landfactor.runs.folder import open_run as open_run
    from landfactor.runs.sampling import sample as sample
    from landfactor.sources.quantities import Quantity as Quantity
    from landfactor.stack.aggregating import aggregate as aggregate
    from landfactor.stack.assessing import assess as assess
    from landfactor.stack.running import run as run
    from landfactor.stack.tree import open_inputs as open_inputs
    from landfactor.stands import network as network
    from landfactor.stands import stand as stand

# Loaded on first use, so that `landfactor --help` imports no numerical library.
_HOMES = {
    "check": "pipeline.running",
    "run": "stack.running",
    "demo": "pipeline.example",
    "country": "pipeline.countries",
    "doctor": "pipeline.doctoring",
    "init": "pipeline.starting",
    "fetch": "pipeline.fetching",
    "export": "exporters",
    "score": "report.scoring",
    "sample": "runs.sampling",
    "explain": "runs.explaining",
    "compare": "runs.comparing",
    "Run": "runs.folder",
    "open_run": "runs.folder",
    "stand": "stands",
    "network": "stands",
    "open_inputs": "stack.tree",
    "assess": "stack.assessing",
    "aggregate": "stack.aggregating",
    "Indicator": "indicators.protocol",
    "Layer": "indicators.protocol",
    "OneOf": "indicators.protocol",
    "Options": "indicators.protocol",
    "Unit": "indicators.protocol",
    "Assessment": "indicators.method",
    "Context": "indicators.method",
    "Land": "indicators.method",
    "Parameter": "indicators.method",
    "Quantity": "sources.quantities",
    "DepositionModel": "indicators.pm25.model",
}

__all__ = ["LandfactorError", "LandfactorWarning", "__version__", *_HOMES]


def __dir__() -> list[str]:
    return [*__all__, "models"]


if not TYPE_CHECKING:  # or else editors would take any misspelt name for a real one

    def __getattr__(name: str) -> Any:
        if name == "models":
            return import_module("landfactor.models")
        if name in _HOMES:
            return getattr(import_module(f"landfactor.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'landfactor' has no attribute '{name}'")
