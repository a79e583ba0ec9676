"""Indicators and deposition models that other packages offer through an entry point."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, NamedTuple, TypeVar

from landfactor.errors import LandfactorError, suggestion

GROUP = "landfactor.indicators"
Declaration = TypeVar("Declaration")


class Offer(NamedTuple):
    declaration: Any
    package: str
    version: str


def offers() -> tuple[list[Offer], list[str]]:
    """What the entry points hold, and a sentence for each that does not load."""
    loaded: list[Offer] = []
    failures = []
    for point in entry_points(group=GROUP):
        try:
            declaration = point.load()
        except Exception as error:  # one broken package must not stop the others
            failures.append(f"The entry point {point.value} does not load ({error!r}); repair or uninstall it.")
        else:
            if not any(declaration is known.declaration for known in loaded):
                loaded.append(Offer(declaration, *((point.dist.name, point.dist.version) if point.dist else ("", ""))))
    return loaded, failures


def offered() -> list[Any]:
    return [offer.declaration for offer in offers()[0]]


def package_of(name: str) -> dict[str, str] | None:
    """The `name` and `version` of the package that offers an indicator or a model."""
    offer = next((candidate for candidate in offers()[0] if getattr(candidate.declaration, "name", None) == name), None)
    return offer and {"name": offer.package, "version": offer.version}


def find_declaration(
    wanted: Any, kind: type[Declaration], built_in: Mapping[str, Declaration], what: str
) -> Declaration:
    """The declaration that `wanted` is or names. Other packages are imported only for a name that is not built in."""
    if isinstance(wanted, kind):
        name = getattr(wanted, "name", "")
        if built_in.get(name, wanted) is not wanted:
            raise LandfactorError(f'"{name}" is the name of a built-in {what}. Give yours another.')
        return wanted
    if isinstance(wanted, str) and wanted in built_in:
        return built_in[wanted]
    loaded, failures = offers()
    outside: list[Any] = [offer.declaration for offer in loaded if isinstance(offer.declaration, kind)]
    matching = [declaration for declaration in outside if declaration.name == wanted]
    if len(matching) > 1:
        raise LandfactorError(f'several packages offer the {what} "{wanted}". Uninstall all but one.')
    if not matching:
        known = [*built_in, *(declaration.name for declaration in outside)]
        raise LandfactorError(" ".join([f"unknown {what}.", suggestion(wanted, known), *failures]))
    return matching[0]
