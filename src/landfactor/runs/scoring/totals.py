"""Adding one indicator's contributions up, with their range, for the whole inventory or for each group."""

import numpy as np
import pandas as pd

from landfactor.runs.folder import RANGE
from landfactor.runs.places import UNKNOWN_SHARE, lacks_range


def _deviations(rows: pd.DataFrame, group: pd.Series) -> pd.DataFrame:
    """How far each group's range reaches below and above its value.

    The factors' errors are shared, so they add up in full. But rows that take one factor cancel, as a flow's `from`
    does its own `to`.
    """
    low, high = (((rows[f"factor_{end}"] - rows.factor) * rows.amount).fillna(0) for end in RANGE)
    is_from = rows.kind == "from"
    # The change in each factor's rows if its occupation factor lay at either end of its range
    ends = pd.DataFrame({"low": low.where(~is_from, high), "high": high.where(~is_from, low)})
    changes = ends.groupby([group, rows.flow, rows.shared], sort=False).sum()
    return pd.DataFrame(np.sort(changes), changes.index, RANGE).groupby(level=0).sum()


def _range(rows: pd.DataFrame, group: pd.Series, values: pd.Series) -> pd.DataFrame:
    """The ends of each group's range, or a `range_note` that says why it has none."""
    factors = pd.DataFrame({"value": rows.factor} | {end: rows[f"factor_{end}"] for end in RANGE})
    sizes = rows.value.abs()
    unknown = sizes.where(lacks_range(factors), 0.0).groupby(group).sum() / sizes.groupby(group).sum()
    notes = pd.Series("", values.index, object)
    notes[~(factors.ci95_low < factors.ci95_high).groupby(group).any()] = "no row's factor has a stated error"
    is_unknown = (unknown >= UNKNOWN_SHARE) & (notes == "")
    notes[is_unknown] = [f"factors without a stated error make up {share:.0%} of it" for share in unknown[is_unknown]]
    ends = _deviations(rows, group).add(values, axis="index")
    return ends.where(notes == "", axis="index").assign(range_note=notes.astype(str))


def totals(rows: pd.DataFrame, group: pd.Series) -> pd.DataFrame:
    """A row for each number in `group`. With no factor at all a value is missing, not zero."""
    is_occupation = rows.kind == "occupation"
    values = rows.value.groupby(group).sum(min_count=1)
    sums = pd.DataFrame(
        {
            "indicator": rows.indicator.iloc[0],
            "value": values,
            "unit": rows.unit.iloc[0],
            "occupation": rows.value.where(is_occupation).groupby(group).sum().where(values.notna()),
            "transformation": rows.value.where(~is_occupation).groupby(group).sum().where(values.notna()),
            "rows_left_out": rows.value.isna().groupby(group).sum(),
        }
    )
    if f"factor_{RANGE[0]}" in rows:
        sums = sums.join(_range(rows, group, values))
    if "benchmark_value" in rows:  # of the same rows, so of all that are scored, or of none
        is_partial = (rows.benchmark_value.isna() & rows.value.notna()).groupby(group).any()
        sums["benchmark_value"] = rows.benchmark_value.groupby(group).sum(min_count=1).mask(is_partial)
    return sums
