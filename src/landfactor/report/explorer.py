"""The data and scripts of the report's look-up: its pickers, map and table."""

import base64
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from markupsafe import Markup

from landfactor.arrays import Array
from landfactor.report import factors, outlines
from landfactor.report.locations import Locations
from landfactor.report.page import Script, bundled_script, bundled_text, script_data
from landfactor.report.scales import NO_VALUE_COLOUR, PALETTE
from landfactor.report.view import View
from landfactor.runs.folder import Run
from landfactor.runs.places import whole_region
from landfactor.runs.record import IndicatorRecord
from landfactor.runs.summary import flows_that_matter

SCRIPTS = ("factors", "state", "colours", "map", "table", "page")  # each may use those before it
# As ARRAY_TYPES in factors.js. With float32, the difference of two factors still has the digits that are shown.
ARRAY_TYPES = {"value": "<f4", "low": "<f4", "high": "<f4", "coverage": "u1", "basis": "<u2", "remark": "<u4"}
_DESCRIBED = ("title", "summary", "unit", "transformation_unit", "customary_unit", "customary_scale")


class Explorer(NamedTuple):
    data: dict[str, Markup]
    locations: int
    scripts: list[Script]
    style: Markup


@dataclass
class _Store:
    """One indicator's arrays and texts, each with its number. Flows share many, and each is kept once."""

    arrays: dict[bytes, int] = field(default_factory=dict)
    texts: dict[str, int] = field(default_factory=lambda: {"": 0})

    def number_of_array(self, values: Array) -> int:
        return self.arrays.setdefault(values.tobytes(), len(self.arrays))

    def numbers_of_texts(self, texts: pd.Series) -> pd.Series:
        return texts.map({text: self.texts.setdefault(text, len(self.texts)) for text in texts.unique()})


def _percent(coverage: pd.Series) -> Array:
    """Whole percent, but never rounded up to full coverage or out of the warning."""
    most = np.select([coverage < factors.THIN, coverage < 0.9995], [100 * factors.THIN - 1, 99], 100)
    return np.minimum(np.round(100 * coverage.to_numpy()), most)


def _stored_columns(rows: pd.DataFrame, kind: str, ids: list[str], store: _Store) -> dict[str, dict[str, int]]:
    """For each flow with rows of this kind, the numbers of its arrays, which have an entry for each of the ids."""
    rows = rows[rows.kind == kind]
    columns: dict[str, Any] = {"remark": store.numbers_of_texts(rows.remark)}
    if kind != "from":  # which is minus `to` in all but its remarks
        has_range = rows.ci95_low < rows.ci95_high
        columns |= {
            "value": rows.value,
            "low": rows.ci95_low.where(has_range),
            "high": rows.ci95_high.where(has_range),
            "coverage": _percent(rows.coverage.fillna(0)),
            "basis": store.numbers_of_texts(rows.basis),
        }
    flow_numbers, flows = pd.factorize(rows.flow)
    positions = pd.Index(ids).get_indexer(rows.location)
    stored: dict[str, dict[str, int]] = {flow: {} for flow in flows}
    for name, values in columns.items():
        is_float = np.dtype(ARRAY_TYPES[name]).kind == "f"
        table = np.full((len(flows), len(ids)), np.nan if is_float else 0, ARRAY_TYPES[name])
        table[flow_numbers, positions] = values
        for flow, of_flow in zip(flows, table):
            is_empty = np.isnan(of_flow).all() if is_float else name == "remark" and not of_flow.any()
            if not is_empty:
                stored[flow][name] = store.number_of_array(of_flow)
    return stored


def _indicator(rows: pd.DataFrame, ids: list[str], whole: str, section: dict[str, Any]) -> dict[str, Any]:
    store = _Store()
    stored = {kind: _stored_columns(rows, kind, ids, store) for kind in ("occupation", "to", "from")}
    flows = [
        {
            "name": flow,
            "image": section["maps"]["flows"].get(flow),
            "is_observed": flow in section["observed_flows"],
            **{kind: columns[flow] for kind, columns in stored.items() if flow in columns},
        }
        for flow in sorted(section["flows"])
    ]
    of_whole = rows[(rows.location == whole) & (rows.kind == section["kind"])]
    telling = flows_that_matter(of_whole, cast(IndicatorRecord, section))  # a section is that record, and more
    return {key: section[key] for key in _DESCRIBED} | {
        "mapped_kind": section["kind"],
        "noise": section["noise"],
        "flows": flows,
        "first_flow": [*telling.flow, *section["flows"]][0],
        "arrays": [base64.b64encode(content).decode() for content in store.arrays],
        "texts": list(store.texts),
    }


def _places(run: Run, view: View, locations: Locations, drawn: list[str]) -> list[dict[str, Any]]:
    """The drawn locations, and then the whole region if it is not one of them."""
    rings, dots = outlines.rings_and_dots(view, locations.shapes_of(drawn))
    places = [
        {
            "id": location,
            "name": locations.names[location],
            "spellings": locations.spellings(location),
            "holder": locations.holder(location),
            "km2": run.record["area_km2"][location],
            "rings": own_rings,
            "dot": dot,
        }
        for location, own_rings, dot in zip(drawn, rings, dots)
    ]
    if (whole := whole_region(run)) not in drawn:
        name = "World" if run.record["region"]["is_world"] else "All locations"
        places.append({"id": whole, "name": name, "spellings": [], "rings": []})
    return places


def make_explorer(
    run: Run, view: View, locations: Locations, shown: factors.ShownFactors, sections: list[dict[str, Any]]
) -> Explorer:
    """The look-up for the indicators that `sections` describe, but for its pictures."""
    is_world = run.record["region"]["is_world"]
    drawn = shown.explored or list(locations.names)
    places = _places(run, view, locations, drawn)
    data: dict[str, Any] = {
        "places": {
            "places": places,
            "indicators": [section["name"] for section in sections],
            "dot_radius": 2.5 if is_world else 5,
            "neighbours": [] if is_world else outlines.neighbouring_rings(view, locations.shapes),
            "subdivisions": outlines.FINE_SUBDIVISIONS,
            "width": view.width,
            "height": view.height,
            "palette": PALETTE,
            "no_value": NO_VALUE_COLOUR,
            "thin": 100 * factors.THIN,
            "bases": factors.BASES,
            "is_illustrative": run.record["illustrative"],
        }
    }
    ids = [place["id"] for place in places]
    for number, section in enumerate(sections):
        rows = shown.rows[shown.rows.indicator == section["name"]]
        data[str(number)] = _indicator(rows, ids, whole_region(run), section)
    style = Markup(bundled_text("leaflet/leaflet.css") + bundled_text("explorer/style.css"))
    scripts = [
        bundled_script("leaflet/leaflet.js", licence="leaflet/LICENSE"),
        bundled_script(*(f"explorer/{name}.js" for name in SCRIPTS)),
    ]
    return Explorer({name: script_data(content) for name, content in data.items()}, len(drawn), scripts, style)
