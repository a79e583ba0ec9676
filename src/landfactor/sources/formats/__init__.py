"""One module for each file format; each describes a file as pieces."""

import zipfile
from pathlib import Path

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError
from landfactor.sources.entry import Entry
from landfactor.sources.raster.piece import Piece
from landfactor.tables.reader import is_table_name

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".topojson", ".fgb", ".gdb", ".kml", ".gml", ".parquet")
# Files that GDAL reads beside a raster: its no-data code, mask, CRS, place, layout and overviews
SIDE_SUFFIXES = (
    *(".aux.xml", ".aux", ".msk", ".prj", ".ovr", ".rrd", ".hdr", ".stx", ".rdc", ".sgrd", ".gri", ".ige"),
    *(".wld", ".tfw", ".tifw", ".tiffw", ".blw", ".bilw", ".j2w"),
)
_SIGNATURES = {
    b"CDF": "netcdf",
    b"\x89HDF": "netcdf",
    b"GRIB": "grib",
    b"\x0e\x03\x13\x01": "hdf4",
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    b"LOCATION,": "epw",
}


def format_of(path: str) -> str:
    """From the first bytes where they tell, since providers' suffixes don't always."""
    suffix = Path(path.partition("?")[0].rstrip("/")).suffix.lower() if is_url(path) else Path(path).suffix.lower()
    if suffix in VECTOR_SUFFIXES:
        return "vector"
    if suffix.startswith(".zarr") or Path(path).is_dir():
        return "zarr"
    if is_url(path):
        return "geotiff"
    with open(path, "rb") as file:
        head = file.read(16)
    if is_table_name(path):
        is_ascii_grid = head.lstrip().lower().startswith((b"ncols ", b"ncols\t"))
        is_envi = suffix == ".dat" and any(Path(name).exists() for name in (f"{path}.hdr", f"{path[:-4]}.hdr"))
        return "geotiff" if is_ascii_grid or is_envi else "table"
    found = next((name for signature, name in _SIGNATURES.items() if head.startswith(signature)), "geotiff")
    if found == "zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if any(name.lower().endswith(".shp") for name in archive.namelist()):
                return "vector"
    return found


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
