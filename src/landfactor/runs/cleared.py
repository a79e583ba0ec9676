"""The sites whose `recent_luc_co2` is 0 although their land has lost carbon, for `score` and `sample`."""

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.flows import all_classes
from landfactor.runs.folder import Run
from landfactor.sources.history import is_used

WHY_ZERO = (
    "although the maps show emissions there. Those belong to another class, which followed the clearing and is still "
    "there, or to other years than the 20 that count. See the map `emitted`."
)


def is_zero_on_cleared_land(run: Run, indicator: str, flows: pd.Series, values: pd.Series, shapes: Array) -> Array:
    """Which sites have a factor of 0 for a used class, in a pixel or polygon with emissions of land-use change."""
    if indicator != "recent_luc_co2" or run.is_builtin:
        return np.zeros(len(values), bool)
    is_zero = np.array((values == 0) & flows.isin([name for name in all_classes() if is_used(name)]))
    if is_zero.any():
        from landfactor.runs.pixels import Averaged, means_over  # slow to import

        emitted = Averaged(run.record["indicators"][indicator]["maps"]["layers"]["emitted"])
        is_zero[is_zero] = means_over(run, [emitted], shapes[is_zero])[emitted].values > 0
    return is_zero
