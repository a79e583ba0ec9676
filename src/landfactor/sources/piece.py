"""One variable of one file, described without its values."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from landfactor.arrays import Array
from landfactor.sources.timeline import Timeline

LONG_CHUNK = 1000  # records

# Records, rows and columns as stored -> raw values of (records, rows, columns)
Read = Callable[[slice, slice, slice], Array]


class Reader(Protocol):
    @property
    def chunks(self) -> tuple[int, int, int]:
        """The records, rows and columns that are best read together."""

    def open(self) -> AbstractContextManager[Read]: ...


@dataclass(frozen=True)
class InMemory:
    values: Array

    @property
    def chunks(self) -> tuple[int, int, int]:
        return len(self.values), self.values.shape[1], self.values.shape[2]

    @contextmanager
    def open(self) -> Iterator[Read]:
        yield lambda records, rows, columns: self.values[records, rows, columns]


class Segment(NamedTuple):
    """Evenly or unevenly spaced cells along one stored dimension."""

    first: int  # index in the file
    size: int
    centre: float  # of the first cell
    step: float  # signed; NaN for a single cell of unknown size
    uneven: tuple[float, ...] | None = None  # every centre


@dataclass(frozen=True)
class Packing:
    scale: float = 1.0
    offset: float = 0.0
    nodata: tuple[float, ...] = ()  # as stored
    lowest: float = -float("inf")  # as stored; anything beyond is a fill class
    highest: float = float("inf")


@dataclass(frozen=True)
class Stations:
    ids: tuple[str, ...]
    longitude: Array
    latitude: Array
    max_km: float
    ignored: tuple[str, ...] = ()  # those with values that the list of stations leaves out
    listed: int = 0  # in the list of stations, of which only those in the tables are kept

    @property
    def cells(self) -> dict[str, Any]:
        """The keys of a piece that stands them in a row, where no map can be taken for them."""
        return {"x": (Segment(0, len(self.ids), 0.5, 1.0),), "y": (Segment(0, 1, -0.5, -1.0),), "crs": "EPSG:3857"}


@dataclass(frozen=True)
class Piece:
    path: str
    variable: str
    reader: Reader
    x: tuple[Segment, ...] = ()  # none for a station or a constant
    y: tuple[Segment, ...] = ()
    crs: str | None = None
    units: str | None = None
    packing: Packing = Packing()
    stamps: Array | None = None  # datetime64[s]
    spans: Array | None = None  # (records, 2): the time that each record covers
    timeline: Timeline | None = None  # where the source states exactly when each record is used
    is_in_rows: bool = False  # stored in strips, so that skipping a row saves reading it
    has_months_only: bool = False  # its axis counts the twelve months, so its stamps' year means nothing
    companions: tuple[str, ...] = ()  # further files that decide its values
    has_undated_time: bool = False  # it is one record of a time axis that names no date
    stations: Stations | None = None  # then its cells are those stations, in a row
    is_object: bool = False  # an array from Python, not a file
    lazy_chunks: tuple[int, int, int] | None = None  # of a dask array, any part of which may be costly
    attributes: dict[str, Any] = field(default_factory=dict)  # the file's and the variable's, as text
    flags: tuple[float, ...] = ()  # as stored: codes that are classes, and so no data in a map of numbers
    doubtful_scaling: tuple[str, ...] = ()  # attributes that seem to scale it, and are not applied
    may_be_stale: bool = False  # an array whose values may have changed since its attributes were written
