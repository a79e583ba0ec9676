"""Factors for ecoinvent's locations, of which many are provinces or groups of countries."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.exporters.method import ExportedMethod, require_distinct, require_size
from landfactor.geo.regions import lie_elsewhere
from landfactor.runs.places import are_named, ecoinvent_locations


def refuse_borrowed_codes(method: ExportedMethod) -> None:
    """A state called CA would give its factors to Canada, in any tool that knows locations by their codes."""
    if are_named(method.run):
        return
    places, shapes = ecoinvent_locations(), method.run.locations.set_index("location").geometry
    borrowed = [
        name
        for name in method.locations
        if name in shapes.index
        and (codes := places.get(name.upper()) or places.get(name))
        and lie_elsewhere(np.full(len(codes), shapes[name].representative_point()), codes).all()
    ]
    if borrowed:
        raise LandfactorError(
            f"LCA tools take the ids {listing(borrowed)} for countries or regions elsewhere. Rename them, as in "
            "US-CA, and rerun."
        )


def _factors_by_place(
    method: ExportedMethod, indicator: str, targets: pd.DataFrame, places: Iterable[str]
) -> pd.DataFrame:
    """`name`, `kind`, `place` and `value` of every flow in every place and every location of the run.

    A place that takes no location's factor has the fallback.
    """
    everywhere = list(dict.fromkeys([*method.locations, *places]))
    require_size(len(everywhere) * len(targets))
    fallback, local = method.linked_everywhere(indicator, targets)
    rows = targets[["name", "kind"]].merge(pd.Series(everywhere, name="place"), how="cross")
    rows = rows.join(local.set_index(["name", "location"]).value, on=["name", "place"])
    rows["value"] = rows.value.astype(float).fillna(rows.name.map(fallback.set_index("name").value))
    return rows


def regional_factors(
    method: ExportedMethod, indicator: str, targets: pd.DataFrame, places: Iterable[str]
) -> pd.DataFrame:
    """`name`, `kind` and `value`, with the place at the end of the name."""
    rows = _factors_by_place(method, indicator, targets, places)
    rows["name"] = rows.name + ", " + rows.place
    require_distinct(pd.concat([targets.name, rows.name], ignore_index=True))
    return rows.dropna(subset="value")[["name", "kind", "value"]]
