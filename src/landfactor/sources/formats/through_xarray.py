"""Zarr stores and GRIB files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from landfactor.config.schema import is_url
from landfactor.errors import LandfactorError, listing, suggestion, warn
from landfactor.sources.entry import Entry
from landfactor.sources.formats import cf
from landfactor.sources.raster.piece import Piece, Read
from landfactor.sources.remote import client
from landfactor.sources.remote.addresses import is_web


def _store(path: str) -> Any:
    if is_web(path):
        from landfactor.sources.remote.zarr_store import CachedStore

        return CachedStore(path)
    if is_url(path):
        client.refuse_if_offline(path)
    return path


def _open(path: str, grib_variable: str | None) -> Any:
    import xarray

    if grib_variable is None:
        return xarray.open_dataset(
            _store(path),
            engine="zarr",
            decode_cf=False,
            create_default_indexes=False,
            consolidated=None if is_url(path) else False,
        )
    options = {"indexpath": "", "filter_by_keys": {"cfVarName": grib_variable}}
    return xarray.open_dataset(path, engine="cfgrib", decode_cf=False, backend_kwargs=options)


@dataclass(frozen=True)
class _XarrayReader:
    path: str
    name: str
    selection: cf.Selection
    chunks: tuple[int, int, int]
    is_grib: bool
    fill_is_missing: bool

    @contextmanager
    def open(self) -> Iterator[Read]:
        store = _store(self.path)
        if self.is_grib:
            array = _open(self.path, self.name)[self.name].variable
        else:
            import zarr

            array = zarr.open_array(store, path=self.name, mode="r")
        yield lambda *window: self.selection.arrange(np.asarray(array[self.selection.key(*window)]))
        if getattr(store, "absent_chunks", None) and not self.fill_is_missing:
            fill = array.fill_value or 0
            if fill == fill:  # NaN is missing anyway
                warn(
                    f"{self.path}: the server lacks chunks of {self.name}, which are read as {fill}. That is right if "
                    f"the store leaves such chunks out; if not, set nodata: {fill}."
                )


def _describe(path: str, entry: Entry, is_grib: bool) -> list[Piece]:
    with _open(path, entry.variable if is_grib else None) as dataset:

        def reader(name: str, selection: cf.Selection) -> _XarrayReader:
            records, rows, columns = selection.sizes(dataset[name].encoding.get("chunks") or dataset[name].shape)
            together = max(1, 4_000_000 // (records * rows * columns))
            # In Zarr 2, xarray takes the value of an absent chunk for the code of no data.
            is_masked = "_FillValue" in dataset[name].attrs and "fill_value" not in dataset[name].encoding
            fill = dataset[name].encoding.get("fill_value") or 0
            is_masked |= fill in (*(entry.nodata or ()), dataset[name].attrs.get("_FillValue"))
            return _XarrayReader(path, name, selection, (records * together, rows, columns), is_grib, is_masked)

        variables = {
            name: cf.Variable(
                variable.dims, variable.shape, variable.dtype, variable.attrs, partial(np.asarray, variable)
            )
            for name, variable in dataset.variables.items()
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
    its_levels = sorted((kind, level) for name, kind, level in levels if name == chosen)
    if len(its_levels) > 1:
        listed = listing(f"{kind} {level}" for kind, level in its_levels)
        first_kind, first_level = its_levels[0]
        raise LandfactorError(
            f'is GRIB with "{chosen}" on several levels: {listed}. Copy one '
            f"to a file of its own, as in grib_copy -w typeOfLevel={first_kind},level={first_level} IN.grib OUT.grib."
        )
    return _describe(path, entry.model_copy(update={"variable": chosen}), is_grib=True)
