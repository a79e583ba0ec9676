"""One set of factors against another: a run, or a published table."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, about, listing, suggestion, warn
from landfactor.files import from_text
from landfactor.flows import KINDS, all_classes, ef_class
from landfactor.flows.exchanges import occupied_class, parse_exchange
from landfactor.runs.differences import differing_settings
from landfactor.runs.folder import BUILTIN, Run, chosen_indicators, open_run
from landfactor.runs.indicators import kinds_of, result_unit
from landfactor.runs.land_uses import has_land_uses, land_uses
from landfactor.runs.places import are_named, code_of, whole_region
from landfactor.tables.reader import Table, TableOptions, read_table
from landfactor.units import convert

_FLOW, _LOCATION = ("flow", "ecoinvent_name", "flow_name", "name"), ("location", "country", "iso2", "iso3")
_UNIT = ("unit", "units")
_KEYS = ["indicator", "flow", "location"]
_OVERALL = ("GLO", "ALL", "")
_COUNTS = ["shared", "only_a", "only_b", "from_zero", "to_zero"]
M2_PER_KM2 = 1e6
LITTLE_LAND = 0.01  # of the mapped land; so much may lack a factor in a total without a warning
Source: TypeAlias = str | Path | Run | pd.DataFrame


@dataclass(frozen=True)
class Comparison:
    """`summary` has a row for each indicator and flow; `pairs` has every pair, the largest difference first.

    For two runs, `totals` has each location's sum of factor x area, `settings` what differs between their pipelines,
    and `maps` the files that were written.
    """

    summary: pd.DataFrame
    pairs: pd.DataFrame
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    settings: pd.DataFrame = field(default_factory=pd.DataFrame)
    maps: list[Path] = field(default_factory=list)


@cache
def _kind_and_class(name: str) -> tuple[str, str]:
    """The class is "" for a name that is no land class."""
    name = re.sub(r"\s*\(Area.*\)$", "", name)  # EF's tables append the flow's property and unit
    try:
        kind, land_class, _ = parse_exchange(name, lambda _: False)
    except LandfactorError:
        return "", ""
    return kind, land_class or ""


def _value_columns(table: Table, indicators: list[str], chosen: str | None) -> dict[str, str]:
    named = {name: name for name in indicators if table.has(name)}
    value = next((name for name in ("value", "factor", "amount", "cf") if table.has(name)), None)
    if not named and value and (chosen or len(indicators) == 1 or table.has("indicator")):
        return {chosen or indicators[0]: value}
    if not named:
        remedy = "Say which indicator it holds with --indicator" if value else "Name a column after the indicator"
        raise LandfactorError(f"{table.path}: has no column for {listing(indicators)}. {remedy}.")
    return named


def _from_table(source: Source, indicators: list[str], chosen: str | None, options: TableOptions) -> pd.DataFrame:
    assert not isinstance(source, Run)
    table = read_table(source, [_FLOW, _LOCATION], options)
    kinds, flows = zip(*map(_kind_and_class, table.text(_FLOW)))
    if unknown := sorted({name for name, flow in zip(table.text(_FLOW), flows) if flow == ""}):
        warn(f"{table.path}: {len(unknown)} flows are no EF land class and are left out: {listing(unknown, 4)}.")
    stated = [text.lower() or "occupation" for text in table.text_or_blank("kind")]
    common: dict[str, Any] = {"kind": [own if own in ("to", "from") else other for own, other in zip(kinds, stated)]}
    if table.has("indicator"):
        common["indicator"] = [text.lower() for text in table.text("indicator")]
    common |= {"flow": flows, "location": [from_text(text) for text in table.text(_LOCATION)]}
    frames = [
        pd.DataFrame({"indicator": name} | common).assign(
            value=table.numbers(column, gaps=True),
            unit=table.unit(column) or (table.text(_UNIT) if table.has(_UNIT) else ""),
        )
        for name, column in _value_columns(table, indicators, chosen).items()
    ]
    rows = pd.concat(frames).dropna(subset=["flow", "value"])
    return rows[rows.flow != ""]


def _is_run(source: Source) -> bool:
    if isinstance(source, Run | pd.DataFrame):
        return isinstance(source, Run)
    return str(source).lower().startswith(BUILTIN) or Path(source).is_dir()


def _kinds(run: Run, indicator: str | None, kind: str | None) -> dict[str, str]:
    """The kind of factor to compare for each indicator: by default occupation, or `to` for one that has none."""
    indicators = chosen_indicators(run, indicator)
    if kind is None:
        return {name: kinds_of(run, name)[0] for name in indicators}
    kind = "to" if kind.lower() == "transformation" else kind.lower()
    if kind not in KINDS:
        raise LandfactorError(f'"{kind}" is no kind of factor. {suggestion(kind, KINDS)}')
    kinds = {name: kind for name in indicators if kind in kinds_of(run, name)}
    if not kinds:
        raise LandfactorError(f'{run.label}: has no "{kind}" factors of {listing(indicators)}. Leave --kind out.')
    return kinds


def _in_unit_of(run: Run, rows: pd.DataFrame, source: Source) -> pd.Series:
    """Values without a unit are in the run's, as the manual asks."""
    scales = {}
    for name, kind, unit in rows[["indicator", "kind", "unit"]].drop_duplicates().itertuples(index=False):
        with about("the table" if isinstance(source, pd.DataFrame) else str(getattr(source, "label", source))):
            wanted = run.record["indicators"][name]["unit" if kind == "occupation" else "transformation_unit"]
            if unit and unit.endswith("permanent") != wanted.endswith("permanent"):
                raise LandfactorError(f"has {name} in {unit}, not in {wanted}. Run both with one transformation.")
            scales[name, unit] = 1.0 if unit in ("", wanted) else convert(1.0, unit, wanted)
    return rows.value * [scales[key] for key in zip(rows.indicator, rows.unit)]


def _factors(source: Source, run: Run, kinds: dict[str, str], chosen: str | None, options: TableOptions) -> pd.Series:
    """One side's values by `_KEYS`, in the units of `run`."""
    rows = source.factors if isinstance(source, Run) else _from_table(source, list(kinds), chosen, options)
    rows = rows[rows.kind == rows.indicator.map(kinds)]
    rows = rows.assign(value=_in_unit_of(run, rows, source))
    if are_named(run):
        rows = rows.assign(location=rows.location.map({name: code_of(name) for name in set(rows.location)}))
    if clashes := int((rows.groupby(_KEYS).value.nunique() > 1).sum()):
        warn(
            f"{clashes} pairs of flow and location have several values, such as two names of one EF class; "
            "their mean is used."
        )
    if isinstance(source, Run) and source.record["illustrative"]:
        warn(f"{source.label}: is illustrative, since some of its inputs are generated.")
    return rows.groupby(_KEYS).value.mean()


def _agreement(rows: pd.DataFrame) -> pd.Series:
    both = rows.dropna(subset=["a", "b"])
    is_ranked = len(both) > 2 and both.a.nunique() > 1 and both.b.nunique() > 1
    ratios = (both.a / both.b)[both.b != 0]
    return pd.Series(
        {
            "shared": len(both),
            "only_a": rows.b.isna().sum(),
            "only_b": rows.a.isna().sum(),
            "rank_correlation": both.a.corr(both.b, method="spearman") if is_ranked else np.nan,
            "median_ratio": ratios.median() if len(ratios) else np.nan,
            # A change from zero has no ratio.
            "from_zero": ((both.b == 0) & (both.a != 0)).sum(),
            "to_zero": ((both.a == 0) & (both.b != 0)).sum(),
            "median_difference": (both.a - both.b).median(),
        }
    )


def _totals_of(run: Run, factors: pd.Series, indicators: list[str], flows: list[str] | None) -> pd.Series:
    """By indicator and location, the sum over the mapped land uses of factor x area. Unmapped locations have none."""
    land = land_uses(run, indicators)
    mapped = pd.MultiIndex.from_frame(land[["indicator", "location"]].drop_duplicates())
    land = land[land.flow.isin(flows or list(all_classes()))]
    factor = land.join(factors, on=_KEYS).value
    factor = factor.fillna(land.assign(flow=land.flow.map(ef_class)).join(factors, on=_KEYS).value)
    for name, own in land[land.location == whole_region(run)].groupby("indicator"):
        lacking = own[factor[own.index].isna()]
        if (share := lacking.area_km2.sum() / own.area_km2.sum()) > LITTLE_LAND:
            classes = listing((f'"{flow}"' for flow in lacking.flow), 4)
            warn(f"{run.label}: the total of {name} leaves out {share:.0%} of the land, with no factor: {classes}.")
    totals = (factor * land.area_km2 * M2_PER_KM2).groupby([land.indicator, land.location]).sum(min_count=1)
    # A location whose map has none of the `flows` has a total of 0.
    return totals.reindex(mapped, fill_value=0.0)


def _totals(
    runs: dict[str, Run], factors: dict[str, pd.Series], indicators: list[str], flows: list[str] | None
) -> pd.DataFrame:
    """Empty for a run of an earlier release, which did not keep the areas."""
    if not all(map(has_land_uses, runs.values())):
        return pd.DataFrame()
    sides = {side: _totals_of(run, factors[side], indicators, flows) for side, run in runs.items()}
    totals = pd.concat(sides, axis="columns", join="inner").reset_index()
    totals = totals[totals.location.isin([name for name in runs["a"].record["area_km2"] if _is_one_land(runs, name)])]
    units = {name: result_unit(runs["a"], name) for name in indicators}
    return totals.assign(difference=totals.a - totals.b, unit=totals.indicator.map(units)).reset_index(drop=True)


def _is_one_land(runs: dict[str, Run], location: str) -> bool:
    """Whether both runs have a location, and mean the same land by it. One's ALL need not be the other's."""
    first, second = (run.record["area_km2"].get(location, np.nan) for run in runs.values())
    return bool(np.isclose(first, second, rtol=LITTLE_LAND, atol=0))


def _pairs(factors: dict[str, pd.Series], flows: list[str] | None) -> pd.DataFrame:
    """Both sides' values, of the flows that they share in some location."""
    pairs = pd.concat(factors, axis="columns").reset_index()
    pairs = pairs[~pairs.location.isin(_OVERALL) & (pairs.flow.isin(flows) if flows else True)]
    pairs = pairs[(pairs.a.notna() & pairs.b.notna()).groupby([pairs.indicator, pairs.flow]).transform("any")]
    if pairs.empty:
        raise LandfactorError("The two sides share no indicator, flow and location. Check their names and codes.")
    return pairs


def compare(
    a: Source,
    b: Source,
    *,
    indicator: str | None = None,
    flows: list[str] | None = None,
    kind: str | None = None,
    maps: str | Path | None = None,
    **table_options: str | None,
) -> Comparison:
    """Compare factors by location. One side is a run; ratios are a over b, and differences a less b.

    A table has a flow and a location column, and either `value` or a column for each indicator. Its values are in
    the run's unit, unless their heading or a `unit` column states another. `kind` is occupation, to or from. `maps`
    names a folder for maps of the difference between two runs on one grid.
    """
    sides = {name: open_run(side) if _is_run(side) else side for name, side in {"a": a, "b": b}.items()}  # type: ignore[arg-type]
    runs = {name: side for name, side in sides.items() if isinstance(side, Run)}
    if not runs:
        raise LandfactorError("Neither side is a finished run. Give at least one run's folder.")
    if maps is not None and len(runs) < 2:
        raise LandfactorError("A table has no maps. Give two runs, or leave --maps out.")
    run = next(iter(runs.values()))
    kinds = _kinds(run, indicator, kind)
    options = TableOptions.of(table_options)
    flows = [occupied_class(flow) for flow in ([flows] if isinstance(flows, str) else flows)] if flows else None
    factors = {name: _factors(side, run, kinds, indicator, options) for name, side in sides.items()}
    pairs = _pairs(factors, flows)
    summary = pairs.groupby(["indicator", "flow"])[["a", "b"]].apply(_agreement).reset_index()
    summary = summary.astype(dict.fromkeys(_COUNTS, int)).assign(kind=summary.indicator.map(kinds))
    pairs = pairs.dropna().assign(difference=pairs.a - pairs.b).sort_values("difference", key=abs, ascending=False)
    pairs = pairs.reset_index(drop=True)
    if len(runs) < 2:
        return Comparison(summary, pairs)
    shared = {name: kinds[name] for name in kinds if name in set(summary.indicator)}
    files = []
    if maps is not None:
        from landfactor.runs.difference_maps import write_difference_maps  # slow to import

        files = write_difference_maps(runs["a"], runs["b"], shared, flows, Path(maps))
    totals = _totals(runs, factors, list(shared), flows)
    return Comparison(summary, pairs, totals, differing_settings(runs["a"], runs["b"]), files)
