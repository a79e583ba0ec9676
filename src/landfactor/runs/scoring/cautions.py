"""What a user must know of a score: rows without a factor or with another's, remarks, and carbon counted twice."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

import pandas as pd

from landfactor.errors import listing, warn
from landfactor.runs.cleared import WHY_ZERO, is_zero_on_cleared_land
from landfactor.runs.folder import Run
from landfactor.runs.indicators import COUNTING_TWICE, flows_outside_method
from landfactor.runs.places import code_named, products_of
from landfactor.runs.scoring.contributions import NOT_COUNTED
from landfactor.runs.scoring.sites import PLACE, points_of
from landfactor.tables.reader import Table

Results = Mapping[str, pd.DataFrame]  # each indicator's contributions
# As ecoinvent, SimaPro and the EF name it
_LAND_CO2 = re.compile(r"(?i)(carbon dioxide|\bCO2\b).*(biomass stock|land[ -](use|transformation)|\bd?LUC\b)")


def warn_of_each(results: Results, messages: Callable[[pd.DataFrame], Iterable[str]]) -> None:
    """Give each of the `messages` about an indicator's rows once, with all the indicators that it holds for."""
    indicators: dict[str, list[str]] = {}
    for name, rows in results.items():
        for message in messages(rows):
            indicators.setdefault(message, []).append(name)
    for message, names in indicators.items():
        warn(f"{listing(names, 20)}: {message}")


def _why_missing(run: Run, row: pd.Series, indicators: list[str], do_all_lack: bool) -> str:
    if row.flow == "water":
        return f'"{row["name"]}" is water, and only land has factors. Use --allow-missing to leave it out.'
    remedy = "Use --fallback LOCATION to take another location's factor, or --allow-missing to leave it out."
    if row.place:
        choice = "" if do_all_lack else "Choose an --indicator. "
        return f'"{row.flow}" has no factor of {listing(indicators)} in {row.place}. {choice}{remedy}'
    if code := code_named(run, row.location):
        return f'"{row.location}" is no code of a location. Write {code}.'
    if row.location:
        return f'"{row.location}" is not among the run\'s locations ({listing(run.record["area_km2"])}). {remedy}'
    if pd.notna(row.latitude):
        return f"latitude {row.latitude:g}, longitude {row.longitude:g} is outside the run's locations. {remedy}"
    return f"has neither a location nor coordinates. {remedy}"


def refuse_missing(run: Run, table: Table, rows: pd.DataFrame, results: Results) -> None:
    """An error for the rows without a factor, but for flows that no location or fallback could give one."""
    lacking = pd.DataFrame({name: result.value.isna() for name, result in results.items()})
    for name in lacking.columns[lacking.any()]:
        lacking[name] &= ~rows.flow.isin(flows_outside_method(run, name))
    wrong = lacking.any(axis="columns").to_numpy()

    def why(row: int) -> str:
        indicators = list(lacking.columns[lacking.loc[row]])
        return _why_missing(run, rows.loc[row], indicators, len(indicators) == len(results))

    table.refuse(wrong, why)


def left_out(rows: pd.DataFrame) -> Iterator[str]:
    if len(lacking := rows[rows.value.isna()]):
        names = listing((f'"{name}"' for name in lacking.name.unique()), 4)
        lines = listing(lacking.line)
        yield f"{len(lacking):,} of {len(rows):,} rows have no factor and are left out: line {lines} ({names})."


def fallbacks(rows: pd.DataFrame) -> Iterator[str]:
    if len(places := rows.location[rows.rule == "fallback"]):
        named = listing(f'"{place}"' if place else "no location" for place in places.unique())
        yield f"{len(places):,} of {len(rows):,} rows take the fallback, with {named}."


def pixels_given_up(rows: pd.DataFrame) -> Iterator[str]:
    if len(lines := rows.line[rows.is_unpaired]):
        yield (
            f"the location's factor stands for the pixel's in line {listing(lines)}, since another transformation at "
            "that place has no pixel's factor, and both halves must lie on one land."
        )


def zeros_on_cleared_land(run: Run, rows: pd.DataFrame) -> Iterator[str]:
    sites = rows[(rows.rule == "pixel") & (rows.kind == "occupation")]
    if len(sites):
        is_zero = is_zero_on_cleared_land(run, sites.indicator.iloc[0], sites.flow, sites.factor, points_of(sites))
        if is_zero.any():
            yield f"the pixel's factor is 0 in line {listing(sites.line[is_zero])}, {WHY_ZERO}"


def split_pairs(rows: pd.DataFrame) -> Iterator[str]:
    """A province that lacks one half of a pair takes its country's, as it does in the exports."""
    changes = rows[(rows.kind != "occupation") & (rows.rule != "")]
    sources = changes.groupby(PLACE, dropna=False, sort=False).factor_source.transform("nunique")
    if len(split := changes[sources > 1]):
        named = listing(split.factor_source.unique())
        yield (
            f"transformations at one place take the factors of different land ({named}), in line "
            f"{listing(split.line)}, so their sum can be far off. Give them all the wider location."
        )


def warn_of_places(run: Run, scored: pd.DataFrame) -> None:
    """Of the rows that take the factor of other land than they name."""
    if not run.record["region"]["is_world"]:
        means = scored[scored.rule == "countries"].drop_duplicates("factor_source")
        for place, codes in zip(means.factor_source, means.shared):
            warn(f"{place} takes the mean of its countries in this run alone: {listing(codes.split())}.")
    sites = scored[scored.latitude.notna() & (scored.rule != "")]
    if run.is_builtin and len(sites):
        warn(
            f"{run.label} has no maps, so {sites.line.nunique():,} rows with coordinates take the factor of their "
            f"province or country: {listing(sites.factor_source.unique())}."
        )


def warn_of_products(run: Run, scored: pd.DataFrame) -> None:
    """Of the rows that name a product, and take an ordinary factor."""
    rows = scored[(scored["product"] != "") & ~scored.rule.isin(["", "pixel"])]
    if rows.empty:
        return
    known = products_of(run)
    is_known = rows["product"].str.casefold().isin([name.casefold() for name in known])
    if len(unknown := rows["product"][~is_known].unique()):
        own = f"It has {listing(known)}" if known else "A pipeline's key products gives factors where a crop grows"
        names = listing((f'"{name}"' for name in unknown), 6)
        warn(f"{run.label} has no factors for the product {names}, so those rows take the ordinary ones. {own}.")
    for product, own_rows in rows[is_known & ~rows.is_of_product].groupby("product", sort=False):
        pairs = own_rows.drop_duplicates(["flow", "factor_source"])
        named = listing((f'"{flow}" in {place}' for flow, place in zip(pairs.flow, pairs.factor_source)), 6)
        lines = listing(own_rows.line.unique())
        warn(f"{product} has no factor of its own for {named}, so the ordinary one stands in line {lines}.")


def warn_of_remarks(scored: pd.DataFrame) -> None:
    """Once for each, however many rows and indicators share it."""
    for remark, rows in scored[scored.remark != ""].groupby("remark", sort=False):
        names = listing((f'"{name}"' for name in rows.name.unique()), 4)
        warn(f"{listing(rows.indicator.unique())}, for {names}: {remark}")


def warn_of_double_counting(table: Table, scored: pd.DataFrame) -> None:
    counted = scored.indicator[scored.indicator.isin(list(COUNTING_TWICE))][scored.factor_source != NOT_COUNTED]
    names = list(counted.unique())
    if len(names) > 1:
        warn(f"{' and '.join(names)} count the same carbon in two ways. Report one of them, and never their sum.")
    if names and (own := [f'"{name}"' for name in dict.fromkeys(table.skipped) if _LAND_CO2.search(name)]):
        warn(
            f"{table.path}: has CO2 from land itself ({listing(own, 3)}). {' or '.join(names)} would count that "
            "carbon twice, so use one or the other."
        )
