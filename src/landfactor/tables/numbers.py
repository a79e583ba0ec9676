"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

MISSING_WORDS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "."}
MISSING_NUMBERS = (-9999.0, -99999.0, -9999.9, -9999.99)

_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPELLING = {
    decimal: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([\{group} ']\d{{3}})+)(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_WITH_QUALITY_CODE = re.compile(r"([-+]0\d{3}|\+9999),\d")  # NOAA's, whose comma is no decimal mark
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


def _tidy(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY).removeprefix("'")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: 1,5 proves the comma, and 1,500 proves nothing."""
    proven: set[str] = set()
    for cell in map(_tidy, set(cells)):
        fits = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(cell)]
        if len(fits) == 1:
            proven.update(fits)
    return proven


def looks_like_number(cell: str) -> bool:
    """Whether a cell is a number under one decimal mark or the other."""
    return any(spelling.fullmatch(_tidy(cell)) for spelling in _SPELLING.values())


def is_ambiguous(cell: str) -> bool:
    return any(pattern.fullmatch(_tidy(cell)) for pattern in _GROUPED.values())


def to_number(cell: str, decimal: str) -> float:
    """The cell's number, or NaN for a missing value. Anything else raises ValueError."""
    if cell.lower() in MISSING_WORDS:
        return math.nan
    cell = _tidy(cell)
    if not _SPELLING[decimal].fullmatch(cell) or _WITH_QUALITY_CODE.fullmatch(cell):
        raise ValueError(cell)
    number = float(re.sub(r"[, ']" if decimal == "." else r"[. ']", "", cell).replace(",", "."))
    if math.isinf(number):
        raise ValueError(cell)
    return math.nan if number in MISSING_NUMBERS else number
