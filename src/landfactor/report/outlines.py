"""The locations on a map: borders as SVG paths, and the places of those that are too small to draw."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.regions import countries
from landfactor.report.locations import Locations
from landfactor.report.view import View

LEAST_SIZE = 6  # on the page; a smaller location becomes a dot
MAX_OUTLINED = 2000  # more borders would hide the colours
MAX_CORNERS = 60_000
SUBDIVISIONS = 10  # paths are in whole tenths of the page's unit
FINE_SUBDIVISIONS = 50  # for the map that can be zoomed
COARSEST_TOLERANCE = 4


@dataclass(frozen=True)
class Outlines:
    borders: str
    is_whole: bool  # no ring is torn by the projection, so they can be filled
    neighbours: str  # countries, to tell where dots lie
    dots: Array  # x and y in the grid's coordinates


def _on_page(view: View, lonlat: Array, turn: int) -> Array:
    x, y = transform(lonlat[:, 0], lonlat[:, 1], LONLAT, view.grid.crs)
    return np.column_stack([view.across(x + turn), view.down(y)])


class _Lines(NamedTuple):
    lines: Array
    shape: Array  # that each belongs to
    is_whole: bool  # no ring is torn


def _lines(view: View, shapes: Array, least_size: float = 0.7, reach: float = 0) -> _Lines:
    """The rings that are in sight, or within `reach` of the page."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    parts, outer = shapely.get_parts(parts, return_index=True)  # a collection may hold multipolygons
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    shape_of_ring = shape_of_part[outer[part_of_ring]]
    owners = [np.empty(0, int)]
    is_projected = view.grid.crs != LONLAT
    lonlat, ring = shapely.get_coordinates(
        shapely.segmentize(rings, 0.25) if is_projected else rings, return_index=True
    )
    lines, is_whole = [np.empty(0, object)], True
    for turn in view.turns if len(ring) else ():
        points = _on_page(view, lonlat, turn)
        starts = np.diff(ring, prepend=-1) != 0
        if is_projected:
            # A projection tears a ring where a short step on the Earth is a leap on the map.
            leaps = np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T) * (view.east - view.west) / view.width
            torn = ~starts & ~(leaps < 500_000)
            starts, is_whole = starts | torn, not torn.any()
        line = np.cumsum(starts) - 1
        kept = (np.bincount(line)[line] > 1) & np.isfinite(points).all(1)
        if kept.any():
            _, first, numbers = np.unique(line[kept], return_index=True, return_inverse=True)
            lines.append(shapely.linestrings(points[kept], indices=numbers))
            owners.append(shape_of_ring[ring[kept][first]])
    joined = np.concatenate(lines)
    west, top, east, bottom = shapely.bounds(joined).T
    in_sight = (east > -reach) & (west < view.width + reach) & (bottom > -reach) & (top < view.height + reach)
    is_shown = in_sight & (np.maximum(east - west, bottom - top) > least_size)
    return _Lines(joined[is_shown], np.concatenate(owners)[is_shown], is_whole)


def _simplified(lines: Array, tolerance: float) -> Array:
    """By at least the tolerance, and more until the corners are few enough."""
    while True:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= MAX_CORNERS or tolerance >= COARSEST_TOLERANCE:
            return lines
        tolerance *= 2


def _path(lines: Array) -> str:
    lines = _simplified(lines, 0.25)
    lines = lines[np.argsort(-shapely.length(lines), kind="stable")]
    lines = lines[np.cumsum(shapely.get_num_coordinates(lines)) <= 2 * MAX_CORNERS]
    points, line = shapely.get_coordinates(lines, return_index=True)
    points = np.rint(points * SUBDIVISIONS).astype(np.int64)
    starts, steps = np.diff(line, prepend=-1) != 0, np.diff(points, axis=0, prepend=points[:1])
    return "".join(
        f"M{x} {y}" if start else f"l{dx} {dy}"
        for start, (x, y), (dx, dy) in zip(starts.tolist(), points.tolist(), steps.tolist())
    )


@cache
def _world() -> Array:
    return countries(["world"]).shapes


def are_small(view: View, shapes: Array) -> Array:
    lonlat, shape = shapely.get_coordinates(shapes, return_index=True)
    points, starts = _on_page(view, lonlat, 0), np.flatnonzero(np.diff(shape, prepend=-1))
    return (np.fmax.reduceat(points, starts) - np.fmin.reduceat(points, starts)).max(1) < LEAST_SIZE


def _is_wide(view: View) -> bool:
    """The bundled borders are too coarse for a close view."""
    return view.east - view.west > (3 if view.grid.crs == LONLAT else 300_000)


def outline(view: View, locations: Locations, is_world: bool) -> Outlines:
    shapes = locations.shapes if locations.are_named else shapely.get_parts(shapely.get_parts(locations.shapes))
    shapes = shapes[~shapely.is_empty(shapes)]
    is_small = np.zeros(len(shapes), bool) if is_world else are_small(view, shapes)
    lonlat = shapely.get_coordinates(shapely.point_on_surface(shapes[is_small]))
    dots = np.column_stack(transform(lonlat[:, 0], lonlat[:, 1], LONLAT, view.grid.crs)) if len(lonlat) else lonlat
    large = shapely.normalize(shapes[~is_small])  # rings that turn one way fill the land where locations overlap
    lines, _, is_whole = _lines(view, large if len(large) <= MAX_OUTLINED else large[:0])
    needs_context = _is_wide(view) and len(dots) > 0 and not locations.are_named
    return Outlines(_path(lines), is_whole, _path(_lines(view, _world())[0]) if needs_context else "", dots)


def paths(view: View, shapes: Array) -> list[str]:
    """An SVG path for each shape."""
    lines, owner, _ = _lines(view, shapes)
    return [_path(lines[owner == number]) for number in range(len(shapes))]


def background(view: View, locations: Locations) -> str:
    """An SVG path that tells where places lie: the countries, or in a close view the run's own locations."""
    is_close = not _is_wide(view) and not locations.are_named
    return _path(_lines(view, shapely.normalize(locations.shapes[:MAX_OUTLINED] if is_close else _world())).lines)


def _steps(points: Array) -> list[int]:
    """x and y of the first point, and then of the step to each other."""
    whole = np.rint(points * FINE_SUBDIVISIONS).astype(np.int64)
    return np.diff(whole, axis=0, prepend=[[0, 0]]).ravel().tolist()


def rings_and_dots(view: View, shapes: Array) -> tuple[list[list[list[int]]], list[list[int] | None]]:
    """Each shape's rings, the largest first; and a dot for each that is too small to point at."""
    lines, owner, _ = _lines(view, shapes, least_size=0.2)
    west, top, east, bottom = shapely.bounds(lines).T
    size = np.maximum(east - west, bottom - top)
    lines = _simplified(lines, 2 / FINE_SUBDIVISIONS)
    rings: list[list[list[int]]] = [[] for _ in shapes]
    for line in np.argsort(-size, kind="stable"):
        rings[owner[line]].append(_steps(shapely.get_coordinates(lines[line])))
    largest = np.zeros(len(shapes))
    np.maximum.at(largest, owner, size)
    dots: list[list[int] | None] = [None] * len(shapes)
    for small in np.flatnonzero((largest < LEAST_SIZE / 2) & ~shapely.is_empty(shapes)):
        lonlat = shapely.get_coordinates(shapely.point_on_surface(shapes[small]))
        places = [_on_page(view, lonlat, turn) for turn in view.turns]
        nearest = min(places, key=lambda place: abs(place[0, 0] - view.width / 2))
        dots[small] = _steps(nearest) if np.isfinite(nearest).all() else None
    return rings, dots


def neighbouring_rings(view: View, shapes: Array) -> list[list[int]]:
    """Of the countries around the shapes. Those far away are left out, since a projection may tear them."""
    if not _is_wide(view):
        return []
    west, south, east, north = shapely.total_bounds(shapes)
    margin = np.clip(1.5 * max(east - west, north - south), 5, 25)  # degrees
    near = shapely.clip_by_rect(_world(), west - 2 * margin, south - margin, east + 2 * margin, north + margin)
    lines = _lines(view, near[~shapely.is_empty(near)], reach=view.width + view.height).lines
    return [_steps(shapely.get_coordinates(line)) for line in _simplified(lines, 0.3)]
