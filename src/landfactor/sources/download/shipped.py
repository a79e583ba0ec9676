"""Files of the shipped catalog `open` that an indicator reads itself, such as a published table of factors."""

from pathlib import Path

from landfactor.errors import LandfactorError
from landfactor.parameters import shipped
from landfactor.sources.catalog import Catalog
from landfactor.sources.download import web
from landfactor.sources.download.needs import Need, vet
from landfactor.sources.download.recipe import recipe_of
from landfactor.sources.download.wanted import Wanted
from landfactor.sources.entry import Entry
from landfactor.sources.remote import integrity


class _Table(Wanted):
    @property
    def is_damaged(self) -> bool:
        """Whether it has changed or lost its seal, since nothing else shows that a table is cut short."""
        return super().is_damaged or (self.path.is_file() and not integrity.is_sealed(self.path))


def shipped_need(name: str) -> tuple[Entry, Need]:
    """The entry of that name, which is one whole file, and how much of it is here."""
    folder = shipped("catalogs")  # not the working folder, where a user's file may be called "open"
    entry = Catalog.load("open", folder).entry(name, name, folder)
    file = web.single(entry.addresses[0], entry.checksum, recipe_of(entry).size_mb, tuple(entry.addresses[1:]))
    return entry, Need([_Table(**vars(file))], checksum=entry.checksum)


def shipped_file(name: str) -> str:
    """The path of the entry's file in the cache."""
    entry, need = shipped_need(name)
    if need.to_download:
        raise LandfactorError(
            f"{Path(need.paths[0]).name} is not downloaded yet. Run landfactor fetch with the same pipeline, or give "
            f"your own copy of {entry.addresses[0]}."
        )
    vet(need)
    return need.paths[0]
