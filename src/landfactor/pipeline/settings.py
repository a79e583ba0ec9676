"""The pipeline file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from landfactor.config.objects import is_object
from landfactor.config.schema import FilePath, Settings, parse, require_version
from landfactor.config.yamlfile import read_yaml
from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.geo.crs import LONLAT
from landfactor.indicators.placed_rows import Rows
from landfactor.indicators.protocol import Indicator, TransformationLand, Unspecified, Weighting
from landfactor.pipeline.history import checked_years, dated_names
from landfactor.pipeline.products import checked_products, product_entries
from landfactor.sources.catalog import Catalog, find_shipped
from landfactor.sources.entry import Entry, as_list
from landfactor.sources.quantities import Quantity

VERSION = 2  # the newest
REQUIRED = ("region", "grid", "indicators")
Source = str | Path | Mapping[str, Any]


class RegionFile(Settings):
    path: FilePath
    id: str
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class RegionData(Settings):
    data: Any
    id: str | None = None  # may be left out where there is one column
    crs: str | None = None


class GridSettings(Settings):
    resolution: str
    crs: str = LONLAT

    @field_validator("crs")
    @classmethod
    def _bare_code(cls, crs: str) -> str:
        return f"EPSG:{crs}" if crs.isdigit() else crs


class AveragingKeys(Settings):
    """The pipeline's keys that may also stand among one indicator's options."""

    weighting: Weighting | None = None
    transformation_land: TransformationLand | None = None
    unspecified: Unspecified | None = None


class Limits(Settings):
    pixels: Annotated[float, Field(gt=0)] = 2.5e8  # the world at 30 arcseconds has 2.2e8
    pixel_steps: Annotated[float, Field(gt=0)] = 2e12
    source_cells: Annotated[float, Field(gt=0)] = 2e11


class ChunkSizes(Settings):
    tile: Annotated[int, Field(ge=1, le=4096)] | None = None  # pixels along a side
    steps: Annotated[int, Field(ge=1)] | None = None  # in a block of time


def _day(value: Any) -> Any:
    if isinstance(value, date):
        return value
    try:
        if not re.fullmatch(r"(1[7-9]|2[01])\d\d[-/.]\d\d?[-/.]\d\d?", str(value)):
            raise ValueError("expected year-month-day")
        return date(*map(int, re.split("[-/.]", value)))
    except ValueError as error:
        raise ValueError(f'"{value}" is no day ({error}). Write it as 2019-12-31.') from None


class Pipeline(Settings):
    version: Annotated[int, Field(ge=1, le=VERSION)] = 1
    name: Annotated[str, Field(min_length=1, max_length=200)] = "landfactor"
    region: Any = None
    grid: GridSettings | None = None
    period: list[Annotated[date, BeforeValidator(_day)]] | None = None
    flows: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] | None = None
    catalog: Annotated[str | None, BeforeValidator(lambda name: name and str(name))] = None
    inputs: dict[str, Any] = {}  # noqa: RUF012
    indicators: dict[str, Any] = {}  # noqa: RUF012
    weighting: Weighting | None = None  # None leaves this and the next two to the version
    transformation_land: TransformationLand | None = None
    unspecified: Unspecified | None = None
    transformation: Literal["reversible", "permanent"] = "reversible"
    regeneration: Rows = None
    lanca: Literal["ef", "glam"] = "ef"
    management_classes: bool = False
    limits: Limits = Limits()
    chunks: ChunkSizes = ChunkSizes()
    subdivisions: bool = False
    history: Annotated[dict[int, Any] | None, BeforeValidator(checked_years)] = None
    products: Annotated[dict[str, Any], BeforeValidator(checked_products)] = {}  # noqa: RUF012
    flow_maps: bool = True

    @field_validator("period")
    @classmethod
    def _first_and_last(cls, period: list[date] | None) -> list[date] | None:
        if period is not None and (len(period) != 2 or period[0] > period[1]):
            raise ValueError("give the first day and then the last, as in [2019-01-01, 2019-12-31].")
        return period

    @field_validator("regeneration")
    @classmethod
    def _only_if_reversible(cls, rows: Any, info: ValidationInfo) -> Any:
        if rows is not None and info.data.get("transformation") == "permanent":
            raise ValueError("a permanent transformation has no regeneration time. Remove one of the two keys.")
        return rows

    @field_validator("indicators", mode="before")
    @classmethod
    def _names_alone(cls, indicators: Any) -> Any:
        names = as_list(indicators)
        return {name: {} for name in names} if all(isinstance(name, str) for name in names) else indicators


@dataclass(frozen=True)
class Loaded:
    """As much of a pipeline as could be understood."""

    pipeline: Pipeline
    folder: Path
    declared: dict[str, Indicator]  # the indicators that were given as objects
    broken: set[str]  # top-level keys with a problem that is already reported
    land_use_year: int | None = None  # where the last map of history stands for land_use


def _content(source: Source) -> tuple[dict[Any, Any], Path]:
    if isinstance(source, Mapping):
        return dict(source), Path.cwd()
    if not isinstance(source, str | Path):
        raise LandfactorError(f"The pipeline is a {type(source).__name__}. Give a file's path, or a dict.")
    path = find_shipped(str(source), "pipeline", Path.cwd())
    content = read_yaml(path)
    if "scenarios" in content:
        raise LandfactorError(f"{path}: is a stand file, not a pipeline. Run landfactor stand on it.")
    require_version(content, VERSION, path)
    return {"name": path.stem} | content, path.parent


def read_entries(loaded: Loaded, quantities: Mapping[str, Quantity], problems: Problems) -> dict[str, Entry]:
    pipeline = loaded.pipeline
    catalog = None
    with problems.collect("catalog"):
        catalog = Catalog.load(pipeline.catalog, loaded.folder) if pipeline.catalog else Catalog()
    entries = {}
    dated = dict(zip(dated_names(pipeline.history), (pipeline.history or {}).values()))
    beside_inputs = dated | product_entries(pipeline.products)
    for name, content in {**pipeline.inputs, **beside_inputs}.items():
        where = name if name in beside_inputs else f"inputs.{name}"
        with problems.collect():
            if name not in quantities and name not in beside_inputs:
                raise LandfactorError(f"inputs.{name}: unknown input. {suggestion(name, quantities)}")
            needs_no_catalog = is_object(content) or (isinstance(content, dict) and "use" not in content)
            if catalog or needs_no_catalog:
                entries[name] = (catalog or Catalog()).entry(content, where, loaded.folder)
    return entries


def _with_names_for_objects(indicators: Any) -> tuple[Any, dict[str, Indicator]]:
    """An Indicator may stand in place of a name, in a list or as a key."""
    given = list(indicators) if isinstance(indicators, dict) else as_list(indicators)
    declared = {item.name: item for item in given if isinstance(item, Indicator)}
    if not declared:
        return indicators, {}
    names = [item.name if isinstance(item, Indicator) else item for item in given]
    if repeated := [name for name in declared if names.count(name) > 1]:
        raise LandfactorError(f'indicators: "{repeated[0]}" is given twice. Keep one, or rename one.')
    return dict(zip(names, indicators.values())) if isinstance(indicators, dict) else names, declared


def _is_given(value: Any) -> bool:
    return is_object(value) or bool(value)


def load(source: Source, region: Any, problems: Problems, required: Sequence[str] = REQUIRED) -> Loaded:
    """The pipeline, parsed key by key so that one mistake hides no other; `region` replaces the file's."""
    content, folder = _content(source)
    if region is not None:
        content["region"] = region
    declared: dict[str, Indicator] = {}
    if "indicators" in content and not is_object(content["indicators"]):
        content["indicators"], declared = _with_names_for_objects(content["indicators"])
    understood = {}
    for key, value in content.items():
        with problems.collect():
            parse(Pipeline, {str(key): value}, folder=folder)
            understood[key] = value
    broken = set(content) - set(understood)
    for key in required:
        if not _is_given(content.get(key)):
            problems.add(f"{key}: is missing. Add it; landfactor init writes a file to start from.")
            broken.add(key)
    pipeline = parse(Pipeline, understood, folder=folder)
    if pipeline.history and "land_use" not in pipeline.inputs:
        inputs = pipeline.inputs | {"land_use": pipeline.history[max(pipeline.history)]}
        return Loaded(pipeline.model_copy(update={"inputs": inputs}), folder, declared, broken, max(pipeline.history))
    return Loaded(pipeline, folder, declared, broken)
