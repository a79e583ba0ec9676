"""Dates and times as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from dateutil import parser

from landfactor.arrays import Array
from landfactor.errors import LandfactorError

_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)(.*)")
_OFFSET = r"([-+])(\d{1,2}):?(\d{2})?"
_EXCEL_EPOCH = datetime(1899, 12, 30)


class BadDateError(LandfactorError):
    """A cell that is no date; `row` is its position."""

    def __init__(self, problem: str, row: int = 0) -> None:
        super().__init__(problem)
        self.row = row


def find_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := re.fullmatch(rf"(?:UTC|GMT)? ?{_OFFSET}", name, re.IGNORECASE):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset < timedelta(hours=15):
            return timezone(-offset if match[1] == "-" else offset)
    try:
        if "/" in name:  # a short name such as CET is used both with and without summer time
            return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise LandfactorError(
        f'the time zone "{name}" is unknown or ambiguous. Set timezone: UTC+1 for a fixed offset, '
        "or timezone: Europe/Stockholm for clock time."
    )


def _is_day_first(cells: Sequence[str], stated: str | None) -> bool:
    if stated:
        return stated == "day-first"
    dates = [match for match in map(_NUMERIC_DATE.match, dict.fromkeys(cells)) if match]
    if any(int(date[1]) > 12 for date in dates):
        return True
    if any(int(date[3]) > 12 for date in dates):
        return False
    for date in dates:
        if date[2] != "." and int(date[1]) != int(date[3]):
            raise BadDateError(
                f'"{date[0]}" can be day first or month first. Set dates: day-first or dates: month-first, '
                "or write dates as 2019-12-31.",
                cells.index(date[0]),
            )
    return True


def _with_colons(clock: re.Match[str]) -> str:
    """The time of day, written with colons.

    Finnish and Danish times are written 13.30, whose minutes Python reads as a fraction of a second.
    """
    return ":".join(part.zfill(2) for part in clock.groups() if part)


def _to_datetime(cell: str, day_first: bool) -> datetime:
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(cell.replace(",", ".")) * 86400))
    if re.fullmatch(r"\d{8}(\d\d){0,3}", cell):
        return datetime.strptime(cell.ljust(14, "0"), "%Y%m%d%H%M%S")
    if match := _NUMERIC_DATE.match(cell):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        year = match[4] if len(match[4]) == 4 else datetime.strptime(match[4], "%y").year
        cell = f"{year}-{month:0>2}-{day:0>2}{match[5]}"
    cell = re.sub(r"^(\d{4})(\d\d)(\d\d)(?=[ T])", r"\1-\2-\3", cell)
    cell = re.sub(r"(?<=\d[ T])(\d{1,2})\.(\d\d)(?:\.(\d\d))?(?![\d.])", _with_colons, cell)
    cell, end_of_day = re.subn(r"(?<=[ T])24:00", "00:00", cell)
    cell = re.sub(rf" ?(?:UTC|GMT)(?={_OFFSET})", "", cell)  # dateutil reads UTC+1 with the sign reversed
    try:
        stamp = datetime.fromisoformat(cell)
    except ValueError:
        if re.search(r"\d ?(?!UTC|GMT|AM|PM)[A-Z]{2,5}$", cell):
            raise
        stamp = parser.parse(cell, default=datetime(1, 1, 1))
        if stamp.year == 1:
            raise
    return stamp + timedelta(days=end_of_day)


def _both_stamps(cell: str, zone: tzinfo, day_first: bool, is_repeat: bool) -> tuple[datetime, datetime]:
    """A cell's time in UTC, and as written.

    When summer time ends an hour comes twice, and the repeat is the later one.
    """
    try:
        stamp = _to_datetime(cell, day_first)
        if not 1700 < stamp.year < 2250:
            raise ValueError(cell)
        local = stamp if stamp.tzinfo else stamp.replace(tzinfo=zone, fold=int(is_repeat))
        utc = local.astimezone(UTC)
    except (ValueError, ArithmeticError):
        raise BadDateError(f'"{cell}" is not a date and time. Write it as 2019-12-31 23:00.') from None
    if stamp.tzinfo is None and utc.astimezone(zone).replace(tzinfo=None) != stamp:
        raise BadDateError(f'"{cell}" does not exist in {zone}. Set a fixed timezone, as in UTC+1.')
    return utc.replace(tzinfo=None), stamp.replace(tzinfo=None)


def _at_one_time_of_day(stamps: Array, stations: Array) -> Array:
    """For each row, whether its station has several days, all stamped alike, as a daily one has."""
    rows = pd.DataFrame({"stamp": stamps, "clock": stamps - stamps.astype("datetime64[D]")}).groupby(stations)
    return ((rows.clock.transform("nunique") == 1) & (rows.stamp.transform("nunique") > 1)).to_numpy()


def to_utc(cells: Sequence[str], zone: tzinfo, order: str | None, stations: Array | None = None) -> Array:
    """UTC stamps; `zone` applies to the cells that have no offset of their own.

    Daily or longer records keep their written stamps, since local midnight can be another day in UTC.
    """
    day_first = _is_day_first(cells, order)
    codes, texts = pd.factorize(np.array(cells, object))
    is_repeat = pd.DataFrame({"text": codes, "station": 0 if stations is None else stations}).duplicated().to_numpy()
    # Each distinct cell is read once, in the order of its first row.
    kind_of_row, kinds = pd.factorize(2 * codes + is_repeat)
    pairs = []
    for number, kind in enumerate(kinds):
        try:
            pairs.append(_both_stamps(texts[kind // 2], zone, day_first, bool(kind % 2)))
        except BadDateError as error:
            raise BadDateError(str(error), int(np.argmax(kind_of_row == number))) from None
    utc, as_written = (
        np.asarray(pd.DatetimeIndex(given).round("s"), "datetime64[s]")[kind_of_row] for given in zip(*pairs)
    )
    spacings = np.diff(np.unique(as_written))
    if spacings.size and spacings.min() >= np.timedelta64(23, "h"):
        return as_written
    if stations is None or np.ptp(stations) == 0 or (as_written == utc).all():
        return utc
    return np.where(_at_one_time_of_day(as_written, stations), as_written, utc)
