"""Zarr stores and GRIB files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.sources.entry import Entry
from landfactor.sources.formats import cf
from landfactor.sources.raster.piece import Piece, Read


def over_https(url: str) -> str:
    """Public buckets need no cloud library."""
    return url.replace("gs://", "https://storage.googleapis.com/", 1) if url.startswith("gs://") else url


def _open(path: str, grib_variable: str | None) -> Any:
    import xarray

    if grib_variable is None:
        return xarray.open_dataset(
            over_https(path),
            engine="zarr",
            decode_cf=False,
            create_default_indexes=False,
            consolidated=None if is_url(path) else False,
        )
    options = {"indexpath": "", "filter_by_keys": {"cfVarName": grib_variable}}
    return xarray.open_dataset(path, engine="cfgrib", decode_cf=False, backend_kwargs=options)


@dataclass(frozen=True)
class _Reader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]
    is_grib: bool

    @contextmanager
    def open(self) -> Iterator[Read]:
        if self.is_grib:
            array = _open(self.path, self.name)[self.name].variable
        else:
            import zarr

            array = zarr.open_array(f"{over_https(self.path).rstrip('/')}/{self.name}", mode="r")
        yield lambda *window: self.selection.arrange(np.asarray(array[self.selection.key(*window)]))


def _describe(path: str, wanted: str | None, is_grib: bool) -> list[Piece]:
    with _open(path, wanted if is_grib else None) as dataset:

        def reader(name: str, selection: cf.Selection) -> _Reader:
            records, rows, columns = selection.sizes(dataset[name].encoding.get("chunks") or dataset[name].shape)
            together = max(1, 4_000_000 // (records * rows * columns))
            return _Reader(path, name, selection, (records * together, rows, columns), is_grib)

        variables = {
            name: cf.Variable(found.dims, found.shape, found.dtype, found.attrs, partial(np.asarray, found))
            for name, found in dataset.variables.items()
        }
        return cf.pieces(path, variables, dataset.attrs, wanted, reader)


def describe_zarr(path: str, entry: Entry) -> list[Piece]:
    if not is_url(path) and not any(Path(path, name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise LandfactorError(f'is a folder. Name a file in it, or several, as in "{Path(path).name}/*.tif".')
    return _describe(path, entry.variable, is_grib=False)


def describe_grib(path: str, entry: Entry) -> list[Piece]:
    try:
        import cfgrib
    except (ImportError, RuntimeError):
        raise LandfactorError("is GRIB, which needs cfgrib. Run pip install cfgrib eccodes.") from None
    names = sorted({message["cfVarName"] for _, message in cfgrib.FileStream(path).items()})
    if entry.variable is None and len(names) > 1:
        raise LandfactorError(f"has the variables {listing(names)}. Choose one with variable.")
    if entry.variable not in (None, *names):
        raise cf.NoSuchVariableError(f'has no variable "{entry.variable}". {suggestion(entry.variable, names)}')
    return _describe(path, entry.variable or names[0], is_grib=True)
