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

from landfactor.engine.align import Counts
from landfactor.engine.assess import Sums
from landfactor.engine.job import Job
from landfactor.engine.maps import MapNames
from landfactor.engine.tables import transformation_unit
from landfactor.engine.weights import Averaging
from landfactor.errors import without_secrets
from landfactor.indicators.protocol import Indicator
from landfactor.runs.folder import FORMAT, VERSION
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Raster
from landfactor.version import __version__

_LIBRARIES = ("numpy", "numba", "dask", "rasterio", "pyproj", "shapely", "exactextract", "netCDF4", "zarr")


def is_illustrative(job: Job) -> bool:
    return any(part.entry.generated for found in job.inputs.values() for part in (found, *found.shares.values()))


def _files(paths: tuple[str, ...], checksums: dict[str, str | None]) -> list[dict[str, Any]]:
    return [
        {"path": path, "sha256": checksums[path]}
        if os.path.exists(path)
        else {"path": path, "remote_version": checksums[path]}
        for path in paths
    ]


def _input(found: Input, checksums: dict[str, str | None], counts: Counts) -> dict[str, Any]:
    entry = found.entry
    described: dict[str, Any] = {"description": found.quantity.description, "generated": entry.generated}
    described |= entry.model_dump(
        include={"value", "variable", "url", "licence", "citation", "units"}, exclude_none=True
    )
    if isinstance(raster := found.source, Raster):
        described |= {"units": raster.units, "convention": raster.convention.name or None, "fill": raster.fill}
        described["alignment"] = "averaged" if found.cells_per_pixel > 1.001 else "cell at the centre"
    if found.legend:
        described["classes"] = entry.classes
    described["counts"] = {key: int(count) for key, count in counts.get(found.name, {}).items()}
    return described | {"files": _files(found.files, checksums)}


def _indicator(job: Job, indicator: Indicator, averaging: Averaging, sums: Sums) -> dict[str, Any]:
    is_permanent = job.pipeline.transformation == "permanent"
    return {
        "title": indicator.title,
        "unit": indicator.unit,
        "transformation_unit": transformation_unit(indicator, is_permanent),
        "result_unit": indicator.result_unit,
        "customary_unit": indicator.customary[0],
        "customary_scale": indicator.customary[1],
        "more_is_worse": indicator.more_is_worse,
        "is_relative": indicator.is_relative,
        "citation": indicator.citation,
        "limits": list(indicator.limits),
        "options": indicator.options.model_dump(mode="json"),
        "inputs": job.inputs_of(indicator),
        "bases": list(indicator.bases),
        "derivation": indicator.derivation,
        "flows": indicator.flows,
        "observed_flows": [flow for flow in indicator.flows if indicator.is_observed(flow)],
        "mapped_flows": [flow for flow in averaging.mapped if flow in indicator.flows],
        "maps": asdict(MapNames.of(indicator, averaging)),
        "time_steps": indicator.simulation.clock.size if indicator.simulation else 0,
        "pixels": dict(sums.pixels),
    }


def write_record(
    folder: Path,
    job: Job,
    checksums: dict[str, str | None],
    counts: Counts,
    results: dict[str, tuple[Averaging, Sums]],
    warnings: list[str],
) -> None:
    region, areas = job.region, next(iter(results.values()))[0].area_km2[None]
    record = {
        "format": FORMAT,
        "version": VERSION,
        "name": job.pipeline.name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "illustrative": is_illustrative(job),
        "versions": {"landfactor": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "settings": job.pipeline.model_dump(exclude={"inputs"})
        | {
            "inputs": {
                name: found.entry.model_dump(exclude_defaults=True, exclude={"path"})
                for name, found in job.inputs.items()
            }
        },
        "grid": {"crs": job.grid.crs, "resolution": job.grid.resolution, "bounds": job.grid.bounds(job.layout.extent)},
        "region": {"are_countries": region.are_countries, "is_world": region.is_world, "overall": region.overall},
        "area_km2": {name: float(f"{area:.9g}") for name, area in zip(region.locations, areas)},
        "indicators": {name: _indicator(job, job.indicators[name], *result) for name, result in results.items()},
        "inputs": {name: _input(found, checksums, counts) for name, found in job.inputs.items()},
        "other_files": _files(job.other_files, checksums),
        "warnings": warnings,
    }
    (folder / "run.json").write_text(without_secrets(json.dumps(record, default=str)), encoding="utf-8")
    features = ",\n".join(
        f'{{"type": "Feature", "properties": {json.dumps({"location": code, "name": name})}, "geometry": {shape}}}'
        for code, name, shape in zip(region.ids, region.names, shapely.to_geojson(region.shapes))
    )
    (folder / "locations.geojson").write_text(f'{{"type": "FeatureCollection", "features": [\n{features}]}}\n')
