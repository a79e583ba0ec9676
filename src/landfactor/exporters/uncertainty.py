"""A factor's 95% range as a triangular distribution, the one skewed kind that crosses zero and that all tools know."""

import numpy as np
import pandas as pd

from landfactor.runs.folder import RANGE

TAIL = 0.025
ROUNDS = 30  # each gains most of a digit


def with_triangles(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the `minimum` and `maximum` of the triangle whose mode is the value and whose middle 95% is the range.

    They are NaN for a factor without a range.
    """
    low, high = (rows.reindex(columns=RANGE)[end].to_numpy(float) for end in RANGE)
    value = rows.value.to_numpy(float)
    below = np.where(low < high, np.maximum(value - low, 0), np.nan)
    above = np.where(low < high, np.maximum(high - value, 0), np.nan)
    # A tail of length t, on a side of length s, holds t^2 / (s x the whole width) of the triangle.
    left, right = below, above
    for _ in range(ROUNDS):
        share = TAIL * (left + right)
        left, right = (near + (share + np.sqrt(share**2 + 4 * share * near)) / 2 for near in (below, above))
    return rows.assign(minimum=value - left, maximum=value + right)
