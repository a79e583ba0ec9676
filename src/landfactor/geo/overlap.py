"""How much of each pixel each cell of a finer source covers, in blocks of bounded size."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import scipy
from numba import njit

from landfactor.arrays import Array
from landfactor.geo import sinusoidal
from landfactor.geo.crs import LONLAT, area_from_equator, transform
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import Axis, Lattice

BLOCK_SHAPE = 1024, 1024  # source cells
WIDE_BLOCK_SHAPE = 128, 16384  # for a file in rows, each of which is decoded whole for any part of it
SAMPLES_AT_ONCE = 500_000


@njit(cache=True, nogil=True)
def _add_by_label(labels: Array, place: Array, down: tuple[Array, ...], across: tuple[Array, ...], out: Array) -> None:
    """Adds each cell's weight to out[pixel row, pixel column, place[label]]. The weights are parts of CSR matrices."""
    row_starts, rows, row_weights = down
    column_starts, columns, column_weights = across
    for pixel_row in range(len(row_starts) - 1):
        of_row = out[pixel_row]
        for upright in range(row_starts[pixel_row], row_starts[pixel_row + 1]):
            line = labels[rows[upright]]
            weight = row_weights[upright]
            for pixel_column in range(len(column_starts) - 1):
                for level in range(np.uint32(column_starts[pixel_column]), np.uint32(column_starts[pixel_column + 1])):
                    label_place = place[line[np.uint32(columns[level])]]
                    of_row[pixel_column, np.uint32(label_place)] += weight * column_weights[level]


@njit(cache=True, nogil=True)
def _add_valid(
    values: Array, down: tuple[Array, ...], across: tuple[Array, ...], pixels: Array, total: Array, known: Array
) -> None:
    """Adds the valid cells' weighted values to each pixel's `total`, and their weights to its `known`."""
    row_starts, rows, row_weights = down
    column_starts, columns, column_weights = across
    line_total = np.empty(values.shape[1])
    line_known = np.empty(values.shape[1])
    for pixel_row in range(len(row_starts) - 1):
        line_total[:] = 0
        line_known[:] = 0
        for upright in range(row_starts[pixel_row], row_starts[pixel_row + 1]):
            row = np.uint32(rows[upright])
            for column in range(values.shape[1]):
                is_valid = np.isfinite(values[row, column])
                line_total[column] += row_weights[upright] * values[row, column] if is_valid else 0
                line_known[column] += row_weights[upright] if is_valid else 0
        for pixel_column in range(len(column_starts) - 1):
            pixel = pixels[pixel_row, pixel_column]
            if pixel < 0:
                continue
            for level in range(np.uint32(column_starts[pixel_column]), np.uint32(column_starts[pixel_column + 1])):
                total[pixel] += column_weights[level] * line_total[np.uint32(columns[level])]
                known[pixel] += column_weights[level] * line_known[np.uint32(columns[level])]


def _parts(matrix: "scipy.sparse.csr_array") -> tuple[Array, ...]:
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data


@dataclass(frozen=True)
class Overlap:
    """Source cells and their weights; a pixel's weights add up to 1 over all blocks, where the source covers it.

    With `across`, the cells are all of rows x columns and the weights factor into `weights` down and
    `across`. Without, the cells are a list and `weights` is (pixels, cells).
    """

    rows: Array
    columns: Array
    pixels: Array  # places among the pixels asked for; with `across` 2-D, and -1 for one that is not
    weights: "scipy.sparse.csr_array"  # scipy loads the module on first use
    across: "scipy.sparse.csr_array | None" = None

    @property
    def is_needed(self) -> Array | None:
        """Which cells of a window lie under a pixel that was asked for; None if all do."""
        is_asked = self.pixels >= 0
        if self.across is None or is_asked.all():
            return None
        return self.weights.T.astype(bool) @ np.ascontiguousarray((self.across.T.astype(bool) @ is_asked.T).T)

    def add(self, values: Array, total: Array) -> None:
        """Add the weighted sum of the cells' values to each pixel's `total`."""
        summed = self.weights @ values
        if self.across is not None:
            summed = (self.across @ summed.T).T
        total[self.pixels[self.pixels >= 0]] += summed[self.pixels >= 0]

    def _matrices(self) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        """The weights down and across. A list of cells is taken as a window with one column."""
        across = scipy.sparse.csr_array(np.ones((1, 1))) if self.across is None else self.across
        return _parts(self.weights), _parts(across)

    def add_valid(self, values: Array, total: Array, known: Array) -> None:
        """As `add` for the finite values. Their weights are added to each pixel's `known`."""
        in_rows = np.ascontiguousarray(values, float).reshape(len(values), -1)
        pixels = np.ascontiguousarray(self.pixels, np.int32).reshape(len(self.pixels), -1)
        _add_valid(in_rows, *self._matrices(), pixels, total, known)

    def add_shares(self, labels: Array, totals: Mapping[int, Array]) -> None:
        """Add to each pixel's total the share of it that the cells with a label cover. Labels may share a total."""
        distinct = list({id(total): total for total in totals.values()}.values())
        numbers = {id(total): number for number, total in enumerate(distinct)}
        place = np.full(int(labels.max()) + 1, len(distinct), np.int32)  # the last is for labels without a total
        place[list(totals)] = [numbers[id(total)] for total in totals.values()]
        shares = np.zeros((len(self.pixels), self.pixels[0].size, len(distinct) + 1))
        _add_by_label(labels.reshape(len(labels), -1), place, *self._matrices(), shares)
        is_asked = self.pixels.ravel() >= 0
        asked = self.pixels.ravel()[is_asked]
        for total, share in zip(distinct, shares.reshape(len(is_asked), -1)[is_asked].T):
            total[asked] += share

    def triples(self) -> tuple[Array, Array, Array, Array]:
        """Pixel, row, column and weight."""
        if self.across is None:  # each cell of the list has one weight
            return np.repeat(self.pixels, np.diff(self.weights.indptr)), self.rows, self.columns, self.weights.data
        matrix = scipy.sparse.kron(self.weights, self.across, "coo")
        rows, columns = (part.ravel()[matrix.col] for part in np.broadcast_arrays(self.rows, self.columns))
        pixels = self.pixels.ravel()[matrix.row]
        return pixels[pixels >= 0], rows[pixels >= 0], columns[pixels >= 0], matrix.data[pixels >= 0]


def _overlaps(
    edges: Array, axis: Axis, side: int, is_latitude: bool
) -> Iterator[tuple[slice, Array, "scipy.sparse.csr_array"]]:
    """Along one axis, for each block: its pixels, its cells, and the weights between them."""
    first = max(0, math.floor(float(axis.position(edges[:1])[0])))
    last = min(axis.size, math.ceil(float(axis.position(edges[-1:])[0])))
    measure = area_from_equator if is_latitude else np.asarray
    for start in range(first - first % side, last, side):
        cells = np.arange(max(start, first), min(start + side, last))
        if not cells.size:
            continue
        cell_edges = axis.edge(np.append(cells, cells[-1] + 1))
        cuts = np.union1d(edges, cell_edges)
        cuts = cuts[(cuts >= max(edges[0], cell_edges[0])) & (cuts <= min(edges[-1], cell_edges[-1]))]
        real = np.diff(cuts) > 1e-6 * min(axis.step, edges[1] - edges[0])
        if real.any():
            middle = (cuts[1:] + cuts[:-1])[real] / 2
            pixel = np.searchsorted(edges, middle) - 1
            cell = np.searchsorted(cell_edges, middle) - 1
            share = np.diff(measure(cuts))[real] / np.diff(measure(edges))[pixel]
            shape = (pixel[-1] + 1 - pixel[0], len(cells))
            yield (
                slice(pixel[0], pixel[-1] + 1),
                cells,
                scipy.sparse.csr_array((share, (pixel - pixel[0], cell)), shape),
            )


def _exact_blocks(pixels: Pixels, lattice: Lattice, shape: tuple[int, int]) -> Iterator[Overlap]:
    window = pixels.window()
    positions = pixels.positions()
    size = pixels.grid.resolution
    is_lonlat = lattice.crs == LONLAT
    east_edges = np.arange(window.column, window.column + window.width + 1) * size
    south_edges = np.arange(window.row, window.row + window.height + 1) * size
    shifts = (-360, 0, 360) if is_lonlat else (0,)
    strips = [strip for shift in shifts for strip in _overlaps(east_edges + shift, lattice.east, shape[1], False)]
    for pixel_rows, rows, down in _overlaps(south_edges, lattice.south, shape[0], is_lonlat):
        for pixel_columns, columns, across in strips:
            if (positions[pixel_rows, pixel_columns] >= 0).any():
                yield Overlap(rows[:, None], columns[None, :], positions[pixel_rows, pixel_columns], down, across)


def _sample_points(pixels: Pixels, crs: str, count: int) -> tuple[Array, Array]:
    """count x count points in each pixel, in `crs`."""
    within = (np.arange(count) + 0.5) / count
    # Each row of points is shifted a little, so that they can't fall in step with the source's cells.
    across = ((within[None, :] + (within[:, None] - 0.5) / count).ravel(), np.array([0, 1, 0, 1, 0.5]))
    down = ((within[:, None] + (within[None, :] - 0.5) / count).ravel(), np.array([0, 0, 1, 1, 0.5]))

    def exactly(chosen: Array | slice, which: int) -> Array:
        rows = pixels.rows[chosen, None] + down[which]
        columns = pixels.columns[chosen, None] + across[which]
        return np.array(transform(*pixels.grid.point(rows, columns, within=0), pixels.grid.crs, crs))

    anchors = exactly(slice(None), 1)
    a = across[0]
    b = down[0]
    points = np.einsum("apc,cs->aps", anchors[..., :4], np.array([(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b]))
    # Between the corners the projection is close to linear, except at a seam, a pole or an interruption.
    error = np.hypot(*(anchors[..., :4].mean(-1) - anchors[..., 4]))
    bent = ~(error < 0.002 * np.hypot(*(anchors[..., 0] - anchors[..., 3])))
    if bent.any():
        points[:, bent] = exactly(bent, 0)
    return points[0], points[1]


def _in_patches(pixels: Pixels, at_once: int) -> Iterator[Array]:
    """The places of so many pixels at a time, with neighbours together, to read few blocks."""
    order = np.lexsort((pixels.columns, pixels.rows // max(1, math.isqrt(at_once))))
    return (order[start : start + at_once] for start in range(0, len(order), at_once))


def _listed(rows: Array, columns: Array, chosen: Array, shares: Array, starts: Array) -> Overlap:
    weights = scipy.sparse.csr_array((shares, np.arange(len(shares)), starts), (len(chosen), len(shares)))
    return Overlap(rows, columns, chosen, weights)


def _sampled_blocks(pixels: Pixels, lattice: Lattice, cells_per_pixel: float) -> Iterator[Overlap]:
    side = math.sqrt(cells_per_pixel)
    count = math.ceil(min(max(8, 4 * side), max(32, side), 700))
    for chosen in _in_patches(pixels, max(1, SAMPLES_AT_ONCE // count**2)):
        rows, columns = lattice.cells_at(*_sample_points(pixels.take(chosen), lattice.crs, count))
        inside = rows >= 0
        if inside.any():
            starts = np.append(0, np.cumsum(inside.sum(1)))
            yield _listed(rows[inside], columns[inside], chosen, np.full(starts[-1], 1 / count**2), starts)


def _sinusoidal_blocks(pixels: Pixels, lattice: Lattice, cells_per_pixel: float, radius: float) -> Iterator[Overlap]:
    for chosen in _in_patches(pixels, max(1, int(SAMPLES_AT_ONCE / (math.sqrt(cells_per_pixel) + 1) ** 2))):
        rows, columns, shares, starts = sinusoidal.overlaps(pixels.take(chosen), lattice, radius, cells_per_pixel)
        if len(shares):
            yield _listed(rows, columns, chosen, shares, starts)


def blocks(pixels: Pixels, lattice: Lattice, cells_per_pixel: float, is_in_rows: bool = False) -> Iterator[Overlap]:
    """The overlaps of pixels and cells, a block at a time.

    They are exact in the grid's own CRS, and for a sinusoidal map under degrees. Else they come from at least 64 points
    a pixel.
    """
    if lattice.crs == pixels.grid.crs:
        return _exact_blocks(pixels, lattice, WIDE_BLOCK_SHAPE if is_in_rows else BLOCK_SHAPE)
    is_even = not (lattice.east.uneven_edges or lattice.south.uneven_edges)
    is_listable = cells_per_pixel < SAMPLES_AT_ONCE
    if pixels.grid.crs == LONLAT and is_even and is_listable and (radius := sinusoidal.sphere_radius(lattice.crs)):
        return _sinusoidal_blocks(pixels, lattice, cells_per_pixel, radius)
    return _sampled_blocks(pixels, lattice, cells_per_pixel)
