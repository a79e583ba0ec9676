"""Many pieces as one raster on one lattice and one list of time stamps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, warn
from landfactor.geo.crs import LONLAT, normal_crs
from landfactor.geo.grid import intended_step
from landfactor.geo.lattice import EVERYWHERE, Axis, Lattice
from landfactor.sources.piece import Piece, Segment


class Stretch(NamedTuple):
    """Where stored cells lie along an axis of the lattice."""

    start: int  # in the lattice
    size: int
    first: int  # in the file
    flipped: bool

    def stored(self, start: int, stop: int) -> tuple[int, int]:
        """The file's index range for a range of the lattice."""
        if self.flipped:
            end = self.first + self.start + self.size
            return end - stop, end - start
        return self.first + start - self.start, self.first + stop - self.start

    def placed(self, start: int, stop: int) -> tuple[int, int]:
        """The reverse of `stored`."""
        return (
            self.stored(start, stop)
            if self.flipped
            else (start - self.first + self.start, stop - self.first + self.start)
        )


@dataclass(frozen=True)
class Placement:
    piece: Piece
    rows: Stretch
    columns: Stretch
    records: Array  # each stored record's place among the mosaic's stamps


@dataclass(frozen=True)
class Mosaic:
    lattice: Lattice
    stamps: Array | None
    views: tuple[Placement, ...]
    extents: Array  # for each view: first record, row and column, then the ones past its last

    def views_in(self, starts: Sequence[int], stops: Sequence[int]) -> list[Placement]:
        touching = ((self.extents[:, :3] < stops) & (self.extents[:, 3:] > starts)).all(1)
        return [self.views[number] for number in np.flatnonzero(touching)]


def _southward(segment: Segment) -> Segment:
    return segment._replace(
        centre=-segment.centre, step=-segment.step, uneven=segment.uneven and tuple(-y for y in segment.uneven)
    )


def _wrapped(segment: Segment, seam: float) -> list[Segment]:
    """The segment in parts whose centres lie within the 360 degrees east of `seam`."""
    if segment.uneven:
        return [segment]
    turns = np.floor((segment.centre + segment.step * np.arange(segment.size) - seam + 0.01 * abs(segment.step)) / 360)
    starts = np.flatnonzero(np.diff(turns, prepend=np.nan) != 0).tolist()
    return [
        Segment(
            segment.first + start,
            stop - start,
            segment.centre + segment.step * start - 360 * float(turns[start]),
            segment.step,
        )
        for start, stop in zip(starts, [*starts[1:], segment.size])
    ]


def _meant(step: float, cells: int, in_degrees: bool) -> float:
    """The cell size without the rounding of float32 coordinates or of a printed decimal."""
    if in_degrees and step < 1 and abs(step * round(1 / step) - 1) * cells < 0.02:
        return 1 / round(1 / step)
    return intended_step(step) if in_degrees else step


def _axis(segments: Sequence[Segment], in_degrees: bool) -> tuple[Axis, dict[Segment, Stretch]] | None:
    """One axis for all segments, or None if they don't share one."""
    longest = max(segments, key=lambda segment: segment.size)
    if any(segment.uneven for segment in segments):
        centres = np.sort(longest.uneven or ())
        if not all(
            len(segment.uneven or ()) == len(centres) and np.allclose(np.sort(segment.uneven or ()), centres, atol=1e-3)
            for segment in segments
        ):
            return None
        middles = (centres[1:] + centres[:-1]) / 2
        edges = (2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1])
        axis = Axis(edges[0], (edges[-1] - edges[0]) / len(centres), len(centres), edges)
        return axis, {segment: Stretch(0, segment.size, segment.first, segment.step < 0) for segment in segments}
    lows = {
        segment: min(segment.centre, segment.centre + segment.step * (segment.size - 1)) - abs(segment.step) / 2
        for segment in segments
    }
    cells = round(
        (max(lows[segment] + abs(segment.step) * segment.size for segment in segments) - min(lows.values()))
        / abs(longest.step)
    )
    step = _meant(abs(longest.step), cells, in_degrees)
    # A rounded cell size drifts away from the corner that the file states, so anchor on that corner.
    lows = {
        segment: segment.centre - segment.step / 2 - (step * segment.size if segment.step < 0 else 0)
        for segment in segments
    }
    start = min(lows.values())
    if abs(start - round(2 * start / step) * step / 2) < 0.02 * step:
        start = round(2 * start / step) * step / 2
    stretches = {
        segment: Stretch(round((lows[segment] - start) / step), segment.size, segment.first, segment.step < 0)
        for segment in segments
    }
    for segment, stretch in stretches.items():
        drift = abs(abs(segment.step) - abs(longest.step)) * segment.size
        if abs(lows[segment] - start - stretch.start * step) > 0.1 * step or drift > 0.1 * step:
            return None
    return Axis(start, step, max(stretch.start + stretch.size for stretch in stretches.values())), stretches


def _crs_of(pieces: Sequence[Piece]) -> str:
    if any(piece.crs is None for piece in pieces):
        raise LandfactorError("states no CRS. Set crs, as in crs: EPSG:4326.")
    distinct = {normal_crs(str(crs)) for crs in {piece.crs for piece in pieces}}
    if len(distinct) > 1:
        raise LandfactorError("its files are in different CRSs. Warp them to one.")
    return distinct.pop()


def _with_known_step(segment: Segment, piece: Piece) -> Segment:
    step = next(abs(other.step) for other in (segment, *piece.x, *piece.y) if not math.isnan(other.step))
    return segment._replace(step=step) if math.isnan(segment.step) else segment


def _place(pieces: Sequence[Piece]) -> tuple[Lattice, list[tuple[Piece, Stretch, Stretch]]]:
    if all(math.isnan(segment.step) for piece in pieces for segment in (*piece.x, *piece.y)):
        places = {(piece.x[0].centre, piece.y[0].centre) for piece in pieces if piece.x}
        if len(places) > 1:
            raise LandfactorError("its files are single points at different places. Give one of them.")
        if places:
            warn(f"{pieces[0].path}: has a single cell, which is applied everywhere like a station.")
        return EVERYWHERE, [(piece, Stretch(0, 1, 0, False), Stretch(0, 1, 0, False)) for piece in pieces]
    if not all(piece.x for piece in pieces):
        raise LandfactorError("mixes station tables with maps. Give one kind.")
    crs = _crs_of(pieces)
    down = {segment: _southward(_with_known_step(segment, piece)) for piece in pieces for segment in piece.y}
    if crs == LONLAT and any(abs(segment.centre) > 91 for segment in down):
        raise LandfactorError("its latitudes pass 90 degrees. Set crs to the projection that it is in.")
    south = _axis(list(set(down.values())), crs == LONLAT)
    stored = {segment: _with_known_step(segment, piece) for piece in pieces for segment in piece.x}
    for seam in (-180, 0, None) if crs == LONLAT else (None,):
        across = {segment: [known] if seam is None else _wrapped(known, seam) for segment, known in stored.items()}
        east = _axis([part for parts in across.values() for part in parts], crs == LONLAT)
        if east and south:
            return Lattice(crs, east[0], south[0]), [
                (piece, south[1][down[y]], east[1][part])
                for piece in pieces
                for y in piece.y
                for x in piece.x
                for part in across[x]
            ]
    raise LandfactorError("its files don't share one grid: their cell sizes or edges differ. Regrid them to one.")


def _report_repeats(views: Sequence[Placement]) -> None:
    by_place: dict[tuple[int, ...], list[Placement]] = {}
    for view in views:
        by_place.setdefault((*view.rows[:2], *view.columns[:2]), []).append(view)
    repeats = 0
    holders: list[str] = []  # of the first stamp that is repeated
    for together in by_place.values():
        names = list(dict.fromkeys(Path(view.piece.path).name for view in together))
        if together[0].piece.stamps is None and len(names) > 1:
            raise LandfactorError(
                f"{listing(names, 4)} cover the same area and have no dates. Give one, or put a date in each name. "
                "In an archive, choose one with variable."
            )
        records = np.concatenate([view.records for view in together])
        distinct, counts = np.unique(records, return_counts=True)
        if len(records) - len(distinct) > repeats:
            repeats = len(records) - len(distinct)
            holders = [view.piece.path for view in together if distinct[np.argmax(counts > 1)] in view.records]
    if repeats:
        files = " and ".join(dict.fromkeys(holders[:2]))
        warn(f"{files}: {repeats} time stamps come more than once; the first valid value is used.")
    if 1 < len(by_place) < 3000 and len({view.piece.path for view in views}) > 1:
        top, height, left, width = np.array(list(by_place)).T
        rows = np.minimum.outer(top + height, top + height) - np.maximum.outer(top, top)
        columns = np.minimum.outer(left + width, left + width) - np.maximum.outer(left, left)
        if pairs := int(np.triu((rows > 1) & (columns > 1), 1).sum()):
            warn(f"{views[0].piece.path}: {pairs} pairs of files overlap in space; the first valid value is used.")


def assemble(pieces: Sequence[Piece]) -> Mosaic:
    dated = [piece.stamps for piece in pieces if piece.stamps is not None]
    if dated and len(dated) < len(pieces):
        undated = next(piece.path for piece in pieces if piece.stamps is None)
        raise LandfactorError(f"{Path(undated).name} has no dates, unlike the other files. Leave it out.")
    stamps = np.unique(np.concatenate(dated)) if dated else None
    lattice, placed = _place(pieces)
    views = tuple(
        Placement(
            piece,
            rows,
            columns,
            np.zeros(1, int) if stamps is None or piece.stamps is None else np.searchsorted(stamps, piece.stamps),
        )
        for piece, rows, columns in placed
    )
    _report_repeats(views)
    extents = [
        (v.records.min(), v.rows.start, v.columns.start, v.records.max() + 1, sum(v.rows[:2]), sum(v.columns[:2]))
        for v in views
    ]
    return Mosaic(lattice, stamps, views, np.array(extents, np.int64))
