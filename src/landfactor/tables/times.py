"""Which columns of a table hold its times, and in which zone."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.flows import plain
from landfactor.tables import dates
from landfactor.tables.clocks import as_clocks, is_clock
from landfactor.tables.reader import Names, Table, TableOptions

_IN_UTC = ("time_utc", "datetime_utc", "timestamp_utc", "utc_time", "date_time_utc")
_STAMPS = ("time", "datetime", "timestamp")
_YEAR = ("year", "yyyy", "yr")
_MONTH = ("month", "mo", "mon")
_DAY = ("day", "dy", "dd")
_DAY_OF_YEAR = ("doy", "day_of_year", "yday", "jday", "julian_day")
_HOUR = ("hour", "hr", "hh")
_MINUTE = ("minute", "mn")
_WHOLE = (*_STAMPS, "date", "valid_time", "timestamp_start")
_OF_NETWORKS = ("datetime_begin", "datetime_local", "date_local")  # the EEA's, OpenAQ's and the US EPA's
_IN_GMT = ["date_gmt", "time_gmt"]
START = "start"  # the EEA's too, but a word that can as well stand above a header
TIME_NAMES = ("time", *_IN_UTC, *_WHOLE, *_YEAR, *_OF_NETWORKS, _IN_GMT[0])
_EEA = ("samplingpoint", "aggtype")
_ZONE = ("timezone",)
ABOUT_TIME = (*_EEA, *_ZONE, "date (LT)")  # further columns that tell the zone
_TIME_FORMAT = re.compile(  # what a heading's brackets hold beside a time zone
    r"(?i)\b((yy(yy)?|mm|dd|hh(24)?|mi|ss)[-/.:T]?)+(?![a-y])|\biso( ?8601)?\b|^\d+ ?- ?\d+$"
    r"|^(ts|h|hrs?|hours?|yr?|years?|24 ?h)$"
)

_LOCAL_TIME = re.compile(r"\bLST\b|(?i:\blocal (standard |solar )?time\b)")
_LOCAL_HEADING = re.compile(r"(?i)(date|time).*(local|\bLS?T\b)|local.?(date|time)")
_OWN_OFFSET = re.compile(r":[\d.]+ ?(Z|UTC|[-+]\d\d(:?\d\d)?)$")
_STATED_ZONE = re.compile(r"(?i)\b(?:time ?_?zone\b\W*(\w+/[\w/]+)|((?:UTC|GMT) ?[-+]\d{1,2}(?::?\d\d)?)\b)")


def time_columns(options: TableOptions, variable: str | None = None) -> list[Names]:
    """What the header of a series must hold."""
    usual = (*TIME_NAMES, START) if variable else TIME_NAMES
    columns: list[Names] = [*options.time] if options.time else [usual]
    return [*columns, variable] if variable else columns


def time_headings(options: TableOptions) -> list[str]:
    """All that may be a part of the time."""
    return options.time or [*TIME_NAMES, *_IN_GMT, START, *_MONTH, *_DAY, *_DAY_OF_YEAR, *_HOUR, *_MINUTE]


def _present(table: Table, names: Sequence[str]) -> list[str]:
    """The first of the names that the table has, if any."""
    return [name for name in names if table.has(name)][:1]


def _recognised(table: Table) -> list[str]:
    """The columns of the time, the coarsest first."""
    if in_utc := _present(table, _IN_UTC):
        return in_utc
    if all(map(table.has, _IN_GMT)):
        return _IN_GMT
    is_time_a_clock = table.has("time") and is_clock(table.text("time")[0])
    clock = ["time"] if is_time_a_clock else _present(table, _HOUR)
    if clock:
        clock += _present(table, _MINUTE)
    has_stamps = not is_time_a_clock and table.has(_STAMPS)
    year = _present(table, _YEAR)
    for parts in ([_MONTH, _DAY], [_DAY_OF_YEAR]):
        if year and all(map(table.has, parts)) and (clock or not has_stamps):
            return [*year, *(name for names in parts for name in _present(table, names)), *clock]
    if table.has("date") and clock and not has_stamps:
        has_own_clock = (
            len({time_of_day for day in table.text("date") for time_of_day in re.findall(r"\d+:\d\d", day)[:1]}) > 1
        )
        return ["date"] if has_own_clock else ["date", *clock]
    if whole := _present(table, _WHOLE if year else (*_WHOLE, *_OF_NETWORKS, _IN_GMT[0], START)):
        return whole
    month = _present(table, _MONTH)
    if clock or table.has(_DAY) or (not month and len(set(table.text(_YEAR))) < len(table)):
        raise LandfactorError(
            f"{table.path}: only a part of its time is recognised among {listing(table.header)}. Name the columns, "
            "the coarsest first, as in time: [YEAR, MM, DD, HH]."
        )
    return [*year, *month]


def _days_from_numbers(table: Table, columns: list[str]) -> tuple[list[str], list[str]]:
    """For columns that start with the year: each row's day, and the columns that are left."""
    years, *rest = columns
    if rest and (plain(rest[0]) in map(plain, _DAY_OF_YEAR) or table.numbers(rest[0]).max() > 12):
        numbers = table.numbers(rest[0])
        table.refuse(
            (numbers < 1) | (numbers > 366) | (numbers % 1 > 0),
            lambda _: f"{rest[0]} is no day of the year. Give 1 to 366.",
        )
        starts = np.array([f"{year:04g}" for year in table.numbers(years)], "datetime64[D]")
        return (starts + numbers.astype(int) - 1).astype(str).tolist(), rest[1:]
    parts = [table.numbers(name) for name in columns[:3]]
    parts += [np.ones(len(table))] * (3 - len(parts))
    return ["{:04g}-{:02g}-{:02g}".format(*day) for day in zip(*parts)], columns[3:]


def _cells(table: Table, columns: list[str]) -> list[str]:
    days = table.text(columns[0])
    rest = columns[1:]
    if all(re.fullmatch(r"(1[7-9]|2[0-2])\d\d", cell) for cell in set(days)):
        days, rest = _days_from_numbers(table, columns)
    if not rest:
        return days
    if len(rest) > 2:
        raise LandfactorError(f"{table.path}: time: {listing(rest[2:])} is finer than minutes. Leave it out.")
    without_clock = {day: re.sub(r"[ T]\d{1,2}:[\d:.]+$", "", day) for day in set(days)}
    minutes = table.numbers(rest[1]) if len(rest) == 2 else np.zeros(len(table))
    return [f"{without_clock[day]} {clock}" for day, clock in zip(days, as_clocks(table.text(rest[0]), minutes))]


def _as_zone(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    return f"UTC{'-' if hours < 0 else '+'}{minutes // 60}:{minutes % 60:02}"


def _zone_above(table: Table) -> str | None:
    """The time zone above the headings, if any, as Open-Meteo, NSRDB and TMY3 state it, or in words."""
    rows = [row for row in table.preamble if any(row)]
    for names, values in itertools.pairwise(rows):
        stated = dict(zip(map(plain, names), values))
        for key, per_hour in (("utcoffsetseconds", 3600), ("timezone", 1)):
            if re.fullmatch(r"[-+]?\d+(\.\d+)?", stated.get(key, "")):
                return _as_zone(float(stated[key]) / per_hour)
    is_tmy3 = len(rows) == 1 and len(rows[0]) >= 7 and table.header[0].startswith("Date (MM/DD/YYYY)")
    if is_tmy3 and re.fullmatch(r"-?\d+(\.\d+)?", rows[0][3]):
        return _as_zone(float(rows[0][3]))
    in_words = {match[1] or match[2] for row in rows for match in _STATED_ZONE.finditer(" ".join(row))}
    if len(in_words) > 1:
        raise LandfactorError(f"its first lines name the time zones {listing(sorted(in_words))}. Set timezone.")
    return in_words.pop() if in_words else None


def _zone_in_rows(table: Table, columns: list[str]) -> str | None:
    """What a table's other columns tell. The EEA writes every country's hours in UTC+1."""
    if all(map(table.has, _EEA)) and plain(columns[0]) in (START, "end"):
        return "UTC+1"
    zones = set(table.text_or_blank(_ZONE)) - {""}
    if not zones or _OWN_OFFSET.search(table.text(columns[-1])[0]):
        return None
    if len(zones) > 1:
        raise LandfactorError(f"its rows name the time zones {listing(sorted(zones))}. Set timezone, or use UTC.")
    return zones.pop()


def _stated_zone(table: Table, columns: list[str]) -> str | None:
    if plain(columns[0]) in map(plain, (*_IN_UTC, _IN_GMT[0])):
        return "UTC"
    if table.options.timezone:
        return table.options.timezone
    zones = {_TIME_FORMAT.sub("", table.unit(name) or "").strip(" ,") for name in columns} - {""}
    if len(zones) > 1:
        raise LandfactorError(f"its headings name the time zones {listing(sorted(zones))}. Set timezone.")
    return zones.pop() if zones else _zone_above(table) or _zone_in_rows(table, columns)


def _question_utc(table: Table, columns: list[str]) -> None:
    if _LOCAL_TIME.search(" ".join(cell for row in table.preamble for cell in row)):
        raise LandfactorError(f"{table.path}: says that it is in local time, and not which. Set timezone, as in UTC+1.")
    is_local = [heading for heading in table.header if _LOCAL_HEADING.match(heading)]
    if is_local and not re.search(r"(?i)utc|gmt", table.heading(columns[0])):
        warn(f'{table.path}: is read as UTC, but "{is_local[0]}" speaks of local time. Set timezone, as in UTC+1.')
    if plain(columns[0]) == "timestampstart":
        warn(
            f"{table.path}: is read as UTC, but FLUXNET's tables are in local standard time. Set timezone, as in UTC+1."
        )


def read_times(table: Table, stations: Array | None = None) -> Array:
    """Each row's stamp in UTC. In a table of several stations, `stations` tells their rows apart."""
    columns = table.options.time or _recognised(table)
    with about(str(table.path)):
        stated = _stated_zone(table, columns)
        zone = dates.find_zone(stated or "UTC")
    try:
        cells = _cells(table, columns)
        stamps = dates.to_utc(cells, zone, table.options.dates, stations)
    except dates.BadDateError as error:
        raise LandfactorError(f"{table.where(error.row)}: {error}") from None
    has_offsets = _OWN_OFFSET.search(cells[0])
    if stated is None and not has_offsets and (np.diff(np.unique(stamps)) < np.timedelta64(23, "h")).any():
        _question_utc(table, columns)
    return stamps
