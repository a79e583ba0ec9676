"""xarray objects, and pandas objects with a time index, as inputs. They take the same CF decoding as files."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, suggestion
from landfactor.sources.entry import USUAL_MAX_KM, Entry
from landfactor.sources.formats import attributes, cf
from landfactor.sources.formats.array_attributes import attributes_in_force, is_as_opened, with_centres, without_pint
from landfactor.sources.formats.used_times import stated_timeline
from landfactor.sources.piece import InMemory, Piece, Read, Stations
from landfactor.tables.coordinates import LATITUDE, LONGITUDE

STATION = "station"
SIDE_AT_ONCE = 512  # cells; smaller chunks are computed together
VALUES_AT_ONCE = 4_000_000


def _computed(array: xr.Variable) -> Array:
    """The array's values, computed in the calling task, which is already one of many."""
    return np.asarray(array.compute(scheduler="synchronous"))


class ArrayLayers:
    """An array with one more dimension than a map. Its layers are computed together, since they often share work."""

    def __init__(self, array: xr.DataArray, dimension: str) -> None:
        self.array = array.transpose(dimension, ...)
        self._last: dict[int, tuple[tuple[slice, ...], Array]] = {}  # each thread's last window, and its values

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": {}}

    def window(self, key: tuple[slice, ...]) -> Array:
        last = self._last.get(threading.get_ident())
        if last is None or last[0] != key:
            last = self._last[threading.get_ident()] = key, _computed(self.array.variable[(slice(None), *key)])
        return last[1]

    def by_label(self) -> dict[str, "ArrayLayer"]:
        dimension = self.array.dims[0]
        labels = [str(label) for label in self.array[dimension].values]
        if dimension not in self.array.coords or len(set(labels)) < len(labels):
            raise LandfactorError(f'its dimension "{dimension}" needs a different land class as each label. Name them.')
        return {label: ArrayLayer(self, number) for number, label in enumerate(labels)}


@dataclass(frozen=True)
class ArrayLayer:
    layers: ArrayLayers
    number: int

    def __getitem__(self, key: tuple[slice, ...]) -> Array:
        return self.layers.window(key)[self.number]


@dataclass(frozen=True)
class ArrayReader:
    source: xr.Variable | ArrayLayer
    selection: cf.Selection
    chunks: tuple[int, int, int]
    lazy_chunks: tuple[int, int, int] | None

    def _read(self, *window: slice) -> Array:
        values = self.source[self.selection.key(*window)]
        return self.selection.arrange(_computed(values) if isinstance(values, xr.Variable) else values)

    @contextmanager
    def open(self) -> Iterator[Read]:
        yield self._read


def _reader(array: xr.DataArray, layer: ArrayLayer | None, _name: str, selection: cf.Selection) -> ArrayReader:
    lazy_chunks = selection.sizes(tuple(max(sizes) for sizes in array.chunks)) if array.chunks else None
    records, rows, columns = lazy_chunks or (1, 1, 1)
    _, height, width = selection.sizes(array.shape)
    rows *= max(1, SIDE_AT_ONCE // rows)
    columns *= max(1, SIDE_AT_ONCE // columns)
    records *= max(1, VALUES_AT_ONCE // (records * min(rows, height) * min(columns, width)))
    return ArrayReader(layer or array.variable, selection, (records, rows, columns), lazy_chunks)


def _chosen(names: list[str], wanted: str | None, what: str) -> str:
    if wanted is None and len(names) != 1:
        raise LandfactorError(f"has the {what}s {listing(names) or 'none'}. Choose one with variable.")
    if wanted not in (None, *names):
        raise LandfactorError(f'has no {what} "{wanted}". {suggestion(wanted, names)}')
    return wanted or names[0]


def _from_pandas(table: pd.Series | pd.DataFrame, wanted: str | None) -> xr.DataArray:
    if not isinstance(table.index, pd.DatetimeIndex):
        raise LandfactorError('has no times. Make them its index, as in table.set_index("time").')
    if isinstance(table, pd.DataFrame):
        table = table.rename(columns=str)
        table = table[_chosen(list(table.columns), wanted, "column")]
    times = table.index.tz_convert(None) if table.index.tz else table.index
    if not pd.api.types.is_numeric_dtype(table):
        raise LandfactorError("holds text. Give numbers.")
    values = table.to_numpy(float, na_value=np.nan)
    return xr.DataArray(values, {"time": times.to_numpy()}, name=table.name, attrs=table.attrs)


def as_array(data: Any, wanted: str | None) -> xr.DataArray:
    if isinstance(data, pd.Series | pd.DataFrame):
        return _from_pandas(data, wanted)
    if isinstance(data, xr.DataTree):
        data = data.to_dataset()
    if isinstance(data, xr.Dataset):
        data = xr.decode_cf(data, mask_and_scale=False, decode_times=False, decode_coords="all")
        array = data[_chosen([str(name) for name in data.data_vars], wanted, "variable")]
        inherited = attributes.no_data_attributes(data.attrs)
        if crs := attributes.crs_in(data.attrs):
            inherited["crs"] = crs
        data = array.assign_attrs(inherited | array.attrs)
    if not isinstance(data, xr.DataArray):
        raise LandfactorError(
            f"is a {type(data).__name__}, which has no coordinates. Give an xarray DataArray or a GeoDataFrame."
        )
    return without_pint(data)


def _refuse_unusable(array: xr.DataArray) -> None:
    if array.dtype.kind not in "biuf":
        raise LandfactorError(f"holds values of the type {array.dtype}. Give numbers; for classes, codes.")
    if not array.size:
        raise LandfactorError("is empty. Check its selection: where y runs southwards, so must a slice of it.")
    if array.chunks and any(type(task).__name__ == "Future" for task in array.data.dask.values()):
        raise LandfactorError("holds results that lie on a cluster. Give it as it was before persist(), or load() it.")


def _plain_values(variable: xr.Variable) -> Array:
    """The variable's values as a NumPy array, in which cftime's dates become NumPy's."""
    values = np.asarray(getattr(variable.data, "magnitude", variable.data))
    if values.dtype.kind == "O" and values.size and hasattr(values.flat[0], "isoformat"):
        try:
            return np.array([date.isoformat() for date in values.flat], "datetime64[s]").reshape(values.shape)
        except ValueError:
            raise LandfactorError(
                'its calendar has days that do not exist. Use convert_calendar("standard").'
            ) from None
    return values


def _variables(array: xr.DataArray, name: str) -> dict[str, cf.Variable]:
    variables = {}
    for key, coordinate in array.coords.items():
        if coordinate.ndim <= 1 or coordinate.dtype.kind == "M":
            values = _plain_values(coordinate.variable)
            dims = tuple(map(str, coordinate.dims))
            variables[str(key)] = cf.Variable(dims, values.shape, values.dtype, coordinate.attrs, values.copy)
    dims = tuple(map(str, array.dims))
    return variables | {name: cf.Variable(dims, array.shape, array.dtype, array.attrs, array.to_numpy)}


def _without_a_place(array: xr.DataArray, name: str, label: str, entry: Entry) -> Piece:
    """A constant, or one station's series."""
    variables = _variables(array, name)
    values = InMemory(_computed(array.variable).reshape(-1, 1, 1))
    stamps = cf.stamps_of(variables, variables[name], entry) if array.ndim else None
    if array.ndim and (stamps is None or stamps.size != array.size):
        raise LandfactorError(f'its only dimension, "{array.dims[0]}", has no times. Give x and y, or a time axis.')
    return replace(cf.piece_of(label, name, variables[name], values), stamps=stamps)


def _at_stations(array: xr.DataArray, name: str, label: str, entry: Entry) -> Piece:
    places = [next((array[key] for key in names if key in array.coords), None) for names in (LONGITUDE, LATITUDE)]
    longitude, latitude = places
    if array.ndim != 2 or longitude is None or latitude is None or {longitude.dims, latitude.dims} != {(STATION,)}:
        raise LandfactorError(f"has stations, so it needs (time, {STATION}), and a latitude and longitude for each.")
    array = array.transpose(..., STATION)
    max_km = entry.max_distance or float(array.attrs.get("max_distance_km", USUAL_MAX_KM))
    stations = Stations(tuple(map(str, array[STATION].values)), longitude.to_numpy(), latitude.to_numpy(), max_km)
    piece = _without_a_place(array.isel({STATION: 0}, drop=True), name, label, entry)
    return replace(piece, reader=InMemory(_computed(array.variable)[:, None]), stations=stations, **stations.cells)


def describe(entry: Entry) -> list[Piece]:
    layer = entry.data if isinstance(entry.data, ArrayLayer) else None
    array = layer.layers.array[layer.number] if layer else as_array(entry.data, entry.variable)
    _refuse_unusable(array)
    name = str(array.name) if array.name is not None and array.name not in array.coords else "values"
    label = f"the array {name}"
    may_be_stale = not is_as_opened(array)
    array = with_centres(array, label).copy(deep=False)
    array.attrs = attributes_in_force(array, label)
    if array.ndim < 2 and layer is None:
        pieces = [_without_a_place(array, name, label, entry)]
    elif STATION in array.dims:
        pieces = [_at_stations(array, name, label, entry)]
    else:
        pieces = cf.pieces(
            label,
            _variables(array, name),
            {},
            entry.model_copy(update={"variable": name}),
            partial(_reader, array, layer),
        )
    return [
        replace(
            piece,
            timeline=stated_timeline(array, piece.stamps),
            is_object=True,
            may_be_stale=may_be_stale,
            # Arithmetic with a class map hands its flags on to the result.
            flags=() if may_be_stale and array.dtype.kind == "f" else piece.flags,
            lazy_chunks=getattr(piece.reader, "lazy_chunks", None),
        )
        for piece in pieces
    ]
