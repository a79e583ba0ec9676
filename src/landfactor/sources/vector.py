"""Vector files: polygons as an input, and what else a pipeline needs of them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import warn
from landfactor.geo.crs import LONLAT, reproject, valid_area
from landfactor.geo.fractions import fractions
from landfactor.geo.grid import Grid, Pixels, Window
from landfactor.sources.polygon_gaps import nearest_polygons
from landfactor.sources.vector_files import VectorOptions, is_vector, layer_with_column, shapes_and_crs
from landfactor.sources.vector_places import read_region

__all__ = ["Polygons", "VectorOptions", "is_vector", "read_region"]


@dataclass(frozen=True)
class Polygons:
    """A vector input, in the grid's CRS."""

    shapes: Array
    values: Array  # numbers, or class codes
    fill_km: float = 0

    @classmethod
    def read(cls, sources: list[Any], options: VectorOptions, grid: Grid, near: shapely.Geometry) -> "Polygons":
        """The polygons of the sources, in the grid's CRS.

        `near` is a box in longitude and latitude; what lies outside it is not kept.
        """
        shapes = []
        values = []
        for source in sources:
            frame, column = layer_with_column(source, options, "variable")
            drawn, own_crs = shapes_and_crs(frame, options.crs)
            column_values = frame[column]
            usable = (shapely.get_dimensions(drawn) == 2) & column_values.notna().to_numpy()
            if not usable.all():
                name = source if isinstance(source, str) else "A GeoDataFrame"
                warn(f"{name}: {(~usable).sum()} features have no value or are no polygons, and are left out.")
            for shape, value in zip(drawn[usable], column_values[usable]):
                if own_crs == LONLAT and shape.bounds[2] <= 180 and not shapely.box(*shape.bounds).intersects(near):
                    continue
                placed = reproject(shape, own_crs, LONLAT) & near
                for part in shapely.get_parts(shapely.get_parts(placed)):
                    if part.area > 0:
                        shapes.append(valid_area(reproject(part, LONLAT, grid.crs)))
                        values.append(value)
        return cls(np.array(shapes, object), np.array(values, object))

    def shares(self, pixels: Pixels, counts: Counter[str]) -> Iterator[tuple[Any, Array, Array]]:
        """A value at a time, with pixels that it covers or fills, and its share of them."""
        is_covered = np.zeros(len(pixels), bool)
        for value, at, share in self._covered(pixels):
            is_covered[at[share > 0]] = True
            yield value, at, share
        if not self.fill_km or is_covered.all():
            return
        gaps = np.flatnonzero(~is_covered)
        nearest = nearest_polygons(self.shapes, pixels.take(gaps), self.fill_km)
        counts.update(filled=int(np.count_nonzero(nearest >= 0)))
        for number in np.unique(nearest[nearest >= 0]):
            at = gaps[nearest == number]
            yield self.values[number], at, np.ones(len(at))

    def _covered(self, pixels: Pixels) -> Iterator[tuple[Any, Array, Array]]:
        window = pixels.window()
        positions = pixels.positions().ravel()
        around = Window(window.row - 1, window.column - 1, window.height + 2, window.width + 2)
        box = shapely.box(*pixels.grid.bounds(around))
        near = shapely.STRtree(self.shapes).query(box)
        by_value: dict[Any, list[int]] = {}
        for number in np.sort(near):
            by_value.setdefault(self.values[number], []).append(number)
        for value, numbers in by_value.items():
            shape = shapely.union_all(shapely.intersection(self.shapes[numbers], box))  # a duplicate counts once
            if shape.area == 0:
                continue
            ((flat, share),) = fractions(np.array([shape]), pixels.grid, window)
            yield value, positions[flat][positions[flat] >= 0], share[positions[flat] >= 0]

    def at(self, pixels: Pixels) -> Array:
        """The values at those of the pixels' centres that lie in a polygon."""
        return self.values[shapely.STRtree(self.shapes).query(shapely.points(*pixels.centres()), "intersects")[1]]
