"""The same rows with the factors of their country in another run."""

import pandas as pd

from landfactor.errors import LandfactorError, listing, warn
from landfactor.geo.places import country_of, known_places
from landfactor.geo.regions import holding_countries
from landfactor.runs.differences import differing_methods
from landfactor.runs.folder import Run
from landfactor.runs.indicators import kinds_of, result_unit
from landfactor.runs.places import located, whole_region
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


def countries_of_rows(run: Run, rows: pd.DataFrame, fallback: str | None) -> pd.Series:
    """Each row's country. A region such as RER stays what it is, and a row of no known place is in the fallback."""
    known = located(run)
    countries = {country for name, country in known.items() if name != whole_region(run)}

    def country(place: str) -> str:
        if place == "ALL" and len(countries) == 1:
            return next(iter(countries))
        return known.get(place) or country_of(place) or (place if place in known_places() else "")

    asked = asked_places(rows)
    codes = asked.map({place: country(place) for place in asked.unique()})
    has_country = codes.isin([code for code in codes.unique() if code and code == country_of(code)])
    if len(sites := rows[rows.latitude.notna() & ~has_country]):
        codes[sites.index] = list(holding_countries(points_of(sites)))
    return codes.where(codes != "", country(fallback or ""))


def benchmark_values(run: Run, benchmark: Run, scored: pd.DataFrame, countries: pd.Series) -> pd.Series:
    """What each of one indicator's `scored` rows contributes there; NaN if either run has no factor for it."""
    indicator = scored.indicator.iloc[0]
    if indicator not in benchmark.record["indicators"]:
        warn(f"{benchmark.label}: has no {indicator}, so that has no benchmark.")
        return pd.Series(float("nan"), scored.index)
    if settings := differing_methods(run, benchmark, indicator):
        warn(f"{indicator}: the benchmark differs in more than the place: {listing(settings)}.")
    factors = benchmark.factors[benchmark.factors.indicator == indicator]
    taken = location_factors(benchmark, factors, scored.assign(location=countries), None)
    factor = taken.value.where(scored.kind.isin(kinds_of(benchmark, indicator)), 0.0)
    if len(lacking := scored[factor.isna() & scored.value.notna()]):
        named = (f'"{flow}" in {place or "no country"}' for flow, place in zip(lacking.flow, countries[lacking.index]))
        warn(
            f"{benchmark.label}: has no factor of {indicator} for {listing(dict.fromkeys(named), 4)}, so the sums "
            f"with line {listing(lacking.line)} have no benchmark."
        )
    return (factor * scored.amount + 0.0).where(scored.value.notna())
