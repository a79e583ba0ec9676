"""Round numbers for axes, and the classes of colour that a map shares with its QGIS style."""

import math
from dataclasses import dataclass

import numpy as np

from landfactor.arrays import Array

# ColorBrewer's RdBu, with a yellow for zero that can be told from an empty page.
BLUES = ("#053061", "#2166ac", "#4393c3", "#92c5de", "#d1e5f0")
REDS = ("#fddbc7", "#f4a582", "#d6604d", "#b2182b", "#67001f")
PALETTE = (*BLUES, "#fbf5c8", *REDS)
ZERO, NO_VALUE = len(BLUES), len(PALETTE)
NO_VALUE_COLOUR = "#cfcfcf"
_SMALLEST = 1e-30  # float32 can hold it


def round_number(near: float, leading: tuple[float, ...] = (1, 2, 5)) -> float:
    """The nearest of the leading digits times a power of ten."""
    power = math.floor(math.log10(near))
    candidates = [float(f"{digits}e{power}") for digits in (*leading, 10)]
    return min(candidates, key=lambda candidate: abs(math.log(candidate / near)))


def ticks(low: float, high: float, count: float) -> list[float]:
    """About `count` round numbers from `low` to `high`."""
    step = round_number((high - low) / count)
    return [float(f"{index * step:.12g}") for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def label(value: float) -> str:
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:.4g}").replace("-", "−")


@dataclass(frozen=True)
class ColourScale:
    """Classes mirrored about zero. The outermost are open, so that a few extremes don't bleach the rest."""

    steps: tuple[float, ...]  # the limits between the classes above zero
    noise: float  # what lies within this of zero is zero
    is_even: bool = True
    is_blank: bool = False  # nothing but zeros, so the steps mean nothing

    @classmethod
    def fitting(cls, values: Array, noise: float = 0.0) -> "ColourScale":
        noise = max(noise, _SMALLEST)
        sizes = np.abs(values[np.abs(values) > noise])
        if not sizes.size:
            return cls(tuple(max(1.0, 10 * noise) * step for step in range(1, ZERO)), noise, is_blank=True)
        middle, high = map(float, np.percentile(sizes, (50, 98), method="lower"))
        is_even = middle * 10 > high
        if is_even:
            steps = [round_number(high / ZERO, (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)) * step for step in range(1, ZERO)]
        else:
            ratio = math.sqrt(10) if middle * 100 > high else 10.0
            top = round_number(high / 2, (1, 3))
            steps = [round_number(top / ratio**power, (1, 3)) for power in reversed(range(ZERO - 1))]
        return cls(tuple(float(f"{step:.6g}") for step in steps), min(noise, steps[0] / 2), is_even)

    @property
    def limits(self) -> list[float]:
        """The upper limit, itself included, of each class but the last."""
        return [*(-step for step in reversed(self.steps)), -self.noise, self.noise, *self.steps]

    def classes(self, values: Array) -> Array:
        """Places in PALETTE, or NO_VALUE."""
        places = np.zeros(np.shape(values), np.uint8)
        for limit in np.array(self.limits):  # for so few limits, this is quicker than a search
            places += values > limit
        return np.where(np.isnan(values), np.uint8(NO_VALUE), places)

    def labels(self) -> list[str]:
        ends = [label(0 if abs(limit) == self.noise else limit) for limit in self.limits]
        between = [low if low == high else f"{low} to {high}" for low, high in zip(ends, ends[1:])]  # noqa: RUF007
        return [f"{ends[0]} or less", *between, f"over {ends[-1]}"]
