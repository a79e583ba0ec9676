"""A run's maps at points, and their means over polygons. Only the chunks that these touch are read."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.flows import all_classes, lineage
from landfactor.geo.cover import Layout
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import Grid
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, Region
from landfactor.runs.folder import Run

TILE = 1024  # pixels a side that are held at once


class Averaged(NamedTuple):
    """A map to average."""

    variable: str
    land_class: str = ""  # if its values are of this class's land alone, and not of whole pixels


class ShapeMeans(NamedTuple):
    values: Array  # of each shape, over its land that has a value
    coverage: Array  # that land's share of the shape


def _grid(run: Run) -> Grid:
    return Grid(run.record["grid"]["crs"], run.record["grid"]["resolution"])


def _of_pixels(run: Run, variables: Iterable[str], rows: Array, columns: Array) -> dict[str, Array]:
    """Map values at rows and columns of the grid; NaN outside the maps."""
    import zarr

    resolution = run.record["grid"]["resolution"]
    west, _, _, north = run.record["grid"]["bounds"]
    rows = rows + round(north / resolution)
    columns = columns - round(west / resolution)
    inside = (rows >= 0) & (rows < run.maps.sizes["y"]) & (columns >= 0) & (columns < run.maps.sizes["x"])
    by_variable = {name: np.full(len(rows), np.nan) for name in variables}
    for name, values in by_variable.items() if inside.any() else ():
        array = zarr.open_array(run.path / "maps.zarr" / name, mode="r", zarr_format=2)
        values[inside] = array.vindex[rows[inside].astype(int), columns[inside].astype(int)]
    return by_variable


def values_at(run: Run, variables: Iterable[str], longitude: Array, latitude: Array) -> dict[str, Array]:
    """Map values in the pixels that hold the coordinates; NaN outside the maps."""
    grid = _grid(run)
    longitude = np.where(longitude >= 180, longitude - 360, longitude)
    return _of_pixels(run, variables, *grid.pixel(*transform(longitude, latitude, LONLAT, grid.crs)))


def _share_maps(run: Run, land_class: str) -> list[str]:
    """The variables that hold the shares of a class and its descendants."""
    names = ("share__" + re.sub(r"\W+", "_", name) for name in all_classes() if land_class in lineage(name))
    return [name for name in names if name in run.maps]


def _means_over_polygons(run: Run, maps: list[Averaged], polygons: Array) -> dict[Averaged, ShapeMeans]:
    names = tuple(map(str, range(1, len(polygons) + 1)))
    layout = Layout(Region(names, names, polygons), _grid(run))
    whole = np.zeros(len(polygons))
    sums = {averaged: np.zeros((3, len(polygons))) for averaged in maps}  # value x weight, weight, and area
    for cover in filter(None, map(layout.cover, layout.tiles(TILE))):
        whole += np.bincount(cover.location, cover.area, len(polygons))
        for averaged in maps:
            share_maps = _share_maps(run, averaged.land_class)
            read = _of_pixels(run, [averaged.variable, *share_maps], cover.pixels.rows, cover.pixels.columns)
            values = read.pop(averaged.variable)[cover.pixel]
            area = cover.area * np.isfinite(values)
            weight = area * np.nansum(list(read.values()), axis=0)[cover.pixel] if read else area
            for total, terms in zip(sums[averaged], (weight * np.nan_to_num(values), weight, area)):
                total += np.bincount(cover.location, terms, len(polygons))
    with np.errstate(invalid="ignore"):
        return {averaged: ShapeMeans(total / weight, area / whole) for averaged, (total, weight, area) in sums.items()}


def means_over(run: Run, maps: Iterable[Averaged], shapes: Array) -> dict[Averaged, ShapeMeans]:
    """For each map, its pixel's value at each point, and its mean by area over each polygon."""
    means = {averaged: ShapeMeans(np.full(len(shapes), np.nan), np.ones(len(shapes))) for averaged in maps}
    is_point = shapely.get_dimensions(shapes) == 0
    at_points = values_at(run, {variable for variable, _ in means}, *shapely.get_coordinates(shapes[is_point]).T)
    for averaged in means:
        means[averaged].values[is_point] = at_points[averaged.variable]
    if is_point.all():
        return means
    # A polygon far from the run may have no place on its grid.
    near = shapely.box(*run.locations.total_bounds).buffer(MAX_DEGREES_OUTSIDE)
    is_near = ~is_point & shapely.intersects(near, shapes)
    if is_near.any():
        for averaged, of_polygons in _means_over_polygons(run, list(means), shapes[is_near]).items():
            means[averaged].values[is_near] = of_polygons.values
            means[averaged].coverage[is_near] = of_polygons.coverage
    return means
