"""Which blocks of a file lie under a region or near it."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, WORLD, normal_crs, reproject
from landfactor.sources.download.areas import METRES_PER_DEGREE
from landfactor.sources.inputs import Scope
from landfactor.sources.piece import Piece

DIAGONAL = 1.5  # of a cell, in sides, with some to spare


def touched(shape: shapely.Geometry, lattice: Affine, rows: int, columns: int) -> Array:
    """The row and column of each cell that the shape touches."""
    return np.argwhere(rasterize([shape], (rows, columns), transform=lattice, all_touched=True, dtype="uint8"))


@lru_cache(maxsize=1)
def _grown(shapes_as_wkb: tuple[bytes, ...], degrees: float) -> shapely.Geometry:
    """The union of the shapes, grown by `degrees`.

    Every input asks for the same shape, and the world's takes seconds.
    """
    return shapely.union_all(shapely.buffer(shapely.from_wkb(shapes_as_wkb), degrees, quad_segs=2)) & WORLD


class Surroundings:
    """A shape in degrees. It remembers its answers, since a tile has a file for each date."""

    def __init__(self, shape: shapely.Geometry) -> None:
        self.shape = shape
        self._by_crs: dict[str, shapely.STRtree] = {}
        self._blocks: dict[Any, Array] = {}
        self._lock = threading.Lock()

    @classmethod
    def of(cls, scope: Scope) -> "Surroundings":
        """The region, with the pixels on its border."""
        grid = scope.sample.grid
        pixel = grid.resolution if grid.crs == LONLAT else 2 * grid.resolution / METRES_PER_DEGREE
        return cls(_grown(tuple(shapely.to_wkb(scope.region.shapes)), DIAGONAL * pixel))

    def _parts_in(self, crs: str, box: shapely.Geometry) -> shapely.Geometry:
        if crs not in self._by_crs:
            parts = shapely.get_parts(reproject(self.shape, LONLAT, crs))
            turns = (-360, 0, 360) if crs == LONLAT else (0,)  # a file's longitudes may run from 0 to 360
            moved = [shapely.affinity.translate(part, turn) for part in parts for turn in turns]
            self._by_crs[crs] = shapely.STRtree(shapely.make_valid(moved))
        tree = self._by_crs[crs]
        return shapely.union_all(shapely.intersection(tree.geometries[tree.query(box)], box))

    def _find_blocks(self, piece: Piece, crs: str, block: tuple[int, int], margin: int) -> Array:
        x = piece.x[0]
        y = piece.y[0]
        columns = sum(part.size for part in piece.x)
        rows = sum(part.size for part in piece.y)
        cells = Affine(x.step, 0, x.centre - x.step / 2, 0, y.step, y.centre - y.step / 2)
        extent = shapely.box(cells.c, cells.f, cells.c + x.step * columns, cells.f + y.step * rows)
        reach = DIAGONAL * margin * max(abs(x.step), abs(y.step))
        shape = self._parts_in(crs, extent.buffer(reach, join_style="mitre"))
        # The last blocks of a row or column reach past the file's edge, where they hold nothing.
        shape = shape.buffer(reach, quad_segs=2) & extent
        if shape.is_empty:
            return np.zeros((0, 2), int)
        blocks = Affine(x.step * block[1], 0, cells.c, 0, y.step * block[0], cells.f)
        return touched(shape, blocks, -(-rows // block[0]), -(-columns // block[1]))

    def blocks(self, piece: Piece, crs: str, block: tuple[int, int], margin: int) -> Array:
        """The rows and columns of the piece's blocks that lie within `margin` cells of the shape."""
        question = piece.x, piece.y, crs, block, margin
        with self._lock:
            if question not in self._blocks:
                self._blocks[question] = self._find_blocks(piece, normal_crs(crs), block, margin)
            return self._blocks[question]
