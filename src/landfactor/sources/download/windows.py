"""Inputs that are read by range: which blocks a region needs. Nothing here uses the network."""

import hashlib
import json
import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, WORLD, normal_crs, reproject
from landfactor.sources.download import areas
from landfactor.sources.download.recipe import Recipe
from landfactor.sources.download.wanted import Job, Wanted, period_of, place
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Scope
from landfactor.sources.raster.piece import Piece
from landfactor.sources.remote.ranges import folder_of

DIAGONAL = 1.5  # of a cell, in sides, with some to spare


@dataclass(frozen=True)
class Windows(Job):
    """Its result is a list of the addresses whose blocks are in the cache."""

    entry: Entry
    recipe: Recipe
    scope: Scope
    period: tuple[date, date] | None


def note_of(file: Wanted) -> dict[str, Any]:
    """The `addresses` and the `remark` that fetching left; empty for any other file."""
    try:
        return json.loads(file.path.read_bytes()) if isinstance(file.source, Windows) else {}
    except (OSError, ValueError):
        return {}


class _Listed(Wanted):
    @property
    def is_lacking(self) -> bool:
        """Also where the blocks that it vouches for have been deleted."""
        listed = note_of(self).get("addresses")
        return not listed or not all(folder_of(url.rstrip("/")).is_dir() for url in listed)


def surroundings(scope: Scope) -> shapely.Geometry:
    """The region in degrees, with the pixels on its border."""
    grid = scope.sample.grid
    pixel = grid.resolution if grid.crs == LONLAT else 2 * grid.resolution / areas.METRES_PER_DEGREE
    return shapely.union_all(shapely.buffer(scope.region.shapes, DIAGONAL * pixel, quad_segs=2)) & WORLD


def _touched(shape: shapely.Geometry, lattice: Affine, rows: int, columns: int) -> Array:
    return np.argwhere(rasterize([shape], (rows, columns), transform=lattice, all_touched=True, dtype="uint8"))


def blocks_near(piece: Piece, crs: str, block: tuple[int, int], near: shapely.Geometry, margin: int) -> Array:
    """The rows and columns of the piece's blocks that lie within `margin` cells of a shape in degrees."""
    x, y = piece.x[0], piece.y[0]
    shape = reproject(near, LONLAT, normal_crs(crs))
    if margin:
        shape = shape.buffer(DIAGONAL * margin * max(abs(x.step), abs(y.step)), quad_segs=2)
    if normal_crs(crs) == LONLAT:
        shape = shapely.union_all([shapely.affinity.translate(shape, turn) for turn in (-360, 0, 360)])
    columns, rows = sum(part.size for part in piece.x), sum(part.size for part in piece.y)
    blocks = Affine(x.step * block[1], 0, x.centre - x.step / 2, 0, y.step * block[0], y.centre - y.step / 2)
    # The last blocks of a row or column reach past the file's edge, where they hold nothing.
    shape = shapely.make_valid(shape) & shapely.box(*blocks * (0, 0), *blocks * (columns / block[1], rows / block[0]))
    if shape.is_empty:
        return np.zeros((0, 2), int)
    return _touched(shape, blocks, -(-rows // block[0]), -(-columns // block[1]))


def _period(recipe: Recipe, scope: Scope) -> tuple[date, date] | None:
    if recipe.nearest_year and recipe.years:
        year = recipe.years[1] if scope.period is None else int(np.clip(scope.period[1].year, *recipe.years))
        return date(year, 1, 1), date(year, 12, 31)
    return period_of(scope) if recipe.stac or recipe.years else None


def _size_mb(recipe: Recipe, scope: Scope, period: tuple[date, date] | None) -> float | None:
    if not (recipe.block_degrees and recipe.size_mb):
        return None
    width, height = recipe.block_degrees
    lattice = Affine(width, 0, -180, 0, -height, 90)
    blocks = len(_touched(surroundings(scope), lattice, math.ceil(180 / height), math.ceil(360 / width)))
    dates = math.ceil(((period[1] - period[0]).days + 1) / recipe.every_days) if period and recipe.every_days else 1
    return blocks * dates * recipe.size_mb


def wanted(entry: Entry, recipe: Recipe, scope: Scope) -> Wanted:
    period = _period(recipe, scope)
    region = hashlib.sha256(b"".join(shapely.to_wkb(scope.region.shapes))).hexdigest()
    what_is_fetched = recipe.model_dump(exclude={"size_mb", "block_degrees"}, exclude_defaults=True)
    source = [entry.addresses, what_is_fetched, entry.variable, entry.overview, entry.fill]
    identity = [source, region, scope.sample.grid.crs, scope.sample.grid.resolution, str(period)]
    path = place("windows", identity, "addresses.json")
    return _Listed(Windows(entry, recipe, scope, period), path, _size_mb(recipe, scope, period))
