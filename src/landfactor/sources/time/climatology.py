"""Twelve monthly records that hold for any year."""

import calendar
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.piece import Piece
from landfactor.sources.timeline import Period

ANY_YEAR = 2001  # not a leap year
_NAMES = [name.lower() for name in calendar.month_abbr[1:]]


def stamps_of_months(months: Array, year: int = ANY_YEAR) -> Array:
    """The start of each of the `months` of a year, which count from 0."""
    return (np.datetime64(f"{year}-01") + np.asarray(months, int)).astype("datetime64[s]")


def _month_in_name(path: str) -> int | None:
    """The month, from 0, in a name such as prec_03.tif or lai_mar.tif."""
    stem = Path(path).stem.lower()
    if named := re.search(rf"(?<![a-z])({'|'.join(_NAMES)})[a-z]*$", stem):
        return _NAMES.index(named[1])
    numbered = re.search(r"(?<!\d)(0?[1-9]|1[0-2])$", stem)
    return int(numbered[1]) - 1 if numbered else None


def _months(piece: Piece) -> Array:
    if piece.stamps is not None:
        middles = piece.stamps if piece.spans is None else piece.spans[:, 0] + np.diff(piece.spans)[:, 0] // 2
        return middles.astype("datetime64[M]").astype(int) % 12
    month = _month_in_name(piece.path)
    if month is None:
        raise LandfactorError(
            f"{Path(piece.path).name} names no month. For a climatology, give a time axis, a dimension called month, "
            "twelve bands, or twelve files whose names end in 01 to 12."
        )
    return np.array([month])


def repeated(pieces: list[Piece], period: Period) -> list[Piece]:
    """The pieces once for each year of the period."""
    months = [_months(piece) for piece in pieces]
    by_place: dict[object, list[int]] = {}
    for piece, of_piece in zip(pieces, months):
        by_place.setdefault((piece.x, piece.y), []).extend(of_piece.tolist())
    for months_here in by_place.values():
        if sorted(months_here) != list(range(12)):
            raise LandfactorError(
                f"has {len(months_here)} records in {len(set(months_here))} calendar months, and a climatology "
                "has one for each of the twelve. Give those, or remove the convention."
            )
    years = range(period[0].year, period[1].year + 1) if period else [ANY_YEAR]
    return [
        replace(piece, stamps=stamps_of_months(of_piece, year), spans=None, timeline=None)
        for year in years
        for piece, of_piece in zip(pieces, months)
    ]
