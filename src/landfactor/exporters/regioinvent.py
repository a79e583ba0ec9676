"""A Brightway method for regioinvent's flows, which are named `<ecoinvent name>, <location>`."""

import pandas as pd

from landfactor.exporters.brightway import method_csv
from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.regional_names import regional_factors
from landfactor.exporters.targets import ecoinvent_flows
from landfactor.runs.places import ecoinvent_locations


def write(method: ExportedMethod) -> bytes:
    (indicator,), targets = method.indicators, ecoinvent_flows()
    fallback, _ = method.linked(indicator, targets)  # for processes that still use biosphere3
    return method_csv(
        method, pd.concat([fallback, regional_factors(method, indicator, targets, ecoinvent_locations())])
    )
