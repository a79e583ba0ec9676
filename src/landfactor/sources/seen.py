"""A summary of the values that were read of an input. Those of several tiles add up."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numba import njit

from landfactor.arrays import Array


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _known_total_and_ends(rows: Array, weights: Array) -> tuple[float, float, float, float]:
    known = total = 0.0
    least = np.inf
    most = -np.inf
    for row in rows:
        for column in range(len(row)):
            value = np.float64(row[column])
            if weights[column] > 0 and np.isfinite(value):
                known += weights[column]
                total += weights[column] * value
                least = value if value < least else least
                most = value if value > most else most
    return known, total, least, most


@dataclass
class Seen:
    """Each value weighs as its pixel's area, or as 1 in a sample."""

    weight: float = 0.0  # of all places that were read, with or without a value
    known: float = 0.0  # of those with a value
    total: float = 0.0  # of weight x value
    least: float = np.inf
    most: float = -np.inf
    classes: Counter[str] = field(default_factory=Counter)  # the weight of each

    @classmethod
    def of_numbers(cls, values: Array, weights: Array | float = 1.0) -> "Seen":
        """`weights` are those of the last axis. A value without weight is left out."""
        rows = np.ascontiguousarray(np.atleast_2d(values))
        of_column = np.full(rows.shape[1], weights, float)
        return cls(float(len(rows) * of_column.sum()), *_known_total_and_ends(rows, of_column))

    @classmethod
    def of_classes(cls, weights: Mapping[str, float], weight: float) -> "Seen":
        classes = Counter({name: of_class for name, of_class in weights.items() if of_class > 0})
        return cls(weight=weight, known=sum(classes.values()), classes=classes)

    def add(self, other: "Seen") -> None:
        self.weight += other.weight
        self.known += other.known
        self.total += other.total
        self.least = min(self.least, other.least)
        self.most = max(self.most, other.most)
        self.classes.update(other.classes)


@dataclass(frozen=True)
class Sample:
    """What a quick look at an input saw."""

    seen: Seen
    places: int  # pixels, cells or stations
    records: int = 1
    beyond: float = 0.0  # the share of the region that the source does not reach
