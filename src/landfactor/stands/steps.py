"""A yield table's rows, which are several years apart, as single years.

`steps` holds the years that lead up to each row. A row's stocks are those after its felling, which takes place
in the row's own year.
"""

import numpy as np

from landfactor.arrays import Array


def in_last_year(values: Array, steps: Array) -> Array:
    """Each row's event in the row's year, and none in the years before."""
    yearly = np.zeros(steps.sum())
    yearly[np.cumsum(steps) - 1] = values
    return yearly


def interpolated(opening: float, before_felling: Array, after_felling: Array, steps: Array) -> Array:
    """A stock at each year's end. It moves evenly from one row's to what stands just before the next row's felling."""
    starts = np.append(opening, after_felling[:-1])
    share = np.concatenate([np.arange(1, step + 1) / step for step in steps])
    yearly = np.repeat(starts, steps) + share * np.repeat(before_felling - starts, steps)
    yearly[np.cumsum(steps) - 1] = after_felling
    return yearly


def kept_until_felled(opening: float, values: Array, is_felled: Array, steps: Array) -> Array:
    """A height or leaf area at each year's end. Where a felling lowers it, it stays as it was until then."""
    earlier = np.append(opening, values[:-1])
    return interpolated(opening, np.where(is_felled, np.maximum(earlier, values), values), values, steps)
