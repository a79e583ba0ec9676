"""Comparing dated land-use maps on their own cells, a block at a time, and adding the changes up by pixel."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about
from landfactor.geo.cover import Cover
from landfactor.geo.grid import Pixels
from landfactor.geo.overlap import Overlap, blocks
from landfactor.geo.regions import Region
from landfactor.sources.alignment import FINER, MAX_CODES, STATUS_BITS
from landfactor.sources.history import History, cell_shift, is_constant
from landfactor.sources.inputs import SHARE_EXCESS, Input
from landfactor.sources.legends import as_code

NO_CLASS = -1
# The share of each pixel that changed, with a row for each `old * len(classes) + new`, and a column for each pixel
Moves: TypeAlias = "scipy.sparse.csr_array"


@dataclass(frozen=True)
class Changes:
    """What the dated maps show in some pixels. Its size does not depend on how many maps there are."""

    classes: tuple[str, ...]
    whole: Moves  # over all the years
    yearly: Moves  # each change times its weight
    last: dict[str, Array]  # each class's share in the last map
    unseen: Array  # the share that has a class in the last map, but none in the first
    returned: Array  # the share that went back to the class that it had left

    def each(self, moves: Moves) -> Iterator[tuple[str, str, Array, Array]]:
        """For each change that occurs: the old class, the new one, its pixels, and its share of them."""
        for row in np.flatnonzero(np.diff(moves.indptr)):
            old, new = divmod(int(row), len(self.classes))
            in_row = slice(moves.indptr[row], moves.indptr[row + 1])
            yield self.classes[old], self.classes[new], moves.indices[in_row], moves.data[in_row]

    @property
    def is_seen(self) -> Array:
        """Which pixels have land that both the first and the last map give a class."""
        return sum(self.last.values(), -self.unseen) > 1e-9


def km2_of_pixels(cover: Cover, region: Region) -> "scipy.sparse.csr_array":
    """Each location's area in each pixel. An overall location comes last, and counts overlapping land once."""
    km2 = scipy.sparse.csr_array((cover.area, (cover.location, cover.pixel)), (len(region.ids), len(cover.pixels)))
    return scipy.sparse.vstack([km2, scipy.sparse.csr_array(cover.pixel_area[None])], "csr") if region.overall else km2


class ComparedCells(NamedTuple):
    """Some of the maps' cells, and an entry for each overlap of a cell with a pixel."""

    rows: Array  # with `columns` a list of cells, or a window as a column and a row
    columns: Array
    is_needed: Array | None
    cell: Array  # each entry's flat place among the cells
    pixel: Array
    share: Array  # of the pixel


def _cells_of_block(block: Overlap) -> ComparedCells:
    weights = block.weights if block.across is None else scipy.sparse.kron(block.weights, block.across, "coo")
    entries = weights.tocoo()
    pixel = block.pixels.ravel()[entries.row]
    is_asked = slice(None) if block.across is None else pixel >= 0
    return ComparedCells(
        block.rows, block.columns, block.is_needed, entries.col[is_asked], pixel[is_asked], entries.data[is_asked]
    )


def _cells_under(history: History, pixels: Pixels) -> Iterator[ComparedCells]:
    """The cells to compare: as for any map, all in a pixel if they are finer, and else the one at its centre."""
    common = history.common_layer
    if common is not None and common.cells_per_pixel >= FINER:
        yield from map(_cells_of_block, blocks(pixels, common.raster.lattice, common.cells_per_pixel))
        return
    rows, columns = (pixels.rows * 0, pixels.columns * 0) if common is None else common.raster.lattice.cells_of(pixels)
    inside = np.flatnonzero(rows >= 0)
    if inside.size:
        yield ComparedCells(rows[inside], columns[inside], None, np.arange(inside.size), inside, np.ones(inside.size))


def _mapped(state: Array) -> Array:
    """The share of each entry that has a class."""
    return (state != NO_CLASS).view(np.int8) if state.ndim == 1 else state.sum(0, float)


class _StateReader:
    """Reads a dated map's state in some cells: each entry's class, or else each class's share of it.

    It notes, for each map, in which pixels it met a class, a filled cell and so on.
    """

    def __init__(self, history: History, pixels: Pixels) -> None:
        self._history = history
        self._pixels = pixels
        self._place = {name: place for place, name in enumerate(history.classes)}
        self._flags: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(len(pixels), bool))

    def counts(self, dated: Input) -> Counter[str]:
        flagged = {flag: int(pixels.sum()) for (name, flag), pixels in self._flags.items() if name == dated.name}
        missing = len(self._pixels) - flagged.pop("has_class", 0)
        return Counter(pixels=len(self._pixels), missing=missing, **flagged)

    def _flag(self, dated: Input, flag: str, cells: ComparedCells, applies: Array) -> None:
        self._flags[dated.name, flag][cells.pixel[applies]] = True

    def _values(self, dated: Input, layer: Input, cells: ComparedCells) -> Array:
        """The layer's value for each entry."""
        if is_constant(layer):
            values, _ = layer.raster.values(np.zeros(1, int), np.zeros(1, int))
            return np.broadcast_to(values, cells.cell.shape)
        common = self._history.common_layer
        shift = cell_shift(layer.raster.lattice, common.raster.lattice) if common else None
        assert shift is not None, "require_comparable has seen to that"
        values, status = layer.raster.values(cells.rows + shift[0], cells.columns + shift[1], cells.is_needed)
        for flag, bit in STATUS_BITS.items() if status.any() else ():
            self._flag(dated, flag, cells, status.ravel()[cells.cell] & bit > 0)
        return values.ravel()[cells.cell]

    def _classes(self, dated: Input, cells: ComparedCells) -> Array:
        assert dated.legend is not None
        code_of_entry, numbers = pd.factorize(self._values(dated, dated, cells))  # no data is -1
        if len(numbers) > MAX_CODES:
            raise LandfactorError(f"has more than {MAX_CODES} different values, so it is no class map. Check the path.")
        codes = [as_code(float(number)) for number in numbers]
        dated.legend.require(codes)
        places = [self._place.get(dated.legend.meaning(code) or "", NO_CLASS) for code in codes]
        return np.array([*places, NO_CLASS], np.int16)[code_of_entry]

    def _shares(self, dated: Input, cells: ComparedCells) -> Array:
        shares = np.zeros((len(self._place), len(cells.cell)), np.float32)
        if self._history.common_layer is None:
            for name, share in dated.class_shares(self._pixels, Counter())[0].items():
                shares[self._place[name]] = share
        elif dated.legend:
            shares[:] = self._classes(dated, cells) == np.arange(len(shares))[:, None]
        else:
            for name, layer in dated.shares.items():
                shares[self._place[name]] = np.nan_to_num(self._values(dated, layer, cells)).clip(0, 1)
        self._flag(dated, "shares_above_one", cells, shares.sum(0) > SHARE_EXCESS)
        return shares

    def state(self, dated: Input, cells: ComparedCells) -> tuple[Array, Array]:
        """The state, and which entries have a class."""
        with about(dated.label):
            state = self._classes(dated, cells) if self._history.is_gross else self._shares(dated, cells)
        has_class = _mapped(state) > 0
        self._flag(dated, "has_class", cells, has_class)
        return state, has_class


def _gross_moves(old: Array, new: Array, cells: ComparedCells, classes: int) -> tuple[Array, Array, Array]:
    """The row, the pixel and the share of each change between two class maps."""
    moved = np.flatnonzero((old != new) & (old != NO_CLASS))
    return old[moved] * classes + new[moved], cells.pixel[moved], cells.share[moved]


def _net_moves(old: Array, new: Array, cells: ComparedCells, classes: int) -> tuple[Array, Array, Array]:
    """The row, the pixel and the share of each change between two maps of shares.

    What classes lost goes to those that gained, in proportion.
    """
    loss = np.maximum(0, old - new)
    gain = np.maximum(0, new - old)
    moved = np.maximum(loss.sum(0), gain.sum(0))
    share_of_gain = gain * np.divide(cells.share, moved, out=np.zeros(len(moved)), where=moved > 0)
    rows = [np.zeros(0, int)]
    pixels = [np.zeros(0, int)]
    shares = [np.zeros(0)]
    for loser in np.flatnonzero(loss.any(1)):
        for winner in np.flatnonzero(gain.any(1)):
            of_pixels = np.bincount(cells.pixel, loss[loser] * share_of_gain[winner])
            pixels.append(np.flatnonzero(of_pixels))
            shares.append(of_pixels[pixels[-1]])
            rows.append(np.full(len(pixels[-1]), loser * classes + winner))
    return np.concatenate(rows), np.concatenate(pixels), np.concatenate(shares)


class _Comparison:
    """The sums over the blocks so far."""

    def __init__(self, history: History, pixels: Pixels, on_moves: Callable[[int, int, Moves], None]) -> None:
        self._history = history
        self._on_moves = on_moves
        self._size = len(pixels)
        self._classes = len(history.classes)
        self.reader = _StateReader(history, pixels)
        self.whole = scipy.sparse.csr_array((self._classes**2, self._size))
        self.yearly = self.whole.copy()
        self.last = np.zeros((self._size, self._classes))
        self.unseen = np.zeros(self._size)
        self.returned = np.zeros(self._size)

    def _add_moves(self, pair: int, old: Array, new: Array, cells: ComparedCells) -> None:
        find = _gross_moves if self._history.is_gross else _net_moves
        rows, pixels, shares = find(old, new, cells, self._classes)
        if len(rows):
            moves = scipy.sparse.csr_array((shares, (rows, pixels)), self.whole.shape)
            self.whole = self.whole + moves
            self.yearly = self.yearly + moves * self._history.weights[pair]
            self._on_moves(*self._history.pairs[pair], moves)

    def _add_last(self, state: Array, has_class: Array, cells: ComparedCells) -> None:
        if state.ndim == 2:
            for place in np.flatnonzero(state.any(1)):
                self.last[:, place] += np.bincount(cells.pixel, cells.share * state[place], self._size)
        else:
            places = cells.pixel[has_class] * self._classes + state[has_class]
            np.add.at(self.last.reshape(-1), places, cells.share[has_class])

    def add(self, cells: ComparedCells) -> None:
        """Add the changes in these cells. Only two maps' cells are held at a time."""
        first, *later = self._history.maps.values()
        old, _ = self.reader.state(first, cells)
        first_mapped = _mapped(old)
        left = np.full(len(cells.cell), NO_CLASS, np.int16)  # the class before the latest change
        for pair, dated in enumerate(later):
            state, has_class = self.reader.state(dated, cells)
            new = np.where(has_class, state, old)  # so that a gap in one map hides no change
            self._add_moves(pair, old, new, cells)
            if self._history.is_gross:
                moved = np.flatnonzero(old != new)
                back = moved[new[moved] == left[moved]]
                np.add.at(self.returned, cells.pixel[back], cells.share[back])
                left[moved] = old[moved]
            old = new
        self._add_last(state, has_class, cells)
        gained = _mapped(state) - first_mapped
        unseen = np.flatnonzero(gained > 0)
        np.add.at(self.unseen, cells.pixel[unseen], cells.share[unseen] * gained[unseen])


def find_changes(
    history: History, pixels: Pixels, on_moves: Callable[[int, int, Moves], None]
) -> tuple[Changes, dict[str, Counter[str]]]:
    """The changes in some pixels, and for each map the counts of what it lacked.

    `on_moves(start, end, moves)` hears of the changes between each two maps, a block at a time.
    """
    sums = _Comparison(history, pixels, on_moves)
    for cells in _cells_under(history, pixels):
        sums.add(cells)
    last = {name: share.copy() for name, share in zip(history.classes, sums.last.T) if share.any()}
    changes = Changes(history.classes, sums.whole, sums.yearly, last, sums.unseen, sums.returned)
    return changes, {dated.name: sums.reader.counts(dated) for dated in history.maps.values()}
