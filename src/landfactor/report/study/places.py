"""The map of an inventory's places, coloured by what their rows add up to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from landfactor.geo.crs import LONLAT
from landfactor.geo.grid import Grid
from landfactor.report import outlines
from landfactor.report.legend import ColourClass, fitted_classes, palette_places
from landfactor.report.locations import Locations
from landfactor.report.scales import NO_VALUE_COLOUR, PALETTE
from landfactor.report.view import View
from landfactor.runs.folder import Run

MARGIN = 0.12  # of the places' extent, on each side
LEAST_MARGIN = 0.01  # degrees
LONE_SITE_MARGIN = 4.0  # degrees, so that its country can be told
DOT_SPACING = 9  # on the page; places within a square of this size share a dot
MAX_SHAPES = 500  # more locations than this all become dots


class Mark(NamedTuple):
    """A location's outline, or a dot."""

    title: str
    path: str  # empty for a dot
    x: float = 0.0
    y: float = 0.0


class Colouring(NamedTuple):
    marks: list[tuple[float, str]]  # the sum and the colour of each
    classes: list[ColourClass]
    has_gaps: bool


@dataclass(frozen=True)
class PlaceMap:
    view: View
    background: str  # an SVG path
    marks: list[Mark]  # in the order of drawing
    mark_of_row: np.ndarray  # -1 for a row that has no place

    @property
    def rows_elsewhere(self) -> int:
        return int((self.mark_of_row < 0).sum())

    def colouring(self, values: pd.Series) -> Colouring:
        """For the contributions of the inventory's rows to one indicator."""
        sums = values.groupby(self.mark_of_row).sum(min_count=1).reindex(range(len(self.marks))).to_numpy(float)
        classes = fitted_classes(sums, 0.0)
        colours = np.array([*PALETTE, NO_VALUE_COLOUR])[palette_places(sums, classes)]
        return Colouring(list(zip(sums.tolist(), colours.tolist())), classes, bool(np.isnan(sums).any()))


def _view_of(shapes: np.ndarray) -> View:
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    extent = max(east - west, north - south)
    margin = float(np.clip(MARGIN * extent, LEAST_MARGIN, 5)) if extent else LONE_SITE_MARGIN
    bounds = (west - margin, south - margin, east + margin, north + margin)
    return View.around(Grid(LONLAT, margin / 2), bounds, shapes)


def _dots(view: View, points: np.ndarray, titles: np.ndarray) -> tuple[list[Mark], np.ndarray]:
    """The dots, and the number of each point's. A dot lies on the first of its points."""
    longitude, latitude = shapely.get_coordinates(points).T
    x = view.across((longitude - view.west) % 360 + view.west)
    y = view.down(latitude)
    squares = np.column_stack([x, y]) // DOT_SPACING
    _, firsts, dot_of_point, counts = np.unique(
        squares, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    dots = [
        Mark(titles[first] if count == 1 else f"{count:,} places", "", round(x[first], 1), round(y[first], 1))
        for first, count in zip(firsts, counts)
    ]
    return dots, dot_of_point.ravel()


def place_map(run: Run, rows: pd.DataFrame) -> PlaceMap | None:
    """The map for an inventory's rows; None if none has coordinates or lies in one of the run's locations."""
    locations = Locations.of(run)
    is_site = rows.latitude.notna().to_numpy()
    in_location = ~is_site & rows.place.isin(list(locations.names)).to_numpy()
    if not (is_site | in_location).any():
        return None
    ids = sorted(rows.place[in_location].unique(), key=lambda location: -run.record["area_km2"][location])
    shapes = locations.shapes_of(ids)
    names = np.array([locations.names[location] for location in ids], object)
    site_of_row, sites = pd.MultiIndex.from_frame(rows.loc[is_site, ["longitude", "latitude"]]).factorize()
    site_points = shapely.points(np.array(sites.tolist(), float).reshape(-1, 2))
    site_names = np.array([f"Latitude {latitude:g}, longitude {longitude:g}" for longitude, latitude in sites], object)
    view = _view_of(np.concatenate([shapes, site_points]))

    is_dot = outlines.are_small(view, shapes) | (len(ids) > MAX_SHAPES) if ids else np.zeros(0, bool)
    outlined = [Mark(name, path) for name, path in zip(names[~is_dot], outlines.paths(view, shapes[~is_dot]))]
    points = np.concatenate([shapely.point_on_surface(shapes[is_dot]), site_points])
    dots, dot_of_point = _dots(view, points, np.concatenate([names[is_dot], site_names]))

    mark_of_location = np.empty(len(ids), int)
    mark_of_location[~is_dot] = np.arange(len(outlined))
    mark_of_location[is_dot] = len(outlined) + dot_of_point[: is_dot.sum()]
    mark_of_row = np.full(len(rows), -1)
    mark_of_row[in_location] = mark_of_location[pd.Index(ids).get_indexer(rows.place[in_location])]
    mark_of_row[is_site] = len(outlined) + dot_of_point[is_dot.sum() :][site_of_row]
    return PlaceMap(view, outlines.background(view, locations), [*outlined, *dots], mark_of_row)
