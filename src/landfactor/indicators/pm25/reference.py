"""The reference surface of each country and ecozone: computed, or from a table or a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import Settings, parse
from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.geo.places import sources_of
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, Region, country_code
from landfactor.indicators.pm25 import surfaces
from landfactor.indicators.pm25.groups import Groups
from landfactor.indicators.pm25.options import REFERENCE_FILE
from landfactor.indicators.pm25.surfaces import A1, FIELDS, TREE_CATEGORIES
from landfactor.runs.folder import Run, open_run, read_run_table
from landfactor.sources.legends import meaning_finder, zone_names
from landfactor.tables.reader import read_table
from landfactor.units import convert

IN_ZONE = "natural forest"
ELSEWHERE = "natural forest in other zones"
NO_FOREST = "category, for want of natural forest"
CATEGORY = "category"
_ZONE = ("ecozone", "gez", "gez_code", "zone")
_REMARKS = ("location", "source", "natural_forest_km2", "reference_km2", "applied_km2", "name", "note")


class _Row(Settings):
    z0: Annotated[float, Field(gt=0, le=10)]
    d: Annotated[float, Field(ge=0, le=80)]
    a1: Annotated[float, Field(gt=0, le=0.05)] | None = None
    lai: Annotated[float, Field(ge=0, le=15)] = 2.0
    height: Annotated[float, Field(gt=0, le=100)] | None = None


@dataclass(frozen=True)
class Reference:
    """Arrays of (groups, zones); a group is the locations in one country."""

    values: Array  # with a last axis of z0, d, a1, LAI and height
    sources: Array
    forest_km2: Array
    seasons: Array | None = None  # LAI with a last axis of records; NaN where it is constant

    def table(self, groups: Sequence[str], needed_km2: Array) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([groups, zone_names("ecozone")], names=["location", "ecozone"])
        table = pd.DataFrame(self.values.reshape(-1, len(FIELDS)), index, FIELDS)
        more = {"source": self.sources, "natural_forest_km2": self.forest_km2, "applied_km2": needed_km2}
        return table.assign(**{name: values.ravel() for name, values in more.items()}).dropna().reset_index()

    def vet(self, groups: Groups, needed: Array, is_computed: bool) -> None:
        def where(flags: Array) -> str:
            return listing(groups.reference_names[(flags & needed).ravel()])

        if lacking := where(np.isnan(self.values[..., 0])):
            raise LandfactorError(f"reference: has no row for {lacking}. Add the ecozone to it.")
        if fallen_back := where(self.sources == NO_FOREST):
            if is_computed and groups.are_own:
                raise LandfactorError(
                    "these locations hold no natural forest to take the reference from. Set reference to a table, "
                    "or to the folder of a finished run of their country."
                )
            warn(
                "pm25_removal: no natural forest is mapped, so the reference is a tabled tree category in "
                f"{fallen_back}."
            )
        if borrowed := where(self.sources == ELSEWHERE):
            warn(f"pm25_removal: the reference is the natural forest of other zones in {borrowed}, which has none.")


def _weighted(sums: Array, weights: Array) -> Array:
    """Means over the zone where it has natural forest, and else over all zones."""
    has_own = weights.sum(-1, keepdims=True) > 0
    with np.errstate(invalid="ignore"):
        return np.where(has_own, sums / weights, sums.sum(1, keepdims=True) / weights.sum(1, keepdims=True))


def computed(forest_km2: Array, sums: Array, seasons: tuple[Array, Array] | None) -> Reference:
    tabled = surfaces.zone_surfaces()
    is_tree = np.isin(surfaces.zone_categories(), TREE_CATEGORIES)
    anywhere = forest_km2.sum(1, keepdims=True) > 0
    sources = np.select([~is_tree, forest_km2 > 0, anywhere], [CATEGORY, IN_ZONE, ELSEWHERE], NO_FOREST)
    from_forest = (is_tree & anywhere)[..., None]
    values = np.where(from_forest, _weighted(sums, forest_km2[..., None]), tabled)
    values[..., A1] = tabled[:, A1]
    return Reference(
        values, sources, forest_km2, np.where(from_forest, _weighted(*seasons), np.nan) if seasons else None
    )


class StatedRow(NamedTuple):
    where: str  # for messages
    zone: str  # as written
    content: Any


def inline_rows(reference: dict[str, Any]) -> list[StatedRow]:
    return [StatedRow(f"zone {zone}", zone, row) for zone, row in reference.items()]


def rows_of_table(
    path: str, required: Sequence[str], optional: Sequence[str], texts: Sequence[str] = ()
) -> list[StatedRow]:
    """The rows of a table that states a reference.

    `required` and `optional` are columns of numbers. An empty cell is left out of its row.
    """
    table = read_table(path, [_ZONE, *required])
    if table.has("location") and len(set(table.text("location"))) > 1:
        raise LandfactorError(f"{path}: has several locations. Keep one's rows, or give the run's folder.")
    known = [*required, *optional, *texts]
    if unused := table.other_columns((*_ZONE, *known, *_REMARKS)):
        warn(f"{path}: the columns {listing(unused)} are not used. Known ones: ecozone, {listing(known)}.")
    numbers = {name: table.numbers(name, gaps=name in optional) for name in [*required, *optional] if table.has(name)}
    for name in {"z0", "d", "height"} & set(numbers):
        numbers[name] = convert(numbers[name], table.unit(name) or "m", "m")
    words = {name: table.text(name) for name in texts if table.has(name)}
    rows = []
    for row, written in enumerate(table.text(_ZONE)):
        content = {name: values[row] for name, values in numbers.items() if not np.isnan(values[row])}
        content |= {name: values[row].lower() for name, values in words.items() if values[row]}
        rows.append(StatedRow(table.where(row), written, content))
    return rows


def _from_rows(rows: list[StatedRow], source: str, groups: int) -> Reference:
    values = np.full((len(zone_names("ecozone")), len(FIELDS)), np.nan)
    find_zone = meaning_finder("ecozone")
    for where, written, content in rows:
        with about(where):
            zone = zone_names("ecozone").index(str(find_zone(written)))
            row = parse(_Row, content)
            if not np.isnan(values[zone, 0]):
                raise LandfactorError("repeats an ecozone. Keep one row for each.")
        height = row.height or max(row.d / surfaces.DISPLACEMENT_PER_HEIGHT, row.d + 2 * row.z0)
        values[zone] = row.z0, row.d, row.a1 or surfaces.zone_surfaces()[zone, A1], row.lai, height
    shape = (groups, len(values))
    return Reference(np.tile(values, (groups, 1, 1)), np.full(shape, source), np.zeros(shape))


def _nearest_group(run: Run, shapes: Array, known: list[str]) -> str:
    """The run's group that holds most of the shapes. A single group that is named after no country serves anywhere."""
    places = run.locations
    country_of = run.record["region"].get("countries", {})
    group_of = np.array([name if name in known else country_of.get(name) for name in places.location], object)
    sites = shapely.point_on_surface(shapes)
    outlines = places.geometry.to_numpy()[:, None]
    near = shapely.dwithin(outlines, sites, MAX_DEGREES_OUTSIDE)
    if len(known) == 1 and not (run.record["region"]["are_countries"] or known[0] in country_of.values()):
        if not near.any():
            warn(f"{run.path}: its locations lie far from these, and so does the natural forest of its reference.")
        return known[0]
    near[[group not in known for group in group_of]] = False
    if not near.any():
        return "these locations"
    best = int(np.argmax(2 * (shapely.intersects(outlines, sites) & near).sum(1) + near.sum(1) / len(sites)))
    return str(group_of[best])


def _groups_to_take(run: Run, region: Region, known: list[str]) -> list[str]:
    """For each of the region's groups, its country's in the run; or else, with a warning, the nearest to the region."""
    groups = Groups.of(region)
    located = {name: name for name in known}
    sources = [sources_of("", located, country=country) for country in groups.countries]
    run_groups = [of_country[0].locations[0] if of_country else "" for of_country in sources]
    if all(run_groups):
        return run_groups
    if region.are_countries and run.record["region"]["are_countries"]:
        return list(groups.names)
    nearest = _nearest_group(run, region.shapes, known)
    away = sum(country not in known for country in region.countries)
    if nearest in known and country_code(nearest) == nearest:
        warn(f"{run.path}: {away:,} locations lie outside {nearest}, and take its reference too.")
    return [group or nearest for group in run_groups]


def rows_of_run(folder: str, region: Region, columns: Sequence[str], is_canopy: bool) -> pd.DataFrame:
    """A finished run's references, with a row for each of this region's groups and each ecozone."""
    run = open_run(folder)
    if REFERENCE_FILE not in run.record["files"]:
        raise LandfactorError(f"{folder}: is a run without pm25_removal. Give one that has it.")
    model = run.record["indicators"]["pm25_removal"]["options"]["model"]
    if (model == "canopy") != is_canopy:
        raise LandfactorError(f"{folder}: its model is {model}, whose surfaces differ. Give a run of this run's model.")
    table = read_run_table(run.path / REFERENCE_FILE, ("location", "ecozone", *columns))
    known = list(dict.fromkeys(table.location))
    run_groups = _groups_to_take(run, region, known)
    if lacking := [name for name in run_groups if name not in known]:
        raise LandfactorError(f"{folder}: has no reference for {listing(lacking)}. Give a run that covers them.")
    wanted = pd.MultiIndex.from_product([run_groups, map(float, zone_names("ecozone"))])
    return table.set_index(["location", "ecozone"]).reindex(wanted)


def _from_run(folder: str, region: Region) -> Reference:
    rows = rows_of_run(folder, region, FIELDS, is_canopy=False)
    shape = (len(Groups.of(region).names), -1)
    return Reference(
        values=rows[list(FIELDS)].to_numpy().reshape(*shape, len(FIELDS)),
        sources=rows.source.to_numpy(str).reshape(shape),
        forest_km2=rows.natural_forest_km2.to_numpy().reshape(shape),
    )


def stated(reference: str | dict[str, Any], region: Region) -> Reference:
    groups = len(Groups.of(region).names)
    if isinstance(reference, dict):
        return _from_rows(inline_rows(reference), "the pipeline file", groups)
    if Path(reference).is_dir():
        return _from_run(reference, region)
    rows = rows_of_table(reference, required=["z0", "d"], optional=["a1", "lai", "height"])
    return _from_rows(rows, Path(reference).name, groups)
