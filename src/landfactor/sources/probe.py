"""A quick look at an input's values at a sample of the region's pixels."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from landfactor.errors import LandfactorError, warn
from landfactor.geo.crs import transform
from landfactor.geo.grid import Pixels
from landfactor.sources.inputs import Input
from landfactor.sources.legends import Code, Legend, as_code
from landfactor.sources.nearest import all_cells
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.cells import read_cells
from landfactor.sources.raster.reading import Raster
from landfactor.sources.seen import Sample, Seen
from landfactor.sources.time.totals import check_accumulation
from landfactor.sources.timeline import DAY
from landfactor.sources.vector import Polygons
from landfactor.units import conversion

TOLERATED_OUT_OF_RANGE = 0.01
SUSPECT_SHARE = 0.05
NOTABLE_GAPS = 0.01  # of a series' values
CHEAP_VALUES = 5_000_000  # a series this small is looked at whole
CELLS_ALONG_A_CHUNK = 16
_UNLIMITED = (-np.inf, np.inf)


def _stated(raster: Raster, value: float) -> float:
    """The value, back in the unit that the file or the user stated."""
    scale, offset = conversion(raster.units or "1", raster.quantity.unit) or (1, 0)
    return (value - offset) / scale


def _unit_hint(raster: Raster, mean: float) -> str:
    least, most = raster.quantity.typical or raster.quantity.valid
    if conversion(raster.units or "1", raster.quantity.unit):
        for unit in raster.quantity.other_units:
            to_working = conversion(unit, raster.quantity.unit)
            if (
                to_working
                and unit != raster.units
                and least <= _stated(raster, mean) * to_working[0] + to_working[1] <= most
            ):
                return f"If the file is in {unit}, set units: {unit}."
    return "Check units, variable and convention."


def judge(raster: Raster, mean: float, too_low_counts: bool = True) -> None:
    least, most = raster.quantity.typical or raster.quantity.valid
    if mean > most or (mean < least and too_low_counts and (mean != 0 or not raster.quantity.accumulates)):
        shown = f"{mean:.2g} {raster.quantity.unit}" if raster.is_amount else f"{_stated(raster, mean):.3g}"
        is_possible = raster.quantity.valid[0] <= mean <= raster.quantity.valid[1]
        otherwise = " If the values are right, set check_mean: false." * is_possible
        raise LandfactorError(
            f'mean {shown} is implausible for "{raster.units}". {_unit_hint(raster, mean)}{otherwise}'
        )


def judge_series(raster: Raster, counts: Mapping[str, float], days: float) -> None:
    """Refuse implausible values among all that a run has read, which a sample can't show."""
    known = counts["values"] - counts["missing"]
    if counts["out_of_range"] > TOLERATED_OUT_OF_RANGE * (known + counts["out_of_range"]):
        raise LandfactorError(
            f"{counts['out_of_range']:,.0f} values are implausible. Check every file's units and nodata."
        )
    if known and raster.timeline is not None:
        judge(raster, counts["sum"] / known, days >= 180 or not raster.quantity.accumulates)


def warn_of_gaps(opened: Input, gaps: float, in_reach: float) -> None:
    """Warn of a series that is often empty.

    `gaps` are the empty ones among a series' values `in_reach`, which lie where it has any.
    """
    if opened.quantity.kind == "series" and opened.varies_in_time and NOTABLE_GAPS * in_reach < gaps < in_reach:
        warn(
            f"{opened.label}: is empty at {gaps / in_reach:.1%} of its records, in places that have "
            "values at other times. Those steps are left out, which biases the mean if they share an hour or a season."
        )


def _some_records(raster: Raster) -> np.ndarray:
    used = np.flatnonzero(raster.weights)
    cells = raster.lattice.east.size * raster.lattice.south.size
    if len(used) * cells <= CHEAP_VALUES:
        return used
    is_subdaily = raster.timeline is not None and raster.timeline.step < DAY
    count = max(96, 3 * DAY // raster.timeline.step) if raster.timeline and is_subdaily else 2
    return used[:count] if is_subdaily else used[[0, len(used) // 2][: len(used)]]


def _refuse_nines(raster: Raster, values: np.ndarray) -> None:
    """Refuse a value of nines far above all others.

    Stations write 99.9 or 999 for no data, which can lie within the plausible range.
    """
    distinct = np.unique(values)
    packing = raster.first_piece.packing
    if len(distinct) > 1 and distinct[-1] > 3 * distinct[-2] and not raster.running_totals:
        code = f"{(distinct[-1] - packing.offset) / packing.scale:.5g}"
        if re.fullmatch(r"99+(\.9+)?", code) and raster.quantity.unit != "1":
            raise LandfactorError(
                f"has {code} far above all its other values. If that means no data, set nodata: {code}."
            )


def _beyond_valid_range(raster: Raster, cells: CellSet, records: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
    """The values that only the file's valid range has made missing."""
    packing = raster.first_piece.packing
    if not is_missing.any() or (packing.lowest, packing.highest) == _UNLIMITED or raster.convention.name:
        return np.empty(0)
    views = tuple(
        replace(view, piece=replace(view.piece, packing=replace(view.piece.packing, lowest=-np.inf, highest=np.inf)))
        for view in raster.mosaic.views
    )
    wanted_slots = np.unique(cells.slot[cells.slot >= 0])
    unmasked = (
        replace(raster, mosaic=replace(raster.mosaic, views=views)).records(cells, records).values[:, wanted_slots]
    )
    return unmasked[is_missing & np.isfinite(unmasked)]


def _question_valid_range(opened: Input, raster: Raster, masked: np.ndarray, share: float) -> None:
    """Refuse a valid range in the wrong units, and warn of one that may be stale.

    Fill classes lie just beyond a file's valid range. Values far beyond it show a range in the wrong units.
    """
    piece = raster.first_piece
    packing = piece.packing
    stored = (masked - packing.offset) / packing.scale
    fits_unpacked = _stated(raster, float(np.median(masked))) <= packing.highest
    if share >= SUSPECT_SHARE and fits_unpacked and np.median(stored) > 3 * packing.highest:
        raise LandfactorError(
            f"its valid_range ends at {packing.highest:g} and masks stored values such as {np.median(stored):.6g}. "
            "It seems to be in unpacked units. Set nodata: [] to set it aside."
        )
    if piece.may_be_stale and piece.attributes.get("stored_as", "float").startswith("float"):
        warn(
            f"{opened.label}: about {100 * share:.2g}% of its values lie outside its valid_range, "
            f"{packing.lowest:g} to {packing.highest:g}, and count as missing. "
            "If arithmetic has moved them there, delete that attribute."
        )


def _warn_of_zeros(opened: Input, values: np.ndarray) -> None:
    """Warn of zeros that may mean no data.

    Exports often write masked cells as 0. A true 0 has small values beside it.
    """
    typical = opened.quantity.typical
    others = values[values > 0]
    share = float(np.mean(values == 0))
    needs_to_be_positive = typical is not None and typical[0] > 0 and opened.entry.value is None
    stand_apart = not others.size or others.min() > 0.05 * np.median(others)
    if needs_to_be_positive and share >= SUSPECT_SHARE and stand_apart:
        warn(
            f"{opened.label}: about {share:.0%} of its values are exactly 0, and none is near that. If 0 means "
            "no data, set nodata: 0. If they are true, set check_mean: false."
        )


def _probe_values(opened: Input, cells: CellSet, records: np.ndarray) -> Sample:
    raster = opened.raster
    wide_open = replace(raster, quantity=replace(raster.quantity, valid=_UNLIMITED))
    wanted_slots = np.unique(cells.slot[cells.slot >= 0])
    if raster.is_amount and raster.timeline and raster.timeline.step < DAY:
        raw = read_cells(raster.mosaic, cells, records, _UNLIMITED, np.float32).values[:, wanted_slots]
        check_accumulation(raw, raster.timeline.stamps[records], raster.running_totals)
    values = wide_open.records(cells, records).values[:, wanted_slots].astype(float)
    masked = _beyond_valid_range(wide_open, cells, records, np.isnan(values))
    if masked.size:
        _question_valid_range(opened, wide_open, masked, masked.size / values.size)
    if np.isfinite(values).any():
        _judge_values(opened, values[np.isfinite(values)], len(records), len(wanted_slots))
    least, most = raster.quantity.valid
    plausible = np.where((values >= least) & (values <= most), values, np.nan)
    pixels_in_cell = np.bincount(cells.slot[cells.slot >= 0])[wanted_slots]
    seen = Seen.of_numbers(plausible, pixels_in_cell)
    seen.weight = float(len(records) * len(cells.slot))
    return Sample(seen, len(cells.slot), len(records))


def _judge_values(opened: Input, values: np.ndarray, records: int, cells: int) -> None:
    raster = opened.raster
    if raster.quantity.kind == "map" and opened.entry.nodata is None:
        _warn_of_zeros(opened, values)
    least, most = raster.quantity.valid
    if raster.quantity.kind == "series":
        _refuse_nines(raster, values[values <= most])
    outside = (values < least - 1e-6 * abs(least)) | (values > most + 1e-6 * abs(most))
    if outside.mean() > TOLERATED_OUT_OF_RANGE:
        wrong, counts = np.unique(values[outside], return_counts=True)
        if counts.max() > 0.9 * outside.sum() and not outside.all():
            code = f"{_stated(raster, wrong[np.argmax(counts)]):.7g}"
            raise LandfactorError(
                f"{outside.mean():.0%} of its values are {code}. If that means no data, set nodata: {code}."
            )
        judge(raster, float(values.mean()))
        raise LandfactorError(
            f"{outside.mean():.0%} of its values, such as {_stated(raster, wrong[-1]):.3g}, are implausible for "
            f'"{raster.units}". {_unit_hint(raster, float(wrong[-1]))}'
        )
    if opened.entry.value is None:
        is_long = raster.timeline is None or records * raster.timeline.step >= 180 * DAY
        # A few dry cells or days are no sign of a wrong unit; a vanishing concentration always is.
        is_wide = raster.quantity.kind == "series" or cells >= 20
        judge(raster, float(values[~outside].mean()), is_wide and (is_long or not raster.quantity.accumulates))


def _probe_codes(legend: Legend, values: Iterable[Code], places: int) -> Sample:
    codes = Counter(as_code(value) for value in values)
    legend.require(codes)
    classes: Counter[str] = Counter()
    for code, count in codes.items():
        if meaning := legend.meaning(code):
            classes[meaning] += count
    return Sample(Seen.of_classes(classes, places), places)


def _probe_cells(opened: Input, rows: np.ndarray, columns: np.ndarray, records: np.ndarray) -> Sample:
    if opened.legend:
        codes = opened.raster.values(rows, columns)[0]
        sample = _probe_codes(opened.legend, codes[np.isfinite(codes)], len(rows))
    else:
        sample = _probe_values(opened, CellSet.of(rows, columns, 0), records)
    return replace(sample, beyond=float(np.mean(rows < 0)))


def _passes_in_one_chunk(opened: Input, rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether a lazy array looks right in the chunk that holds one of the cells, so that no more is computed."""
    raster = opened.raster
    view = raster.mosaic.views[0]
    assert view.piece.lazy_chunks is not None
    records_in_chunk, *cells_in_chunk = view.piece.lazy_chunks
    first = int(np.argmax(rows >= 0))
    along_axes = []
    for stretch, cell, size in zip((view.rows, view.columns), (rows[first], columns[first]), cells_in_chunk):
        start = max(0, stretch.stored(cell, cell + 1)[0]) // size * size
        low, high = stretch.placed(start, start + size)
        along_axes.append(np.unique(np.linspace(max(0, low), max(0, high - 1), CELLS_ALONG_A_CHUNK).astype(np.int64)))
    chunk_rows, chunk_columns = (grid.ravel() for grid in np.meshgrid(*along_axes))
    try:
        _probe_cells(opened, chunk_rows, chunk_columns, _some_records(raster)[:records_in_chunk])
    except LandfactorError:  # one chunk may be unusual, so the whole sample decides
        return False
    return True


def _probe_shares(opened: Input, pixels: Pixels, sparingly: bool) -> Sample | None:
    if opened.entry.data is not None and sparingly:  # layers of one array
        probe(next(iter(opened.shares.values())), pixels, sparingly)
        return None
    samples = {name: probe(part, pixels, sparingly).sample for name, part in opened.shares.items()}
    shares = {name: sample.seen.total / sample.seen.weight for name, sample in samples.items() if sample}
    return Sample(Seen.of_classes(shares, 1.0), len(pixels))


def _probe_polygons(opened: Input, polygons: Polygons, pixels: Pixels) -> Sample:
    if not polygons.shapes.size:
        raise LandfactorError("has no polygon in the region. Check the file and its crs.")
    values = polygons.at(pixels)
    places = max(len(pixels), len(values))  # polygons may overlap
    if opened.legend:
        return _probe_codes(opened.legend, values, places)
    return Sample(replace(Seen.of_numbers(values.astype(float)), weight=places), len(pixels))


def _probe_raster(opened: Input, pixels: Pixels, sparingly: bool) -> Sample | None:
    raster = opened.raster
    if opened.network:
        return _probe_values(opened, all_cells(opened.network.stations), np.flatnonzero(raster.weights))
    rows, columns = raster.lattice.cells_of(pixels)
    if (rows < 0).all() and not _touches(raster, pixels):
        raise LandfactorError("lies outside the region. Check the file, its crs and the region.")
    if sparingly and raster.first_piece.lazy_chunks and _passes_in_one_chunk(opened, rows, columns):
        return None
    return _probe_cells(opened, rows, columns, _some_records(raster))


def probe(opened: Input, pixels: Pixels, sparingly: bool = False) -> Input:
    """The input with what some pixels show of it.

    It is refused if it misses the region, has implausible values or has codes without a meaning. `sparingly` computes
    a lazy array in one place only, unless that looks wrong.
    """
    if opened.shares:
        return replace(opened, sample=_probe_shares(opened, pixels, sparingly))
    if isinstance(opened.source, Polygons):
        return replace(opened, sample=_probe_polygons(opened, opened.source, pixels))
    return replace(opened, sample=_probe_raster(opened, pixels, sparingly))


def _touches(raster: Raster, sample: Pixels) -> bool:
    """Whether a source too small for the sample to hit has its middle near the region."""
    lattice = raster.lattice
    middle = np.array([lattice.east.start + lattice.east.stop, -lattice.south.start - lattice.south.stop]) / 2
    x, y = transform(middle[:1], middle[1:], lattice.crs, sample.grid.crs)
    west, south, east, north = sample.grid.bounds(sample.window())
    return bool(west <= x[0] <= east and south <= y[0] <= north)
