"""Classes of colour that follow the values of one flow, however narrow their range."""

from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.report.scales import NO_VALUE, PALETTE, ZERO, label

SHADES = ZERO  # of blue, and of red


class ColourClass(NamedTuple):
    least: float
    most: float
    colour: str

    @property
    def label(self) -> str:
        if self.colour == PALETTE[ZERO]:
            return "0"
        low, high = (label(float(f"{end:.3g}")) for end in (self.least, self.most))
        return low if low == high else f"{low} to {high}"


def _of_one_sign(values: Array, colours: tuple[str, ...]) -> list[ColourClass]:
    """The values ascend. Each class holds about as many."""
    if not values.size:
        return []
    shares = np.arange(1, SHADES + 1) / SHADES
    ends = values[np.ceil(shares * len(values) - 1e-9).astype(int) - 1]
    ends = list({f"{end:.3g}": end for end in ends.tolist()}.values())  # equal labels make one class
    starts = values[np.searchsorted(values, [-np.inf, *ends[:-1]], side="right")]
    shades = np.linspace(0, SHADES - 1, len(ends)).round().astype(int) if len(ends) > 1 else [SHADES // 2]
    return [ColourClass(float(start), end, colours[shade]) for start, end, shade in zip(starts, ends, shades)]


def fitted_classes(values: Array, noise: float) -> list[ColourClass]:
    """Blue below zero and red above. What lies within `noise` of zero is zero."""
    values = np.sort(values[np.isfinite(values)])
    zero = [ColourClass(-noise, noise, PALETTE[ZERO])] if (np.abs(values) <= noise).any() else []
    better = _of_one_sign(values[values < -noise], PALETTE[:ZERO])
    worse = _of_one_sign(values[values > noise], PALETTE[ZERO + 1 :])
    return [*better, *zero, *worse]


def palette_places(values: Array, classes: list[ColourClass]) -> Array:
    places = np.array([*(PALETTE.index(own.colour) for own in classes), NO_VALUE], np.uint8)
    return places[np.searchsorted([own.most for own in classes], values)]  # NaN sorts last
