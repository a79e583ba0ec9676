"""Telling the user where an indicator has no value."""

import pandas as pd

from landfactor.engine.align import NOTABLE_LOSS
from landfactor.engine.job import Job
from landfactor.engine.sums import Sums
from landfactor.errors import LandfactorError, listing, warn
from landfactor.indicators.protocol import Indicator
from landfactor.runs.remedies import NO_DATA

THIN = 0.5  # of a flow's land
INCOMPLETE = 0.9  # of a mapped flow's own land


def _reasons(sums: Sums) -> dict[str, int]:
    return {reason: count for reason, count in sums.pixels.items() if reason not in ("pixels", "without_value")}


def _no_value_anywhere(indicator: Indicator, sums: Sums) -> LandfactorError:
    why = [
        f"{reason.replace('_', ' ')} in {count:,} pixels: "
        + indicator.remedies.get(reason, "check that input, or set fill.")
        for reason, count in _reasons(sums).items()
    ]
    cause = "; ".join(why) or "None of its flows is mapped; check land_use."
    return LandfactorError(f"indicators.{indicator.name}: no location has a value. {cause}")


def _warn_of_pixels(indicator: Indicator, sums: Sums) -> None:
    name = indicator.name
    reasons = _reasons(sums)
    for text, count in (+sums.cautions).items():
        warn(f"{name}: {text.format(count=f'{count:,}')}")
    for reason in sorted(set(reasons) & set(indicator.remedies)):
        warn(f"{name}: {reasons[reason]:,} pixels have no value, because {indicator.remedies[reason]}")
    others = sorted(set(reasons) - set(indicator.remedies))
    if others and sums.pixels["without_value"] > NOTABLE_LOSS * sums.pixels["pixels"]:
        why = listing(f"{reason.replace('_', ' ', 1)} in {reasons[reason]:,}" for reason in others)
        warn(
            f"{name}: {sums.pixels['without_value']:,} of {sums.pixels['pixels']:,} pixels have no value "
            f"({why}). Where those inputs have gaps, as along coasts, set fill on them."
        )


def _warn_of_mapped_flows(name: str, table: pd.DataFrame) -> None:
    """A total of factor x area would take the mean of the rest for this land, or leave it out."""
    rows = table[(table.basis == "occurs") & (table.coverage >= THIN) & (table.coverage < INCOMPLETE)]
    if len(rows):
        worst = rows.reset_index().sort_values("coverage", kind="stable").drop_duplicates("location")
        places = listing((f'{1 - row.coverage:.0%} of "{row.flow}" in {row.location}' for row in worst.itertuples()), 5)
        warn(f"{name}: over a tenth of a mapped flow's land has no value: {places}. Its factor is that of the rest.")


def _warn_of_locations(job: Job, name: str, table: pd.DataFrame, missing: pd.DataFrame) -> None:
    present = table.index.unique("location")
    if empty := sorted(set(job.region.ids) - set(present)):
        warn(
            f"{name}: no data for {listing(empty, 40)}, which get no factor. For small islands and coasts, "
            "set fill on the inputs."
        )
    holes = missing[missing.location.isin(present) & (missing.reason == NO_DATA)]
    if len(holes):
        places = listing(sorted(set(holes.location)))
        warn(f"{name}: some flows have no data on their land in {places}; see missing.csv, and set fill.")
    thin = table[table.coverage < THIN].reset_index().sort_values("coverage", kind="stable")
    if len(thin):
        thinnest = thin.drop_duplicates("location").sort_values("location")
        places = listing((f'{row.location} ("{row.flow}")' for row in thinnest.itertuples()), 8)
        warn(f"{name}: less than half of a flow's land has a value in {places}; see the coverage column.")


def report_gaps(job: Job, name: str, sums: Sums, table: pd.DataFrame, missing: pd.DataFrame) -> None:
    indicator = job.calculations[name].indicator
    if table.empty:
        raise _no_value_anywhere(indicator, sums)
    if not indicator.bases:  # or else its bases have told of theirs
        _warn_of_pixels(indicator, sums)
        _warn_of_locations(job, name, table, missing)
        _warn_of_mapped_flows(name, table)
