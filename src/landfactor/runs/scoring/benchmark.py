"""The same rows with the factors of their country in another run."""

from collections.abc import Iterator

import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.geo.places import country_of, known_places
from landfactor.geo.regions import holding_countries
from landfactor.runs.differences import differing_methods
from landfactor.runs.folder import Run
from landfactor.runs.indicators import kinds_of, result_unit, uses_regeneration
from landfactor.runs.places import located
from landfactor.runs.scoring.contributions import asked_places, location_factors
from landfactor.runs.scoring.sites import points_of


def require_comparable(run: Run, benchmark: Run, indicators: list[str]) -> None:
    shared = [name for name in indicators if name in benchmark.record["indicators"]]
    if not shared:
        raise LandfactorError(f"{benchmark.label}: has none of {listing(indicators)}. Give a benchmark that has.")
    for name in shared:
        if result_unit(run, name) != result_unit(benchmark, name):
            raise LandfactorError(
                f"{benchmark.label}: has {name} in {result_unit(benchmark, name)}, and {run.label} in "
                f"{result_unit(run, name)}. Give a benchmark with the same settings."
            )


def _country(run: Run, place: str) -> str:
    """The country of a location or code, or "". A region such as RER stays what it is."""
    known = located(run)
    if place == "ALL" and len(countries := {known[name] for name in known if name != place}) == 1:
        return countries.pop()
    return known.get(place) or country_of(place) or (place if place in known_places() else "")


def countries_of_rows(run: Run, rows: pd.DataFrame) -> pd.Series:
    asked = asked_places(run, rows)
    codes = asked.map({place: _country(run, place) for place in asked.unique()})
    has_country = codes.isin([code for code in codes.unique() if code and code == country_of(code)])
    if len(sites := rows[rows.latitude.notna() & ~has_country]):
        codes[sites.index] = list(holding_countries(points_of(sites)))
    return codes


def benchmark_values(
    run: Run, benchmark: Run, scored: pd.DataFrame, countries: pd.Series, fallback: str | None
) -> pd.Series:
    """What each of one indicator's `scored` rows contributes there; NaN if either run has no factor for it."""
    indicator = scored.indicator.iloc[0]
    if indicator not in benchmark.record["indicators"]:
        return pd.Series(float("nan"), scored.index)
    factors = benchmark.factors[benchmark.factors.indicator == indicator]
    factor = location_factors(benchmark, factors, scored.assign(location=countries), None).value
    # A row that needed the fallback in the run may need it here too.
    if fallback is not None and len(left := scored[factor.isna() & (scored.rule == "fallback")]):
        factor[left.index] = location_factors(
            benchmark, factors, left.assign(location=_country(run, fallback)), None
        ).value
    factor = factor.where(scored.kind.isin(kinds_of(benchmark, indicator)), 0.0)
    return (factor * scored.amount + 0.0).where(scored.value.notna())


def shortcomings(run: Run, benchmark: Run, countries: pd.Series, scored: pd.DataFrame) -> Iterator[str]:
    """Messages on where one indicator's benchmark is missing, or is of another method."""
    indicator = scored.indicator.iloc[0]
    if indicator not in benchmark.record["indicators"]:
        yield f"has no benchmark, since {benchmark.label} lacks it."
        return
    settings = differing_methods(run, benchmark, indicator)
    if not uses_regeneration(run, indicator):
        settings = [setting for setting in settings if setting != "regeneration"]
    if settings:
        yield f"the benchmark differs in more than the place: {listing(settings)}."
    if len(lacking := scored[scored.benchmark_value.isna() & scored.value.notna()]):
        named = (f'"{flow}" in {place or "no country"}' for flow, place in zip(lacking.flow, countries[lacking.index]))
        yield (
            f"{benchmark.label} has no factor for {listing(dict.fromkeys(named), 4)}, so the sums with line "
            f"{listing(lacking.line)} have no benchmark."
        )
