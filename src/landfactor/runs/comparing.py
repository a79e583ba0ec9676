"""One set of occupation factors against another: a run, or a published table."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, about, listing, warn
from landfactor.files import from_text
from landfactor.flows.exchanges import occupied_class, parse_exchange
from landfactor.geo.regions import country_code
from landfactor.runs.folder import Run, chosen_indicators, open_run
from landfactor.tables.reader import Table, TableOptions, read_table
from landfactor.units import convert

_FLOW, _LOCATION = ("flow", "ecoinvent_name", "flow_name", "name"), ("location", "country", "iso2", "iso3")
_UNIT = ("unit", "units")
_KEYS = ["indicator", "flow", "location"]
_OVERALL = ("GLO", "ALL", "")
Source: TypeAlias = str | Path | Run | pd.DataFrame


@dataclass(frozen=True)
class Comparison:
    """`summary` has a row for each indicator and flow; `pairs` has every pair, the largest difference first."""

    summary: pd.DataFrame
    pairs: pd.DataFrame


@cache
def _occupied_class(name: str) -> str | None:
    """None for a transformation, and "" for a name that is no land class."""
    name = re.sub(r"\s*\(Area.*\)$", "", name)  # EF's tables append the flow's property and unit
    try:
        kind, land_class, _ = parse_exchange(name, lambda _: False)
    except LandfactorError:
        return ""
    return (land_class or "") if kind == "occupation" else None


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
    flows = [_occupied_class(name) for name in table.text(_FLOW)]
    if unknown := sorted({name for name, flow in zip(table.text(_FLOW), flows) if flow == ""}):
        warn(f"{table.path}: {len(unknown)} flows are no EF land class and are left out: {listing(unknown, 4)}.")
    common: dict[str, Any] = {
        name: [text.lower() for text in table.text(name)] for name in ("indicator", "kind") if table.has(name)
    }
    common |= {"flow": flows, "location": [from_text(text) for text in table.text(_LOCATION)]}
    frames = [
        pd.DataFrame({"indicator": name, "kind": "occupation"} | common).assign(
            value=table.numbers(column, gaps=True),
            unit=table.unit(column) or (table.text(_UNIT) if table.has(_UNIT) else ""),
        )
        for name, column in _value_columns(table, indicators, chosen).items()
    ]
    rows = pd.concat(frames).dropna(subset=["flow", "value"])
    return rows[rows.flow != ""]


def _is_run(source: Source) -> bool:
    return isinstance(source, Run) or (not isinstance(source, pd.DataFrame) and Path(source).is_dir())


def _in_unit_of(run: Run, rows: pd.DataFrame, source: Source) -> pd.Series:
    """Values without a unit are in the run's, as the manual asks."""
    scales = {}
    for name, unit in rows[["indicator", "unit"]].drop_duplicates().itertuples(index=False):
        with about("the table" if isinstance(source, pd.DataFrame) else str(getattr(source, "path", source))):
            wanted = run.record["indicators"][name]["unit"]
            scales[name, unit] = convert(1.0, unit or wanted, wanted)
    return rows.value * [scales[key] for key in zip(rows.indicator, rows.unit)]


def _factors(source: Source, run: Run, chosen: str | None, options: TableOptions) -> pd.Series:
    indicators = chosen_indicators(run, chosen)
    side = open_run(source) if _is_run(source) else None  # type: ignore[arg-type]
    rows = side.factors if side else _from_table(source, indicators, chosen, options)
    rows = rows[(rows.kind == "occupation") & rows.indicator.isin(indicators) & ~rows.location.isin(_OVERALL)]
    rows = rows.assign(value=_in_unit_of(run, rows, source))
    if run.record["region"]["are_countries"]:
        rows = rows.assign(
            location=rows.location.map({name: country_code(name) or name for name in set(rows.location)})
        )
    if clashes := int((rows.groupby(_KEYS).value.nunique() > 1).sum()):
        warn(
            f"{clashes} pairs of flow and location have several values, such as two names of one EF class; "
            "their mean is used."
        )
    if side and side.record["illustrative"]:
        warn(f"{side.path}: is illustrative, since some of its inputs are generated.")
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
        }
    )


def compare(
    a: Source, b: Source, *, indicator: str | None = None, flows: list[str] | None = None, **table_options: str | None
) -> Comparison:
    """Compare occupation factors by location. One side is a run; ratios are a over b.

    A table has a flow and a location column, and either `value` or a column for each indicator. Its values are in
    the run's unit, unless their heading or a `unit` column states another.
    """
    if not (_is_run(a) or _is_run(b)):
        raise LandfactorError("Neither side is a finished run. Give at least one run's folder.")
    run, options = open_run(a if _is_run(a) else b), TableOptions.of(table_options)  # type: ignore[arg-type]
    first, second = (_factors(side, run, indicator, options) for side in (a, b))
    pairs = pd.concat({"a": first, "b": second}, axis=1).reset_index()
    if flows:
        pairs = pairs[
            pairs.flow.isin([occupied_class(flow) for flow in ([flows] if isinstance(flows, str) else flows)])
        ]
    pairs = pairs[pairs.eval("a == a and b == b").groupby([pairs.indicator, pairs.flow]).transform("any")]
    if pairs.empty:
        raise LandfactorError("The two sides share no indicator, flow and location. Check their names and codes.")
    summary = pairs.groupby(["indicator", "flow"])[["a", "b"]].apply(_agreement).reset_index()
    pairs = pairs.dropna().assign(difference=pairs.a - pairs.b).sort_values("difference", key=abs, ascending=False)
    return Comparison(summary.astype(dict.fromkeys(["shared", "only_a", "only_b"], int)), pairs.reset_index(drop=True))
