"""Finding a land class from what people call it."""

import re
import unicodedata
from functools import cache

from landfactor.errors import LandfactorError, suggestion
from landfactor.flows.classes import land_classes, management_classes
from landfactor.parameters import bundled

# Words that no spelling suggests a class for
_EVERYDAY_NAMES = {
    **dict.fromkeys(("cropland", "crop", "crops", "field"), '"arable" or "permanent crops"'),
    **dict.fromkeys(("farmland", "farm"), '"agriculture"'),
    **dict.fromkeys(("woodland", "woods"), '"forest"'),
    **dict.fromkeys(("settlement", "builtup", "city"), '"urban"'),
}


def plain(name: object) -> str:
    """A name without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(name)).casefold())


def _spellings(management: str) -> list[str]:
    short = management.removesuffix(" management")
    spellings = [management, f"forest {management}", f"forest {short}"]
    # Alone, "intensive" could as well be a field or a pasture.
    return spellings if "intensive" in short else [*spellings, short]


@cache
def _management_names() -> dict[str, str]:
    """The management class for each spelling, without the spellings that are an EF class's own name."""
    taken = set(map(plain, land_classes()))
    spelled = {plain(spelling): name for name in management_classes() for spelling in _spellings(name)}
    return {spelling: name for spelling, name in spelled.items() if spelling not in taken}


@cache
def _meanings() -> dict[str, set[str]]:
    meanings: dict[str, set[str]] = {}
    for row in bundled("forest_management").itertuples():
        for spelling in _spellings(row.name):
            meanings.setdefault(plain(spelling), set()).add(row.land_class)
    for row in bundled("ecoinvent_flows").query("kind == 'occupation'").itertuples():
        meanings[plain(row.name.removeprefix("Occupation, "))] = {row.ef_class}
    for name in [*bundled("other_ef_flows").ef_class, *land_classes()]:
        meanings[plain(name)] = {name}
    return meanings


def is_water(name: object) -> bool:
    """Whether this is a lake, river or seabed class, which has no land-use factor."""
    meanings = _meanings().get(plain(name), set())
    return any(meaning.startswith(("inland water", "lakes", "rivers", "seabed", "water")) for meaning in meanings)


def is_everyday_name(name: object) -> bool:
    """Whether this is a word such as cropland, which means land and is no EF class."""
    return plain(name) in _EVERYDAY_NAMES


def find_class(name: object, with_management: bool = False) -> str:
    """The EF land class for an EF, ecoinvent or forest-management name; `with_management`, the last stays itself."""
    if with_management and plain(name) in _management_names():
        return _management_names()[plain(name)]
    candidates = sorted(_meanings().get(plain(name), set()) & land_classes().keys())
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise LandfactorError(f'"{name}" can be "{candidates[0]}" or "{candidates[1]}". Name the one that you mean.')
    if is_water(name):
        raise LandfactorError(f'"{name}" is a water class, and only land has factors. Leave it out.')
    if meant := _EVERYDAY_NAMES.get(plain(name)):
        raise LandfactorError(f'"{name}" is not an EF land class. Did you mean {meant}?')
    known = [*land_classes(), *bundled("forest_management").name]
    raise LandfactorError(f'"{name}" is not an EF land class. {suggestion(name, known)}')
