"""Web addresses: their templates, the file names in them, and how a message shows them."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from urllib.parse import parse_qsl, unquote, urlsplit

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.files import safe_name
from landfactor.sources.suffixes import VECTOR_SUFFIXES
from landfactor.tables.reader import TABLE_SUFFIXES

FIELDS = ("year", "month", "day", "tile", "record", "layer")
_FIELD = re.compile(r"\{([^{}]*)\}")
_READ_WHOLE = (
    ".nc",
    ".nc4",
    ".cdf",
    ".h5",
    ".hdf",
    ".zip",
    ".grib",
    ".grib2",
    ".grb",
    *VECTOR_SUFFIXES,
    *TABLE_SUFFIXES,
)


def over_https(url: str) -> str:
    """The address, with gs:// turned into HTTPS, since public buckets need no cloud library."""
    return url.replace("gs://", "https://storage.googleapis.com/", 1) if url.startswith("gs://") else url


def is_web(path: str) -> bool:
    """Whether our own client reads it. Other schemes, such as s3, are left to GDAL and fsspec."""
    return path.startswith(("http://", "https://", "gs://"))


def fields_in(template: str) -> set[str]:
    return set(_FIELD.findall(template))


def filled(template: str, values: Mapping[str, str]) -> str:
    return _FIELD.sub(lambda match: values.get(match[1], match[0]), template)


def is_data(name: str) -> bool:
    return name.lower().endswith((".tif", ".tiff", *_READ_WHOLE))


def file_name(url: str) -> str:
    """The provider's name for the file, which may hold its date; some servers take it as a query."""
    path, _, query = url.partition("#")[0].partition("?")
    texts = [unquote(path), *(value for _, value in parse_qsl(query))]
    name = PurePosixPath(next(filter(is_data, texts), texts[0]).replace("\\", "/"))
    return safe_name(name.stem) + re.sub(r"[^\w.-]", "", name.suffix.lower())[:12]


def is_read_whole(path: str) -> bool:
    """Whether it is the address of a file that can't be read by window."""
    return is_url(path) and file_name(path).endswith(_READ_WHOLE)


def shown(url: str) -> str:
    """The address for a message: without the password and the query, which can be a secret."""
    bare = re.sub(r"(?<=://)[^/]*@", "", url).partition("?")[0]
    name = file_name(url)
    return bare if "?" not in url or name.lower() in bare.lower() else f"{bare} ({name})"


def require_downloadable(url: str, is_ranged: bool = False) -> None:
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https", "gs") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise LandfactorError(f'"{shown(url)}" is no web address. Give one that starts with https://.')
    suffix = PurePosixPath(file_name(url)).suffix
    if suffix in (".shp", ".gdb"):
        raise LandfactorError(f"a {suffix} is one of several files. Give the address of a ZIP or a GeoPackage.")
    if suffix.startswith(".zarr") and not is_ranged:
        raise LandfactorError("a Zarr store is read by window. Give its address as path.")
