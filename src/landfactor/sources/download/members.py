"""One member of a remote ZIP archive, read by range."""

import io
import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from landfactor.errors import LandfactorError, listing
from landfactor.sources.download.recipe import Recipe
from landfactor.sources.download.wanted import DownloadJob, Wanted, place
from landfactor.sources.entry import Entry
from landfactor.sources.remote import addresses
from landfactor.sources.remote.ranges import RemoteFile

LARGEST_MEMBER = 20e9  # bytes, once unpacked
HEADER_BYTES = 1024  # before a member's data; a longer header costs one more request


@dataclass(frozen=True)
class Member(DownloadJob):
    addresses: tuple[str, ...]
    name: str


class _Archive(io.RawIOBase):
    def __init__(self, remote: RemoteFile) -> None:
        self.remote = remote
        self.position = 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = max(0, offset + (0, self.position, self.remote.size)[whence])
        return self.position

    def read(self, size: int | None = -1) -> bytes:
        stop = self.remote.size if size is None or size < 0 else self.position + size
        content = self.remote.read(self.position, stop)
        self.position += len(content)
        return content


def wanted(entry: Entry, recipe: Recipe) -> Wanted:
    assert recipe.member
    if "layer" in addresses.fields_in(recipe.member) and not entry.layer:
        raise LandfactorError(f"holds several maps, named {recipe.member}. Choose one, as in layer: wheat.")
    name = addresses.filled(recipe.member, {"layer": entry.layer or ""})
    path = place("web", [entry.addresses[0], name], addresses.file_name(name))
    return Wanted(Member(tuple(entry.addresses), name), path, recipe.size_mb)


def _copy_member(remote: RemoteFile, name: str, target: Path) -> None:
    with zipfile.ZipFile(_Archive(remote)) as archive:
        if name not in archive.namelist():
            raise LandfactorError(
                f"{addresses.shown(remote.url)} has no member {name}. Choose among {listing(archive.namelist(), 3)}."
            )
        member = archive.getinfo(name)
        if member.file_size > LARGEST_MEMBER:
            raise LandfactorError(f"{name} unpacks to {member.file_size / 1e9:.0f} GB. Unpack it yourself.")
        remote.fetch([(member.header_offset, member.header_offset + HEADER_BYTES + member.compress_size)])
        with archive.open(member) as packed, target.open("wb") as copy:
            shutil.copyfileobj(packed, copy, 1 << 20)


def extract(name: str, target: Path, url: str) -> None:
    """Write the member to `target`. The archive's own checksum of it is verified."""
    remote = RemoteFile(url)
    if not remote.is_current():
        remote.discard()
    try:
        _copy_member(remote, name, target)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        remote.discard()
        raise LandfactorError(
            f"{addresses.shown(url)} can't be read as a ZIP archive ({error}). Fetch again, or download {name} "
            "yourself and give it as path."
        ) from None
