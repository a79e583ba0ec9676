"""The places whose change from natural to used land scores as a credit, and why."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from landfactor.errors import listing
from landfactor.flows import all_classes, lineage
from landfactor.runs.folder import Run
from landfactor.runs.places import pairs_share_land
from landfactor.runs.scoring.sites import PLACE

# Inventories mean natural land by these, and the indicators used land.
_AMBIGUOUS = {"forest": "forest, primary", "grassland": "grassland, not used"}
ROUNDING = 1e-6  # of the factors, which the maps hold in single precision


def _net_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """For each `site` and `flow`, the `m2` that it gains, their `value`, and what is known of the factor."""
    changes = rows[(rows.kind != "occupation") & rows.value.notna()]
    changes = changes.assign(
        site=changes.groupby(PLACE, dropna=False, sort=False).ngroup(),
        m2=changes.amount.where(changes.kind == "to", -changes.amount),
    )
    columns = {"m2": "sum", "value": "sum", "line": "first", "basis": "first"}
    return changes.groupby(["site", "flow"], sort=False).agg(columns).reset_index()


def _causes(run: Run, indicator: str, changes: pd.DataFrame, is_unequal: pd.Series) -> pd.Series:
    """The likeliest cause of each site's credit."""
    causes = pd.Series("", is_unequal.index, object)

    def explain(applies: pd.Series, cause: str) -> None:
        causes[applies.groupby(changes.site).any() & (causes == "")] = cause

    causes[is_unequal] = 'The "from" rows have more land than the "to" rows. Give both halves the same area.'
    for name, natural in _AMBIGUOUS.items():
        explain(changes.flow == name, f'"{name}" counts as used land. If it was natural, write "{natural}".')
    if not pairs_share_land(run, indicator):
        explain(
            changes.basis.isin(["occurs", "parent"]),
            "Each flow is a mean over the land where it occurs, so the two halves lie on different land. "
            "transformation_land: used, the default of version: 2, puts them on one.",
        )
    explain(
        changes.flow.isin(run.record["indicators"][indicator]["observed_flows"]),
        "One half is known only where that land lies today, so it is a mean over other land than the other half.",
    )
    timed = {row["land_class"] for row in run.record["regeneration"]}
    explain(
        changes.flow.isin([name for name in all_classes() if timed.intersection(lineage(name))]),
        "The pipeline gives one half a regeneration time of its own. Give the time by ecozone, not by land class.",
    )
    return causes.replace("", "The indicator rates the new use above the natural land there, which can be real.")


def credits(run: Run, rows: pd.DataFrame) -> Iterator[str]:
    """A message for each cause, for one indicator's contributions."""
    indicator = rows.indicator.iloc[0]
    changes = _net_changes(rows)
    natural = [name for name, own in all_classes().items() if own.use == "natural" or name in _AMBIGUOUS]
    is_lost = changes.flow.isin(natural) & (changes.m2 < 0)
    is_gained = ~changes.flow.isin(natural) & (changes.m2 > 0)
    lost = changes[is_lost].groupby("site")[["m2", "value"]].sum()
    gained = changes[is_gained].groupby("site")[["m2", "value"]].sum()
    lost, gained = lost.align(gained, join="inner", axis="index")
    # For each m2, since a place may have other changes too
    for_each_m2 = gained.value / gained.m2 < (lost.value / lost.m2) * (1 - ROUNDING * np.sign(lost.value / lost.m2))
    has_others = (~is_lost & ~is_gained & (changes.m2 != 0)).groupby(changes.site).any()[lost.index]
    in_sum = ~has_others & (lost.value + gained.value < -ROUNDING * lost.value.abs())
    is_credit = (for_each_m2 & has_others) | in_sum
    if not is_credit.any():
        return
    changes = changes[(is_lost | is_gained) & changes.site.isin(is_credit.index[is_credit])]
    causes = _causes(run, indicator, changes, ~for_each_m2[is_credit])
    for cause, own in changes.groupby(changes.site.map(causes), sort=False):
        yield f"the change from natural to used land adds up to a credit in line {listing(sorted(own.line))}. {cause}"
