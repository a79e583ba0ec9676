"""Values that differ by zone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from landfactor.arrays import Array


def look_up(values: Any, places: Array) -> Array:
    """The value at each place, and NaN where the place is -1."""
    return np.append(np.asarray(values, float), np.nan).take(places)


@dataclass(frozen=True)
class ByZone:
    """One number for each zone or location, held as bytes so that it can be hashed and NaN equals NaN."""

    packed: bytes

    @classmethod
    def of(cls, values: Any) -> "ByZone":
        return cls(np.asarray(values, float).tobytes())

    @property
    def values(self) -> Array:
        return np.frombuffer(self.packed)

    def at(self, zones: Array) -> Array:
        return look_up(self.values, zones)
