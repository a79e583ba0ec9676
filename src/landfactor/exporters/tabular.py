"""The tables that the spreadsheet and the GeoPackage share."""

import pandas as pd

from landfactor.exporters.method import ExportedMethod


def provenance_table(method: ExportedMethod) -> pd.DataFrame:
    shared = method.facts()
    rows = [("", "Method", method.name()), *(("", key, text) for key, text in shared.items())]
    for name in method.indicators:
        own = method.facts(name) | {"Result unit": method.unit(name)}
        rows += [(name, key, text) for key, text in own.items() if key not in shared]
    return pd.DataFrame(rows, columns=["indicator", "item", "text"])
