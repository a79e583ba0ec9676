"""The guard: finding where clearing or paving comes out as a credit, and why. Some are real, so none is clipped."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from landfactor.engine.job import Job
from landfactor.errors import listing, warn

# From one class to another
GUARDED = (
    ("forest, primary", "arable"),
    ("forest, primary", "permanent crops"),
    ("forest, primary", "urban, continuously built"),
    ("arable", "traffic area, road network"),
    ("unspecified", "industrial area"),
)
ROUNDING = 1e-6  # of the larger factor; maps hold seven digits

_AS_BUILT_OVER = "unspecified land counts as built over. Name the former use, or set unspecified: mix."
_KNOWN_WHERE_IT_LIES = "a factor that is only known where its land lies is set against one from other land."
_OTHER_LAND = "the two factors are means over different land. Set transformation_land: used."
_OLD_TAKES_LONGER = "the old use has the longer regeneration time. Give the time by ecozone, not by land class."
_NEW_TAKES_LONGER = "the new use beats the reference too, and its longer regeneration time multiplies that gain."
_BY_THE_METHOD = "the method rates the new use better than the old on the same land."
_THAN_THE_MIX = "the method rates the new use better than the location's mix of land uses."


def _causes(job: Job, name: str, pair: tuple[str, str], old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """For each credit, the first cause that applies."""
    is_mix = old.basis == "mix"
    is_other_land = old.land != new.land
    is_from_the_times = new.value * old.scale >= old.value * new.scale  # with equal times, it is no credit
    causes = {
        _THAN_THE_MIX: is_mix,
        _AS_BUILT_OVER: np.full(len(old), pair[0] == "unspecified"),
        _KNOWN_WHERE_IT_LIES: is_other_land & any(map(job.calculations[name].is_observed, pair)),
        _OTHER_LAND: is_other_land,
        _OLD_TAKES_LONGER: is_from_the_times & (old.scale > new.scale),
        _NEW_TAKES_LONGER: is_from_the_times & (old.scale < new.scale),
    }
    return np.select(list(causes.values()), list(causes), _BY_THE_METHOD)


def find_credits(job: Job, name: str, to: pd.DataFrame) -> pd.Series:
    """A remark for each `to` row that makes one of the guarded changes a credit, by location and flow."""
    if to.empty:
        return pd.Series(dtype=object)
    remarks = {}
    flows = to.index.get_level_values("flow")
    for pair in GUARDED:
        old, new = (to[flows == flow].droplevel("flow") for flow in pair)
        old, new = old.align(new, join="inner", axis="index")
        is_credit = new.value - old.value < -ROUNDING * np.maximum(old.value.abs(), new.value.abs())
        if is_credit.any():
            for location, cause in zip(old.index[is_credit], _causes(job, name, pair, old[is_credit], new[is_credit])):
                remarks[location, pair[1]] = f'A change from "{pair[0]}" to this is a credit here, because {cause}'
    return pd.Series(remarks, dtype=object)


def warn_of_credits(credits: Mapping[str, pd.Series]) -> None:
    """`credits` are by indicator."""
    counts = []
    for name, remarks in credits.items():
        if locations := list(dict.fromkeys(location for location, _ in remarks.index)):
            where = listing(locations) if len(locations) <= 3 else f"{len(locations):,} locations"
            counts.append(f"{name} in {where}")
    if pairs := sum(map(len, credits.values())):
        warn(
            f"Clearing or paving comes out as a credit in {pairs:,} pair{'s' * (pairs > 1)} of flows "
            f'({"; ".join(counts)}). The remark on each "to" row of factors.csv gives the cause.'
        )
