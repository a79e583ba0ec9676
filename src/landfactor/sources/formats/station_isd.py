"""NOAA's Integrated Surface Database, whose cells pack a value in tenths with its quality code, as in +0150,5."""

import re
from collections import Counter

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.tables.reader import Table

_FIELDS = {
    "0.1 degC": re.compile(r"([-+](?:0\d{3}|9999)),(\w)"),  # TMP and DEW
    "0.1 m/s": re.compile(r"\d{3},\w,\w,(\d{4}),(\w)"),  # WND
}
_MISSING = 9999
_SUSPECT_OR_WRONG = "2367"


def is_isd(table: Table, column: str) -> bool:
    first = next(filter(None, table.text(column)), "")
    return any(pattern.fullmatch(first) for pattern in _FIELDS.values())


def decode_isd(table: Table, column: str, left_out: Counter[str]) -> tuple[Array, str] | None:
    """The values that passed NOAA's checks, and their unit; None for a column of another kind."""
    if not is_isd(table, column):
        if table.has("report_type") and table.has("call_sign") and "," in next(filter(None, table.text(column)), ""):
            raise LandfactorError(f'"{column}" packs several values. Of such a NOAA table, use WND, TMP or DEW.')
        return None
    cells = table.text(column)
    first = next(filter(None, cells))
    unit = next(unit for unit, pattern in _FIELDS.items() if pattern.fullmatch(first))
    fields = [_FIELDS[unit].fullmatch(cell) for cell in cells]
    table.refuse(
        np.array([bool(cell) and not field for cell, field in zip(cells, fields)]),
        lambda row: f'"{cells[row]}" is not written like "{first}". Download the file again.',
    )
    values = np.array([int(field[1]) if field else _MISSING for field in fields], float)
    is_wrong = np.array([bool(field and field[2] in _SUSPECT_OR_WRONG) for field in fields]) & (values != _MISSING)
    if is_wrong.any():
        left_out["are suspect or erroneous by their quality code"] += int(is_wrong.sum())
    return np.where(is_wrong | (values == _MISSING), np.nan, values), unit


def on_full_hours(stamps: Array, values: Array, stations: Array) -> tuple[Array, Array]:
    """Stamps and values in which each station's hour has only its nearest report, since reports come at any minute."""
    hours = (stamps + np.timedelta64(30, "m")).astype("datetime64[h]").astype("datetime64[s]")
    order = np.lexsort((np.abs(stamps - hours), np.isnan(values), hours, stations))
    is_further = (np.diff(hours[order]) == np.timedelta64(0)) & (np.diff(stations[order]) == 0)
    values = values.copy()
    values[order[1:][is_further]] = np.nan
    return hours, values
