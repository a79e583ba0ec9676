"""The data and scripts of the report's picker, map and table."""

import base64
import hashlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rasterio
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from landfactor.arrays import Array
from landfactor.report import factors, outlines
from landfactor.report.flow_pictures import flow_picture
from landfactor.report.legend import fitted_classes
from landfactor.report.page import TEMPLATES
from landfactor.report.picture import window_in_sight
from landfactor.report.scales import NO_VALUE_COLOUR
from landfactor.report.view import View
from landfactor.runs.folder import Run
from landfactor.runs.places import whole_region
from landfactor.runs.summary import flows_that_matter

PICTURE_BYTES = 3_500_000  # of all flows' pictures together


class Script(NamedTuple):
    text: Markup
    checksum: str  # the page's security policy lets only these scripts run


class Explorer(NamedTuple):
    data: dict[str, Markup]  # JSON that is safe inside a script element
    locations: int
    scripts: list[Script]
    style: Markup


def _bundled(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8")


@cache
def _scripts() -> list[Script]:
    leaflet = f"/* Leaflet\n{_bundled('leaflet/LICENSE')}*/\n{_bundled('leaflet/leaflet.js')}"
    return [
        Script(Markup(text), base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())
        for text in (leaflet, _bundled("explorer.js"))
    ]


def _rounded(values: Array) -> list[float | None]:
    return [None if value != value else float(f"{value:.4g}") + 0.0 for value in values.tolist()]


def _columns(rows: pd.DataFrame, ids: list[str], flows: list[str], scale: float) -> tuple[dict[str, Array], list[str]]:
    """Each as (flows, locations), with NaN for no factor; and the names of the bases."""
    cells = pd.Index(flows).get_indexer(rows.flow), pd.Index(ids).get_indexer(rows.location)
    basis, bases = pd.factorize(rows.basis)
    # Rounding down, so that only full coverage shows as 100%.
    stated = {"value": rows.value * scale, "basis": basis, "coverage": np.floor(100 * rows.coverage + 0.05)}
    if "ci95_low" in rows and (has_range := rows.ci95_low < rows.ci95_high).any():
        stated |= {"low": rows.ci95_low.where(has_range) * scale, "high": rows.ci95_high.where(has_range) * scale}
    columns = {name: np.full((len(flows), len(ids)), np.nan) for name in stated}
    for name, values in stated.items():
        columns[name][cells] = values
    return columns, list(bases)


def _indicator(
    rows: pd.DataFrame, ids: list[str], drawn: int, described: dict[str, Any], noise: float
) -> dict[str, Any]:
    """The first `drawn` of the ids are on the map. Flows with equal factors share a column."""
    flows = sorted(described["flows"])
    tables, bases = _columns(rows, ids, flows, described["customary_scale"])
    remarks = dict(zip(rows.flow, rows.remark)) if "remark" in rows else {}
    number_of: dict[bytes, int] = {}
    columns: list[dict[str, Any]] = []
    listed = []
    for place, flow in enumerate(flows):
        key = b"".join(table[place].tobytes() for table in tables.values())
        if key not in number_of:
            number_of[key] = len(columns)
            column: dict[str, Any] = {name: _rounded(table[place]) for name, table in tables.items()}
            for name in ("basis", "coverage"):
                column[name] = [None if value is None else int(value) for value in column[name]]
            classes = fitted_classes(np.array(column["value"][:drawn], float), noise)
            columns.append(column | {"classes": [own._asdict() for own in classes]})
        image = described["maps"]["flows"].get(flow)
        listed.append({"name": flow, "column": number_of[key], "image": image, "remark": remarks.get(flow, "")})
    return {"unit": described["customary_unit"], "bases": bases, "flows": listed, "columns": columns}


def _pictured(described: dict[str, Any]) -> list[str]:
    """The variables of the mapped flows; without a land-use map, that of the first flow."""
    variables = described["maps"]["flows"]
    flows = described["mapped_flows"] or described["flows"][:1]
    return list(dict.fromkeys(variables[flow] for flow in flows if flow in variables))


def _pictures(run: Run, view: View, name: str, noise: float) -> dict[str, dict[str, Any]]:
    described = run.record["indicators"][name]
    if not (run.path / "maps.zarr").is_dir() or not (run.path / "maps" / f"{name}.tif").is_file():
        return {}
    count = sum(len(_pictured(other)) for other in run.record["indicators"].values())
    with rasterio.open(run.path / "maps" / f"{name}.tif") as file:
        transform = file.transform
        windows = {turn: window for turn in view.turns if (window := window_in_sight(file, view, turn))}
    scale = described["customary_scale"]
    return {
        variable: flow_picture(
            run.path / "maps.zarr" / variable, transform, windows, view, scale, noise, PICTURE_BYTES // count
        )
        for variable in _pictured(described)
    }


def make_explorer(
    run: Run, view: View, names: dict[str, str], shapes: Array, found: factors.ShownFactors, noises: dict[str, float]
) -> Explorer:
    """`names` and `shapes` are of all locations, and `noises` has each indicator's rounding error."""
    record = run.record
    drawn = found.explored or list(names)
    whole = whole_region(run)
    ids = list(dict.fromkeys([*drawn, whole]))
    titles = {whole: "World" if record["region"]["is_world"] else "All locations"} | names
    rings, dots = outlines.rings_and_dots(view, shapes[pd.Index(list(names)).get_indexer(drawn)])
    not_drawn = len(ids) - len(drawn)
    data: dict[str, Any] = {
        "places": {
            "names": [(name, titles[name]) for name in ids],
            "rings": rings + [[]] * not_drawn,
            "dots": dots,
            "dot_radius": 2.5 if record["region"]["is_world"] else 5,
            "neighbours": [] if record["region"]["is_world"] else outlines.neighbouring_rings(view, shapes),
            "subdivisions": outlines.FINE_SUBDIVISIONS,
            "width": view.width,
            "height": view.height,
            "no_value": NO_VALUE_COLOUR,
            "thin": 100 * factors.THIN,
            "note": " (illustrative)" if record["illustrative"] else "",
        }
    }
    for number, (name, described) in enumerate(record["indicators"].items()):
        rows = found.rows[(found.rows.indicator == name) & (found.rows.kind == factors.mapped_kind(described))]
        telling = flows_that_matter(rows[rows.location == whole], described).flow.tolist()
        data[str(number)] = _indicator(rows, ids, len(drawn), described, noises[name]) | {
            "first_flow": (telling or described["flows"])[0],
            "images": _pictures(run, view, name, noises[name]),
        }
    safe = {name: htmlsafe_json_dumps(own, separators=(",", ":"), allow_nan=False) for name, own in data.items()}
    style = Markup(_bundled("leaflet/leaflet.css") + _bundled("explorer.css"))
    return Explorer(safe, len(drawn), _scripts(), style)
