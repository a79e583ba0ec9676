"""Which pixels each location covers, and with what area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import about
from landfactor.geo.crs import LONLAT, reproject, valid_area
from landfactor.geo.fractions import fractions
from landfactor.geo.grid import Grid, Pixels, Window
from landfactor.geo.regions import Region


@dataclass(frozen=True)
class Cover:
    """One tile's pixels, and a part for each location in each pixel, sorted by location."""

    pixels: Pixels
    location: Array
    pixel: Array  # each part's place among `pixels`
    area: Array  # km2 of each part
    pixel_area: Array  # km2 of each pixel that lie in any location; overlaps count once
    is_nested: Array | bool = False  # whether each part lies in a country that is a location too

    @cached_property
    def owner(self) -> Array:
        """The location that covers most of each pixel: a country, rather than a province or region beside it."""
        owner = np.zeros(len(self.pixels), np.int32)
        owner[self.pixel] = self.location
        if len(self.pixel) > len(self.pixels):
            shared = np.flatnonzero(np.bincount(self.pixel).take(self.pixel) > 1)
            is_outermost = ~np.broadcast_to(self.is_nested, self.location.shape)[shared]
            order = shared[np.lexsort((-self.location[shared], self.area[shared].astype(np.float32), is_outermost))]
            owner[self.pixel[order]] = self.location[order]
        return owner

    def by_pixel(self, of_part: Array) -> Array:
        """The area-weighted mean of a value that differs between a pixel's parts."""
        total = np.bincount(self.pixel, self.area, len(self.pixels))
        return np.bincount(self.pixel, self.area * of_part, len(self.pixels)) / total


class Layout:
    """A region on a grid."""

    def __init__(self, region: Region, grid: Grid) -> None:
        self.grid = grid
        self.shapes = region.shapes.copy()
        for number, name in enumerate(region.ids if grid.crs != LONLAT else ()):
            with about(f"{name} on this grid"):
                self.shapes[number] = reproject(region.shapes[number], LONLAT, grid.crs)
        self.may_overlap = region.may_overlap
        self.is_nested = region.is_nested
        parts = shapely.get_parts(self.shapes[~self.is_nested])
        points = shapely.get_dimensions(parts) == 0
        rows, columns = grid.pixel(*shapely.get_coordinates(parts[points]).T)
        west, north = grid.point(rows, columns, within=0)
        parts[points] = shapely.box(west, north - grid.resolution, west + grid.resolution, north)
        self.parts = parts  # polygons; a point is its pixel
        self.extent = grid.window_around(tuple(shapely.total_bounds(parts)))
        self.pixel_count = int(np.maximum(1, shapely.area(parts) / grid.resolution**2).sum())

    def _columns_near_parts(self, tree: shapely.STRtree, row: int, size: int) -> Array:
        """The first columns of those tiles in one row that lie within the bounds of a part."""
        left = self.extent.column
        width = self.extent.width
        near = tree.query(shapely.box(*self.grid.bounds(Window(row, left, size, width))))
        west, _, east, _ = shapely.bounds(self.parts[near]).T / self.grid.resolution
        columns = np.arange(left, left + width, size)
        begun = np.searchsorted(np.sort(west), columns + size + 1)
        ended = np.searchsorted(np.sort(east), columns - 1)
        return columns[begun > ended]

    def tiles(self, size: int) -> list[Window]:
        """The tiles that touch the region, counted from the extent's north-west corner."""
        top, left, height, width = self.extent
        tree = shapely.STRtree(self.parts)
        tiles = []
        for row in range(top, top + height, size):
            columns = self._columns_near_parts(tree, row, size)
            west, north = self.grid.point(np.array(row), columns, within=0)
            side = size * self.grid.resolution
            touched = np.unique(tree.query(shapely.box(west, north - side, west + side, north), "intersects")[0])
            tiles += [
                Window(row, column, min(size, top + height - row), min(size, left + width - column))
                for column in columns[touched].tolist()
            ]
        return tiles

    def sample(self, count: int) -> Pixels:
        """About `count` pixels spread over the region, the same each time."""
        rng = np.random.default_rng(0)
        areas = shapely.area(self.parts)
        chosen = rng.choice(len(areas), 4 * count, p=areas / areas.sum())
        west, south, east, north = shapely.bounds(self.parts[chosen]).T
        x = rng.uniform(west, east)
        y = rng.uniform(south, north)
        inside = np.zeros(len(x), bool)
        for part in np.unique(chosen):
            inside[chosen == part] = shapely.contains_xy(self.parts[part], x[chosen == part], y[chosen == part])
        sure = shapely.get_coordinates(shapely.point_on_surface(self.parts[np.argsort(-areas)[: count // 10]]))
        points = np.vstack([sure, np.column_stack([x, y])[inside][:count]])
        rows, columns = np.unique(np.array(self.grid.pixel(*points.T), int), axis=1)
        return Pixels(self.grid, rows, columns)

    def _share_of_union(self, areas: Array, tile: Window) -> Array:
        """The share of each of the tile's pixels that any of some overlapping shapes covers."""
        union = valid_area(shapely.disjoint_subset_union_all(areas))
        flat, share = map(np.concatenate, zip(*fractions(shapely.get_parts(union), self.grid, tile)))
        return np.bincount(flat, share, tile.height * tile.width).clip(max=1)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def cover(self, tile: Window) -> Cover | None:
        near = shapely.box(*self.grid.bounds(Window(tile.row - 1, tile.column - 1, tile.height + 2, tile.width + 2)))
        present = np.sort(self._tree.query(near))
        by_location = fractions(self.shapes[present], self.grid, tile)
        if not sum(len(flat) for flat, _ in by_location):
            return None
        flat_of_part = np.concatenate([flat for flat, _ in by_location])
        is_covered = np.zeros(tile.height * tile.width, bool)
        is_covered[flat_of_part] = True
        flat = np.flatnonzero(is_covered)
        place_of_flat = np.empty(len(is_covered), np.int64)
        place_of_flat[flat] = np.arange(len(flat))
        pixel = place_of_flat.take(flat_of_part)
        share = np.concatenate([share for _, share in by_location])
        rows = flat // tile.width
        pixels = Pixels(self.grid, rows + tile.row, flat - rows * tile.width + tile.column)
        whole = self.grid.area_km2(pixels.rows, pixels.columns)
        location = np.repeat(present, [len(flat) for flat, _ in by_location]).astype(np.int32)
        is_nested = self.is_nested[location]
        covered = np.minimum(1, np.bincount(pixel, share * ~is_nested))
        # Rounding can leave a sliver of a province outside its country.
        np.maximum.at(covered, pixel[is_nested], share[is_nested])
        outermost = self.shapes[present[~self.is_nested[present]]]
        areas = outermost[shapely.area(outermost) > 0]
        if self.may_overlap and len(areas) > 1:
            of_union = self._share_of_union(areas, tile)[flat]
            covered = np.where(of_union > 0, of_union, covered)
            is_point = shapely.area(self.shapes[present]) == 0
            covered[pixel[np.repeat(is_point, [len(indices) for indices, _ in by_location])]] = 1
        return Cover(pixels, location, pixel.astype(np.int32), whole[pixel] * share, whole * covered, is_nested)
