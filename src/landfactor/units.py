"""Unit strings as providers write them, converted with pint."""

import re
from functools import cache
from typing import Any

from landfactor.errors import LandfactorError
from landfactor.libraries import refuse_a_broken_library

_WHOLE_STRINGS = {
    r"\(?0 ?- ?1\)?|fraction( of \w+)?|-|unitless|none|ph": "1",
    r"deg(rees?)?[ _]?c(elsius)?|°c|celsius": "degC",
    r"deg(rees?)?[ _]?k(elvin)?": "K",
    r"deg(rees?)?[ _]?f(ahrenheit)?|°f": "degF",
    r"oktas?": "okta",
}
_CARBON = r"\b((?i:kg)|g|t|Mg|Pg) ?C\b"  # as in t C/ha, which pint reads as coulomb
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"[${}]", ""),
    (r" of water( equivalent)?", ""),
    (r"(?<=g)_C\b", " C"),
    (r"\b(mon|mo)(?![A-Za-z])", "month"),
    (r"(?i)\b(ha|ug|kg|yr|m3|m2)\b", lambda unit: unit[0].lower()),  # these have one meaning in any case
    (r"[µμ]", "u"),
    (r"\*\*", "^"),
    (_CARBON, r"\1"),
    (r"(cmol|mmol) ?(c|\([+c]\))", r"\1"),
    (r"\bmeq ?/ ?100 ?g", "cmol/kg"),
    (r"\b(a|y|yr)(?![A-Za-z])", "year"),
    (r"\bd(?![A-Za-z])", "day"),
    (r"\b(h|hr)(?![A-Za-z])", "hour"),
    (r"\bkts?\b", "knot"),
    (r"%", "percent"),
    (r"(?<=[A-Za-z\d])[.·](?=[A-Za-z])", " "),
    (r"(?<=[A-Za-z])(?<!\de)\^?(-?\d+)", r"^\1"),
)
_SUPERSCRIPTS = str.maketrans("¹²³⁻\u2212", "123--")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(cache_folder=None)
    registry.define("okta = 0.125")
    return registry


def is_carbon(unit: str) -> bool:
    """Conversions take t C/ha for t/ha, so this tells carbon from dry mass."""
    return bool(re.search(_CARBON, re.sub(r"[${}]", "", unit)))


def multiplier(unit: str) -> float:
    """The 0.1 of `0.1 m`."""
    return _parse(unit)[0]


def _for_pint(text: str) -> str:
    text = text.strip().translate(_SUPERSCRIPTS)
    if scaled := re.fullmatch(r"(-?\d*\.\d+|1e-\d) +(\D.*)", text):
        return f"{scaled[1]} {_for_pint(scaled[2])}"
    for pattern, meaning in _WHOLE_STRINGS.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            return meaning
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


@cache
def _parse(text: str) -> tuple[float, Any]:
    """A leading multiplier, as in `0.1 m`, and the unit."""
    if ambiguous := re.search(r"(?i)\b(tons?|mt|MM)\b", text.replace("mm", "")):
        raise LandfactorError(f'"{ambiguous[0]}" in the unit "{text}" has several meanings. Write t, or mm.')
    spelled = _for_pint(text)
    match = re.fullmatch(r"(-?\d+\.?\d*(?:e-?\d{1,2})?)(?: +(.*))?", spelled)
    factor, unit = (float(match[1]), match[2] or "") if match else (1.0, spelled)
    try:
        if len(text) > 80 or not factor or re.search(r"\^[-\d(]*\^|\d{3}", unit):
            raise ValueError(text)
        return factor, _registry().parse_units(unit)
    except Exception as error:  # pint raises many kinds, some of them from Python's tokenizer
        refuse_a_broken_library(error)
        raise LandfactorError(f'the unit "{text}" is unknown. Set units, as in m s-1 or kg/m2.') from None


@cache
def conversion(source: str, target: str) -> tuple[float, float] | None:
    """Scale and offset from `source` to `target`; None if they measure different things."""
    if source == target:
        return 1.0, 0.0
    (factor, unit), (divisor, wanted) = _parse(source), _parse(target)
    if unit.dimensionality != wanted.dimensionality:
        return None
    zero, one = (_registry().Quantity(value, unit).to(wanted).magnitude / divisor for value in (0, factor))
    return float(f"{one - zero:.12g}"), float(zero)


def convert(value: Any, source: str, target: str) -> Any:
    found = conversion(source, target)
    if found is None:
        raise LandfactorError(f'"{source}" can\'t be converted to {target}. Check the unit.')
    return value * found[0] + found[1]
