"""From a pipeline to a job, finding every problem before any long work."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from landfactor.config.schema import parse
from landfactor.engine.job import Job
from landfactor.errors import LandfactorError, Problems, listing, suggestion, warn
from landfactor.flows import family, find_class, land_classes
from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid
from landfactor.geo.regions import Region, countries
from landfactor.indicators import INDICATORS
from landfactor.indicators.protocol import Indicator
from landfactor.pipeline import size
from landfactor.pipeline.settings import Loaded, RegionFile, Source, load
from landfactor.sources import download, paths
from landfactor.sources.entry import as_list
from landfactor.sources.inputs import Input, Scope, label, open_input
from landfactor.sources.legends import is_table
from landfactor.sources.probe import probe
from landfactor.sources.series import AVERAGED
from landfactor.sources.vector import read_region

SAMPLE_PIXELS = 300
TILE = 512
ALWAYS_USED = ("land_use", "ecozone")  # for weighting, and for the report


@dataclass(frozen=True)
class Outline:
    """What is known before any input is opened."""

    loaded: Loaded
    indicators: dict[str, Indicator]
    used: list[str]  # names of inputs
    layout: Layout | None  # None if the region or grid has a problem; the scope is then the world's
    scope: Scope
    region_files: tuple[str, ...]

    @property
    def hours(self) -> list[int] | None:
        return next(
            (hours for found in self.indicators.values() if (hours := getattr(found.options, "hours", None))), None
        )


def _region(given: Any, folder: Path) -> tuple[Region, tuple[str, ...]]:
    if not isinstance(given, dict):
        return countries([str(name) for name in as_list(given)]), ()
    file = parse(RegionFile, given, folder=folder)
    if not Path(file.path).exists():
        raise LandfactorError(f"{file.path}: no such file. Paths are relative to the pipeline file.")
    problems = Problems()
    with problems.collect(Path(file.path).name):
        return read_region(file.path, file.id, file.crs), (file.path,)
    raise LandfactorError(*problems.found)


def _flows(names: list[str] | None, problems: Problems) -> set[str]:
    flows: set[str] = set()
    for name in names or ():
        with problems.collect("flows"):
            try:
                flows.update(family(find_class(name)))
            except LandfactorError as error:
                raise LandfactorError(f'{error} A name with a comma needs quotes, as in "forest, used".') from None
    return flows


def _indicators(loaded: Loaded, problems: Problems) -> dict[str, Indicator]:
    pipeline, made = loaded.pipeline, {}
    asked, flows = dict(pipeline.indicators), _flows(pipeline.flows, problems)
    for name in set(asked) - set(INDICATORS):
        problems.add(f"indicators.{name}: unknown indicator. {suggestion(name, INDICATORS)}")
    for name, kind in reversed(INDICATORS.items()):
        if name in asked:
            with problems.collect():
                options = parse(
                    kind.Options, {} if asked[name] is None else asked[name], f"indicators.{name}", loaded.folder
                )
                made[name] = indicator = kind(options, pipeline.inputs)
                problems.add(*(f"indicators.{name}: {problem}" for problem in indicator.problems.found))
                chosen = flows or {flow for top in kind.default_flows for flow in family(top)} or land_classes()
                indicator.flows = [flow for flow in land_classes() if flow in chosen]
                asked = dict.fromkeys(indicator.base_names()) | asked
    for indicator in made.values():
        indicator.bases = {name: made[name] for name in indicator.base_names() if name in made}
    return dict(reversed(made.items()))


def outline(source: Source, region: Any, problems: Problems) -> Outline:
    loaded = load(source, region, problems)
    pipeline, known_problems = loaded.pipeline, len(problems.found)
    indicators = _indicators(loaded, problems)
    used = list(loaded.entries)
    if len(problems.found) == known_problems and indicators:
        needed = {*ALWAYS_USED, *(name for indicator in indicators.values() for name in indicator.uses)}
        if idle := [name for name in used if name not in needed]:
            warn(f"inputs: {listing(idle)} are not read, since no indicator of this run needs them.")
        used = [name for name in used if name in needed]
    found, grid, layout = None, None, None
    files: tuple[str, ...] = ()
    if "region" not in loaded.broken:
        with problems.collect("region"):
            found, files = _region(pipeline.region, loaded.folder)
    with problems.collect("grid"):
        grid = pipeline.grid and Grid.parse(pipeline.grid.resolution, pipeline.grid.crs)
        if found and grid:
            candidate = Layout(found, grid)
            size.refuse_too_many_pixels(candidate, pipeline.limits)
            layout = candidate
    found = found if found and layout else countries(["world"])
    sample = (layout or Layout(found, Grid.parse(1))).sample(SAMPLE_PIXELS)
    period = (pipeline.period[0], pipeline.period[1]) if pipeline.period else None
    return Outline(loaded, indicators, used, layout, Scope(found, sample, period), files)


def _open_inputs(sketch: Outline, problems: Problems, on_files: Callable[[list[str]], None] | None) -> dict[str, Input]:
    inputs = {}
    for name in sketch.used:
        entry = sketch.loaded.entries[name]
        if sketch.layout is None and not entry.path and entry.value is None:
            continue  # which files it needs depends on the region
        with problems.collect(label(name, entry)):
            entry = download.located(entry, sketch.scope, sketch.hours)
            if on_files:
                with suppress(LandfactorError):  # opening reports it
                    on_files(paths.expand(entry.path))
            found = open_input(name, entry, sketch.scope)
            if sketch.layout:
                probe(found, sketch.scope.sample)
            inputs[name] = found
    return inputs


def _tile_size(sketch: Outline, inputs: dict[str, Input]) -> int:
    """Smaller where a series is much finer than the grid, since a tile's cells are listed in memory."""
    finest = max([1.0, *(found.cells_per_pixel for name, found in inputs.items() if name in AVERAGED)])
    return sketch.loaded.pipeline.chunks.tile or max(1, min(TILE, int(1500 / math.sqrt(finest))))


def plan(source: Source, region: Any = None, on_files: Callable[[list[str]], None] | None = None) -> Job:
    """`on_files` hears of the input files before they are opened."""
    problems = Problems()
    sketch = outline(source, region, problems)
    pipeline, inputs = sketch.loaded.pipeline, _open_inputs(sketch, problems, on_files)
    for name, indicator in sketch.indicators.items():
        can_connect = sketch.layout and not indicator.problems.found and "period" not in sketch.loaded.broken
        if can_connect and all(needed in inputs for needed in indicator.uses):
            with problems.collect(f"indicators.{name}"):
                indicator.connect(sketch.scope.region, sketch.scope.period, inputs)
        elif sketch.scope.period is None and "pm25" in indicator.uses and "period" not in sketch.loaded.broken:
            problems.add(f"indicators.{name}: needs a period. Add one, as in period: [2019-01-01, 2019-12-31].")
    problems.raise_any()
    assert sketch.layout is not None
    if "land_use" not in inputs and pipeline.weighting != "region":
        warn("There is no land_use input, so every factor is a mean over all of a location's land.")
    legends = [
        classes for found in inputs.values() if isinstance(classes := found.entry.classes, str) and is_table(classes)
    ]
    tables = [file for indicator in sketch.indicators.values() for file in indicator.files]
    tile = _tile_size(sketch, inputs)
    files, tiles = (*sketch.region_files, *legends, *tables), tuple(sketch.layout.tiles(tile))
    job = Job(pipeline, sketch.scope.region, sketch.layout, inputs, sketch.indicators, files, tile, tiles)
    size.refuse_too_much_work(job)
    return job
