"""Weighted means, spreads and percentiles by group, which can be merged across tiles in any order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.geo.parts import Parts, plain_floats

# A bin is the top 16 bits of a float32, so a percentile is right to within 0.8% of its value.
BINS = 1 << 16
# Columns of `sums`; weighted sums of the companion values follow.
WEIGHT_ALL, WEIGHT, SUM, SQUARES, COMPANIONS = range(5)


@njit(cache=True, nogil=True, error_model="numpy")
def _summarise(group: Array, pixel: Array, weight: Array, wanted: Array, values: Array) -> tuple[Array, ...]:
    groups = np.empty(len(wanted), np.int64)
    sums = np.empty((len(wanted), COMPANIONS))
    keys = np.empty(len(group), np.int64)
    binned = np.empty((len(group), 2))
    slot = np.full(BINS, -1, np.int32)
    group_count = bin_count = start = 0
    while start < len(group):
        stop = start + np.searchsorted(group[start:], group[start], side="right")
        if wanted[group[start]]:
            first_slot = bin_count
            # The spread is taken about the first value, which keeps its precision in one pass.
            mapped = known = total = origin = offsets = squares = 0.0
            for part in range(np.uint64(start), np.uint64(stop)):
                part_weight = weight[part]
                value = values[np.uint32(pixel[part])]
                mapped += part_weight
                if not (part_weight > 0 and np.isfinite(value)):
                    continue
                top = np.float32(value).view(np.uint32) >> np.uint32(16)
                if slot[top] < first_slot:
                    origin = value if bin_count == first_slot else origin
                    slot[top] = bin_count
                    ascending = BINS - 1 - np.int64(top) if top >= BINS // 2 else np.int64(top) + BINS // 2
                    keys[bin_count] = np.int64(group[start]) * BINS + ascending
                    binned[bin_count, 0] = binned[bin_count, 1] = 0
                    bin_count += 1
                own_slot = np.uint32(slot[top])
                binned[own_slot, 0] += part_weight
                binned[own_slot, 1] += part_weight * value
                known += part_weight
                total += part_weight * value
                offsets += part_weight * (value - origin)
                squares += part_weight * (value - origin) ** 2
            sums[group_count, WEIGHT_ALL] = mapped
            sums[group_count, WEIGHT] = known
            sums[group_count, SUM] = total
            sums[group_count, SQUARES] = max(0.0, squares - offsets**2 / known) if known > 0 else 0.0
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
    def of(cls, parts: Parts, wanted: Array, values: Array, companions: Sequence[Array] = ()) -> "Summary":
        """The summary of the pixels' `values` in each wanted row of `parts`. `wanted` has a flag for each."""
        values = plain_floats(values)
        summary = cls(*_summarise(parts.row, parts.pixel, parts.km2, wanted, values))
        totals = [parts.totals(companion, where_known=values)[summary.groups] for companion in companions]
        return summary.with_companions(np.column_stack(totals)) if totals else summary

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
