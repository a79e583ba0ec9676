"""From one indicator's sums to its means by location and flow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.engine.averaging import Average, Averaging, Choices, InTurn
from landfactor.engine.job import Job
from landfactor.engine.sums import Sums, companion_names
from landfactor.geo.statistics import Summary
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Choice

ALL_LAND = "all land"
ROUNDING = 1e-12
Columns = dict[str, Array]


@dataclass(frozen=True)
class Means:
    """One indicator's tables, indexed by location and flow. A pair without a value has no row.

    `transformation` is in the unit of `occupation`, and has two more columns. Its `value` times `scale` is `to`, and
    `plain` is the mean occupation factor of that land. The two means differ where the scale differs between pixels.
    """

    occupation: pd.DataFrame
    transformation: pd.DataFrame
    products: Mapping[str, "Means"] = field(default_factory=dict)  # the same, on the land where each grows


def _range(calculation: Calculation, mean: Array, error_terms: Array) -> tuple[Array, Array]:
    """How far it reaches below and above the mean. An unknown error is not zero, so it gives no range."""
    interval = calculation.steps.interval
    below, above = interval(error_terms) if interval else error_terms.T
    is_unknown = (below == 0) & (above == 0) & (mean != 0)
    return np.where(is_unknown, np.nan, below), np.where(is_unknown, np.nan, above)


def _statistics(calculation: Calculation, average: Average, summary: Summary) -> Columns:
    """Columns with a value for each of the summary's locations."""
    names = companion_names(average, calculation.indicator.shares)
    companions = dict(zip(names, summary.companions.T))
    error_terms = summary.companions[:, len(names) :]
    scale = companions.get("scale", np.ones(len(summary.groups)))
    divisor = np.where(scale > 0, scale, 1)
    mean = summary.mean / divisor
    reference = companions["reference"] / divisor
    columns = {
        "place": summary.groups,
        "plain": companions.get("plain", mean),
        "scale": scale,
        "value": mean,
        "area_km2": summary.weight * companions.get("km2_per_amount", 1),
        "std": summary.std / divisor,
        "coverage": summary.coverage,
        "p05": summary.quantile(0.05) / divisor,
        "p95": summary.quantile(0.95) / divisor,
        "reference": reference,
        "current": reference + mean if calculation.indicator.more_is_worse else reference - mean,
    }
    if error_terms.shape[1]:
        below, above = _range(calculation, mean, error_terms)
        for name, end in {"ci95_low": mean - below / divisor, "ci95_high": mean + above / divisor}.items():
            columns[name] = np.where(np.abs(end) < ROUNDING * np.abs(mean), 0, end)  # a range may end at 0
    return columns | {name: companions[name] for name in calculation.indicator.shares}


def _repeated(text: str, count: int) -> Array:
    """An array that holds one string `count` times. np.full would make a new string for each row."""
    return np.array([text], object).repeat(count)


def _with_choice(rows: Columns, choice: Choice, statistics: Mapping[Average, Columns]) -> Columns:
    if choice.coverage_over:
        other = statistics[Average(choice.variant, choice.coverage_over)]
        rows["coverage"] = other["coverage"][np.searchsorted(other["place"], rows["place"])]
    if isinstance(choice.scale, float):
        rows["scale"] *= choice.scale
    labels = {"basis": choice.basis, "land": choice.over or ALL_LAND}
    return rows | {name: _repeated(text, len(rows["place"])) for name, text in labels.items()}


def _chosen_rows(statistics: Mapping[Average, Columns], in_turn: InTurn, locations: Array) -> Iterator[Columns]:
    """The rows that each choice supplies. Each location takes the first choice that has data there."""
    is_left = locations.copy()
    for choice in in_turn:
        if columns := statistics.get(Average.of(choice)):
            is_taken = is_left[columns["place"]] & (columns["area_km2"] > 0)
            is_left[columns["place"][is_taken]] = False
            yield _with_choice({name: column[is_taken] for name, column in columns.items()}, choice, statistics)


def _table(job: Job, statistics: Mapping[Average, Columns], choices: Choices) -> pd.DataFrame:
    parts = [
        rows | {"flow": _repeated(flow, len(rows["place"]))}
        for flow, of_flow in choices.items()
        for in_turn, locations in of_flow.items()
        for rows in _chosen_rows(statistics, in_turn, locations)
    ]
    parts = parts or [dict.fromkeys(("place", "flow", "value", "plain", "scale"), np.zeros(0, int))]
    places = np.concatenate([rows.pop("place") for rows in parts])
    order = np.argsort(places, kind="stable")
    places = places[order]
    # Each column leaves the parts as it enters the table, since there can be millions of rows.
    columns = {name: np.concatenate([rows.pop(name) for rows in parts])[order] for name in list(parts[0])}
    names = np.array(job.region.locations, object)[places]
    index = pd.MultiIndex.from_arrays([names, columns.pop("flow")], names=["location", "flow"])
    return pd.DataFrame(columns | {"is_overall": places >= len(job.region.ids)}, index, copy=False)


def _revised(calculation: Calculation, table: pd.DataFrame, of_bases: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if calculation.steps.revised and not table.empty:
        return calculation.steps.revised(table, of_bases)
    return table


def _means(
    job: Job, name: str, averaging: Averaging, statistics: Mapping[Average, Columns], of_bases: Mapping[str, Means]
) -> Means:
    calculation = job.calculations[name]
    occupation = _table(job, statistics, averaging.occupation).drop(columns=["plain", "scale"])
    transformation = _table(job, statistics, averaging.transformation)
    occupation_of_bases = {base: of_base.occupation for base, of_base in of_bases.items()}
    transformation_of_bases = {base: of_base.transformation for base, of_base in of_bases.items()}
    if calculation.indicator.combination == "index":  # it is taken on plain means, and then takes the mean years
        transformation_of_bases = {
            base: of_base.assign(value=of_base.plain) for base, of_base in transformation_of_bases.items()
        }
    products = {
        product: _means(
            job, name, of_product, statistics, {base: means.products[product] for base, means in of_bases.items()}
        )
        for product, of_product in averaging.products.items()
    }
    return Means(
        _revised(calculation, occupation, occupation_of_bases),
        _revised(calculation, transformation, transformation_of_bases),
        products,
    )


def means_of(job: Job, name: str, averaging: Averaging, sums: Sums, earlier: Mapping[str, Means]) -> Means:
    """An indicator's means, from its sums. `earlier` has the means of the indicator's bases."""
    calculation = job.calculations[name]
    statistics = {
        average: _statistics(calculation, average, Summary.merged(sums.by_location[place]))
        for average, place in averaging.places.items()
        if place in sums.by_location
    }
    return _means(job, name, averaging, statistics, {base: earlier[base] for base in calculation.indicator.bases})
