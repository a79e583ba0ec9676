"""An Excel workbook: a sheet an indicator, and one of provenance."""

import re

from landfactor.errors import LandfactorError, listing
from landfactor.exporters.method import ExportedMethod, require_size
from landfactor.exporters.tabular import provenance_table
from landfactor.tables.workbooks import MAX_ROWS, workbook


def write(method: ExportedMethod) -> bytes:
    require_size(method.factors.indicator.value_counts().max(), MAX_ROWS)
    if unfit := [ascii(name) for name in method.locations if re.search("[\ufffe\uffff]", name)]:
        raise LandfactorError(f"Excel has no character U+FFFE or U+FFFF. Rename {listing(unfit)}.")
    sheets = {name: method.rows(name).drop(columns="indicator") for name in method.indicators}
    sheets = {name: rows.dropna(axis="columns", how="all") for name, rows in sheets.items()}
    return workbook(sheets | {"provenance": provenance_table(method)}, method.name())
