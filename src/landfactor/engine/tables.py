"""From sums to the tables of a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from landfactor.engine.job import Job
from landfactor.engine.sums import Sums
from landfactor.engine.weights import Average, Averaging
from landfactor.flows import KINDS, land_classes, transformation_scale
from landfactor.geo.statistics import Summary
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Uncertain
from landfactor.indicators.protocol import Indicator
from landfactor.parameters import bundled
from landfactor.runs.folder import COLUMNS
from landfactor.sources.legends import zone_names

NO_DATA = "no data on its land"
_NOT_SCALED = ("area_km2", "coverage")
_FOR_TRACING = ["land", "reference", "current", "is_overall"]
_OPPOSITE_ENDS = {"p05": "p95", "p95": "p05", "ci95_low": "ci95_high", "ci95_high": "ci95_low"}


def _statistics(calculation: Calculation, summary: Summary) -> pd.DataFrame:
    mean = summary.mean
    reference = summary.companions[:, 0]
    columns = {
        "value": mean,
        "area_km2": summary.weight,
        "std": summary.std,
        "coverage": summary.coverage,
        "p05": summary.quantile(0.05),
        "p95": summary.quantile(0.95),
        "reference": reference,
        "current": reference + mean if calculation.indicator.more_is_worse else reference - mean,
    }
    error_terms = summary.companions[:, 1:]
    if error_terms.shape[1] and isinstance(calculation.method, Uncertain):
        below, above = calculation.method.interval(error_terms)
        columns |= {"ci95_low": mean - below, "ci95_high": mean + above}
    return pd.DataFrame(columns, summary.groups)


def occupation_table(job: Job, calculation: Calculation, averaging: Averaging, sums: Sums) -> pd.DataFrame:
    """Indexed by location and flow; a pair without a value has no row."""
    averages = list(averaging.wanted)
    statistics = {
        averages[place]: _statistics(calculation, Summary.merged(parts)) for place, parts in sums.by_location.items()
    }
    frames = []
    for flow, choices in averaging.choices.items():
        for choice, locations in choices.items():
            found = statistics.get(Average(choice.variant, choice.over))
            if found is None:
                continue
            rows = found[locations[found.index] & (found.area_km2 > 0)]
            if choice.coverage_over:
                rows = rows.assign(coverage=statistics[Average(choice.variant, choice.coverage_over)].coverage)
            frames.append(rows.assign(flow=flow, basis=choice.basis, land=choice.over or "all land"))
    table = pd.concat(frames) if frames else pd.DataFrame(columns=["flow", "value"], index=np.zeros(0, int))
    table = table.sort_index(kind="stable")
    names = np.array(job.region.locations, object)[table.index]
    return table.assign(location=names, is_overall=table.index >= len(job.region.ids)).set_index(["location", "flow"])


def transformation_unit(indicator: Indicator, is_permanent: bool) -> str:
    return f"{indicator.unit.name}, permanent" if is_permanent else f"{indicator.unit.result}/m2"


def _rows_of_kind(indicator: Indicator, occupation: pd.DataFrame, kind: str, is_permanent: bool) -> pd.DataFrame:
    classes = [land_classes()[flow] for flow in occupation.flow]
    scale = transformation_scale(kind, np.array([found.regeneration_years for found in classes]), is_permanent)
    scaled = [column for column in occupation.select_dtypes("float").columns if column not in _NOT_SCALED]
    rows = occupation.assign(**{column: occupation[column] * scale + 0.0 for column in scaled})  # + 0 turns -0 into 0
    if kind == "from":
        rows = rows.assign(std=rows["std"].abs()).rename(columns=_OPPOSITE_ENDS)
    if "ci95_low" in rows:  # 1 where the factor's sign is not certain
        is_either = (rows.ci95_low <= 0) & (rows.ci95_high >= 0) & (rows.ci95_low < rows.ci95_high)
        rows["includes_zero"] = is_either.astype(float).where(rows.ci95_low.notna())
    unit = indicator.unit.name if kind == "occupation" else transformation_unit(indicator, is_permanent)
    return rows.assign(indicator=indicator.name, kind=kind, unit=unit, flow_uuid=[own.uuids[kind] for own in classes])


def factor_table(job: Job, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Occupation, `to` and `from` rows of all indicators."""
    frames = []
    for name, calculation in job.calculations.items():
        occupation = tables[name].drop(columns=_FOR_TRACING).reset_index()
        kinds = [_rows_of_kind(calculation.indicator, occupation, kind, job.rules.is_permanent) for kind in KINDS]
        frames.append(pd.concat(kinds).sort_index(kind="stable"))
    joined = pd.concat(frames, ignore_index=True)
    return joined[[*COLUMNS, *(column for column in joined.columns if column not in COLUMNS)]]


def quality_table(job: Job, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    qualities = {name: tables[name][["land", "reference", "current"]] for name in job.calculations}
    return pd.concat(qualities, names=["indicator"]).reset_index()


def missing_table(job: Job, name: str, averaging: Averaging, table: pd.DataFrame) -> pd.DataFrame:
    """The pairs of location and flow that one indicator's table lacks, and why."""
    locations = np.array(job.region.locations, object)
    present = {flow: rows.index.get_level_values("location") for flow, rows in table.groupby("flow")}
    frames = []
    for flow, choices in averaging.choices.items():
        is_lacking = ~pd.Index(locations).isin(present.get(flow, []))
        has_land = sum(choices.values(), np.zeros(len(locations), bool))
        reason = np.where(has_land, NO_DATA, "not mapped")
        columns = {"indicator": name, "location": locations[is_lacking], "flow": flow, "reason": reason[is_lacking]}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _zone_labels(zoning: str | None) -> list[str]:
    if zoning is None:
        return ["all"]
    if zoning == "ecozone":
        return ["no zone", *(f"{row.gez} {row.name}" for row in bundled("ecozones").itertuples())]
    return ["no zone", *zone_names(zoning)]


def distribution_table(job: Job, sums: Mapping[str, Sums]) -> pd.DataFrame:
    """Percentiles over the whole region, by zone and mapped class."""
    labels = np.array(_zone_labels(job.zoning), object)
    frames = []
    for name in job.calculations:
        for (layer, land_class), parts in sorted(sums[name].by_zone.items()):
            summary = Summary.merged(parts)
            columns = {"indicator": name, "layer": layer, "zone": labels[summary.groups], "land": land_class}
            columns |= {"area_km2": summary.weight, "mean": summary.mean}
            columns |= {f"p{percent:02}": summary.quantile(percent / 100) for percent in (5, 25, 50, 75, 95)}
            frames.append(pd.DataFrame(columns)[summary.weight > 0])
    if not frames:
        return pd.DataFrame(columns=["indicator", "layer", "zone", "land"])
    return pd.concat(frames, ignore_index=True)


def parameter_table(job: Job) -> pd.DataFrame:
    rows = []
    for name, calculation in job.calculations.items():
        for flow in (None, *calculation.flows):
            for found in calculation.parameters(flow):
                setting = f"{found.value:.6g}" if isinstance(found.value, float) else str(found.value)
                rows.append((name, flow or "", found.name, setting, found.unit, found.source, found.status))
    return pd.DataFrame(rows, columns=["indicator", "flow", "parameter", "setting", "unit", "source", "status"])
