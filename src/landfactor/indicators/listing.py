"""What is installed."""

import pandas as pd

from landfactor.errors import warn
from landfactor.indicators.plugins import offers
from landfactor.indicators.pm25.model import DepositionModel
from landfactor.indicators.pm25.removal import MODELS
from landfactor.indicators.protocol import Indicator
from landfactor.indicators.registry import INDICATORS
from landfactor.version import __version__


def indicators() -> pd.DataFrame:
    """The installed indicators and deposition models: each one's `name`, `title`, `unit`, `package` and `version`."""
    outside, failures = offers()
    for failure in failures:
        warn(failure)
    built_in = [(shipped, "landfactor", __version__) for shipped in (*INDICATORS.values(), *MODELS.values())]
    rows = []
    for declaration, package, version in (*built_in, *outside):
        if isinstance(declaration, Indicator):
            rows.append((declaration.name, declaration.title, declaration.unit.name, package, version))
        elif isinstance(declaration, DepositionModel):
            rows.append((declaration.name, "A model of pm25_removal", "", package, version))
    return pd.DataFrame(rows, columns=["name", "title", "unit", "package", "version"])
