"""run.json and locations.geojson: what a run was made from."""

import json
import os
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import shapely

from landfactor.config import objects
from landfactor.engine.job import Job
from landfactor.engine.maps import MapNames
from landfactor.engine.stages import Results
from landfactor.engine.tables import transformation_unit
from landfactor.errors import without_secrets
from landfactor.flows import KINDS
from landfactor.indicators.plugins import package_of
from landfactor.indicators.registry import INDICATORS
from landfactor.pipeline.history_results import described_history
from landfactor.pipeline.planning import Plan
from landfactor.pipeline.understood import understood
from landfactor.runs.folder import FORMAT, VERSION
from landfactor.runs.record import IndicatorRecord, MapVariables, RunRecord
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Raster
from landfactor.version import __version__

_LIBRARIES = ("numpy", "numba", "dask", "rasterio", "pyproj", "shapely", "exactextract", "netCDF4", "zarr")


def _files(paths: tuple[str, ...], checksums: dict[str, str | None]) -> list[dict[str, Any]]:
    return [
        {"path": path, "sha256": checksums[path]}
        if os.path.exists(path)
        else {"path": path, "remote_version": checksums[path]}
        for path in paths
    ]


def _input(opened: Input, checksums: dict[str, str | None], results: Results) -> dict[str, Any]:
    entry = opened.entry
    described: dict[str, Any] = {"description": opened.quantity.description, "generated": entry.generated}
    described |= entry.model_dump(
        include={"value", "variable", "url", "licence", "citation", "units"}, exclude_none=True
    )
    if isinstance(raster := opened.source, Raster):
        described |= {"units": raster.units, "convention": raster.convention.name or None, "fill": raster.fill}
        described["alignment"] = "averaged" if opened.cells_per_pixel > 1.001 else "cell at the centre"
    if opened.network:
        distances = results.aligned.distances[opened.name]
        described["alignment"] = "nearest station with a value"
        described["stations"] = {
            "listed": opened.network.stations.listed or len(opened.network.stations.ids),
            "with_values": len(opened.network.in_use),
            "ignored": len(opened.network.ignored),
            "max_distance_km": opened.network.stations.max_km,
            "mean_distance_km": round(distances.km_sum / distances.values, 2),
            "farthest_km": round(distances.farthest_km, 2),
            "pixels_out_of_reach": distances.out_of_reach,
        }
    if opened.legend:
        described["classes"] = entry.classes
    described["understood"] = understood(opened, results.aligned)
    described["counts"] = {key: int(count) for key, count in results.counts.get(opened.name, {}).items()}
    return described | {"files": [*_files(opened.files, checksums), *map(objects.described, opened.objects)]}


def _package(job: Job, name: str) -> dict[str, str] | None:
    """The other package whose code an indicator ran, if it came through an entry point."""
    request = job.calculations[name].request
    if request.indicator.runs_outside_code:
        return package_of(request.options.model_dump()["model"])
    return None if name in INDICATORS else package_of(name)


def _indicator(job: Job, name: str, results: Results) -> IndicatorRecord:
    calculation = job.calculations[name]
    indicator = calculation.indicator
    averaging = results.averagings[name]
    names = MapNames.of(job, name, averaging)
    return {
        "title": indicator.title,
        "unit": indicator.unit.name,
        "transformation_unit": transformation_unit(indicator, job.rules.is_permanent),
        "result_unit": indicator.unit.result,
        "customary_unit": indicator.unit.shown,
        "customary_scale": indicator.unit.to_shown,
        "more_is_worse": indicator.more_is_worse,
        "is_relative": indicator.is_relative,
        "citation": indicator.citation,
        "limits": list(indicator.limits),
        "options": calculation.request.options.model_dump(mode="json"),
        "inputs": job.inputs_of(name),
        "bases": list(indicator.bases),
        "mark": indicator.mark,
        "combination": indicator.combination,
        "derivation": dict(calculation.request.derivation),
        "flows": list(calculation.flows),
        "observed_flows": [flow for flow in calculation.flows if calculation.is_observed(flow)],
        "mapped_flows": [flow for flow in averaging.mapped if flow in calculation.flows],
        "maps": MapVariables(bands=names.bands, flows=names.flows, layers=names.layers, to=names.to),
        "spreads": {spread.layer: spread.title for spread in indicator.spreads},
        "reference_table": indicator.reference_table._asdict() if indicator.reference_table else None,
        "time_steps": calculation.simulation.clock.size if calculation.simulation else 0,
        "pixels": dict(results.sums[name].pixels),
        "summary": indicator.summary,
        "kinds": [
            kind for kind in KINDS if ("occupation" if kind == "occupation" else "transformation") in indicator.kinds
        ],
        "package": _package(job, name),
        "gives_own_to": indicator.gives_own_to,
        "averaging": asdict(job.averaging_rules(name)),
    }


def write_record(
    folder: Path, plan: Plan, checksums: dict[str, str | None], results: Results, warnings: list[str]
) -> None:
    job = plan.job
    region = job.region
    areas = next(iter(results.averagings.values())).total_km2
    entries = {
        name: source.entry.model_dump(exclude_defaults=True, exclude={"path"}) for name, source in job.sources.items()
    }
    libraries = {name: version(name) for name in _LIBRARIES}
    record: RunRecord = {
        "format": FORMAT,
        "version": VERSION,
        "name": plan.pipeline.name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "illustrative": plan.is_illustrative,
        "versions": {"landfactor": __version__, "python": platform.python_version(), **libraries},
        "settings": plan.settings | asdict(job.rules.averaging) | {"inputs": entries},
        "grid": {
            "crs": job.grid.crs,
            "resolution": job.grid.resolution,
            "bounds": list(job.grid.bounds(job.layout.extent)),
        },
        "region": {
            "are_countries": region.are_countries,
            "is_world": region.is_world,
            "overall": region.overall,
            "are_named": region.are_named,
            "countries": dict(zip(region.ids, region.countries)),
        },
        "regeneration": job.rules.regeneration.records,
        "area_km2": {name: float(f"{area:.9g}") for name, area in zip(region.locations, areas)},
        "indicators": {name: _indicator(job, name, results) for name in job.calculations},
        "inputs": {name: _input(source, checksums, results) for name, source in job.sources.items()},
        "changed_inputs": [name for name, source in job.sources.items() if source.entry.changed],
        "history": described_history(job, results.aligned.changes),
        "products": {product.name: {"land_class": product.land_class} for product in job.products},
        "other_files": _files(plan.other_files, checksums),
        "warnings": warnings,
    }
    (folder / "run.json").write_text(without_secrets(json.dumps(record, default=str)), encoding="utf-8")
    features = ",\n".join(
        f'{{"type": "Feature", "properties": {json.dumps({"location": code, "name": name})}, "geometry": {shape}}}'
        for code, name, shape in zip(region.ids, region.names, shapely.to_geojson(region.shapes))
    )
    (folder / "locations.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{features}]}}\n')
