"""The dates in the names of a series' files. The whole date is read, or the files are refused."""

import calendar
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from landfactor.errors import LandfactorError, listing
from landfactor.sources.piece import Piece

_MONTH_NAMES = [name.lower() for name in calendar.month_abbr[1:]]
_PARTS = {
    "Y": r"(?P<year>(?:19|20|21)\d\d)",
    "M": r"(?P<month>0[1-9]|1[0-2])",
    "m": r"(?P<month>0?[1-9]|1[0-2])",
    "N": rf"(?<![a-z])(?P<name>{'|'.join(_MONTH_NAMES)})(?:uary|ruary|ch|il|e|y|ust|tember|t|ober|ember)?(?![a-z])",
    "D": r"(?P<day>[0-3]\d)",
    "d": r"(?P<day>0?[1-9]|[12]\d|3[01])",
    "J": r"(?P<day_of_year>[0-3]\d\d)",
    "H": r"[T_. -]?(?P<hour>[0-2]\d)(?:[-_:.]?(?P<minute>[0-5]\d)(?:[-_:.]?00)?)?",
    "A": r"(?:(?<![a-z])a|doy)",  # MODIS
    "R": r"[-_](?:19|20)\d\d(?:0[1-9]|1[0-2])",  # the end of a range, as in 201903-201903
    "?": r"[-_. ]?",
    "-": r"[-_. ]",
    "#": r"[-_. ]?(?:doy|day|d)?[-_]?",
}
DAY_FIRST = ("D?M?Y", "d-m-Y")
MONTH_FIRST = ("M?D?Y", "m-d-Y")
# The fullest first, so that no part of a date is taken for all of it
_OF_DAYS = ("Y?M?DH", "Y?M?D", "Y-m-d", "Y?N?d", "d?N?Y", "N?d-Y", "Y#J", *DAY_FIRST, *MONTH_FIRST)
_FORMS = ("AYJ", "YMR", *_OF_DAYS, "Y?M", "Y-m", "Y?N", "N?Y", "M?Y", "m-Y", "Y")
_RENAME = "Rename them so that each has its whole date, as in 2019-07-04."


def _search(form: str, name: str) -> re.Match[str] | None:
    return re.search(r"(?<!\d)" + "".join(_PARTS[part] for part in form) + r"(?!\d)", name, re.IGNORECASE)


def _stamp(match: re.Match[str]) -> np.datetime64:
    parts = match.groupdict()
    month = _MONTH_NAMES.index(parts["name"].lower()) + 1 if "name" in parts else int(parts.get("month", 1))
    try:
        day = (
            np.datetime64(f"{parts['year']}-{month:02}-{int(parts.get('day', 1)):02}")
            + int(parts.get("day_of_year", 1))
            - 1
        )
        if str(day)[:4] != parts["year"] or int(parts.get("hour", 0)) > 24:
            raise ValueError(match[0])
    except ValueError:
        raise LandfactorError(f'"{match[0]}" in the name {match.string} is no real date. Rename the file.') from None
    minutes = 60 * int(parts.get("hour", 0)) + int(parts.get("minute") or 0)
    return day.astype("datetime64[s]") + 60 * minutes


def _matches(form: str, names: list[str]) -> list[re.Match[str]] | None:
    matches = []
    for name in names:
        if (match := _search(form, name)) is None:
            return None
        matches.append(match)
    return matches


def _is_only_a_part(matches: list[re.Match[str]], places: list[object]) -> bool:
    """Whether a short number beside the match differs between the maps of one area."""
    rests: dict[object, set[tuple[str, ...]]] = {}
    for match, place in zip(matches, places):
        before = re.findall(r"(?<![a-zA-Z\d])\d{1,3}(?=[-_. ]$)", match.string[: match.start()])
        after = re.findall(r"^[-_. ]?[a-uw-zA-UW-Z]{0,5}[-_]?\d{1,3}(?!\d)", match.string[match.end() :])
        rests.setdefault(place, set()).add((*before, *after))
    return any(len(of_place) > 1 for of_place in rests.values())


def _refuse_if_ambiguous(form: str, matches: list[re.Match[str]], names: list[str], order: str | None) -> None:
    if form == "Y-m-d" and all(len(match["day"]) == 1 and int(match["day"]) <= 6 for match in matches):
        raise LandfactorError(f"{listing(names, 3)}: these may count pentads or dekads, not days. {_RENAME}")
    can_be_swapped = form in DAY_FIRST and order is None and _matches(MONTH_FIRST[DAY_FIRST.index(form)], names)
    if can_be_swapped and any(int(match["day"]) != int(match["month"]) for match in matches):
        raise LandfactorError(
            f'"{matches[0][0]}" in their names can be day first or month first. Set dates: day-first or '
            "dates: month-first."
        )


def _stamps(names: list[str], places: list[object], order: str | None) -> list[np.datetime64] | None:
    ruled_out = {"day-first": MONTH_FIRST, "month-first": DAY_FIRST}.get(str(order), ())
    part = None
    for form in _FORMS:
        matches = None if form in ruled_out else _matches(form, names)
        if matches is None or len({match[0] for match in matches}) == 1:  # as the date of a product's release is
            continue
        if _is_only_a_part(matches, places):
            part = part or matches[0][0]
            continue
        _refuse_if_ambiguous(form, matches, names, order)
        return [_stamp(match) for match in matches]
    if part:
        raise LandfactorError(f'{listing(names, 3)}: only "{part}" is understood of their dates. {_RENAME}')
    return None


def dated_by_name(pieces: list[Piece], order: str | None) -> list[Piece]:
    """The pieces, with the dates in their names as stamps.

    Several maps of one area with no time axis are a series, if their names have dates.
    """
    places: list[object] = [(piece.x, piece.y) for piece in pieces]
    if any(piece.stamps is not None for piece in pieces) or len(set(places)) == len(pieces):
        return pieces
    stamps = _stamps([Path(piece.path.partition("?")[0]).name for piece in pieces], places, order)
    if stamps is None:
        return pieces
    return [replace(piece, stamps=np.array([stamp])) for piece, stamp in zip(pieces, stamps)]
