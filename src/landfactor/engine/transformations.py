"""The `to` factors of one indicator: its means times their scale, and the mix that stands for unspecified land."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.engine.averaging import Averaging
from landfactor.engine.job import Job
from landfactor.flows import MIXED_FLOWS, USED_LAND, USED_LAND_OF_ALL, all_classes, lands_of

MAPPED_LAND = "mapped land"
_SPREAD = ("std", "p05", "p95", "ci95_low", "ci95_high")


def _additive_columns(table: pd.DataFrame) -> list[str]:
    """The factor, and an index's parts."""
    return ["value", *(column for column in table if column.startswith("from_"))]


def _scaled(means: pd.DataFrame) -> pd.DataFrame:
    columns = [*_additive_columns(means), *(column for column in _SPREAD if column in means)]
    return means.assign(**{column: means[column] * means.scale + 0.0 for column in columns})  # + 0 turns -0 into 0


def _mix(job: Job, to: pd.DataFrame, km2_of_class: Mapping[str, Array]) -> pd.DataFrame:
    """By location, the mean of the classes' `to`. It has no spread or range, since theirs do not add up."""
    locations = pd.Index(job.region.locations, name="location")
    columns = _additive_columns(to)
    sums = np.zeros((len(locations), len(columns)))
    counted_km2 = np.zeros(len(locations))
    all_km2 = np.zeros(len(locations))
    for land_class, km2 in km2_of_class.items():
        class_to = to.loc[to.index.get_level_values("flow") == land_class, columns].droplevel("flow").reindex(locations)
        # Natural land without a factor is the reference. Of other land nothing is known, so the rest stands for it.
        counts = class_to.value.notna().to_numpy() | (all_classes()[land_class].use == "natural")
        sums += km2[:, None] * class_to.fillna(0).to_numpy()
        counted_km2 += km2 * counts
        all_km2 += km2
    has_land = (counted_km2 > 0) & locations.isin(to.index.unique("location"))  # without data, not even nature is 0
    mix = pd.DataFrame(sums[has_land] / counted_km2[has_land, None], locations[has_land], columns)
    return mix.assign(
        area_km2=counted_km2[has_land],
        coverage=counted_km2[has_land] / all_km2[has_land],
        basis="mix",
        is_overall=np.flatnonzero(has_land) >= len(job.region.ids),
    )


def _borrowed_mix(job: Job, to: pd.DataFrame, km2_of_used: Mapping[str, Array]) -> pd.DataFrame:
    """For locations without used land, their own `to` in the shares of all locations together.

    Without this row, a tool takes another location's, whose reference does not cancel that of the pair's other half.
    """
    lacks_used = sum(km2_of_used.values(), np.zeros(len(job.region.locations))) == 0
    borrowed = {name: km2[-1] * lacks_used for name, km2 in km2_of_used.items()}
    return _mix(job, to, borrowed).assign(area_km2=0.0)


def _with_mixes(job: Job, to: pd.DataFrame, averaging: Averaging) -> pd.DataFrame:
    known = to[~to.index.isin(MIXED_FLOWS, level="flow")]
    km2 = {name: averaging.areas.own_km2[name] for name in averaging.mapped}
    of_used = {name: class_km2 for name, class_km2 in km2.items() if USED_LAND in lands_of(name)}
    unspecified, unspecified_used = MIXED_FLOWS
    mixes = [
        _mix(job, known, km2).assign(flow=unspecified, land=MAPPED_LAND),
        _mix(job, known, of_used).assign(flow=unspecified_used, land=USED_LAND),
        _borrowed_mix(job, known, of_used).assign(flow=unspecified_used, land=USED_LAND_OF_ALL),
    ]
    joined = pd.concat([known, *(mix.set_index("flow", append=True) for mix in mixes if len(mix))])
    places = pd.Index(job.region.locations).get_indexer(joined.index.get_level_values("location"))
    flows = pd.Index(all_classes()).get_indexer(joined.index.get_level_values("flow"))
    return joined.iloc[np.lexsort((flows, places))]


def to_table(job: Job, name: str, averaging: Averaging, means: pd.DataFrame) -> pd.DataFrame:
    """The `to` factors, indexed by location and flow. `means` are those on the land of transformations."""
    request = job.calculations[name].request
    to = _scaled(means)
    if len(to) and request.mixes_any_under(job.averaging_rules(name).unspecified):
        to = _with_mixes(job, to, averaging)
    is_asked_for = to.index.isin(request.flows, level="flow")
    return to if is_asked_for.all() else to[is_asked_for]
