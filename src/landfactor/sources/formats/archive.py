"""ZIP archives of rasters, including the ones that the Climate Data Store names .nc."""

import gzip
import hashlib
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from landfactor.errors import LandfactorError
from landfactor.files import atomic, safe_name, sha256_of
from landfactor.sources.cache import cache_folder
from landfactor.sources.entry import Entry
from landfactor.sources.formats.cf import NoSuchVariableError
from landfactor.sources.raster.piece import Piece

RASTER_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".grib", ".grb", ".grib2")
MAX_MEMBERS = 10_000
MAX_EXPANSION = 200  # times the archive's size, once past 1 GB


def _unpacked(path: str) -> list[Path]:
    """Members get names of our own making, so an archive can't choose where they go."""
    with zipfile.ZipFile(path) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(RASTER_SUFFIXES) and "__MACOSX" not in member.filename
        ]
        size = sum(member.file_size for member in members)
        if len(members) > MAX_MEMBERS or size > max(1e9, MAX_EXPANSION * Path(path).stat().st_size):
            raise LandfactorError(f"unpacks to {len(members)} files and {size / 1e9:.0f} GB. Unpack it yourself.")
        contents = repr([(member.filename, member.CRC, member.file_size) for member in members])
        folder = cache_folder() / "unpacked" / hashlib.sha256(contents.encode()).hexdigest()[:24]
        targets = []
        for number, member in enumerate(members):
            name = PurePosixPath(member.filename.replace("\\", "/"))
            target = folder / str(number) / (safe_name(name.stem) + name.suffix.lower())
            if not target.is_file() or target.stat().st_size != member.file_size:
                with atomic(target) as temporary, archive.open(member) as source, temporary.open("wb") as copy:
                    shutil.copyfileobj(source, copy, 1 << 20)
            targets.append(target)
    return targets


def describe(path: str, entry: Entry, describe_member: Callable[[str, Entry], list[Piece]]) -> list[Piece]:
    pieces, lacking = [], []
    for member in _unpacked(path):
        try:
            if not zipfile.is_zipfile(member):
                pieces += describe_member(str(member), entry)
        except NoSuchVariableError as error:
            lacking.append(f"its member {member.name} {error}")
    if not pieces:
        raise LandfactorError(
            " ".join(lacking[:3]) or "is an archive without NetCDF, GeoTIFF or GRIB files. Unpack it."
        )
    return pieces


def describe_gzipped(path: str, entry: Entry, describe_member: Callable[[str, Entry], list[Piece]]) -> list[Piece]:
    """A raster is read by window, which gzip does not allow, so it is unpacked into the cache."""
    source = Path(path)
    folder = cache_folder() / "unpacked" / sha256_of(source)[:24]
    inner = Path(source.stem if source.suffix.lower() == ".gz" else source.name)
    target = folder / (safe_name(inner.stem) + inner.suffix.lower())
    most_bytes = max(1e9, MAX_EXPANSION * source.stat().st_size)
    if not target.is_file():
        with atomic(target) as temporary, gzip.open(source) as packed, temporary.open("wb") as copy:
            while block := packed.read(1 << 20):
                if copy.write(block) and copy.tell() > most_bytes:
                    raise LandfactorError(f"unpacks to more than {most_bytes / 1e9:.0f} GB. Unpack it yourself.")
    with target.open("rb") as file:
        if file.read(2) == b"\x1f\x8b":
            raise LandfactorError("is compressed twice. Unpack it.")
    return describe_member(str(target), entry)
