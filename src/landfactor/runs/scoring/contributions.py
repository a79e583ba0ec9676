"""Each inventory row's factor, and what it contributes to one indicator."""

import pandas as pd

from landfactor.geo.places import EVERYWHERE
from landfactor.runs.folder import RANGE, Run
from landfactor.runs.indicators import kinds_of, result_unit
from landfactor.runs.places import code_in, factors_taken, number_columns, products_of, whole_region, with_product
from landfactor.runs.scoring.sites import pixel_factors, unpaired

SHOWN = ["line", "name", "flow", "kind", "location", "latitude", "longitude", "amount", "amount_unit"]
# Columns for the totals and the warnings, which a result does not show
FOR_TRACING = ["product", "rule", "shared", "is_of_product", "is_unpaired"]
NOT_COUNTED = "not counted"  # the source of a kind of flow that the indicator has no factors for
_OF_A_CREDIT = r' ?A change from ".*'  # the end of a remark, as engine/credits.py writes it
_OF_A_GONE_CLASS = r"It includes the emissions of land whose class is gone[^.]*\. ?"  # in indicators/carbon/recent.py


def asked_places(run: Run, rows: pd.DataFrame) -> pd.Series:
    """Each row's location in the run, or else the code of the place that it names."""
    written = rows.location[rows.place == ""]
    return rows.place.where(rows.place != "", written.map({text: code_in(run, text) for text in written.unique()}))


def location_factors(run: Run, factors: pd.DataFrame, wanted: pd.DataFrame, fallback: str | None) -> pd.DataFrame:
    """`factors_taken` for each `location`, `flow`, `kind` and `product` of `wanted`.

    Without a `fallback`, only GLO and RoW take the run's own mean, as in the exported methods.
    """
    known = {name.casefold(): name for name in products_of(run)} if (wanted["product"] != "").any() else {}
    parts = []
    for product, rows in wanted.groupby(wanted["product"].map(lambda name: known.get(name.casefold(), ""))):
        own = with_product(run, factors, str(product)) if product else factors
        parts.append(factors_taken(run, own, rows, fallback or whole_region(run), is_stated=fallback is not None))
    taken = pd.concat(parts).reindex(wanted.index)
    if fallback is None:
        taken = taken[(taken.rule != "fallback") | wanted.location.isin(EVERYWHERE)].reindex(wanted.index)
    return taken


def _with_pixels(run: Run, factors: pd.DataFrame, rows: pd.DataFrame, taken: pd.DataFrame) -> pd.DataFrame:
    """`taken`, with the pixels' factors in the rows that have them."""
    pixels = pixel_factors(run, factors, rows)
    giving_up = unpaired(rows, pixels)
    pixels = pixels.drop(giving_up)
    taken = taken.assign(is_unpaired=taken.index.isin(giving_up))
    if pixels.empty:
        return taken
    # A pixel shares its location's errors and remarks, but neither its credits nor the emissions of other pixels.
    pixels = pixels.assign(rule="pixel", source="pixel", basis="pixel", shared=rows.place, is_unpaired=False)
    if "remark" in taken:
        remarks = taken.remark.astype(object).fillna("").astype(str)
        pixels["remark"] = remarks.str.replace(f"{_OF_A_CREDIT}|{_OF_A_GONE_CLASS}", "", regex=True)
    return pd.concat([taken.drop(pixels.index), pixels]).reindex(taken.index)


def contributions(run: Run, indicator: str, rows: pd.DataFrame, fallback: str | None) -> pd.DataFrame:
    """A row for each of the inventory's, with its `factor` and `value`, which are NaN if it has none."""
    factors = run.factors[run.factors.indicator == indicator]
    is_counted = rows.kind.isin(kinds_of(run, indicator))
    taken = location_factors(run, factors, rows.assign(location=asked_places(run, rows)), fallback)
    taken = _with_pixels(run, factors, rows[is_counted], taken)
    numbers = number_columns(factors)
    taken = taken.reindex(columns=[*numbers, "rule", "source", "shared", "basis", "remark", "weight", "is_unpaired"])
    taken.loc[~is_counted, numbers] = 0.0
    texts = taken[["rule", "source", "shared", "basis", "remark"]].astype(object).fillna("").astype(str)
    source = texts.source.where(texts.rule != "fallback", texts.source + " (fallback)").where(texts.rule != "", "none")
    return rows[SHOWN].assign(
        indicator=indicator,
        factor=taken.value,
        factor_source=source.where(is_counted, NOT_COUNTED),
        basis=texts.basis,
        value=taken.value * rows.amount + 0.0,
        unit=result_unit(run, indicator),
        **{part: taken[part] * rows.amount + 0.0 for part in numbers if part.startswith("from_")},
        **{f"factor_{end}": taken[end] for end in RANGE if end in numbers},
        place=rows.place,
        remark=texts.remark,
        product=rows["product"],
        rule=texts.rule,
        shared=texts.shared,
        is_of_product=taken.weight.notna(),
        is_unpaired=taken.is_unpaired.astype(bool),
    )
