"""The units of an inventory: those of land, and those that can't be."""

import re
import unicodedata
from contextlib import suppress

from landfactor.errors import LandfactorError
from landfactor.units import conversion

_USUAL_M2 = {"m2": 1.0, "ha": 1e4, "hectare": 1e4, "km2": 1e6}
_AREA = r"[cdmk]?m2|ha|hectares?|acres?|ft2|yd2|mi2"
_TIME = r"a|y|yrs?|years?|d|days?|months?"
_SPELLINGS = (
    (r"\^2", "2"),
    (r"(?i)\b(square[ _]?|sq\.? ?|q)(km|kilomet(er|re)s?)", "km2"),
    (r"(?i)\b(square[ _]?|sq\.? ?|q)(met(er|re)s?|m(?!i))", "m2"),
    (r"(?i)\b(square[ _]?|sq\.? ?)(ft|feet|foot)", "ft2"),
    (r"(?i)\b(square[ _]?|sq\.? ?)(yd|yards?)", "yd2"),
    (r"(?i)\b(square[ _]?|sq\.? ?)(miles?|mi)", "mi2"),
)
# Mass, energy, radioactivity, volume, length, transport, counts and money, as LCA tools write them
_OTHER = re.compile(
    r"(?i)[kmnpuμ]?g|(kilo|milli)?gram(me)?s?|[kmg]?t|[km]?(ton|tn)(ne)?s?|lbs?|oz|carat|[kcm]?mol"
    r"|[kmgtp]?(j|wh?)|(kilo|mega|giga)?(joule|watt)s?|k?cal|(mm)?btu|toe|tce|[kmgnuμ]?bq|becquerel|[kmμ]?ci"
    r"|[ncdsm]?m3[ay]?|[mcdh]?l|lit(er|re)s?|cubic|cuft|cu|gal|bbl|[kcm]?m|(kilo)?met(er|re)s?|miles?|ft|m[ay]"
    r"|(t|kg|p|v|person)(km|mi)|kg[ay]|p|pcs?|pieces?|items?|units?|number|persons?|guest|nights?|cases|dalys?|m?pt"
    r"|eur\d*|usd\d*|chf|gbp|[$€£]"
)
_DURATION = re.compile(r"(?i)s|min|h|hrs?|hours?")


def _spelled_out(unit: str) -> str:
    spelled = unicodedata.normalize("NFKC", unit)
    for pattern, meaning in _SPELLINGS:
        spelled = re.sub(pattern, meaning, spelled)
    product = re.fullmatch(rf"(?i)({_AREA})[ *.·⋅∙×x_-]*({_TIME})", spelled)
    return f"{product[1]} {product[2].removesuffix('s')}".lower() if product else spelled


def area_scale(unit: str) -> tuple[float, bool]:
    """The factor to m2 or m2 yr, and whether the unit has a time."""
    if not unit:
        raise LandfactorError("has no unit. Give one, such as m2*yr for occupation or m2 for transformation.")
    area, _, time = _spelled_out(unit).partition(" ")
    if area in _USUAL_M2 and time in ("", "a", "y", "yr", "year"):  # pint takes a second to start
        return _USUAL_M2[area], bool(time)
    with suppress(LandfactorError):
        for target in ("m2", "m2 yr"):
            if scale_and_offset := conversion(_spelled_out(unit), target):
                return scale_and_offset[0], target == "m2 yr"
    raise LandfactorError(f'"{unit}" is no unit of area, or of area times time. Use m2, ha, m2*yr or ha*yr.')


def _words(unit: str) -> list[str]:
    """The words before any division, since m2a/kg still measures land."""
    numerator = re.split(r"/| per ", _spelled_out(unit))[0]
    return re.findall(r"[^\W_]+(?![^\W_]|-\d)|[$€£]", numerator)


def has_area(unit: str) -> bool:
    """Whether a unit is, or looks like, an area: ha/yr does, and kg/ha does not."""
    if _OTHER.fullmatch(unit):
        return False
    with suppress(LandfactorError):
        return bool(area_scale(unit))
    words = _words(unit)
    names_area = any(re.fullmatch(rf"(?i)({_AREA})({_TIME})?", word) for word in words)
    return names_area and not any(map(_OTHER.fullmatch, words))


def measures_something_else(unit: str) -> bool:
    """Whether a unit is known not to be one of land. An unknown one, such as alqueire, may be."""
    return not has_area(unit) and any(_OTHER.fullmatch(word) or _DURATION.fullmatch(word) for word in _words(unit))
