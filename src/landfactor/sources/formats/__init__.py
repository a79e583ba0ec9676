"""One module for each file format; each describes a file as pieces."""

import zipfile
from pathlib import Path

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.sources.entry import Entry
from landfactor.sources.piece import Piece
from landfactor.sources.suffixes import VECTOR_SUFFIXES, ZIPPED_VECTOR_SUFFIXES
from landfactor.tables.parquet import is_geoparquet
from landfactor.tables.reader import is_table_name

DAMAGED_ZIP = (zipfile.BadZipFile, ValueError, NotImplementedError, OSError)
_SIGNATURES = {
    b"CDF": "netcdf",
    b"\x89HDF": "netcdf",
    b"GRIB": "grib",
    b"\x0e\x03\x13\x01": "hdf4",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    b"LOCATION,": "epw",
}


def _holds_vectors(path: str) -> bool:
    """Whether a ZIP is one of vector files. A raster or a table often comes with its outline as GeoJSON or KML."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except DAMAGED_ZIP:
        return False  # its reader says so
    has_other_data = any(name.endswith((".tif", ".tiff", ".nc", ".asc", ".csv", ".parquet")) for name in names)
    return any(name.endswith(".shp" if has_other_data else ZIPPED_VECTOR_SUFFIXES) for name in names)


def format_of(path: str) -> str:
    """The name of a file's format: from the first bytes where they tell, since providers' suffixes don't always."""
    suffix = Path(path.partition("?")[0].rstrip("/")).suffix.lower() if is_url(path) else Path(path).suffix.lower()
    if suffix in VECTOR_SUFFIXES:
        return "vector"
    if suffix.startswith(".zarr") or Path(path).is_dir():
        return "zarr"
    if is_url(path):
        return "geotiff"
    with open(path, "rb") as file:
        head = file.read(16)
    if suffix == ".parquet":
        return "vector" if is_geoparquet(path) else "table"
    if is_table_name(path):
        is_ascii_grid = head.lstrip().lower().startswith((b"ncols ", b"ncols\t"))
        is_envi = suffix == ".dat" and any(Path(name).exists() for name in (f"{path}.hdr", f"{path[:-4]}.hdr"))
        return "geotiff" if is_ascii_grid or is_envi else "table"
    by_signature = next((name for signature, name in _SIGNATURES.items() if head.startswith(signature)), "geotiff")
    return "vector" if by_signature == "zip" and zipfile.is_zipfile(path) and _holds_vectors(path) else by_signature


def describe(path: str, entry: Entry) -> list[Piece]:
    from landfactor.sources.formats import archive, geotiff, netcdf, station, through_xarray

    if Path(path, archive.ARCINFO_HEADER).is_file():
        return geotiff.describe(str(Path(path, archive.ARCINFO_HEADER)), entry)
    kind = format_of(path)
    if kind == "hdf4":
        raise LandfactorError("is HDF4, which the rasterio wheel can't read. Convert it to GeoTIFF or NetCDF.")
    if kind == "epw":
        raise LandfactorError(
            "is an EPW weather file, whose columns have no names. Convert it to CSV with a time column, as "
            "pvlib.iotools.read_epw(path)[0].to_csv(index_label='time') does."
        )
    if kind == "gzip":
        return archive.describe_gzipped(path, entry, describe)
    if kind == "zip":
        return archive.describe(path, entry, describe)
    readers = {
        "netcdf": netcdf.describe,
        "zarr": through_xarray.describe_zarr,
        "grib": through_xarray.describe_grib,
        "table": station.describe,
    }
    return readers.get(kind, geotiff.describe)(path, entry)
