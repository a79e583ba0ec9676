"""From a pipeline to a job, finding every problem before any long work."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from landfactor.config.objects import described, is_object, with_data_apart
from landfactor.config.schema import parse
from landfactor.engine.job import Job, Rules
from landfactor.errors import LandfactorError, Problems, about, held_back, listing, warn
from landfactor.flows import all_classes, ef_class, family
from landfactor.flows.placed import Regeneration
from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid
from landfactor.geo.picking import picked
from landfactor.geo.provinces import named_region, with_subdivisions
from landfactor.geo.regions import Region, countries
from landfactor.indicators.calculation import Calculation, Request
from landfactor.indicators.method import AlreadyReportedError, Context
from landfactor.pipeline import size
from landfactor.pipeline.history import dated_names, history_of, in_year, open_dated
from landfactor.pipeline.products import opened_products, product_classes
from landfactor.pipeline.regeneration import read_regeneration
from landfactor.pipeline.requests import known_quantities, read_requests, stated_options, warn_of_parts_on_other_land
from landfactor.pipeline.settings import (
    REQUIRED,
    VERSION,
    Loaded,
    Pipeline,
    RegionData,
    RegionFile,
    Source,
    load,
    read_entries,
)
from landfactor.pipeline.versions import averaging_rules, tell_what_the_newest_would_change
from landfactor.sources import download, paths
from landfactor.sources.entry import Entry, as_list
from landfactor.sources.inputs import Input, Scope, label, open_input
from landfactor.sources.land_use import mapped_classes
from landfactor.sources.legends import is_table
from landfactor.sources.probe import probe
from landfactor.sources.products import PREFIX as OF_PRODUCT
from landfactor.sources.products import open_amounts
from landfactor.sources.quantities import Quantity
from landfactor.sources.vector import VectorOptions, read_region

SAMPLE_PIXELS = 300
TILE = 512
TILE_SIDE_IN_CELLS = 1500  # of a finer series, since a tile's cells are listed in memory
ALWAYS_USED = ("land_use", "forest_management", "ecozone")  # for weighting, and for the report
OnFiles = Callable[[list[str]], None]
Probe = Callable[[Input, Any], Input]


@dataclass(frozen=True)
class Outline:
    """What is known before any input is opened."""

    loaded: Loaded
    requests: dict[str, Request]
    quantities: dict[str, Quantity]
    entries: dict[str, Entry]
    layout: Layout | None  # None if the region or grid has a problem; the scope is then the world's
    scope: Scope
    region_files: tuple[str, ...]
    regeneration: Regeneration
    product_classes: dict[str, str | None]

    @property
    def hours(self) -> list[int] | None:
        """The hours of the day that a download can be limited to."""
        stated = [getattr(request.options, "hours", None) for request in self.requests.values()]
        return next(filter(None, stated), None)

    @property
    def needed(self) -> list[str]:
        used = {*ALWAYS_USED, *self.dated, *(name for request in self.requests.values() for name in request.uses)}
        return [name for name in self.entries if name in used or name.startswith(OF_PRODUCT)]

    @property
    def dated(self) -> dict[str, int]:
        """The entries of history, with their years."""
        return dated_names(self.loaded.pipeline.history)

    def scope_of(self, name: str) -> Scope:
        """Where and when an entry is needed."""
        year = self.loaded.land_use_year if name == "land_use" else self.dated.get(name)
        return self.scope if year is None else in_year(self.scope, year)


@dataclass(frozen=True)
class Plan:
    """A job, and what it was made from."""

    pipeline: Pipeline
    job: Job
    other_files: tuple[str, ...]  # the region's, legends and parameter tables

    @property
    def files(self) -> list[str]:
        of_inputs = [file for source in self.job.sources.values() for file in source.files]
        return list(dict.fromkeys([*of_inputs, *self.other_files]))

    @property
    def is_illustrative(self) -> bool:
        return any(source.is_generated for source in self.job.sources.values())

    @property
    def settings(self) -> dict[str, Any]:
        """The pipeline without its inputs, and with a description in place of each object."""
        settings = self.pipeline.model_dump(exclude={"inputs", "region", "indicators", "history", "products"})
        region = with_data_apart(self.pipeline.region)
        if isinstance(region, dict) and "data" in region:
            region = region | {"data": described(region["data"])}
        requests = {name: calculation.request for name, calculation in self.job.calculations.items()}
        indicators = {name: stated_options(requests[name]) for name in self.pipeline.indicators}
        return settings | {"region": region, "indicators": indicators}


def read_any_region(given: Any, folder: Path) -> tuple[Region, tuple[str, ...]]:
    """The region, however it is given, and the files that it was read from."""
    if isinstance(given, Region):
        return given, ()
    if not (isinstance(given, dict) or is_object(given)):
        return named_region([str(name) for name in as_list(given)]), ()
    content = with_data_apart(given)
    if "data" in content:
        stated = parse(RegionData, content)
        return read_region(stated.data, VectorOptions(stated.id, stated.crs)), ()
    file = parse(RegionFile, content, folder=folder)
    if not Path(file.path).exists():
        raise LandfactorError(f"{file.path}: no such file. Paths are relative to the pipeline file.")
    with about(Path(file.path).name):
        options = VectorOptions(file.id, file.crs, file.layer, file.encoding, file.decimal)
        return read_region(file.path, options), (file.path,)


def _layout(pipeline: Pipeline, region: Region | None) -> Layout | None:
    grid = pipeline.grid and Grid.parse(pipeline.grid.resolution, pipeline.grid.crs)
    if not (region and grid):
        return None
    layout = Layout(region, grid)
    size.refuse_too_many_pixels(layout, pipeline.limits)
    return layout


def outline(
    source: Source,
    region: Any,
    problems: Problems,
    required: Sequence[str] = REQUIRED,
    options_of_bases: Mapping[str, Any] | None = None,
    locations: str | Sequence[str] | None = None,
) -> Outline:
    """The pipeline's outline, for which no input is opened yet.

    `region` replaces the pipeline's, `locations` are those to keep of it, and `required` the keys it must have.
    """
    loaded = load(source, region, problems, required)
    pipeline = loaded.pipeline
    requests = read_requests(loaded, problems, options_of_bases or {})
    quantities = known_quantities(loaded, requests, problems)
    entries = read_entries(loaded, quantities, problems)
    places = layout = None
    files: tuple[str, ...] = ()
    if "region" not in loaded.broken:
        with problems.collect("region"):
            places, files = read_any_region(pipeline.region, loaded.folder)
    if places is not None and pipeline.subdivisions:
        with problems.collect("subdivisions"):
            places = with_subdivisions(places)
    whole = places
    if places is not None and locations is not None:
        with problems.collect("locations"):
            places = picked(places, locations)
        problems.raise_any()
    with problems.collect("grid"):
        layout = _layout(pipeline, places)
    if places is None or layout is None:
        places = countries(["world"])
    sample = (layout or Layout(places, Grid.parse(1))).sample(SAMPLE_PIXELS)
    period = (pipeline.period[0], pipeline.period[1]) if pipeline.period else None
    scope = Scope(places, sample, period, pipeline.management_classes)
    regeneration = Regeneration.from_records()
    if layout is not None:
        with problems.collect("regeneration"):
            regeneration = read_regeneration(pipeline, whole or places)
    if "forest_management" in pipeline.inputs and "land_use" not in pipeline.inputs:
        problems.add(
            "inputs.forest_management: divides the forest of land_use. Add that, or give this map as land_use."
        )
    classes = product_classes(pipeline.products, problems)
    return Outline(loaded, requests, quantities, entries, layout, scope, files, regeneration, classes)


def report_lacking(sketch: Outline, problems: Problems) -> None:
    for name, request in sketch.requests.items():
        problems.add(*(f"indicators.{name}: {problem}" for problem in request.lacking))


def inputs_to_read(sketch: Outline, problems: Problems) -> list[str]:
    """The names of the inputs to open: all of them, where a problem with an indicator hides which it needs."""
    report_lacking(sketch, problems)
    if not sketch.requests or any(problem.startswith(("indicators", "flows")) for problem in problems.found):
        return list(sketch.entries)
    if idle := [name for name in sketch.entries if name not in sketch.needed]:
        warn(f"inputs: {listing(idle)} are not read, since no indicator of this run needs them.")
    return sketch.needed


def _opened(sketch: Outline, name: str, on_files: OnFiles | None) -> Input:
    scope = sketch.scope_of(name)
    entry = download.located(sketch.entries[name], scope, sketch.hours)
    if on_files:
        with suppress(LandfactorError):  # opening reports it
            on_files(paths.expand(entry.path))
    if name in sketch.dated:
        return open_dated(name, entry, scope)
    if name.startswith(OF_PRODUCT):
        return open_amounts(name, entry, scope)
    return open_input(name, entry, scope, sketch.quantities[name])


def open_entries(
    sketch: Outline,
    names: list[str],
    problems: Problems,
    look: Probe | None,
    on_files: OnFiles | None = None,
    workers: int = 1,
) -> dict[str, Input]:
    """The named inputs, opened.

    `look` judges each input by a sample of pixels, and `on_files` hears of its files before they are opened. With
    several `workers`, one input is looked at while the next is opened.
    """

    def judged(opened: Callable[[], Input]) -> Input:
        return look(opened(), sketch.scope.sample) if sketch.layout and look else opened()

    inputs = {}
    looks: dict[str, Callable[[], Callable[[], Input]]] = {}
    pool = ThreadPoolExecutor(workers)
    try:
        for name in names:
            entry = sketch.entries[name]
            if sketch.layout is None and (entry.url or entry.download or entry.shares) and not entry.path:
                continue  # which files it needs depends on the region
            opened = held_back(partial(_opened, sketch, name, on_files))
            looks[name] = partial(held_back, partial(judged, opened))
            if workers > 1:
                looks[name] = pool.submit(copy_context().run, looks[name]).result
        for name, finish_look in looks.items():
            tell = finish_look()
            with problems.collect(label(name, sketch.entries[name])):
                inputs[name] = tell()
    finally:
        pool.shutdown(cancel_futures=True)
    return inputs


def _with_flows_to_mix(requests: Mapping[str, Request], inputs: Mapping[str, Input]) -> dict[str, Request]:
    """A mix needs the `to` of every mapped class, also of those that `flows` leaves out."""
    if not any(
        request.averaging and request.mixes_any_under(request.averaging.unspecified) for request in requests.values()
    ):
        return dict(requests)
    # A method may split a mapped class into its descendants.
    mapped = {name for land_class in mapped_classes(inputs) for name in (land_class, *family(ef_class(land_class)))}
    return {
        name: replace(request, further_flows=tuple(flow for flow in all_classes() if flow in mapped - {*request.flows}))
        for name, request in requests.items()
    }


def build_calculations(sketch: Outline, inputs: Mapping[str, Input], problems: Problems) -> dict[str, Calculation]:
    """Each indicator's calculation.

    Each `build` runs even where an input failed, so that the problems of its own options are found too.
    """
    calculations: dict[str, Calculation] = {}
    region = sketch.scope.region if sketch.layout else None
    period = sketch.scope.period
    for name, request in _with_flows_to_mix(sketch.requests, inputs).items():
        if request.indicator.needs_period and period is None:
            if "period" not in sketch.loaded.broken:
                problems.add(f"indicators.{name}: needs a period. Add one, as in period: [2019-01-01, 2019-12-31].")
        elif not request.lacking:
            settings = dict(sketch.loaded.pipeline)
            flows = (*request.flows, *request.further_flows)
            context = Context(flows, request.uses, period, settings, region, inputs, calculations)
            with problems.collect(f"indicators.{name}"), suppress(AlreadyReportedError):
                calculations[name] = Calculation(request, request.indicator.build(request.options, context))
    return calculations


def make_job(sketch: Outline, inputs: dict[str, Input], calculations: dict[str, Calculation]) -> Job:
    assert sketch.layout is not None
    pipeline = sketch.loaded.pipeline
    finest = max([1.0, *(source.cells_per_pixel for source in inputs.values() if source.quantity.is_averaged)])
    tile_size = pipeline.chunks.tile or max(1, min(TILE, int(TILE_SIDE_IN_CELLS / math.sqrt(finest))))
    rules = Rules(
        averaging=averaging_rules(pipeline),
        is_permanent=pipeline.transformation == "permanent",
        regeneration=sketch.regeneration,
        period=sketch.scope.period,
        block_steps=pipeline.chunks.steps,
        has_flow_maps=pipeline.flow_maps,
    )
    tiles = tuple(sketch.layout.tiles(tile_size))
    history = history_of(sketch.dated, inputs, sketch.requests)
    products = opened_products(sketch.product_classes, inputs)
    others = {
        name: source for name, source in inputs.items() if name not in sketch.dated and not name.startswith(OF_PRODUCT)
    }
    job = Job(sketch.scope.region, sketch.layout, others, calculations, tile_size, tiles, rules, history, products)
    size.refuse_too_much_work(job, pipeline.limits)
    return job


def _tell_of_defaults(sketch: Outline) -> None:
    pipeline = sketch.loaded.pipeline
    if pipeline.version < VERSION:
        newest = replace(sketch.loaded, pipeline=pipeline.model_copy(update={"version": VERSION}))
        tell_what_the_newest_would_change(pipeline, sketch.requests, read_requests(newest, Problems(), {}))
    warn_of_parts_on_other_land(sketch.requests)
    if pipeline.regeneration or pipeline.transformation == "permanent":
        indicators = [request.indicator for request in sketch.requests.values()]
        if exempt := [
            indicator.name for indicator in indicators if indicator.gives_own_to or "occupation" not in indicator.kinds
        ]:
            key = "regeneration" if pipeline.regeneration else "transformation"
            warn(f"{key}: does not apply to {listing(exempt)}, whose transformation factors are the method's own.")
    weightings = {request.averaging.weighting for request in sketch.requests.values() if request.averaging}
    if "land_use" not in pipeline.inputs and weightings != {"region"}:
        warn("There is no land_use input, so every factor is a mean over all of a location's land.")


def plan(source: Source, region: Any = None, on_files: OnFiles | None = None, workers: int = 1) -> Plan:
    problems = Problems()
    sketch = outline(source, region, problems)
    inputs = open_entries(sketch, inputs_to_read(sketch, problems), problems, probe, on_files, workers)
    calculations = build_calculations(sketch, inputs, problems)
    if sketch.regeneration.depends_on_ecozone and "ecozone" not in sketch.loaded.pipeline.inputs:
        problems.add("regeneration: names an ecozone, so it needs the input ecozone. Add it to inputs.")
    problems.raise_any()
    pipeline = sketch.loaded.pipeline
    _tell_of_defaults(sketch)
    classes = [opened.entry.classes for opened in inputs.values()]
    legends = [path for path in classes if isinstance(path, str) and is_table(path)]
    tables = [file for request in sketch.requests.values() for file in request.options.files()]
    entries = [entry for request in sketch.requests.values() for entry in request.options.downloads().values()]
    tables += [download.shipped_file(entry) for entry in entries]
    if isinstance(pipeline.regeneration, str):
        tables.append(pipeline.regeneration)
    return Plan(pipeline, make_job(sketch, inputs, calculations), (*sketch.region_files, *legends, *tables))
