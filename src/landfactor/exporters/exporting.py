"""Choosing the format, the files and their content, and reporting what got no factor."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from landfactor.errors import LandfactorError, Problems, about, listing, suggestion, warn
from landfactor.exporters import brightway, edges, gpkg, ilcd, openlca, regioinvent, simapro, targets, xlsx
from landfactor.exporters.method import ExportedMethod, require_size
from landfactor.exporters.provenance import ILLUSTRATIVE, limits_on_use
from landfactor.exporters.regional_names import refuse_borrowed_codes
from landfactor.files import atomic, safe_name
from landfactor.flows import is_water, land_classes
from landfactor.runs.folder import Run, chosen_indicators, open_run, protect_runs
from landfactor.runs.indicators import COUNTING_TWICE, kinds_of
from landfactor.runs.places import products_of, require_place

Writer = Callable[[ExportedMethod], bytes]
HEAD_BYTES = 10_000_000


@dataclass(frozen=True)
class Format:
    writers: dict[str, Writer]  # by file suffix; the first is used in a folder
    flows: Callable[[], pd.DataFrame]
    single: str = ""  # the suffix of a file that holds only one indicator
    falls_back: bool = True  # for a location without a factor of its own
    by_code: bool = False  # the tool takes a location's id for one of its own codes


FORMATS = {
    "brightway": Format({".csv": brightway.write}, targets.ecoinvent_flows, single=".csv", falls_back=False),
    "edges": Format({".json": edges.write}, targets.ecoinvent_flows, single=".json", by_code=True),
    "regioinvent": Format({".csv": regioinvent.write}, targets.ecoinvent_flows, single=".csv", by_code=True),
    "openlca": Format({".zip": openlca.write}, targets.openlca_flows),
    "simapro": Format({".csv": simapro.write}, targets.simapro_flows, by_code=True),
    "ilcd": Format({".zip": ilcd.write_archive, ".xml": ilcd.write}, targets.ef_flows, single=".xml", by_code=True),
    "xlsx": Format({".xlsx": xlsx.write}, targets.ef_flows, falls_back=False),
    "gpkg": Format({".gpkg": gpkg.write}, targets.ef_flows, falls_back=False),
}


@dataclass(frozen=True, eq=False)
class Export:
    """The method's `name`, its `files`, and as `missing` the tool's flows that got no fallback factor."""

    name: str
    files: list[Path]
    missing: pd.DataFrame


def _plan(method: ExportedMethod, format: str, out: Path) -> dict[Path, ExportedMethod]:
    chosen, suffix = FORMATS[format], out.suffix.lower()
    if out.is_dir() or not (suffix or out.exists()):
        suffix = next(iter(chosen.writers))
        groups = [[name] for name in method.indicators] if suffix == chosen.single else [method.indicators]
        place = [safe_name(text) for text in (method.product, method.location) if text]
        return {
            out / ("-".join([format, *(group if len(group) == 1 else []), *place]) + suffix): replace(
                method, indicators=group
            )
            for group in groups
        }
    if suffix not in chosen.writers:
        raise LandfactorError(f"{out}: {format} files end in {' or '.join(chosen.writers)}. Name one, or a folder.")
    if suffix == chosen.single and len(method.indicators) > 1:
        raise LandfactorError(
            f"{out}: holds one indicator, and the run has {listing(method.indicators)}. "
            "Choose one with --indicator, or give a folder as --out to get a file for each."
        )
    return {out: method}


def _is_an_export(path: Path) -> bool:
    """Every format has the method's name and its description."""
    content = b""
    if zipfile.is_zipfile(path):
        with suppress(zipfile.BadZipFile, RuntimeError), zipfile.ZipFile(path) as archive:
            content = b"".join(archive.open(name).read(HEAD_BYTES) for name in archive.namelist()[:1000])
    else:
        with path.open("rb") as file:
            content = file.read(None if path.suffix.lower() == ".gpkg" else HEAD_BYTES)
    words = (b"landfactor ", b"Fallback")
    return path.stat().st_size == 0 or all(word in content for word in words)


def _missing(method: ExportedMethod, flows: pd.DataFrame) -> pd.DataFrame:
    reasons = {
        flow: "no factor in the run" if flow in land_classes() else "water" if is_water(flow) else "no EF land class"
        for flow in flows.flow
    }
    frames = []
    for name in method.indicators:
        rows = method.rows(name)
        general = rows[rows.location == method.fallback].set_index(["flow", "kind"]).index
        counted = flows[flows.kind.isin(kinds_of(method.run, name))]
        lacking = counted[~counted.set_index(["flow", "kind"]).index.isin(general)]
        columns = {"indicator": name, "flow": lacking.name, "land_class": lacking.flow}
        frames.append(pd.DataFrame(columns | {"reason": lacking.flow.map(reasons)}))
    return pd.concat(frames, ignore_index=True)


def _gaps(method: ExportedMethod, indicator: str) -> int:
    """The number of pairs of location and class that lack a factor which the fallback has."""
    rows = method.rows(indicator)
    rows = rows[rows.kind == kinds_of(method.run, indicator)[0]]
    general = rows.flow[rows.location == method.fallback]
    own = rows.location.isin(method.locations) & rows.flow.isin(general)
    return len(general) * len(method.locations) - own.sum()


def _require_product(run: Run, product: str) -> None:
    if product not in (known := products_of(run)):
        remedy = suggestion(product, known) if known else "Add products to the pipeline, and run it."
        raise LandfactorError(f'{run.label}: has no product "{product}". {remedy}')


def _warn(method: ExportedMethod, chosen: Format, missing: pd.DataFrame) -> None:
    if method.run.record["illustrative"]:
        warn(ILLUSTRATIVE)
    for sentence in limits_on_use(method.run.record, method.indicators):
        warn(sentence)
    for name in method.indicators:
        if name in COUNTING_TWICE:
            warn(f"{name}: {COUNTING_TWICE[name]}")
        lacking = missing[(missing.indicator == name) & missing.land_class.isin(list(land_classes()))]
        if len(lacking):
            warn(
                f"{name}: {len(lacking)} land flows have no factor for {method.fallback}, and a tool scores them as "
                f"zero. Their classes: {'; '.join(lacking.land_class.unique())}."
            )
        if chosen.falls_back and (gaps := _gaps(method, name)):
            is_builtin = method.run.is_builtin  # whose files lie packed inside the package
            reasons = f"`landfactor explain {method.run.label} LOCATION FLOW`" if is_builtin else "missing.csv"
            warn(
                f"{name}: {gaps:,} pairs of location and class have no factor, and take their country's or the "
                f"fallback; see {reasons}."
            )
    if method.product:
        grown = method.factors.location[method.factors.weight.notna()].unique()
        if others := [name for name in method.locations if name not in grown]:
            warn(f"{method.product} does not grow in {listing(others)}, so the ordinary factors stand there.")


def export(
    run: str | Path | Run,
    format: str,
    out: str | Path,
    *,
    indicator: str | None = None,
    location: str | None = None,
    product: str | None = None,
) -> Export:
    """Write a run's factors for an LCA tool, to a file or into a folder.

    `format` is brightway, edges, regioinvent, openlca, simapro, ilcd, xlsx or gpkg. With `location`, the
    method holds that location alone, and its factors are the fallback too. With `product`, the factors are
    those where it grows.
    """
    run, format, problems = open_run(run), format.lower(), Problems()
    if format not in FORMATS:
        problems.add(f'"{format}" is no export format. {suggestion(format, FORMATS)}')
    with problems.collect():
        indicators = chosen_indicators(run, indicator)
    with problems.collect():
        location = None if location is None else require_place(run, location)
    if product is not None:
        with problems.collect():
            _require_product(run, product)
    problems.raise_any()
    chosen, method = FORMATS[format], ExportedMethod(run, indicators, location, product)
    if empty := [name for name in indicators if not (method.rows(name).location == method.fallback).any()]:
        raise LandfactorError(
            f"{run.label}: has no factor of {listing(empty)} for {method.fallback}; missing.csv says why. "
            "Choose another --indicator or --location."
        )
    if chosen.by_code:
        with about(run.label):
            refuse_borrowed_codes(method)
    plan, contents = _plan(method, format, Path(out)), {}
    for path, part in plan.items():
        protect_runs(path)
        if path.exists() and not _is_an_export(path):
            raise LandfactorError(f"{path}: exists, and is no export of landfactor. Give another name with --out.")
        with about(str(path)):
            require_size(0 if format == "brightway" else len(part.factors))
            contents[path] = chosen.writers[path.suffix.lower()](part)
    for path, content in contents.items():
        with atomic(path) as temporary:
            temporary.write_bytes(content)
    missing = _missing(method, chosen.flows())
    _warn(method, chosen, missing)
    return Export(method.name(), list(plan), missing)
