"""Reading a land flow's name as EF, ecoinvent, SimaPro, openLCA or GaBi write it."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from landfactor.errors import LandfactorError
from landfactor.flows.classes import ef_class, land_classes
from landfactor.flows.names import find_class, is_everyday_name, is_water, plain
from landfactor.parameters import bundled

MAX_NAME_LENGTH = 500
PREFIXES = {"occupation": "Occupation, ", "to": "Transformation, to ", "from": "Transformation, from "}
_PREFIX = re.compile(r"(?:land\s+)?(?:occupation|(?:transformation[\s,:]+)?(to|from))[\s,:]+", re.IGNORECASE)
_GABI_GROUP = re.compile(r"(?i) ?\[(occupation|transformation|hemerob|land[ -]?(use|occ|trans))[^\[\]]*\]$")
_GABI_LOCATION = re.compile(r"(?i) ?\(regionali[sz]ed(?:, ?([^()]+))?\)$")
_SET_OFF_LOCATION = re.compile(r"(.+?) ?(?:[(\[{]([^()\[\]{}]+)[)\]}]| - (.+))")


class Exchange(NamedTuple):
    kind: str  # occupation, to or from
    land_class: str | None  # None for water, which has no factor
    location: str = ""  # SimaPro and regioinvent end a name with it


def _split(name: str) -> tuple[str, str]:
    """The kind, and the name without its prefix."""
    prefix = _PREFIX.match(name)
    return ((prefix[1] or "occupation").lower(), name[prefix.end() :]) if prefix else ("occupation", name)


@cache
def _other_names() -> dict[str, str]:
    """Names that only SimaPro or ecoinvent's transformation flows have."""
    names = {plain(row.name): row.ef_class for row in bundled("simapro_names").itertuples()}
    return names | {plain(_split(row.name)[1]): row.ef_class for row in bundled("ecoinvent_flows").itertuples()}


@cache
def _by_uuid() -> dict[str, tuple[str, str]]:
    by_uuid = {uuid: (kind, name) for name, land in land_classes().items() for kind, uuid in land.uuids.items()}
    for table in ("ecoinvent_flows", "other_ef_flows", "openlca_flows"):
        by_uuid |= {row.uuid: (row.kind, row.ef_class) for row in bundled(table).itertuples()}
    return by_uuid


def _land_class(name: str, own_classes: Collection[str]) -> str | None:
    name = _other_names().get(plain(name), name)
    if is_water(name):
        return None
    finest = find_class(name, with_management=True)
    return finest if finest in own_classes else ef_class(finest)


def parse_exchange(name: str, is_location: Callable[[str], bool], own_classes: Collection[str] = ()) -> Exchange:
    """The exchange that a name or UUID stands for.

    Only what `is_location` accepts is split off, so a misspelt class stays an error. A management name stands for its
    EF class, unless it is among `own_classes`.
    """
    if not name or len(name) > MAX_NAME_LENGTH:
        raise LandfactorError(f'the flow is empty or over {MAX_NAME_LENGTH} characters. Give one, such as "arable".')
    kind, rest = _by_uuid().get(name.lower()) or _split(_GABI_GROUP.sub("", name))
    if regional := _GABI_LOCATION.search(rest):
        return Exchange(kind, _land_class(rest[: regional.start()], own_classes), (regional[1] or "").strip())
    try:
        return Exchange(kind, _land_class(rest, own_classes))
    except LandfactorError:
        set_off = _SET_OFF_LOCATION.fullmatch(rest)
        if set_off and is_location(location := set_off[2] or set_off[3]):
            return Exchange(kind, _land_class(set_off[1], own_classes), location)
        # Classes and locations can both hold commas.
        for comma in reversed(list(re.finditer(",", rest))):
            if is_location(location := rest[comma.end() :].strip()):
                return Exchange(kind, _land_class(rest[: comma.start()], own_classes), location)
        raise


def stated_kind(name: str) -> str:
    """The kind that a name or UUID itself states; empty for a bare land class."""
    if name.lower() in _by_uuid():
        return _by_uuid()[name.lower()][0]
    return _split(name)[0] if _PREFIX.match(name) else ""


def names_land(name: str) -> bool:
    """Whether a name is meant as a land flow, even if it is misspelt or no EF class."""
    if stated_kind(name) or is_everyday_name(name) or re.match(r"(?i)(land )?(occupation|transformation)", name):
        return True
    # "Water, lake" is no land, so what follows a class must look like a location.
    with suppress(LandfactorError):
        return parse_exchange(name, lambda text: text[:1].isupper()).land_class is not None
    return False


def parse_land_flow(name: str, own_classes: Collection[str] = ()) -> tuple[str, str]:
    """The kind and the land class of a name or UUID that has no location; water is an error."""
    kind, land_class, _ = parse_exchange(name, lambda _: False, own_classes)
    if land_class is None:
        raise LandfactorError(f'"{name}" is a water class, and only land has factors. Name a land class.')
    return kind, land_class


def occupied_class(name: str, own_classes: Collection[str] = ()) -> str:
    kind, land_class = parse_land_flow(name, own_classes)
    if kind != "occupation":
        raise LandfactorError(f'"{name}" is a transformation. Name the land use alone, or use landfactor score.')
    return land_class
