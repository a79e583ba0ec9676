"""Weighted means, spreads and percentiles by group, which can be merged across tiles in any order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from landfactor.arrays import Array

# A bin is the top 16 bits of a float32, so a percentile is right to within 0.8% of its value.
BINS = 1 << 16
# Columns of `sums`; weighted sums of the companion values follow.
WEIGHT_ALL, WEIGHT, SUM, SQUARES, COMPANIONS = range(5)


@njit(cache=True, nogil=True, error_model="numpy")
def _summarise(
    group: Array, pixel: Array, weight: Array, wanted: Array, values: Array, companions: Array
) -> tuple[Array, Array, Array, Array]:
    groups = np.empty(len(wanted), np.int64)
    sums = np.zeros((len(wanted), COMPANIONS + len(companions)))
    keys = np.empty(len(group), np.int64)
    binned = np.empty((len(group), 2))
    slot = np.full(BINS, -1, np.int32)
    group_count = bin_count = start = 0
    while start < len(group):
        stop = start + np.searchsorted(group[start:], group[start], side="right")
        if wanted[group[start]]:
            row = sums[group_count]
            first_slot = bin_count
            mapped = known = total = squares = 0.0
            for part in range(start, stop):
                part_weight = weight[part]
                at = np.uint32(pixel[part])
                mapped += part_weight
                if part_weight > 0 and np.isfinite(values[at]):
                    known = known + part_weight
                    total = total + part_weight * values[at]
                    for companion in range(len(companions)):
                        row[COMPANIONS + companion] += part_weight * companions[companion, at]
                    top = np.int64(np.float32(values[at]).view(np.uint32) >> 16)
                    bin_ = BINS - 1 - top if top >= BINS // 2 else top + BINS // 2
                    if slot[bin_] < first_slot:
                        slot[bin_] = bin_count
                        keys[bin_count] = np.int64(group[start]) * BINS + bin_
                        binned[bin_count, 0] = binned[bin_count, 1] = 0
                        bin_count += 1
                    binned[slot[bin_], 0] += part_weight
                    binned[slot[bin_], 1] += part_weight * values[at]
            mean = total / known
            for part in range(start, stop):
                if weight[part] > 0 and np.isfinite(values[pixel[part]]):
                    squares += weight[part] * (values[pixel[part]] - mean) ** 2
            row[WEIGHT_ALL] = mapped
            row[WEIGHT] = known
            row[SUM] = total
            row[SQUARES] = squares
            groups[group_count] = group[start]
            group_count += 1
        start = stop
    return groups[:group_count].copy(), sums[:group_count].copy(), keys[:bin_count].copy(), binned[:bin_count].copy()


def _add_up(keys: Array, rows: Array) -> tuple[Array, Array, Array]:
    unique, inverse = np.unique(keys, return_inverse=True)
    if len(rows) < rows.shape[1]:  # a few locations, each with hundreds of error terms
        sums = np.zeros((len(unique), rows.shape[1]))
        np.add.at(sums, inverse, rows)
        return unique, sums, inverse
    return unique, np.column_stack([np.bincount(inverse, column, len(unique)) for column in rows.T]), inverse


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


@dataclass(frozen=True)
class Summary:
    groups: Array
    sums: Array
    bin_keys: Array  # group * BINS + bin
    bin_sums: Array  # weight, and weight * value

    @classmethod
    def of(
        cls, group: Array, pixel: Array, weight: Array, wanted: Array, values: Array, companions: Sequence[Array] = ()
    ) -> "Summary":
        """The summary of `values` in each wanted group.

        `group`, `pixel` and `weight` describe parts, sorted by group; `wanted` has a flag for each group.
        """
        stacked = np.array(companions, float).reshape(len(companions), len(values))
        values = np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])  # one kind of array, so one compiled loop
        group = np.ascontiguousarray(group, np.int32)
        pixel = np.ascontiguousarray(pixel, np.int32)
        return cls(*_summarise(group, pixel, np.asarray(weight, float), wanted, values, stacked))

    @classmethod
    def merged(cls, parts: Sequence["Summary"]) -> "Summary":
        rows = np.concatenate([part.sums for part in parts])
        groups, sums, inverse = _add_up(np.concatenate([part.groups for part in parts]), rows)
        apart = np.nan_to_num(_ratio(rows[:, SUM], rows[:, WEIGHT]) - _ratio(sums[:, SUM], sums[:, WEIGHT])[inverse])
        sums[:, SQUARES] += np.bincount(inverse, rows[:, WEIGHT] * apart**2, len(groups))
        keys = np.concatenate([part.bin_keys for part in parts])
        return cls(groups, sums, *_add_up(keys, np.concatenate([part.bin_sums for part in parts]))[:2])

    @property
    def weight(self) -> Array:
        return self.sums[:, WEIGHT]

    @property
    def coverage(self) -> Array:
        return np.minimum(1, _ratio(self.weight, self.sums[:, WEIGHT_ALL]))

    @property
    def mean(self) -> Array:
        return _ratio(self.sums[:, SUM], self.weight)

    @property
    def std(self) -> Array:
        spread = np.sqrt(_ratio(self.sums[:, SQUARES], self.weight))
        return np.where(spread < 1e-12 * np.abs(self.mean), 0, spread)

    @property
    def companions(self) -> Array:
        """Their weighted means, as (groups, companions)."""
        return self.sums[:, COMPANIONS:] / np.where(self.weight > 0, self.weight, np.nan)[:, None]

    def with_companions(self, weighted_sums: Array) -> "Summary":
        """The summary with more companions, which the caller has added up as (groups, companions)."""
        return replace(self, sums=np.hstack([self.sums, weighted_sums]))

    def only(self, groups: Array) -> "Summary":
        """The summary of the flagged groups. `groups` has a flag for each."""
        is_kept = groups[self.groups]
        is_kept_bin = groups[self.bin_keys // BINS]
        return Summary(self.groups[is_kept], self.sums[is_kept], self.bin_keys[is_kept_bin], self.bin_sums[is_kept_bin])

    def as_one(self, group: int) -> "Summary":
        """All its groups together, under a new number."""
        keys = self.bin_keys % BINS + group * BINS
        return Summary.merged([replace(self, groups=np.full(len(self.groups), group), bin_keys=keys)])

    def quantile(self, share: float) -> Array:
        """The mean of the first bin at which `share` of each group's weight is reached."""
        quantiles = np.full(len(self.groups), np.nan)
        if self.bin_keys.size:
            order = np.argsort(self.bin_keys)
            row = np.searchsorted(self.groups, self.bin_keys[order] // BINS)
            weight, total = self.bin_sums[order].T
            present = np.unique(row)
            reached = np.cumsum(weight / self.weight[row])  # each group adds 1
            first = np.searchsorted(reached, np.arange(len(present)) + share - 1e-9)
            quantiles[present] = (total / weight)[first]
        return quantiles
