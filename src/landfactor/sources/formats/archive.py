"""ZIP archives of rasters, including the ones that the Climate Data Store names .nc, and gzipped rasters."""

import gzip
import hashlib
import shutil
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath
from zipfile import ZipFile, ZipInfo

from landfactor.errors import LandfactorError, listing, warn
from landfactor.files import atomic, safe_name, sha256_of
from landfactor.sources.cache import cache_folder
from landfactor.sources.entry import Entry
from landfactor.sources.formats.cf import NoSuchVariableError
from landfactor.sources.piece import Piece
from landfactor.sources.remote import integrity
from landfactor.sources.suffixes import SIDE_SUFFIXES
from landfactor.tables.reader import is_table_name

WITH_VARIABLES = (".nc", ".nc4", ".grib", ".grb", ".grib2")
USUAL_SUFFIXES = (*WITH_VARIABLES, ".tif", ".tiff")
OTHER_SUFFIXES = (".asc", ".img", ".bil", ".bip", ".bsq", ".flt", ".rst", ".sdat", ".grd", ".hgt", ".jp2", ".grb2")
ARCINFO_HEADER = "hdr.adf"  # such a grid is a folder of .adf files
SHAPEFILE_PARTS = (".shx", ".dbf", ".cpg")
MAX_MEMBERS = 10_000
MAX_EXPANSION = 200  # times the archive's size, once past 1 GB

Describe = Callable[[str, Entry], list[Piece]]


def _name(member: ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _title(member: ZipInfo) -> str:
    """What a user calls a raster: its name without the suffix, or its folder's."""
    name = _name(member)
    return name.parent.name if name.name.lower() == ARCINFO_HEADER else name.stem


class _Contents:
    """An archive's files, and which of them belong together."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.members = [
            member
            for member in archive.infolist()
            if member.filename  # a damaged archive may name none
            and not (member.is_dir() or "__MACOSX" in member.filename or _name(member).name.startswith("._"))
        ]
        self._by_name = {str(_name(member)).lower(): member for member in self.members}

    def side_files(self, raster: ZipInfo) -> dict[str, ZipInfo]:
        """The members that GDAL may read with a raster, by the name that each is unpacked to."""
        name = PurePosixPath(str(_name(raster)).lower())
        if name.name == ARCINFO_HEADER:
            beside = {PurePosixPath(other): member for other, member in self._by_name.items()}
            return {
                safe_name(other.stem) + ".adf": member
                for other, member in beside.items()
                if other.parent == name.parent and other.suffix == ".adf" and member is not raster
            }
        stem = str(name).removesuffix(name.suffix)
        endings = [start + suffix for start in ("", name.suffix) for suffix in (*SIDE_SUFFIXES, *SHAPEFILE_PARTS)]
        return {
            safe_name(_title(raster)) + ending: self._by_name[stem + ending]
            for ending in endings
            if stem + ending in self._by_name
        }

    def _is_other_raster(self, member: ZipInfo) -> bool:
        name = _name(member)
        suffix = name.suffix.lower()
        if suffix in OTHER_SUFFIXES or name.name.lower() == ARCINFO_HEADER:
            return True
        if suffix in ("", ".dat", ".bin", ".raw"):  # ENVI
            return any(side.endswith(".hdr") for side in self.side_files(member))
        if suffix == ".txt":
            with self._archive.open(member) as file:
                return file.read(16).lstrip().lower().startswith(b"ncols")
        return False

    def to_read(self, path: str, wanted: str | None) -> list[ZipInfo]:
        """The raster that `wanted` names; or else those in the usual formats, the other rasters, or the tables."""
        usual = [member for member in self.members if _name(member).suffix.lower() in USUAL_SUFFIXES]
        others = [member for member in self.members if self._is_other_raster(member)]
        of_one_map = [member for member in usual + others if _name(member).suffix.lower() not in WITH_VARIABLES]
        if named := [member for member in of_one_map if wanted == _name(member).name]:
            return named
        # A copy in another format says nothing new.
        titles = {_title(member) for member in usual}
        unread = [member for member in others if usual and _title(member) not in titles]
        unread += [member for member in self.members if _name(member).suffix.lower() == ".vrt"]
        if unread:
            names = listing((member.filename for member in unread), 4)
            warn(f"{path}: also holds {names}, which is not read. To use it, unpack the archive and name that file.")
        tables = [member for member in self.members if is_table_name(member.filename)]
        return usual or others or [member for member in tables if _name(member).suffix.lower() != ".txt"] or tables

    def files_of(self, raster: ZipInfo) -> dict[str, ZipInfo]:
        """The raster and then its side files, by names of our own making, so an archive can't choose where they go."""
        name = _name(raster)
        suffix = name.suffix.lower()
        safe_file_name = ARCINFO_HEADER if name.name.lower() == ARCINFO_HEADER else safe_name(name.stem) + suffix
        return {safe_file_name: raster} | ({} if suffix in WITH_VARIABLES else self.side_files(raster))


def _unpacked(path: str, choose: Callable[[_Contents], list[ZipInfo]]) -> list[Path]:
    """Some members of an archive, each in a folder of the cache with its side files."""
    with ZipFile(path) as archive:
        contents = _Contents(archive)
        groups = [contents.files_of(member) for member in choose(contents)[: MAX_MEMBERS + 1]]
        members = [member for group in groups for member in group.values()]
        size = sum(member.file_size for member in members)
        if len(groups) > MAX_MEMBERS or size > max(1e9, MAX_EXPANSION * Path(path).stat().st_size):
            raise LandfactorError(
                f"unpacks to {len(contents.members)} files and {size / 1e9:.0f} GB. Unpack it yourself."
            )
        listed = repr([(member.filename, member.CRC, member.file_size) for member in members])
        folder = cache_folder() / "unpacked" / hashlib.sha256(listed.encode()).hexdigest()[:24]
        for number, group in enumerate(groups):
            for name, member in group.items():
                target = folder / str(number) / name
                if not integrity.intact(target) or target.stat().st_size != member.file_size:
                    with atomic(target) as temporary, archive.open(member) as source, temporary.open("wb") as copy:
                        shutil.copyfileobj(source, copy, 1 << 20)
                    integrity.seal(target)
    return [folder / str(number) / next(iter(group)) for number, group in enumerate(groups)]


def unpacked(path: str, suffixes: Sequence[str]) -> list[Path]:
    """The paths in the cache of a ZIP's members that have one of the suffixes. Each has its side files beside it."""
    return _unpacked(
        path, lambda contents: [member for member in contents.members if _name(member).suffix.lower() in suffixes]
    )


def describe(path: str, entry: Entry, describe_member: Describe) -> list[Piece]:
    pieces = []
    lacking = []
    for member in _unpacked(path, lambda contents: contents.to_read(path, entry.variable)):
        try:
            if is_table_name(str(member)) or not zipfile.is_zipfile(member):
                pieces += describe_member(str(member), entry)
        except NoSuchVariableError as error:
            lacking.append(f"its member {member.name} {error}")
    if not pieces:
        raise LandfactorError(" ".join(lacking[:3]) or "is an archive without a raster or a table. Unpack it.")
    return pieces


def describe_gzipped(path: str, entry: Entry, describe_member: Describe) -> list[Piece]:
    """The pieces of a raster that is unpacked into the cache, since gzip does not allow reading by window."""
    source = Path(path)
    inner = Path(source.stem if source.suffix.lower() == ".gz" else source.name)
    endings = [start + suffix for start in ("", inner.suffix) for suffix in SIDE_SUFFIXES]
    side_files = {ending: file for ending in endings if (file := source.with_name(inner.stem + ending)).is_file()}
    checksum = sha256_of(source)
    if side_files:
        listed = repr([checksum, *((ending, sha256_of(file)) for ending, file in side_files.items())])
        checksum = hashlib.sha256(listed.encode()).hexdigest()
    folder = cache_folder() / "unpacked" / checksum[:24]
    for ending, file in side_files.items():
        with atomic(folder / (safe_name(inner.stem) + ending.lower())) as temporary:
            shutil.copyfile(file, temporary)
    target = folder / (safe_name(inner.stem) + inner.suffix.lower())
    most_bytes = max(1e9, MAX_EXPANSION * source.stat().st_size)
    if not integrity.intact(target):
        with atomic(target) as temporary, gzip.open(source) as packed, temporary.open("wb") as copy:
            while block := packed.read(1 << 20):
                if copy.write(block) and copy.tell() > most_bytes:
                    raise LandfactorError(f"unpacks to more than {most_bytes / 1e9:.0f} GB. Unpack it yourself.")
        integrity.seal(target)
    with target.open("rb") as content:
        if content.read(2) == b"\x1f\x8b":
            raise LandfactorError("is compressed twice. Unpack it.")
    return describe_member(str(target), entry)
