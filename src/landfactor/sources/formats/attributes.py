"""What attributes, or a GeoTIFF's tags, state about values. Tools spell the same thing in many ways."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyproj

from landfactor.errors import LandfactorError
from landfactor.sources.piece import Packing

Attributes = Mapping[str, Any]

# Names are compared in lower case, without what is not a letter.
_NO_DATA = ("fillvalue", "missingvalue", "missingvalues", "nodata", "nodatavalue", "nodatavals", "nodatavalues")
_DOUBTFUL_SCALES = ("scale", "scalefactor", "scalingfactor", "slope", "gain", "multiplier")
_DOUBTFUL_OFFSETS = ("offset", "addoffset", "intercept")
_CRS = ("crswkt", "spatialref", "esripestring", "crs", "projwkt", "projcode", "projepsg", "epsg", "proj", "pyprojsrs")

SCALES = ("scale_factor", "scales")  # CF's name, and that of xarray's former reader of GeoTIFFs
OFFSETS = ("add_offset", "offsets")
LIMITS = ("valid_range", "valid_min", "valid_max")
UNWRITTEN = 9.969209968386869e36  # NetCDF's default for floats
_NUMBER = r"(?i)(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
_MEANS_NO_DATA = r"(?i)no_?data|missing|fill|invalid"


def _named(attributes: Attributes, names: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if re.sub("[^a-z]", "", str(key).lower()) in names}


def numbers_in(value: Any) -> list[float]:
    """The numbers in an attribute, which may be a number, several, or a text such as "{32762,32766}"."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return [float(number) for number in re.findall(_NUMBER, value)]
    try:
        numbers = np.ravel(value)
        return (
            []
            if numbers.dtype.kind == "b"
            else [number for number in numbers.astype(float).tolist() if number == number]
        )
    except (ValueError, TypeError, OverflowError):
        return []


def are_decimals(value: Any) -> bool:
    if isinstance(value, str):
        return "." in value
    return bool(numbers_in(value)) and np.asarray(value).dtype.kind == "f"


def no_data_attributes(attributes: Attributes) -> dict[str, Any]:
    """The attributes that state codes for no data. A sentence is left out, since its numbers may mean anything."""
    stated = _named(attributes, _NO_DATA)
    return {
        key: value for key, value in stated.items() if not (isinstance(value, str) and re.search("[A-Za-z]{2}", value))
    }


def no_data_codes(attributes: Attributes) -> list[float]:
    return [code for value in no_data_attributes(attributes).values() for code in numbers_in(value)]


def units_of(attributes: Attributes) -> str | None:
    stated = attributes.get("units", next(iter(_named(attributes, ("units", "unit")).values()), ""))
    if isinstance(stated, tuple | list) and len(stated) == 1:  # one for each band
        stated = stated[0]
    return None if stated is None else str(stated).strip() or None


def scaling_of(attributes: Attributes) -> tuple[float, float]:
    """The scale and the offset that turn a stored value into a real one."""

    def first(names: tuple[str, ...], default: float) -> float:
        stated = next((attributes[name] for name in names if name in attributes), default)
        try:
            return float(str(np.ravel(stated)[0]))  # a float32 0.1 means 0.1, not 0.10000000149
        except (ValueError, IndexError):
            return np.nan

    scale = first(SCALES, 1)
    offset = first(OFFSETS, 0)
    if not (scale and np.isfinite([scale, offset]).all()):
        raise LandfactorError(f"has the scale_factor {scale:g} and add_offset {offset:g}. Mend them, as with ncatted.")
    return scale, offset


def packing_of(attributes: Attributes, dtype: Any, scaling: tuple[float, float] | None = None) -> Packing:
    """How stored values become real ones. `scaling` is for a format that keeps it apart from the attributes."""
    dtype = np.dtype(dtype)
    scale, offset = scaling or scaling_of(attributes)
    is_unsigned = str(attributes.get("_Unsigned")).lower() == "true"

    def as_stored(numbers: list[float]) -> list[float]:
        return [number + 256**dtype.itemsize if is_unsigned and number < 0 else number for number in numbers]

    limits = as_stored(numbers_in(attributes.get("valid_range")))
    if len(limits) != 2:
        lowest = as_stored(numbers_in(attributes.get("valid_min"))) or [-np.inf]
        highest = as_stored(numbers_in(attributes.get("valid_max"))) or [np.inf]
        limits = [lowest[0], highest[0]]
    has_decimal_limits = any(are_decimals(attributes[key]) for key in LIMITS if key in attributes)
    if dtype.kind != "f" and has_decimal_limits:  # given in unpacked units
        limits = sorted((limit - offset) / scale for limit in limits)
    is_left_over = dtype.kind == "f" and not has_decimal_limits and (scale, offset) == (1, 0)  # from a packed original
    if is_left_over or limits[0] >= limits[1]:
        limits = [-np.inf, np.inf]
    return Packing(scale, offset, tuple(dict.fromkeys(as_stored(no_data_codes(attributes)))), *limits)


def doubtful_scaling(attributes: Attributes, dtype: Any) -> tuple[str, ...]:
    """Attributes that seem to scale whole numbers. No standard says whether to multiply or divide by them."""
    if np.dtype(dtype).kind not in "iu":
        return ()
    return tuple(
        f"{key} = {numbers[0]:g}"
        for names, neutral in ((_DOUBTFUL_SCALES, 1), (_DOUBTFUL_OFFSETS, 0))
        for key, value in _named(attributes, names).items()
        if len(numbers := numbers_in(value)) == 1 and numbers[0] != neutral
    )


def flag_codes(attributes: Attributes) -> tuple[float, ...]:
    """The codes that stand for a state, such as cloud or sea, among a map's numbers. A mask's 0 and 1 are numbers."""
    codes = numbers_in(attributes.get("flag_values"))
    meanings = [*str(attributes.get("flag_meanings", "")).split(), *[""] * len(codes)]
    return tuple(
        code for code, meaning in zip(codes, meanings) if code not in (0, 1) or re.search(_MEANS_NO_DATA, meaning)
    )


def crs_in(attributes: Attributes) -> str | None:
    """The first CRS that an attribute names, as Xee, stackstac, salem and ArcGIS do without a grid mapping."""
    for name in _CRS:
        for value in _named(attributes, (name,)).values():
            text = re.sub(r"^\+init=", "", str(value).strip())
            text = f"EPSG:{text}" if text.isdigit() else text
            if re.search(r"[:\[=]", text):  # pyproj would match a bare word to some name
                try:
                    pyproj.CRS.from_user_input(text)
                except pyproj.exceptions.CRSError:
                    continue
                return text
    return None
