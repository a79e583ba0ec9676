"""The CSV of bw2io's CSVLCIAImporter. It holds one location, since the importer adds up repeated flows."""

import pandas as pd

from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.targets import ecoinvent_flows
from landfactor.files import csv_text


def method_csv(method: ExportedMethod, rows: pd.DataFrame) -> bytes:
    """The importer takes name, unit and description as arguments; further columns carry them to it."""
    (indicator,) = method.indicators
    table = pd.DataFrame({"name": rows.name, "categories": "natural resource::land", "amount": rows.value})
    table = table.reset_index(drop=True)
    first_row = {
        "method": method.name(),
        "indicator": method.title(indicator),
        "result_unit": method.unit(indicator),
        "description": method.description(indicator),
    }
    return csv_text(table.join(pd.DataFrame([first_row])).fillna(dict.fromkeys(first_row, ""))).encode()


def write(method: ExportedMethod) -> bytes:
    fallback, _ = method.linked(method.indicators[0], ecoinvent_flows())
    return method_csv(method, fallback)
