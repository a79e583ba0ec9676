"""An input's entry in a pipeline file or catalog."""

import re
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from landfactor.config.schema import FilePath, Settings
from landfactor.tables.reader import TableOptions

MAX_FILL = 100
USUAL_MAX_KM = 100.0  # from a pixel to a station


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _text_keys(classes: Any) -> Any:
    if isinstance(classes, dict):
        return {str(code): meaning if meaning is None else str(meaning) for code, meaning in classes.items()}
    if isinstance(classes, PurePath):
        return str(classes)
    if classes is None or isinstance(classes, str):
        return classes
    raise ValueError("give code: meaning pairs, a legend's name or a table's path.")


def _number_or_text(value: Any) -> Any:
    if isinstance(value, bool | list | dict) or getattr(value, "shape", ()) != ():
        raise ValueError("give one number, or a class name. An array goes under data.")
    return value


def _kilometres(value: Any) -> Any:
    """A number of km, or a text such as "50 km"."""
    stated = re.fullmatch(r"(\d+\.?\d*) *(k?m)", value.strip()) if isinstance(value, str) else None
    return float(stated[1]) / (1000 if stated[2] == "m" else 1) if stated else value


Distance = Annotated[Annotated[float, Field(gt=0, le=5000)] | None, BeforeValidator(_kilometres)]


class StationList(TableOptions):
    """A table of each station's latitude and longitude."""

    path: FilePath | None = None  # or else the tables of values hold the coordinates
    id: str | list[str]
    where: dict[str, Annotated[list[str], BeforeValidator(as_list)]] = {}  # noqa: RUF012
    max_distance: Distance = None


class Expected(Settings):
    """What a catalog knows of a source."""

    cell: Annotated[float, Field(gt=0)] | None = None  # its width, in the unit of the source's CRS
    units: str | None = None  # that its files state
    latitudes: tuple[float, float] | None = None  # that it covers, south and north
    no_gaps: bool = False  # a Zarr store has every chunk
    input: str | None = None  # the input that it serves as, whose plausible values doctor holds it to


class Entry(TableOptions):
    value: Annotated[float | str | None, BeforeValidator(_number_or_text)] = None
    path: Annotated[list[FilePath], BeforeValidator(as_list)] = []  # noqa: RUF012
    data: Any = Field(default=None, exclude=True, repr=False)  # an array or a table, in place of a path
    variable: str | None = None
    units: str | None = None
    nodata: Annotated[list[float], BeforeValidator(as_list)] | None = None  # [] sets the file's own aside
    crs: str | None = None
    layer: str | None = None  # of a vector file
    time_units: str | None = None  # in place of those of the file's time axis
    stations: StationList | None = None
    max_distance: Distance = None
    where: dict[str, Annotated[list[str], BeforeValidator(as_list)]] | None = None  # the rows of a table to keep
    convention: str | None = None
    classes: Annotated[dict[str, str | None] | str | None, BeforeValidator(_text_keys)] = None
    height: Annotated[float, Field(ge=0.5, le=300)] | None = None
    fill: Annotated[int, Field(ge=0, le=MAX_FILL)] | None = None
    check_mean: bool = True
    shares: dict[str, "Entry"] | None = None

    overview: Annotated[int, Field(ge=2)] | None = None  # a GeoTIFF's overview of so many cells a side
    expect: Expected | None = None

    url: Annotated[list[str], Field(min_length=1, max_length=20)] | str | None = None  # several are tried in order
    download: dict[str, Any] | None = None
    checksum: str | None = None
    licence: str | None = None
    citation: str | None = None
    generated: bool = False
    changed: bool = False  # for a scenario

    _input_name: str = PrivateAttr("")

    @property
    def input_name(self) -> str:
        """The input that a reader is opening this entry for."""
        return self._input_name

    def for_input(self, name: str, variable: str | None) -> "Entry":
        """A copy for a reader, which takes `variable` unless the entry names one."""
        entry = self.model_copy(update={"variable": self.variable or variable})
        entry._input_name = name
        return entry

    @property
    def addresses(self) -> list[str]:
        return list(as_list(self.url)) if self.url else []

    @model_validator(mode="after")
    def _has_one_source(self) -> "Entry":
        has_files = bool(self.path or self.url or self.download)
        if [self.value is not None, has_files, self.data is not None, bool(self.shares)].count(True) != 1:
            raise ValueError("give exactly one of path, value and shares; from Python, data may stand for path.")
        return self
