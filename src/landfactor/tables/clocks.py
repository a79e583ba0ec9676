"""A column of times of day, written as 13:30, 13.30, 1330 or 13.5."""

import re
from collections.abc import Sequence

import numpy as np

from landfactor.arrays import Array
from landfactor.tables.dates import BadDateError

_NUMBER = r"\d{1,4}|\d{1,2}[.,]\d+"
_QUARTERS = (0, 25, 50)  # hundredths of an hour that are meant as such, though they could be minutes


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day without its date."""
    return bool(re.fullmatch(_NUMBER + r"|\d{1,2}(:.*| ?[ap]m)", cell, re.IGNORECASE))


def _refuse(cells: Sequence[str], wrong: Array, problem: str) -> None:
    for row in np.flatnonzero(wrong)[:1].tolist():
        raise BadDateError(f'"{cells[row]}" {problem}. Write times as 13:30; in Excel, format them as hh:mm.', row)


def _minutes_of_day(cells: Sequence[str]) -> Array:
    _refuse(cells, np.array([not re.fullmatch(_NUMBER, cell) for cell in cells]), "is no time of day")
    hours = np.array([float(cell.replace(",", ".")) for cell in cells])
    hundredths = np.round(100 * (hours % 1), 6)
    if not hundredths.any() and any(cell.isdigit() and len(cell) > 2 for cell in cells):
        _refuse(cells, hours % 100 >= 60, "is no time of day")
        return 60 * (hours // 100) + hours % 100
    could_be_minutes = ((hundredths < 60) & (hundredths % 1 == 0)).all()
    has_two_places = all(re.search(r"[.,]\d\d$", cell) for cell in cells)
    if could_be_minutes and not np.isin(hundredths, _QUARTERS).all():
        _refuse(cells, (hundredths > 0) & (not has_two_places), "can be decimal hours or hours and minutes")
        return 60 * (hours // 1) + hundredths
    if hours.max() <= 1:
        _refuse(cells, hundredths > 0, "can be hours or a fraction of a day")
    if has_two_places and hundredths.all():
        _refuse(cells, np.full(len(cells), could_be_minutes), "can be decimal hours or hours and minutes")
    return np.round(60 * hours)


def as_clocks(cells: Sequence[str], minutes: Array) -> list[str]:
    """Each cell as hours:minutes. The `minutes` of a column of their own add to hours that are plain numbers."""
    if any(re.search(r"(?i):|[ap]m$", cell) for cell in cells):
        _refuse(cells, np.array([not cell for cell in cells]), "is no time of day")
        return list(cells)
    totals = np.round(_minutes_of_day(cells) + minutes).astype(int)
    _refuse(cells, (minutes < 0) | (minutes > 60) | (totals > 24 * 60), "is no time of day, with its minutes")
    return [f"{total // 60:02}:{total % 60:02}" for total in totals]
