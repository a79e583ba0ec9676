"""A run's maps at points, and their means over polygons. Only the chunks that these touch are read."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.cover import Layout
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import Grid
from landfactor.geo.regions import MAX_DEGREES_OUTSIDE, Region
from landfactor.runs.folder import Run

TILE = 1024  # pixels a side that are held at once


class Means(NamedTuple):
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


def _means_over_polygons(run: Run, variables: list[str], polygons: Array) -> dict[str, Means]:
    names = tuple(map(str, range(1, len(polygons) + 1)))
    layout = Layout(Region(names, names, polygons), _grid(run))
    whole = np.zeros(len(polygons))
    sums = {name: np.zeros(len(polygons)) for name in variables}
    known = {name: np.zeros(len(polygons)) for name in variables}
    for cover in filter(None, map(layout.cover, layout.tiles(TILE))):
        whole += np.bincount(cover.location, cover.area, len(polygons))
        for name in variables:
            values = _of_pixels(run, [name], cover.pixels.rows, cover.pixels.columns)[name][cover.pixel]
            sums[name] += np.bincount(cover.location, cover.area * np.nan_to_num(values), len(polygons))
            known[name] += np.bincount(cover.location, cover.area * np.isfinite(values), len(polygons))
    with np.errstate(invalid="ignore"):
        return {name: Means(sums[name] / known[name], known[name] / whole) for name in variables}


def means_over(run: Run, variables: Iterable[str], shapes: Array) -> dict[str, Means]:
    """For each variable, its pixel's value at each point, and its mean by area over each polygon."""
    names = list(dict.fromkeys(variables))
    means = {name: Means(np.full(len(shapes), np.nan), np.ones(len(shapes))) for name in names}
    is_point = shapely.get_dimensions(shapes) == 0
    for name, values in values_at(run, names, *shapely.get_coordinates(shapes[is_point]).T).items():
        means[name].values[is_point] = values
    if is_point.all():
        return means
    # A polygon far from the run may have no place on its grid.
    near = shapely.box(*run.locations.total_bounds).buffer(MAX_DEGREES_OUTSIDE)
    is_near = ~is_point & shapely.intersects(near, shapes)
    for name, of_polygons in _means_over_polygons(run, names, shapes[is_near]).items() if is_near.any() else ():
        means[name].values[is_near] = of_polygons.values
        means[name].coverage[is_near] = of_polygons.coverage
    return means
