"""The changes that dated maps show in one tile, added up by location in a form that can be merged across tiles."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from landfactor.arrays import Array
from landfactor.geo.cover import Cover
from landfactor.geo.regions import Region
from landfactor.indicators.protocol import Layer
from landfactor.sources.changes import Changes, Moves, find_changes, km2_of_pixels
from landfactor.sources.history import History, is_clearing

CLEARED = "cleared"
CLEARED_LAYER = Layer("Share of the pixel that went from natural to used land between the first map and the last", "1")


@dataclass
class ChangeTally:
    """Areas in km2. A location is its place among the region's, and the last is the whole region."""

    changed: Counter[tuple[int, int, int, str, str]] = field(default_factory=Counter)  # location, start, end, old, new
    last: Counter[tuple[int, str]] = field(default_factory=Counter)  # by location and class in the last map
    unseen: float = 0.0  # see `Changes`
    returned: float = 0.0

    def add(self, other: "ChangeTally") -> None:
        self.changed.update(other.changed)
        self.last.update(other.last)
        self.unseen += other.unseen
        self.returned += other.returned


def tile_changes(
    history: History, region: Region, cover: Cover
) -> tuple[Changes, ChangeTally, dict[str, Counter[str]]]:
    """The changes in each pixel, their tally, and for each map the counts of what it lacked."""
    tally = ChangeTally()
    km2 = km2_of_pixels(cover, region)
    km2_by_pixel = km2.T.tocsr()

    def add_moves(start: int, end: int, moves: Moves) -> None:
        by_location = (moves @ km2_by_pixel).tocoo()
        for row, location, area in zip(by_location.row.tolist(), by_location.col.tolist(), by_location.data.tolist()):
            old, new = divmod(row, len(history.classes))
            tally.changed[location, start, end, history.classes[old], history.classes[new]] += area

    changes, counts = find_changes(history, cover.pixels, add_moves)
    for name, share in changes.last.items():
        areas = km2 @ share
        tally.last.update({(location, name): areas[location] for location in np.flatnonzero(areas).tolist()})
    tally.unseen = float(cover.pixel_area @ changes.unseen)
    tally.returned = float(cover.pixel_area @ changes.returned)
    return changes, tally, counts


def cleared_share(changes: Changes) -> Array:
    """The share of each pixel that was taken into use. Land that was cleared twice counts twice."""
    cleared = np.where(changes.is_seen, 0.0, np.nan)
    for old, new, pixels, share in changes.each(changes.whole):
        if is_clearing(old, new):
            cleared[pixels] += share
    return cleared
