"""Coordinates and attributes that tell xarray and GDAL where a map lies."""

from typing import Any

import numpy as np
import pyproj

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT
from landfactor.geo.grid import Grid, Window


def centres(grid: Grid, window: Window) -> dict[str, Array]:
    x, y = grid.point(window.row + np.arange(window.height), window.column + np.arange(window.width))
    if grid.crs == LONLAT:  # so that sel(x=10.05) finds its pixel
        return {"x": x.round(12), "y": y.round(12)}
    return {"x": x, "y": y}


def axis_attributes(crs: str, axis: str) -> dict[str, Any]:
    """CF attributes of the coordinate "x" or "y"."""
    return next((attributes for attributes in pyproj.CRS(crs).cs_to_cf() if attributes["axis"].lower() == axis), {})


def grid_mapping(crs: str, west: float, north: float, cell_width: float, cell_height: float) -> dict[str, Any]:
    return pyproj.CRS(crs).to_cf() | {"GeoTransform": f"{west!r} {cell_width!r} 0 {north!r} 0 {-cell_height!r}"}
