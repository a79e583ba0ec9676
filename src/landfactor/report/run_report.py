"""A run's report.html, and the QGIS style beside each of its GeoTIFFs."""

from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from landfactor.errors import LandfactorError, warn
from landfactor.geo.crs import LONLAT
from landfactor.report import boxes, factors, provenance, scales
from landfactor.report.explorer import make_explorer
from landfactor.report.flow_pictures import ForEach, flow_pictures
from landfactor.report.history import history_section
from landfactor.report.index_range import index_range
from landfactor.report.locations import Locations
from landfactor.report.outlines import SUBDIVISIONS, outline
from landfactor.report.page import TEMPLATES, render, script_data, write_page
from landfactor.report.picture import Picture, draw
from landfactor.report.qgis import write_style
from landfactor.report.view import View
from landfactor.runs.folder import BUILTIN_RUNS, Run, open_run, protect_runs
from landfactor.runs.places import whole_region
from landfactor.runs.seal import require_whole_maps
from landfactor.sources.licences import limited_sources_of_run

BOXES_IN_SIGHT = 20
MAX_BOXES = 250
PAGE_BYTES = 9_500_000  # mail servers often refuse a file of 10 MB
LEAST_PICTURE_BYTES = 500_000  # of all flows' pictures together, however large the rest is
MOST_PICTURE_BYTES = 3_500_000
PICTURES = Markup("<pictures/>")  # where they go in the page; users' text is escaped, so it can't look like this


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
    shown: factors.ShownFactors,
    spreads: pd.DataFrame,
    parameters: pd.DataFrame,
) -> dict[str, Any]:
    """All that the page says of one indicator. Its `noise` is the rounding error, in the unit of factors.csv."""
    described = run.record["indicators"][name]
    rows = shown.rows[shown.rows.indicator == name]
    kind = factors.mapped_kind(described)
    flows = factors.by_flow(rows, whole_region(run), described)
    customary_noise = picture.scale.noise if picture else 0.0
    spreads = spreads[spreads.indicator == name]
    spreads = spreads.assign(zone=[zone.replace("_", " ") for zone in spreads.zone])
    parameters = parameters[parameters.indicator == name]
    general = parameters[parameters.flow == ""][["parameter", "setting", "unit", "source", "status"]]
    reference = described["reference_table"]
    return described | {
        "name": name,
        "summary": provenance.summary_of(described),
        "kind": kind,
        "picture": picture,
        "noise": customary_noise / described["customary_scale"],
        "by_flow": flows,
        "by_location": factors.by_location(rows, flows, described, shown.locations) if shown.locations else None,
        "index_range": index_range(run.record, name, general),
        "extremes": shown.extremes.get(name),
        "spread": _box_plots(spreads[spreads.layer == "factor"], described["customary_scale"], customary_noise),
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


def _report(run: Run, for_each: ForEach = map) -> tuple[str, dict[str, Picture]]:
    """The page, and the still map of each indicator that has a GeoTIFF."""
    record = run.record
    reading = for_each(factors.read_factors, [run])  # on a pool, this goes on beside the next steps
    locations = Locations.of(run)
    view = View.of(record, locations.shapes)
    outlines = outline(view, locations, record["region"]["is_world"])
    (shown,) = reading
    spreads = provenance.optional_table(run, "distributions.csv", "indicator layer zone")
    parameters = provenance.optional_table(run, "parameters.csv", "indicator flow parameter setting unit source status")
    geotiffs = {name: run.path / "maps" / f"{name}.tif" for name in record["indicators"]}

    def picture(name: str) -> Picture:
        return draw(geotiffs[name], view, outlines.dots, record["indicators"][name]["customary_scale"])

    mapped = [name for name, path in geotiffs.items() if path.is_file()]
    pictures = dict(zip(mapped, for_each(picture, mapped)))
    sections = [_section(run, name, pictures.get(name), shown, spreads, parameters) for name in record["indicators"]]
    explorer = make_explorer(run, view, locations, shown, sections)
    names = locations.names
    whole = whole_region(run)
    page = render(
        TEMPLATES / "run.html",
        title=record["name"] + " (illustrative)" * record["illustrative"],
        record=record,
        is_builtin=run.is_builtin,
        locations=locations,
        names=names,
        whole=whole,
        place="the world" if record["region"]["is_world"] else names[whole] if len(names) == 1 else "all locations",
        grid=_grid_text(view),
        view=view,
        outlines=outlines,
        subdivisions=SUBDIVISIONS,
        sections=sections,
        explorer=explorer,
        scripts=explorer.scripts,
        pictures=PICTURES,
        history=history_section(run, view, outlines.dots),
        inputs=provenance.input_rows(record),
        limited_sources=limited_sources_of_run(record),
        gaps=provenance.gap_rows(run, shown),
        counted_bases=shown.counted_bases,
        bases=shown.explained_bases,
        warnings=[text for text in record["warnings"] if not text.startswith("These results are illustrative")],
        thin=factors.THIN,
        scales=scales,
        layout=boxes,
    )
    # The flows' pictures are the one part that can be made coarser, so they take the room that is left.
    room = min(MOST_PICTURE_BYTES, max(LEAST_PICTURE_BYTES, PAGE_BYTES - len(page.encode())))
    return page.replace(PICTURES, script_data(flow_pictures(run, view, sections, room, for_each))), pictures


def write_report(run: Run, for_each: ForEach = map) -> None:
    """Write report.html and maps/<indicator>.qml into the run's folder."""
    page, pictures = _report(run, for_each)
    for name, picture in pictures.items():
        described = run.record["indicators"][name]
        suffix = described["customary_unit"] + " (illustrative)" * run.record["illustrative"]
        write_style(run.path / "maps" / f"{name}.qml", picture.scale, described["customary_scale"], suffix)
    write_page(page, run.path / "report.html")


def _report_path(run: Run, out: Path | None) -> Path:
    own = run.path / "report.html"
    path = out or own
    if path.resolve().is_relative_to(BUILTIN_RUNS.resolve()):
        raise LandfactorError(f"{run.label}: nothing is written into the package. Name a file, as in --out world.html.")
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise LandfactorError(f"{path}: the report is written as one HTML file. Give a name that ends in .html.")
    if path.resolve() != own.resolve():
        protect_runs(path)
    return path


def rewrite_report(folder: str | Path, out: Path | None = None) -> Path:
    """The path of a finished run's report, written anew. Nothing else changes, since a user may have edited a style."""
    run = open_run(folder)
    path = _report_path(run, out)
    maps = [run.path / "maps.zarr", *(run.path / "maps" / f"{name}.tif" for name in run.record["indicators"])]
    if maps[0].is_dir():
        require_whole_maps(run.path, run.record)
    if not run.is_builtin and not all(part.exists() for part in maps):
        warn(f"{run.label}: some or all of its maps are gone, so the report lacks them. Run it again to get them back.")
    write_page(_report(run)[0], path)
    return path
