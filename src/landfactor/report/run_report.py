"""A run's report.html, and the QGIS style beside each of its GeoTIFFs."""

import json
from typing import Any

import pandas as pd
import shapely

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT
from landfactor.report import boxes, factors, provenance, scales
from landfactor.report.explorer import make_explorer
from landfactor.report.outlines import SUBDIVISIONS, outline
from landfactor.report.page import TEMPLATES, render
from landfactor.report.picture import Picture, draw
from landfactor.report.qgis import write_style
from landfactor.report.view import View
from landfactor.runs.folder import Run, read_run_table
from landfactor.runs.places import whole_region

BOXES_IN_SIGHT, MAX_BOXES = 20, 250


def _locations(run: Run) -> tuple[dict[str, str], Array]:
    """Names by id, and the shapes. `run.locations` would import geopandas."""
    text = (run.path / "locations.geojson").read_text(encoding="utf-8")
    # Dropping the coordinates as they are parsed keeps detailed borders out of memory.
    features = json.loads(text, object_hook=lambda found: None if "coordinates" in found else found)["features"]
    names = {feature["properties"]["location"]: feature["properties"]["name"] for feature in features}
    return names, shapely.get_parts(shapely.from_geojson(text))


def _box_plots(rows: pd.DataFrame, to_unit: float = 1.0, noise: float | None = None) -> dict[str, Any] | None:
    """The pairs of zone and land use with the most land, and a longer plot if those are not all."""
    if rows.empty:
        return None
    # Natural land is often zero throughout, and would crowd out the rows that have something to show.
    rows = rows.assign(varies=(rows[boxes.MARKS] != 0).any(axis=1))
    rows = rows.sort_values(["varies", "area_km2"], ascending=False, kind="stable")
    # A layer's plot is there to compare land uses, so it keeps a zone's together.
    is_shown = rows.zone.isin(rows.zone.unique()[: BOXES_IN_SIGHT // 2]) if noise is None else None
    shown = rows.head(BOXES_IN_SIGHT) if is_shown is None else rows[is_shown]
    return {
        "main": boxes.box_plot(shown, to_unit, noise),
        "zeros": int((~rows.varies).sum()),
        "count": len(rows),
        "more": boxes.box_plot(rows.head(MAX_BOXES), to_unit, noise) if len(shown) < len(rows) else None,
    }


def _section(
    run: Run,
    name: str,
    picture: Picture | None,
    found: factors.ShownFactors,
    spreads: pd.DataFrame,
    parameters: pd.DataFrame,
) -> dict[str, Any]:
    described, rows = run.record["indicators"][name], found.rows[found.rows.indicator == name]
    kind = factors.mapped_kind(described)
    noise = picture.scale.noise if picture else 0.0
    flows = factors.by_flow(rows, whole_region(run), kind)
    spreads = spreads[spreads.indicator == name]
    spreads = spreads.assign(zone=[zone.replace("_", " ") for zone in spreads.zone])
    parameters = parameters[parameters.indicator == name]
    general = parameters[parameters.flow == ""][["parameter", "setting", "unit", "source", "status"]]
    reference = described["reference_table"]
    return described | {
        "name": name,
        "picture": picture,
        "by_flow": flows,
        "kind": kind,
        "noise": noise,
        "by_location": factors.by_location(rows, flows, described, found.locations) if found.locations else None,
        "spread": _box_plots(spreads[spreads.layer == "factor"], described["customary_scale"], noise),
        "layers": [
            (title, plots)
            for layer, title in described["spreads"].items()
            if (plots := _box_plots(spreads[spreads.layer == layer]))
        ],
        "reference": reference and provenance.reference_rows(run, reference),
        "parameters": list(general.head(factors.MAX_LOCATIONS).itertuples(index=False)),
        "parameter_count": len(parameters),
        "statuses": parameters.status.value_counts().to_dict(),
    }


def _grid_text(view: View) -> str:
    if view.grid.crs == LONLAT:
        return f"{view.grid.resolution:.4g}° of longitude and latitude"
    import pyproj

    crs = pyproj.CRS(view.grid.crs)
    name = view.grid.crs if len(view.grid.crs) < 20 else getattr(crs.coordinate_operation, "method_name", crs.name)
    return f"{view.grid.resolution:,.6g} {crs.axis_info[0].unit_name.replace('metre', 'm')} in {name}"


def write_report(run: Run) -> None:
    """Write report.html and maps/<indicator>.qml into the run's folder."""
    record, (names, shapes) = run.record, _locations(run)
    view = View.of(record, shapes)
    outlines, found = outline(view, shapes, record["region"]), factors.read_factors(run)
    spreads, parameters = (read_run_table(run.path / name) for name in ("distributions.csv", "parameters.csv"))
    sections = []
    for name, described in record["indicators"].items():
        path, to_customary = run.path / "maps" / f"{name}.tif", described["customary_scale"]
        picture = draw(path, view, outlines.dots, to_customary) if path.is_file() else None
        suffix = described["customary_unit"] + " (illustrative)" * record["illustrative"]
        if picture:
            write_style(path.with_suffix(".qml"), picture.scale, to_customary, suffix)
        sections.append(_section(run, name, picture, found, spreads, parameters))
    noises = {section["name"]: section["noise"] for section in sections}
    whole = whole_region(run)
    page = render(
        TEMPLATES / "run.html",
        title=record["name"] + " (illustrative)" * record["illustrative"],
        record=record,
        names=names,
        whole=whole,
        place="the world" if record["region"]["is_world"] else names[whole] if len(names) == 1 else "all locations",
        grid=_grid_text(view),
        view=view,
        outlines=outlines,
        subdivisions=SUBDIVISIONS,
        sections=sections,
        explorer=make_explorer(run, view, names, shapes, found, noises),
        inputs=provenance.input_rows(record),
        gaps=provenance.gap_rows(run, found),
        warnings=[text for text in record["warnings"] if not text.startswith("These results are illustrative")],
        thin=factors.THIN,
        scales=scales,
        layout=boxes,
    )
    (run.path / "report.html").write_bytes(page.encode())  # other line ends would change the scripts' checksums
