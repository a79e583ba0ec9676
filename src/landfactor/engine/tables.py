"""From sums to the tables of a run."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from landfactor.arrays import Array
from landfactor.engine.job import Job, Rules
from landfactor.engine.sums import Sums
from landfactor.engine.weights import Average, Averaging
from landfactor.flows import KINDS, all_classes, transformation_scale
from landfactor.geo.statistics import Summary
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Choice, Lacking, Uncertain
from landfactor.indicators.protocol import Indicator
from landfactor.parameters import bundled
from landfactor.runs.folder import COLUMNS
from landfactor.sources.legends import zone_names

ROWS_AT_ONCE = 50_000
NO_DATA = "no data on its land"
FROM_UNSPECIFIED = (
    'EF counts unspecified land as built over, so "from" it is a large credit, meant to cancel a "to unspecified". '
    "Alone it rewards not knowing the former use; name that use if you can."
)
_NOT_SCALED = ("area_km2", "coverage", "weight_")
_FOR_TRACING = ["land", "reference", "current", "is_overall"]
_OPPOSITE_ENDS = {"p05": "p95", "p95": "p05", "ci95_low": "ci95_high", "ci95_high": "ci95_low"}


def _statistics(calculation: Calculation, summary: Summary) -> dict[str, Array]:
    """Columns with a value for each of the summary's locations."""
    mean = summary.mean
    reference = summary.companions[:, 0]
    columns = {
        "place": summary.groups,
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
    return columns


def _repeated(text: str, count: int) -> Array:
    """np.full would make a new string for each row."""
    return np.array([text], object).repeat(count)


def _chosen_rows(
    statistics: Mapping[Average, dict[str, Array]], in_turn: Sequence[Choice], locations: Array
) -> Iterator[dict[str, Array]]:
    """Each location takes the first choice that has data there."""
    is_left = locations.copy()
    for choice in in_turn:
        found = statistics.get(Average(choice.variant, choice.over))
        if found is None:
            continue
        is_taken = is_left[found["place"]] & (found["area_km2"] > 0)
        rows = {name: column[is_taken] for name, column in found.items()}
        is_left[rows["place"]] = False
        if choice.coverage_over:
            other = statistics[Average(choice.variant, choice.coverage_over)]
            rows["coverage"] = other["coverage"][np.searchsorted(other["place"], rows["place"])]
        labels = {"basis": choice.basis, "land": choice.over or "all land"}
        yield rows | {name: _repeated(text, len(rows["place"])) for name, text in labels.items()}


def occupation_table(job: Job, calculation: Calculation, averaging: Averaging, sums: Sums) -> pd.DataFrame:
    """Indexed by location and flow; a pair without a value has no row."""
    statistics = {
        average: _statistics(calculation, Summary.merged(sums.by_location[place]))
        for average, place in averaging.places.items()
        if place in sums.by_location
    }
    parts = [
        rows | {"flow": _repeated(flow, len(rows["place"]))}
        for flow, choices in averaging.choices.items()
        for in_turn, locations in choices.items()
        for rows in _chosen_rows(statistics, in_turn, locations)
    ]
    parts = parts or [dict.fromkeys(("place", "flow", "value"), np.zeros(0, int))]
    places = np.concatenate([rows.pop("place") for rows in parts])
    order = np.argsort(places, kind="stable")
    places = places[order]
    # Each column leaves the parts as it enters the table, since there can be millions of rows.
    columns = {name: np.concatenate([rows.pop(name) for rows in parts])[order] for name in list(parts[0])}
    names = np.array(job.region.locations, object)[places]
    index = pd.MultiIndex.from_arrays([names, columns.pop("flow")], names=["location", "flow"])
    return pd.DataFrame(columns | {"is_overall": places >= len(job.region.ids)}, index, copy=False)


def transformation_unit(indicator: Indicator, is_permanent: bool) -> str:
    return f"{indicator.unit.name}, permanent" if is_permanent else f"{indicator.unit.result}/m2"


def _remarks(calculation: Calculation, rows: pd.DataFrame, kind: str) -> pd.Series:
    remarks = rows.flow.map({flow: calculation.remark(flow) for flow in calculation.flows})
    is_credit = rows.flow.isin(["unspecified", "unspecified, used"]) & (rows.value < 0) & (kind == "from")
    return remarks.where(~is_credit, FROM_UNSPECIFIED)


def _rows_of_kind(rules: Rules, calculation: Calculation, occupation: pd.DataFrame, kind: str) -> pd.DataFrame:
    indicator = calculation.indicator
    is_permanent = rules.is_permanent
    classes = [all_classes()[flow] for flow in occupation.flow]
    years = np.array(list(map(rules.regeneration.years, occupation.location, occupation.flow)))
    scale = transformation_scale(kind, years, is_permanent)
    scaled = [column for column in occupation.select_dtypes("float").columns if not column.startswith(_NOT_SCALED)]
    rows = occupation.assign(**{column: occupation[column] * scale + 0.0 for column in scaled})  # + 0 turns -0 into 0
    if kind == "from":
        rows = rows.assign(std=rows["std"].abs()).rename(columns=_OPPOSITE_ENDS)
    if "ci95_low" in rows:  # 1 where the factor's sign is not certain
        is_either = (rows.ci95_low <= 0) & (rows.ci95_high >= 0)
        rows["includes_zero"] = is_either.astype(float).where(rows.ci95_low < rows.ci95_high)
    rows["remark"] = _remarks(calculation, rows, kind)
    unit = indicator.unit.name if kind == "occupation" else transformation_unit(indicator, is_permanent)
    return rows.assign(indicator=indicator.name, kind=kind, unit=unit, flow_uuid=[own.uuids[kind] for own in classes])


def _all_kinds(job: Job, name: str, table: pd.DataFrame) -> pd.DataFrame:
    occupation = table.drop(columns=_FOR_TRACING).reset_index()
    kinds = [_rows_of_kind(job.rules, job.calculations[name], occupation, kind) for kind in KINDS]
    return pd.concat(kinds).sort_index(kind="stable")


def _factor_columns(job: Job, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """A remark depends on the flow and the sign alone, so a row of each shows whether there is any."""
    samples = []
    for name in job.calculations:
        table = tables[name]
        kinds = pd.DataFrame({"flow": table.index.codes[1], "sign": np.sign(table.value.to_numpy())})
        samples.append(_all_kinds(job, name, table[~kinds.duplicated().to_numpy()]))
    joined = pd.concat(samples)
    others = [column for column in joined.columns if column not in (*COLUMNS, "remark")]
    if (joined.remark != "").any():
        others.append("remark")
    return [*COLUMNS, *others]


def factor_blocks(job: Job, tables: Mapping[str, pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Occupation, `to` and `from` rows of all indicators, a part at a time, since they can be millions."""
    columns = _factor_columns(job, tables)
    for name in job.calculations:
        for start in range(0, len(tables[name]), ROWS_AT_ONCE):
            yield _all_kinds(job, name, tables[name].iloc[start : start + ROWS_AT_ONCE]).reindex(columns=columns)


def quality_table(job: Job, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    qualities = {name: tables[name][["land", "reference", "current"]] for name in job.calculations}
    return pd.concat(qualities, names=["indicator"]).reset_index()


def missing_table(job: Job, name: str, averaging: Averaging, table: pd.DataFrame) -> pd.DataFrame:
    """The pairs of location and flow that one indicator's table lacks, and why."""
    locations = np.array(job.region.locations, object)
    flows = np.array(list(averaging.choices), object)
    reasons = np.empty((len(flows), len(locations)), object)
    method = job.calculations[name].method
    for of_flow, (flow, choices) in zip(reasons, averaging.choices.items()):
        of_flow[:] = "not mapped"
        of_flow[sum(choices.values(), np.zeros(len(locations), bool))] = NO_DATA
        if isinstance(method, Lacking) and (own := method.lacking(flow)):
            text, holds = own
            of_flow[holds] = text
    is_lacking = np.ones(reasons.shape, bool)
    rows = pd.Index(flows).get_indexer(table.index.get_level_values("flow"))
    is_lacking[rows, pd.Index(locations).get_indexer(table.index.get_level_values("location"))] = False
    flow_places, places = np.nonzero(is_lacking)
    columns = {"location": locations[places], "flow": flows[flow_places], "reason": reasons[is_lacking]}
    return pd.DataFrame({"indicator": name, **columns})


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


def zone_table(zone_km2: Mapping[tuple[str, str, str], float]) -> pd.DataFrame:
    rows = [(*key, km2) for key, km2 in sorted(zone_km2.items())]
    return pd.DataFrame(rows, columns=["location", "input", "zone", "area_km2"])


def parameter_table(job: Job) -> pd.DataFrame:
    rows = []
    for name, calculation in job.calculations.items():
        for flow in (None, *calculation.flows):
            for found in calculation.parameters(flow):
                setting = f"{found.value:.6g}" if isinstance(found.value, float) else str(found.value)
                rows.append((name, flow or "", found.name, setting, found.unit, found.source, found.status))
    return pd.DataFrame(rows, columns=["indicator", "flow", "parameter", "setting", "unit", "source", "status"])
