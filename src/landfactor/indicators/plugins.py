"""Indicators and deposition models that other packages offer through an entry point."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, TypeVar

from landfactor.errors import LandfactorError, suggestion

GROUP = "landfactor.indicators"
Declaration = TypeVar("Declaration")


def offered() -> tuple[list[Any], list[str]]:
    """What the entry points hold, and a sentence for each that does not load."""
    declarations: list[Any] = []
    failures = []
    for point in entry_points(group=GROUP):
        try:
            loaded = point.load()
        except Exception as error:  # one broken package must not stop the others
            failures.append(f"The entry point {point.value} does not load ({error!r}); repair or uninstall it.")
        else:
            if not any(loaded is known for known in declarations):
                declarations.append(loaded)
    return declarations, failures


def find_declaration(
    wanted: Any, kind: type[Declaration], built_in: Mapping[str, Declaration], what: str
) -> Declaration:
    """Other packages are imported only for a name that is not built in."""
    if isinstance(wanted, kind):
        name = getattr(wanted, "name", "")
        if built_in.get(name, wanted) is not wanted:
            raise LandfactorError(f'"{name}" is the name of a built-in {what}. Give yours another.')
        return wanted
    if isinstance(wanted, str) and wanted in built_in:
        return built_in[wanted]
    declarations, failures = offered()
    outside: list[Any] = [found for found in declarations if isinstance(found, kind)]
    matching = [found for found in outside if found.name == wanted]
    if len(matching) > 1:
        raise LandfactorError(f'several packages offer the {what} "{wanted}". Uninstall all but one.')
    if not matching:
        known = [*built_in, *(found.name for found in outside)]
        raise LandfactorError(" ".join([f"unknown {what}.", suggestion(wanted, known), *failures]))
    return matching[0]
