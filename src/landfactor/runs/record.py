"""What run.json holds. `migration.completed` gives the record of an earlier release the same keys."""

from typing import Any, Literal, NotRequired, TypedDict


class MapVariables(TypedDict):
    """Names in maps.zarr."""

    bands: dict[str, str]
    flows: dict[str, str]
    layers: dict[str, str]
    to: dict[str, str]  # by flow, for an indicator that gives its own


class IndicatorRecord(TypedDict):
    """The fields of its `Indicator`, as they were adapted to the options, and what the run did with it."""

    title: str
    summary: str
    citation: str
    limits: list[str]
    mark: str
    unit: str
    transformation_unit: str
    result_unit: str
    customary_unit: str
    customary_scale: float
    more_is_worse: bool
    is_relative: bool
    kinds: list[str]  # of occupation, to and from
    gives_own_to: bool
    package: dict[str, str] | None  # the name and version of another package, whose code it ran
    options: dict[str, Any]
    averaging: dict[str, str]  # the keys weighting, transformation_land and unspecified, as they held for it
    inputs: list[str]
    derivation: dict[str, str]
    bases: list[str]
    combination: Literal["rate", "index"] | None
    flows: list[str]
    observed_flows: list[str]
    mapped_flows: list[str]
    maps: MapVariables
    spreads: dict[str, str]
    reference_table: dict[str, Any] | None
    time_steps: int
    pixels: dict[str, int]  # how many, and why some have no value


class GridRecord(TypedDict):
    crs: str
    resolution: float
    bounds: list[float]  # west, south, east and north


class RegionRecord(TypedDict):
    are_countries: bool
    is_world: bool
    overall: str | None
    # Earlier releases lack these two, and runs/places.py works them out.
    are_named: NotRequired[bool]
    countries: NotRequired[dict[str, str]]  # that hold the locations


class RunRecord(TypedDict):
    format: str
    version: int
    name: str
    created: str
    illustrative: bool
    versions: dict[str, str]
    settings: dict[str, Any]  # the pipeline's keys
    grid: GridRecord
    region: RegionRecord
    regeneration: list[dict[str, Any]]
    area_km2: dict[str, float]  # by location; the whole region comes last
    indicators: dict[str, IndicatorRecord]
    inputs: dict[str, dict[str, Any]]  # what each holds depends on its kind
    changed_inputs: list[str]  # in a scenario
    history: dict[str, Any] | None
    products: dict[str, dict[str, str | None]]
    other_files: list[dict[str, Any]]
    warnings: list[str]
    checksums: NotRequired[dict[str, Any]]  # added when the folder is sealed
    files: NotRequired[list[str]]  # added when it is published
    edited: NotRequired[list[str]]  # added when it is opened: the files that changed after the run
