"""The numbers of a CF time axis as dates."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import cftime
import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, warn

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_ROUND_STEPS = (3600, 1800, 900, 600, 300, 60)  # seconds
ROUNDING_OF_A_STEP = 0.01  # by a printed decimal, as in 0.0417 days
MOST_ROUNDING = 90  # seconds
PLAIN_YEARS = "year as %Y.%f"  # as CDO names an axis that holds the years themselves
_LIKELY_YEARS = (1700, 2300)  # for an axis that states no unit


def with_origin(attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    """The attributes, with an origin from the long name if the units lack one.

    CAMS's European files keep the origin in the long name: "ANALYSIS time from 20190601".
    """
    units = str(attributes.get("units", ""))
    stated = re.search(r"time from (\d{4})(\d\d)(\d\d)\b", str(attributes.get("long_name", "")))
    if stated and units and not has_dates(attributes):
        return {**attributes, "units": f"{units} since {'-'.join(stated.groups())}"}
    return attributes


def with_units(attributes: Mapping[str, Any], units: str) -> Mapping[str, Any]:
    """The attributes with these units.

    A file whose unit is not CF's may repeat it as its calendar: TerraClimate's is "months".
    """
    if re.fullmatch("(?i)(hour|day|month|year)s?", str(attributes.get("calendar"))):
        attributes = {**attributes, "calendar": "standard"}
    return {**attributes, "units": units}


def has_dates(attributes: Mapping[str, Any]) -> bool:
    return bool(re.search("(?i) since | as %Y", str(attributes.get("units"))))


def are_years(numbers: Array, attributes: Mapping[str, Any]) -> bool:
    """Whether an axis without an origin holds calendar years."""
    if numbers.dtype.kind not in "iuf" or not numbers.size:
        return False
    unit = str(attributes.get("units", "")).strip()
    if re.fullmatch(r"(?i)((calendar|decimal)[ _])?(years?|yr|a|yyyy)([ _]\(?(AD|A\.D\.|CE)\)?)?", unit):
        return bool(numbers.min() >= 0 and _LIKELY_YEARS[0] <= numbers.max() <= _LIKELY_YEARS[1])
    return not unit and bool(_LIKELY_YEARS[0] <= numbers.min() and numbers.max() <= _LIKELY_YEARS[1])


def question_origin(load: Callable[[], Array], attributes: Mapping[str, Any], units: str) -> None:
    if re.match(r"(?i)years? +since +0*1-", units) and are_years(np.asarray(load()), attributes):
        warn(f'time_units: under "{units}" the number 2018 is the year 2019. For plain years, remove time_units.')


def _seconds_in(unit: str, calendar: str) -> float:
    if unit.startswith(("nanosec", "ns")):  # xarray writes these, and cftime lacks them
        return 1e-9
    start, next_one = cftime.num2date([0, 1], f"{unit} since 2000-01-01", calendar)
    return (next_one - start).total_seconds()


def _snapped(seconds: Array, precision: float) -> Array:
    """The seconds, moved to a round step if all lie near one.

    Floats miss whole hours: float32 days since 1970 do so by up to a minute and a half.
    """
    spacings = np.diff(np.unique(seconds))
    tolerance = max(
        precision, min(MOST_ROUNDING, ROUNDING_OF_A_STEP * float(np.median(spacings)) if spacings.size else 0)
    )
    for step in _ROUND_STEPS:
        nearest = np.round(seconds / step) * step
        if step > 2.5 * tolerance and (np.abs(seconds - nearest) <= tolerance).all():
            return nearest
    return seconds


def _from_years(numbers: Array) -> Array:
    """The stamps of years with decimals. Decimals give the month, unless the records are closer together than that."""
    years = np.floor(numbers).astype(int)
    starts = (years - 1970).astype("datetime64[Y]")
    months = starts + np.floor((numbers - years) * 12 + 0.02).astype("timedelta64[M]")
    if len(np.unique(months)) == len(np.unique(numbers)):
        return months.astype("datetime64[s]")
    lengths = ((starts + 1).astype("datetime64[s]") - starts).astype(float)
    return starts + _snapped((numbers - years) * lengths, 0).round().astype("timedelta64[s]")


def _from_written_dates(numbers: Array, unit: str) -> Array:
    """The stamps of numbers that spell dates.

    CDO's absolute axis: 20190704.5 is noon on 4 July for days, and 201907 is July for months.
    """
    if not np.isfinite(numbers).all() or numbers.min() < 0 or numbers.max() >= 1e8:
        raise ValueError("a stamp is missing, or is no date")
    if unit == "year":
        return _from_years(numbers)
    whole = np.floor(numbers).astype(np.int64)
    days = whole if unit == "day" else whole * 100 + 1
    written = [f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}" for day in days.flat]
    dates = np.array(written, "datetime64[s]").reshape(numbers.shape)
    return dates + np.round((numbers - whole) * 1440).astype("timedelta64[m]") if unit == "day" else dates


def _decoded(numbers: Array, unit: str, origin: str, calendar: str) -> Array:
    if not np.isfinite(numbers).all():
        raise ValueError("a stamp is missing")
    if unit.rstrip("s") in ("month", "year"):  # CF leaves their length open; files mean calendar months
        # The standard calendar has no year 0, from which files count all the same.
        start = cftime.num2date(0, f"days since {origin}", "noleap" if re.match("0+-", origin) else calendar)
        months = np.floor(numbers * (12 if unit.startswith("year") else 1) + 1e-6).astype(int)
        return (np.datetime64(start.isoformat()[:7]) + months).astype("datetime64[s]")
    scale = _seconds_in(unit, calendar)
    seconds = numbers.astype(float) * scale
    if np.abs(seconds).max() > 1e13:
        raise ValueError("it runs past any date")
    if numbers.dtype.kind == "f":
        seconds = _snapped(seconds, float(np.spacing(np.abs(numbers).max())) * scale)
    seconds = np.round(seconds).astype(np.int64)
    if calendar not in _REAL_CALENDARS:
        dates = cftime.num2date(seconds.ravel(), f"seconds since {origin}", calendar)
        return np.array([date.isoformat() for date in dates], "datetime64[s]").reshape(numbers.shape)
    first = cftime.num2date(int(seconds.flat[0]), f"seconds since {origin}", calendar)
    return np.datetime64(first.isoformat()[:19], "s") + (seconds - seconds.flat[0])


def decode_times(numbers: Array, attributes: Mapping[str, Any]) -> Array:
    """The stamps of a time axis, as datetime64[s] in UTC."""
    if numbers.dtype.kind == "M":
        if np.isnat(numbers).any():
            raise LandfactorError("its time axis has a missing stamp. Drop that record.")
        return (numbers.astype("datetime64[ms]") + np.timedelta64(500, "ms")).astype("datetime64[s]")
    units = str(attributes.get("units"))
    calendar = str(attributes.get("calendar", "standard")).lower()
    unit, origin = (*re.split(r"(?i) +since +", units.strip(), maxsplit=1), "")[:2]
    try:
        if written := re.match("(day|month|year) as %Y", units):
            return _from_written_dates(numbers, written[1])
        return _decoded(numbers, unit.lower(), origin, calendar)
    except (ValueError, KeyError, IndexError, OverflowError, TypeError) as error:
        raise LandfactorError(
            f'its time axis ("{units}", calendar {calendar}) has no real dates ({error}). If its unit is wrong, set '
            "time_units, as in hours since 2019-01-01. If it holds the twelve months, set convention: climatology."
        ) from None
