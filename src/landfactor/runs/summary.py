"""A few rows that stand for a run, in a terminal or a notebook."""

from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from landfactor.flows import all_classes
from landfactor.runs.record import IndicatorRecord

if TYPE_CHECKING:
    from landfactor.runs.folder import Run

ROWS = 8
_KINDS = {"occupation": "occupation", "to": "transformation to"}
BASIS = (
    "basis is the land that a factor is a mean over: the flow's own (occurs), its parent class's (parent), "
    "all the location's (region), its used land (used), or the zone's reference forest (reference)."
)


class Headline(NamedTuple):
    title: str
    table: pd.DataFrame
    remarks: list[str]


def flows_that_matter(rows: pd.DataFrame, described: IndicatorRecord) -> pd.DataFrame:
    """One location's factors of one kind: mapped flows first, by their effect, and without repeats or zeros."""
    # Nobody asks what snow and ice would do to a place that has none.
    is_natural = rows.flow.map(lambda flow: all_classes()[flow].use == "natural").astype(bool)
    is_foreign = is_natural & (rows.basis == "region") & ~rows.flow.isin(described["mapped_flows"])
    rows = rows if is_foreign.all() else rows[~is_foreign]
    is_on_its_land = (rows.basis == "occurs") | (rows.kind != "occupation")  # all of `to` may lie on one land
    ranks = {
        "is_mapped": rows.flow.isin(described["mapped_flows"]) & is_on_its_land,
        "occurs": rows.basis == "occurs",
        "effect": (rows.value * rows.area_km2).abs(),
    }
    ranked = rows.assign(**ranks).sort_values(list(ranks), ascending=False, kind="stable")
    is_zero = ranked.value.abs() <= 1e-9 * ranked.value.abs().max()
    telling = ranked if is_zero.all() else ranked[~is_zero]
    # A parent with one mapped child, and a child without land of its own, only repeat a row.
    return telling.drop_duplicates(["value", "area_km2"])


def _range(row: Any, scale: float) -> str:
    return f"{row.ci95_low * scale:.3g} to {row.ci95_high * scale:.3g}" if row.ci95_low < row.ci95_high else ""


def headlines(run: "Run") -> list[Headline]:
    """For each indicator, of the whole region."""
    location = list(run.record["area_km2"])[-1]
    factors = run._factors_of(location)
    note = " (illustrative)" if run.record["illustrative"] else ""
    found = []
    for name, described in run.record["indicators"].items():
        rows = factors[factors.indicator == name]
        kind = "occupation" if "occupation" in described["kinds"] else "to"
        rows = rows[rows.kind == kind]
        shown = flows_that_matter(rows, described).head(ROWS)
        scale = described["customary_scale"]
        columns = {"flow": shown.flow, described["unit"]: shown.value, described["customary_unit"]: shown.value * scale}
        if "ci95_low" in shown and any(ranges := [_range(row, scale) for row in shown.itertuples()]):
            columns["95% range"] = pd.Series(ranges, shown.index)
        columns |= {"km2": shown.area_km2, "basis": shown.basis, "coverage": shown.coverage.map("{:.0%}".format)}
        title = f"{described['title']} in {location}: {_KINDS[kind]}, {len(shown)} of {len(rows)} flows{note}"
        remarks = [f"{row.flow}: {row.remark}" for row in shown.itertuples() if getattr(row, "remark", "")]
        found.append(Headline(title, pd.DataFrame(columns), remarks))
    return found


def as_html(run: "Run") -> str:
    record = run.record
    parts = [f"<p><b>{escape(record['name'])}</b>, in <code>{escape(run.label)}</code></p>"]
    if record["illustrative"]:
        parts.append("<p><b>Illustrative: some inputs are generated. Do not use these results in an LCA.</b></p>")
    for number, (title, table, remarks) in enumerate(headlines(run)):
        parts.append(f"<details{' open' if number == 0 else ''}><summary>{escape(title)}</summary>")
        parts.append(table.to_html(index=False, border=0, float_format="{:.4g}".format))
        parts += [*(f"<p>{escape(remark)}</p>" for remark in remarks), "</details>"]
    warnings = "".join(f"<li>{escape(text)}</li>" for text in record["warnings"])
    if warnings:
        parts.append(f"<details><summary>Warnings: {len(record['warnings'])}</summary><ul>{warnings}</ul></details>")
    parts.append(
        f"<p>Positive is worse than the reference; {escape(BASIS)} "
        "<code>.factors</code> has every row, and <code>.maps</code> the maps.</p>"
    )
    return "\n".join(parts)
