"""From sums to the tables of a run."""

import numpy as np
import pandas as pd

from landfactor.engine.assess import Sums, zoning
from landfactor.engine.job import Job
from landfactor.engine.weights import Averaging
from landfactor.flows import KINDS, land_classes
from landfactor.geo.statistics import Summary
from landfactor.indicators.parameter_tables import zone_names
from landfactor.indicators.protocol import Indicator
from landfactor.parameters import bundled
from landfactor.runs.folder import COLUMNS

NO_DATA = "no data on its land"
_NOT_SCALED = ("area_km2", "coverage")
_FOR_TRACING = ["land", "reference", "current", "is_overall"]
_OPPOSITE_ENDS = {"p05": "p95", "p95": "p05", "ci95_low": "ci95_high", "ci95_high": "ci95_low"}


def _statistics(indicator: Indicator, summary: Summary) -> pd.DataFrame:
    mean, reference = summary.mean, summary.companion(0)
    columns = {"value": mean, "area_km2": summary.weight, "std": summary.std, "coverage": summary.coverage}
    columns |= {"p05": summary.quantile(0.05), "p95": summary.quantile(0.95), "reference": reference}
    columns["current"] = reference + (mean if indicator.more_is_worse else -mean)
    if summary.sums.shape[1] > 5:
        columns |= {"ci95_low": mean - summary.companion(1), "ci95_high": mean + summary.companion(1)}
    return pd.DataFrame(columns, summary.groups)


def occupation_table(job: Job, indicator: Indicator, averaging: Averaging, sums: Sums) -> pd.DataFrame:
    """Indexed by location and flow; a pair without a value has no row."""
    statistics = {key: _statistics(indicator, Summary.merged(parts)) for key, parts in sums.by_location.items()}
    frames = []
    for flow, choices in averaging.choices.items():
        for choice, locations in choices.items():
            if (found := statistics.get((choice.variant, choice.land))) is not None:
                rows = found[locations[found.index] & (found.area_km2 > 0)]
                if choice.coverage_land:
                    rows = rows.assign(coverage=statistics[choice.variant, choice.coverage_land].coverage)
                frames.append(rows.assign(flow=flow, basis=choice.basis, land=choice.land or "all land"))
    table = pd.concat(frames) if frames else pd.DataFrame(columns=["flow", "value"], index=np.zeros(0, int))
    table = table.sort_index(kind="stable")
    names = np.array(job.region.locations, object)[table.index]
    return table.assign(location=names, is_overall=table.index >= len(job.region.ids)).set_index(["location", "flow"])


def transformation_unit(indicator: Indicator, is_permanent: bool) -> str:
    return f"{indicator.unit}, permanent" if is_permanent else f"{indicator.result_unit}/m2"


def factor_table(job: Job, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Occupation, `to` and `from` rows of all indicators."""
    is_permanent, frames = job.pipeline.transformation == "permanent", []
    for name, table in tables.items():
        rows, indicator = table.drop(columns=_FOR_TRACING).reset_index(), job.indicators[name]
        classes = [land_classes()[flow] for flow in rows.flow]
        years = 1.0 if is_permanent else np.array([0.5 * found.regeneration_years for found in classes])
        scaled = [column for column in rows.select_dtypes("float").columns if column not in _NOT_SCALED]
        kinds = []
        for kind, scale in zip(KINDS, (1.0, years, -years)):
            own = rows.assign(**{column: rows[column] * scale + 0.0 for column in scaled})  # adding 0 turns -0 into 0
            own = own.assign(std=own["std"].abs()).rename(columns=_OPPOSITE_ENDS if kind == "from" else {})
            unit = indicator.unit if kind == "occupation" else transformation_unit(indicator, is_permanent)
            kinds.append(
                own.assign(indicator=name, kind=kind, unit=unit, flow_uuid=[found.uuids[kind] for found in classes])
            )
        frames.append(pd.concat(kinds).sort_index(kind="stable"))
    joined = pd.concat(frames, ignore_index=True)
    return joined[[*COLUMNS, *(column for column in joined.columns if column not in COLUMNS)]]


def quality_table(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(
        {name: table[_FOR_TRACING[:3]] for name, table in tables.items()}, names=["indicator"]
    ).reset_index()


def missing_table(job: Job, averagings: dict[str, Averaging], tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    frames, locations = [], np.array(job.region.locations, object)
    for name, averaging in averagings.items():
        have = {flow: rows.index.get_level_values(0) for flow, rows in tables[name].groupby("flow")}
        for flow, choices in averaging.choices.items():
            lacking = ~pd.Index(locations).isin(have.get(flow, []))
            has_land = sum(choices.values(), np.zeros(len(locations), bool))
            reason = np.where(has_land, NO_DATA, "not mapped")[lacking]
            frames.append(
                pd.DataFrame({"indicator": name, "location": locations[lacking], "flow": flow, "reason": reason})
            )
    return pd.concat(frames, ignore_index=True)


def distribution_table(job: Job, sums: dict[str, Sums]) -> pd.DataFrame:
    """Percentiles over the whole region, by zone and mapped class."""
    by = zoning(job)
    zones = (
        [f"{row.gez} {row.name}" for row in bundled("ecozones").itertuples()]
        if by == "ecozone"
        else zone_names(by)
        if by
        else []
    )
    labels, frames = np.array(["no zone" if by else "all", *zones], object), []
    for name, found in sums.items():
        for (layer, land), parts in sorted(found.by_zone.items()):
            summary = Summary.merged(parts)
            columns = {"indicator": name, "layer": layer, "zone": labels[summary.groups], "land": land}
            columns |= {"area_km2": summary.weight, "mean": summary.mean}
            columns |= {f"p{percent:02}": summary.quantile(percent / 100) for percent in (5, 25, 50, 75, 95)}
            frames.append(pd.DataFrame(columns)[summary.weight > 0])
    return (
        pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["indicator", "layer", "zone", "land"])
    )


def parameter_table(job: Job) -> pd.DataFrame:
    rows = [
        (
            name,
            flow or "",
            parameter.name,
            f"{parameter.value:.6g}" if isinstance(parameter.value, float) else str(parameter.value),
            *parameter[2:],
        )
        for name, indicator in job.indicators.items()
        for flow in (None, *indicator.flows)
        for parameter in indicator.parameters(flow)
    ]
    return pd.DataFrame(rows, columns=["indicator", "flow", "parameter", "setting", "unit", "source", "status"])
