"""An inventory of land flows times a run's factors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.files import atomic, write_csv
from landfactor.flows import transformation_scale
from landfactor.flows.placed import Regeneration
from landfactor.models.soil import index_points
from landfactor.runs.folder import RANGE, Run, chosen_indicators, open_run, protect_runs, read_run_table
from landfactor.runs.inventory import read_inventory
from landfactor.runs.places import members, regional_means, require_location, whole_region
from landfactor.runs.sampling import values_at
from landfactor.tables.reader import Table, TableOptions


@dataclass(frozen=True, eq=False)
class Score:
    """`totals` has a row an indicator, `rows` each inventory row's contribution, and `split` an index's parts."""

    totals: pd.DataFrame
    rows: pd.DataFrame
    split: pd.DataFrame


def result_unit(run: Run, indicator: str) -> str:
    unit = run.record["indicators"][indicator]["result_unit"]
    return f"{unit}, permanent" if run.record["settings"]["transformation"] == "permanent" else unit


def _weights(run: Run, indicator: str, part: str, sites: pd.DataFrame) -> pd.Series | float:
    """Of a part of a weighted index, at each site."""
    rows = run.factors[(run.factors.indicator == indicator) & (run.factors.kind == "occupation")]
    if f"weight_{part}" not in rows:
        return 1.0
    weights = rows.set_index(["location", "flow"])[f"weight_{part}"]
    return sites.join(weights, on=["place", "flow"])[f"weight_{part}"]


def _warn_of_remarks(run: Run, results: dict[str, pd.DataFrame]) -> None:
    """Once for each, however many rows and indicators share it."""
    if "remark" not in run.factors:
        return
    remarks = run.factors[run.factors.remark != ""].drop_duplicates(["indicator", "flow", "kind"])
    scored = pd.concat(results.values()).dropna(subset="value")
    met = scored.merge(remarks[["indicator", "flow", "kind", "remark"]])
    for remark, rows in met.groupby("remark", sort=False):
        names = listing((f'"{name}"' for name in rows.name.unique()), 4)
        warn(f"{listing(rows.indicator.unique())}, for {names}: {remark}")


def _pixel_factors(run: Run, indicator: str, rows: pd.DataFrame, parts: list[str]) -> pd.DataFrame:
    """For the rows whose pixel has a value for their flow."""
    described = run.record["indicators"]
    sites = rows[rows.latitude.notna() & rows.flow.isin(list(described[indicator]["maps"]["flows"]))]
    found = pd.DataFrame(np.nan, sites.index, ["value", *parts])
    sources = {"value": indicator} | {part: part.removeprefix("from_") for part in parts}
    for flow, group in sites.groupby("flow"):
        variables = {column: described[name]["maps"]["flows"][flow] for column, name in sources.items()}
        values = values_at(run, variables.values(), group.longitude.to_numpy(), group.latitude.to_numpy())
        found.loc[group.index] = np.column_stack([values[variable] for variable in variables.values()])
    if parts and len(sites):
        settings = read_run_table(run.path / "parameters.csv", ("indicator", "parameter", "setting"))
        cutoffs = settings[settings.indicator == indicator].set_index("parameter").setting
        for part in parts:
            bounds = [float(cutoffs[f"{bound} of {sources[part]}"]) for bound in ("p5", "p95")]
            found[part] = index_points(found[part], *bounds) * _weights(run, indicator, sources[part], sites)
    is_permanent = run.record["settings"]["transformation"] == "permanent"
    regeneration = Regeneration.from_records(run.record["regeneration"])
    scale = [
        transformation_scale(kind, regeneration.years(place, flow), is_permanent)
        for kind, place, flow in zip(sites.kind, sites.place, sites.flow)
    ]
    return (found.mul(scale, axis="index") + 0.0).dropna(subset="value").assign(factor_source="pixel", basis="pixel")


def _of_regions(run: Run, factors: pd.DataFrame, rows: pd.DataFrame, numbers: list[str]) -> pd.DataFrame:
    """For the rows in a region such as RER, as in the exported methods."""
    named = rows[rows.place == ""]
    pairs = members(run, named.location.unique(), list(run.record["area_km2"]))
    if pairs.empty:
        return pd.DataFrame()
    means = regional_means(run, factors, pairs, whole_region(run), numbers).set_index(["location", "flow", "kind"])
    if not run.record["region"]["is_world"]:
        for place, codes in pairs.groupby("place").location:
            warn(f"{place} takes the mean of its countries in this run alone: {listing(codes)}.")
    found = named[["location", "flow", "kind"]].join(means, on=["location", "flow", "kind"])
    return found.assign(factor_source=found.location, basis="countries")


def _contributions(run: Run, indicator: str, rows: pd.DataFrame, fallback: str | None) -> pd.DataFrame:
    factors = run.factors[run.factors.indicator == indicator]
    parts = [column for column in factors if column.startswith("from_") and factors[column].notna().any()]
    ends = [column for column in RANGE if column in factors and factors[column].notna().any()]
    of_regions = _of_regions(run, factors, rows, ["value", *parts, *ends])
    factors = factors.assign(factor_source=factors.location).set_index(["location", "flow", "kind"])
    factors = factors[["value", "factor_source", "basis", *parts, *ends]]
    keys = rows[["place", "flow", "kind"]]
    choices = [_pixel_factors(run, indicator, rows, parts), keys.join(factors, on=list(keys)), of_regions]
    if fallback is None:  # as in the exported methods
        fallback = whole_region(run)
        keys = keys[rows.location == "RoW"]
    general = keys.assign(place=fallback).join(factors, on=list(keys))
    choices.append(general.assign(factor_source=f"{fallback} (fallback)"))
    used = pd.concat([choice.reindex(columns=factors.columns) for choice in choices if len(choice)]).dropna(
        subset="value"
    )
    used = used[~used.index.duplicated()].reindex(rows.index)
    shown = ["line", "name", "flow", "kind", "location", "latitude", "longitude", "amount", "amount_unit"]
    return rows[shown].assign(
        indicator=indicator,
        factor=used.value,
        factor_source=used.factor_source.fillna("none"),
        basis=used.basis.fillna(""),
        value=used.value * rows.amount + 0.0,
        unit=result_unit(run, indicator),
        **{part: used[part] * rows.amount + 0.0 for part in parts},
        **{f"factor_{end}": used[end] for end in ends},
    )


def _why_missing(run: Run, row: pd.Series, indicators: list[str]) -> str:
    if row.flow == "water":
        return f'"{row["name"]}" is water, and only land has factors. Use --allow-missing to leave it out.'
    remedy = "Use --fallback LOCATION to take another location's factor, or --allow-missing to leave it out."
    if row.place:
        return f'"{row.flow}" has no factor of {listing(indicators)} in {row.place}. Choose an --indicator. {remedy}'
    if row.location:
        return f'"{row.location}" is not among the run\'s locations ({listing(run.record["area_km2"])}). {remedy}'
    if pd.notna(row.latitude):
        return f"latitude {row.latitude:g}, longitude {row.longitude:g} is outside the run's locations. {remedy}"
    return f"has neither a location nor coordinates. {remedy}"


def _warn_of_fallbacks(table: Table, results: dict[str, pd.DataFrame], fallback: str) -> None:
    for name, rows in results.items():
        if len(places := rows.location[rows.factor_source == f"{fallback} (fallback)"]):
            named = listing(f'"{place}"' if place else "no location" for place in places.unique())
            warn(f"{table.path}: for {name}, {len(places):,} of {len(rows):,} rows take the fallback, with {named}.")


def _range(scored: pd.DataFrame) -> dict[str, float]:
    """The factors' errors are shared, so they add up in full; but a flow's `from` cancels its own `to`."""
    if "factor_ci95_low" not in scored:
        return {}
    low, high = ((scored[f"factor_{end}"] - scored.factor) * scored.amount for end in RANGE)
    is_from = scored.kind == "from"
    # The change in each factor's rows if its occupation factor lay at either end of its range.
    ends = pd.DataFrame({"low": low.where(~is_from, high), "high": high.where(~is_from, low)})
    if ends.isna().any(axis=None) or not ends.any(axis=None):  # a pixel's factor has no range
        return dict.fromkeys(RANGE, np.nan)
    changes, total = ends.groupby([scored.flow, scored.factor_source]).sum(), scored.value.sum()
    return dict(zip(RANGE, total + np.array([changes.min(axis="columns").sum(), changes.max(axis="columns").sum()])))


def _total(indicator: str, rows: pd.DataFrame) -> dict[str, object]:
    """With no factor at all the value is missing, not zero."""
    scored = rows.dropna(subset="value")
    is_occupation, nothing = scored.kind == "occupation", np.nan if scored.empty else 0.0
    return {
        "indicator": indicator,
        "value": scored.value.sum() + nothing,
        "unit": rows.unit.iloc[0],
        "occupation": scored.value[is_occupation].sum() + nothing,
        "transformation": scored.value[~is_occupation].sum() + nothing,
        "rows_left_out": len(rows) - len(scored),
    } | _range(scored)


def score(
    run: str | Path | Run,
    inventory: str | Path | pd.DataFrame,
    *,
    indicator: str | None = None,
    fallback: str | None = None,
    allow_missing: bool = False,
    out: str | Path | None = None,
    **table_options: str | None,
) -> Score:
    """Score a table of `flow`, `amount`, `unit`, and `location` or `latitude` and `longitude`.

    A row takes its pixel's factor, or else its location's, or else that of the location `fallback`. A row
    with none is an error, unless `allow_missing`. `out` names a CSV file for the rows, or an Excel file for
    all three tables.
    """
    run, problems = open_run(run), Problems()
    with problems.collect():
        indicators = chosen_indicators(run, indicator)
    with problems.collect():
        fallback = None if fallback is None else require_location(run, fallback)
    with problems.collect():
        table, rows = read_inventory(run, inventory, TableOptions.of(table_options))
    if out is not None:
        with problems.collect():
            _check_out(Path(out), inventory)
    problems.raise_any()
    results = {name: _contributions(run, name, rows, fallback) for name in indicators}
    lacking = pd.DataFrame({name: result.value.isna() for name, result in results.items()})
    if not allow_missing:
        wrong = lacking.any(axis="columns").to_numpy()
        table.refuse(wrong, lambda row: _why_missing(run, rows.loc[row], list(lacking.columns[lacking.loc[row]])))
    for name in lacking.columns[lacking.any()]:
        lines = rows.line[lacking[name]]
        warn(f"{name}: {len(lines):,} of {len(rows):,} rows have no factor and are left out: line {listing(lines)}.")
    if fallback is not None or not run.record["region"]["is_world"]:  # GLO is what RoW means
        _warn_of_fallbacks(table, results, fallback or whole_region(run))
    _warn_of_remarks(run, results)
    split = [
        (name, part.removeprefix("from_"), result[part].sum(min_count=1), result_unit(run, name))
        for name, result in results.items()
        for part in result.filter(regex="^from_")
    ]
    tables = [
        pd.DataFrame([_total(name, result) for name, result in results.items()]),
        pd.concat(results.values(), ignore_index=True),
        pd.DataFrame(split, columns=["indicator", "part", "value", "unit"]),
    ]
    result = Score(*(frame.assign(note="illustrative") if run.record["illustrative"] else frame for frame in tables))
    if out is not None:
        _write(result, Path(out))
    return result


def _write(result: Score, out: Path) -> None:
    if out.suffix.lower() == ".csv":
        write_csv(result.rows, out)
        return
    from landfactor.tables.workbooks import workbook

    sheets = {name: table for name, table in vars(result).items() if len(table)}
    with atomic(out) as temporary:
        temporary.write_bytes(workbook(sheets, "landfactor score"))


def _check_out(out: Path, inventory: str | Path | pd.DataFrame) -> None:
    protect_runs(out)
    if out.suffix.lower() not in (".csv", ".xlsx") or out.is_dir():
        raise LandfactorError(f"{out}: the rows are written as CSV or Excel. Give a file that ends in .csv or .xlsx.")
    if (
        not isinstance(inventory, pd.DataFrame)
        and out.exists()
        and Path(inventory).exists()
        and out.samefile(inventory)
    ):
        raise LandfactorError(f"{out}: is the inventory. Give another name with --out.")
