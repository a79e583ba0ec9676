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


def _describe(path: str, entry: Entry, is_grib: bool) -> list[Piece]:
    with _open(path, entry.variable if is_grib else None) as dataset:

        def reader(name: str, selection: cf.Selection) -> _Reader:
            records, rows, columns = selection.sizes(dataset[name].encoding.get("chunks") or dataset[name].shape)
            together = max(1, 4_000_000 // (records * rows * columns))
            return _Reader(path, name, selection, (records * together, rows, columns), is_grib)

        variables = {
            name: cf.Variable(found.dims, found.shape, found.dtype, found.attrs, partial(np.asarray, found))
            for name, found in dataset.variables.items()
        }
        return cf.pieces(path, variables, dataset.attrs, entry, reader)


def describe_zarr(path: str, entry: Entry) -> list[Piece]:
    if not is_url(path) and not any(Path(path, name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise LandfactorError(f'is a folder. Name a file in it, or several, as in "{Path(path).name}/*.tif".')
    return _describe(path, entry, is_grib=False)


def describe_grib(path: str, entry: Entry) -> list[Piece]:
    try:
        import cfgrib
    except (ImportError, RuntimeError):
        raise LandfactorError("is GRIB, which needs cfgrib. Run pip install cfgrib eccodes.") from None
    messages = cfgrib.FileStream(path).items()
    levels = {(message["cfVarName"], message["typeOfLevel"], message["level"]) for _, message in messages}
    names = sorted({name for name, _, _ in levels})
    if entry.variable is None and len(names) > 1:
        raise LandfactorError(f"has the variables {listing(names)}. Choose one with variable.")
    if entry.variable not in (None, *names):
        raise cf.NoSuchVariableError(f'has no variable "{entry.variable}". {suggestion(entry.variable, names)}')
    chosen = entry.variable or names[0]
    own = sorted((kind, level) for name, kind, level in levels if name == chosen)
    if len(own) > 1:
        raise LandfactorError(
            f'is GRIB with "{chosen}" on several levels: {listing(f"{kind} {level}" for kind, level in own)}. Copy one '
            f"to a file of its own, as in grib_copy -w typeOfLevel={own[0][0]},level={own[0][1]} IN.grib OUT.grib."
        )
    return _describe(path, entry.model_copy(update={"variable": chosen}), is_grib=True)
