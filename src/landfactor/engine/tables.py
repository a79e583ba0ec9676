"""The tables of a run, as its files have them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from landfactor.engine.averaging import Averaging
from landfactor.engine.credits import find_credits
from landfactor.engine.job import Job
from landfactor.engine.means import Means
from landfactor.engine.sums import Sums
from landfactor.engine.transformations import to_table
from landfactor.flows import MIXED_FLOWS, all_classes
from landfactor.geo.statistics import Summary
from landfactor.indicators.protocol import Indicator
from landfactor.parameters import bundled
from landfactor.runs.folder import COLUMNS
from landfactor.runs.remedies import NO_DATA, NO_MIX
from landfactor.sources.legends import zone_names

ROWS_AT_ONCE = 50_000
FROM_UNSPECIFIED = (
    'EF counts unspecified land as built over, so "from" it is a large credit, meant to cancel a "to unspecified". '
    "Alone it rewards not knowing the former use; name that use if you can."
)
_FOR_TRACING = ("land", "reference", "current", "is_overall", "plain", "scale")
_OPPOSITE_ENDS = {"p05": "p95", "p95": "p05", "ci95_low": "ci95_high", "ci95_high": "ci95_low"}


@dataclass(frozen=True)
class Tables:
    """One indicator's results, indexed by location and flow."""

    means: Means
    to: pd.DataFrame
    credits: pd.Series  # the guard's remarks on some rows of `to`
    products: Mapping[str, "Tables"]  # the same, on the land where each grows

    @classmethod
    def of(cls, job: Job, name: str, averaging: Averaging, means: Means) -> "Tables":
        to = to_table(job, name, averaging, means.transformation)
        products = {
            product: cls.of(job, name, averaging, product_means) for product, product_means in means.products.items()
        }
        return cls(means, to, find_credits(job, name, to), products)

    @property
    def occupation(self) -> pd.DataFrame:
        return self.means.occupation

    @property
    def leading(self) -> pd.DataFrame:
        """The occupation factors, or for an indicator without any, `to`."""
        return self.to if self.occupation.empty else self.occupation


def transformation_unit(indicator: Indicator, is_permanent: bool) -> str:
    if "occupation" not in indicator.kinds:
        return indicator.unit.name
    is_for_one_year = is_permanent and not indicator.gives_own_to
    return f"{indicator.unit.name}, permanent" if is_for_one_year else f"{indicator.unit.result}/m2"


def _opposite(to: pd.DataFrame) -> pd.DataFrame:
    signed = [column for column in to if column in ("value", *_OPPOSITE_ENDS) or column.startswith("from_")]
    return to.assign(**{column: 0.0 - to[column] for column in signed}).rename(columns=_OPPOSITE_ENDS)


def _by_flow(table: pd.DataFrame, of_flow: Callable[[str], object]) -> np.ndarray:
    """Each row's value, which is worked out once for each flow."""
    code_of_row, codes = pd.factorize(table.index.codes[1])
    return np.array([of_flow(flow) for flow in table.index.levels[1][codes]], object)[code_of_row]


def _remarks(job: Job, name: str, tables: Tables, table: pd.DataFrame, kind: str) -> pd.Series:
    """Each row's remarks as one text: those of the flow, of the row and of the guard."""
    calculation = job.calculations[name]
    remarks = _by_flow(table, calculation.remark)
    if kind == "from":
        is_mixed = _by_flow(table, MIXED_FLOWS.__contains__).astype(bool)
        remarks[is_mixed & (table.value > 0) & (table.basis != "mix")] = FROM_UNSPECIFIED
    further = [table.remark] if "remark" in table else []
    if kind == "to" and len(tables.credits):
        further.append(tables.credits.reindex(table.index))
    for more in further:
        texts = more.fillna("").to_numpy(object)
        has_more = texts != ""
        remarks[has_more] = [text.strip() for text in remarks[has_more] + " " + texts[has_more]]
    return pd.Series(remarks, table.index, object)


def _rows_of_kind(job: Job, name: str, tables: Tables, table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The finished rows of one kind of factor.

    `table` is a part of the indicator's occupation factors, or of its `to`.
    """
    indicator = job.calculations[name].indicator
    rows = _opposite(table) if kind == "from" else table
    rows = rows.assign(value=rows.value + 0.0, remark=_remarks(job, name, tables, table, kind)).reset_index()
    if "ci95_low" in rows:  # 1 where the factor's sign is not certain
        is_either = (rows.ci95_low <= 0) & (rows.ci95_high >= 0)
        rows["includes_zero"] = is_either.astype(float).where(rows.ci95_low < rows.ci95_high)
    unit = indicator.unit.name if kind == "occupation" else transformation_unit(indicator, job.rules.is_permanent)
    uuids = _by_flow(table, lambda flow: all_classes()[flow].uuids[kind])
    return rows.assign(indicator=name, kind=kind, unit=unit, flow_uuid=uuids)


def _has_remarks(job: Job, name: str, tables: Tables) -> bool:
    calculation = job.calculations[name]
    unspecified = tables.to[tables.to.index.isin(MIXED_FLOWS, level="flow")]
    return bool(
        len(tables.credits)
        or any(len(of_product.credits) for of_product in tables.products.values())
        or any(map(calculation.remark, tables.leading.index.unique("flow")))
        or any("remark" in table and table.remark.any() for table in (tables.occupation, tables.to))
        or (len(unspecified) and _remarks(job, name, tables, unspecified, "from").any())
    )


def factor_columns(job: Job, tables: Mapping[str, Tables]) -> list[str]:
    """The fixed columns, and then those that the run has a use for."""
    columns = list(COLUMNS)
    for name in job.calculations:
        columns += [column for column in tables[name].leading if column not in (*_FOR_TRACING, "remark")]
        columns += ["includes_zero"] if "ci95_low" in tables[name].leading else []
    if any(_has_remarks(job, name, tables[name]) for name in job.calculations):
        columns.append("remark")
    return list(dict.fromkeys(columns))


def _row_numbers(job: Job, table: pd.DataFrame) -> np.ndarray:
    """A number to sort each row by.

    It is ascending, and equal for the same location and flow in any of the run's tables.
    """
    locations, flows = table.index.levels
    location = pd.Index(job.region.locations).get_indexer(locations)[table.index.codes[0]]
    flow = pd.Index(all_classes()).get_indexer(flows)[table.index.codes[1]]
    return location * len(all_classes()) + flow


def rows_in_blocks(job: Job, name: str, tables: Tables) -> Iterator[pd.DataFrame]:
    """An indicator's rows, a block at a time.

    Each location's and flow's occupation, `to` and `from` rows stand together.
    """
    of_kind = {"occupation": tables.occupation, "to": tables.to, "from": tables.to}
    numbers = {kind: _row_numbers(job, table) for kind, table in of_kind.items()}
    for start in range(0, len(job.region.locations) * len(all_classes()), ROWS_AT_ONCE):
        parts = []
        for kind, table in of_kind.items():
            inside = (numbers[kind] >= start) & (numbers[kind] < start + ROWS_AT_ONCE)
            if inside.any():
                parts.append(_rows_of_kind(job, name, tables, table[inside], kind).set_axis(numbers[kind][inside]))
        if parts:
            yield pd.concat(parts).sort_index(kind="stable")


def factor_blocks(job: Job, tables: Mapping[str, Tables]) -> Iterator[pd.DataFrame]:
    """The rows of factors.csv, a part at a time, since they can be millions."""
    columns = factor_columns(job, tables)
    for name in job.calculations:
        for rows in rows_in_blocks(job, name, tables[name]):
            yield rows.reindex(columns=columns)


def quality_table(job: Job, tables: Mapping[str, Tables]) -> pd.DataFrame:
    qualities = {name: tables[name].leading[["land", "reference", "current"]] for name in job.calculations}
    return pd.concat(qualities, names=["indicator"]).reset_index()


def transformation_table(job: Job, tables: Mapping[str, Tables]) -> pd.DataFrame:
    """For each `to`, the land that it is a mean over, and what that land's occupation factor was multiplied by."""
    behind = {name: tables[name].to.reindex(columns=["land", "scale"]) for name in job.calculations}
    return pd.concat(behind, names=["indicator"]).reset_index()


def _mapped_areas(job: Job, averaging: Averaging) -> pd.DataFrame:
    locations = pd.Index(job.region.locations, name="location")
    km2 = pd.DataFrame({name: averaging.areas.own_km2[name] for name in averaging.mapped}, locations, dtype=float)
    areas = km2.rename_axis(columns="flow").stack().rename("area_km2")
    return areas[areas > 0].reset_index()


def land_use_table(job: Job, averagings: Mapping[str, Averaging]) -> pd.DataFrame:
    """The land that is mapped as each class in each location, by indicator, since one may have a map of its own."""
    areas = {name: _mapped_areas(job, averagings[name]) for name in job.calculations}
    return pd.concat(areas, names=["indicator"]).reset_index("indicator")


def _has_row(job: Job, flows: np.ndarray, table: pd.DataFrame) -> np.ndarray:
    """Whether the table has a row for each flow and location, as (flows, locations)."""
    has_row = np.zeros((len(flows), len(job.region.locations)), bool)
    rows = pd.Index(flows).get_indexer(table.index.get_level_values("flow"))
    has_row[rows, pd.Index(job.region.locations).get_indexer(table.index.get_level_values("location"))] = True
    return has_row


def missing_table(job: Job, name: str, averaging: Averaging, tables: Tables) -> pd.DataFrame:
    """The pairs of location and flow that one indicator's tables lack, and why."""
    calculation = job.calculations[name]
    locations = np.array(job.region.locations, object)
    flows = np.array(calculation.flows, object)
    reasons = np.empty((len(flows), len(locations)), object)
    for of_flow, flow in zip(reasons, flows):
        choices = (averaging.occupation or averaging.transformation)[flow]
        of_flow[:] = "not mapped"
        of_flow[sum(choices.values(), np.zeros(len(locations), bool))] = NO_DATA
        if calculation.steps.lacking and (lack := calculation.steps.lacking(flow)):
            text, holds = lack
            of_flow[holds] = text
    is_lacking = ~_has_row(job, flows, tables.leading)
    if calculation.request.mixes_any_under(job.averaging_rules(name).unspecified):
        has_any = ~is_lacking.all(axis=0)
        lacks_mix = np.isin(flows, MIXED_FLOWS)[:, None] & has_any & ~_has_row(job, flows, tables.to)
        reasons[lacks_mix & (~is_lacking | tables.occupation.empty)] = NO_MIX
        is_lacking |= lacks_mix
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
            for parameter in calculation.parameters(flow):
                setting = f"{parameter.value:.6g}" if isinstance(parameter.value, float) else str(parameter.value)
                rows.append(
                    (name, flow or "", parameter.name, setting, parameter.unit, parameter.source, parameter.status)
                )
    return pd.DataFrame(rows, columns=["indicator", "flow", "parameter", "setting", "unit", "source", "status"])
