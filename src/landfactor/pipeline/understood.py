"""One line for each input that says what was understood of it, so that a misreading is plain at a glance."""

from collections.abc import Mapping

import numpy as np
import pyproj

from landfactor.engine.align import Tally
from landfactor.errors import listing
from landfactor.geo.crs import LONLAT
from landfactor.geo.lattice import EVERYWHERE
from landfactor.parameters import bundled
from landfactor.sources.formats.attributes import UNWRITTEN
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Raster
from landfactor.sources.seen import Sample, Seen
from landfactor.sources.timeline import DAY, HOUR, show
from landfactor.sources.vector import Polygons

CLASSES_SHOWN = 8
STATIONS_SHOWN = 5
NEGLIGIBLE = 1e-6  # of the area; shares in float32 miss 1 by less
_UNNAMED = ("value", "values", "band 1", "months")


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def _percent(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.0%}" if 0.095 <= share <= 0.99 or share > 1 - NEGLIGIBLE else f"{min(share, 0.999):.1%}"


def _counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'s' * (count != 1)}"


def _class_name(source: Input, name: str) -> str:
    if source.name == "ecozone":
        zones = bundled("ecozones")
        name = dict(zip(zones["gez"].astype(str), zones["name"])).get(name, name)
    return f'"{name}"' if "," in name else name


def _values(source: Input, seen: Seen, is_sample: bool) -> str:
    if not seen.known:
        return "No value"
    if source.quantity.kind == "classes":
        shares = (
            f"{_class_name(source, name)} {_percent(weight / seen.weight)}"
            for name, weight in seen.classes.most_common()
        )
        return f"Has {listing(shares, CLASSES_SHOWN)}"
    unit = source.quantity.unit
    if source.quantity.gives_slope and not is_sample:
        unit = "degree of slope"
    elif source.quantity.may_be_gradient:
        unit = "rise over run" if is_sample and unit == "1" else "degree"
    unit = "" if unit == "1" else f" {unit}"
    if _number(seen.least) == _number(seen.most):
        return f"Always {_number(seen.least)}{unit}"
    return f"Least {_number(seen.least)}, mean {_number(seen.total / seen.known)}, most {_number(seen.most)}{unit}"


def _extent_of_sample(source: Input, sample: Sample) -> str:
    if isinstance(source.source, Raster) and (source.network or source.raster.lattice == EVERYWHERE):
        records = np.count_nonzero(source.raster.weights)
        is_whole = sample.records >= records
        return "in all records" if is_whole else f"in a sample of {_counted(sample.records, 'record')}"
    of_records = f" and {_counted(sample.records, 'record')}" if source.varies_in_time else ""
    return f"in a sample of {_counted(sample.places, 'place')}{of_records}"


def _causes_of_gaps(source: Input, counts: Mapping[str, float]) -> list[str]:
    """What leaves this input without data in places. Empty cells can't be told from those that hold a code."""
    causes = []
    if isinstance(source.source, Polygons):
        causes.append("no polygon")
    elif isinstance(source.source, Raster):
        packing = source.raster.first_piece.packing
        codes = dict.fromkeys(f"{code:.6g}" for code in packing.nodata if code != UNWRITTEN)
        causes.append("empty cells" if source.raster.first_piece.x and not source.network else "empty values")
        if codes:
            causes.append(f"the code {listing(codes, 3)}")
        if np.isfinite([packing.lowest, packing.highest]).any():
            causes.append(f"stored values outside {packing.lowest:g} to {packing.highest:g}")
    else:
        causes.append("shares that add up to less than 1")
    if source.sample and source.sample.beyond:
        causes.append(f"about {_percent(source.sample.beyond)} of the region beyond its edge")
    if counts.get("out_of_range"):
        causes.append("implausible values")
    if counts.get("ignored") or (not counts and source.legend and None in source.legend.meanings.values()):
        causes.append("codes that classes ignores")
    return causes


def _gaps(source: Input, seen: Seen, counts: Mapping[str, float]) -> str:
    share = 1 - seen.known / seen.weight if seen.weight else 1.0
    of_what = ""
    if counts.get("values"):  # a series that a run has read whole
        share = counts["missing"] / counts["values"]
        of_what = " of all that the run read is"
    filled = counts.get("filled", 0) / (counts.get("values") or counts.get("pixels") or 1)
    text = "No gaps"
    if share > NEGLIGIBLE:
        text = f"{_percent(share).capitalize()}{of_what} without data ({'; '.join(_causes_of_gaps(source, counts))})"
    return f"{text}, after filling {_percent(filled)} from neighbours" if filled else text


def _reading(source: Input) -> str:
    """Which variable was taken, and in which unit."""
    raster = source.source if isinstance(source.source, Raster) else None
    variable = source.variable if raster else source.entry.variable
    units = raster.units if raster else source.entry.units
    parts = [f'"{variable}"'] if variable not in (None, source.name, *_UNNAMED) else []
    if units and source.quantity.kind != "classes":
        parts.append(f"in {units}" + " for each step" * bool(raster and raster.is_amount))
    if raster and raster.convention.name:
        parts.append(f"by the convention {raster.convention.name}")
    if source.quantity.has_height and source.entry.height is not None:
        parts.append(f"at {source.entry.height:g} m")
    return f"Read {' '.join(parts)}" if parts else ""


def _places(source: Input) -> str:
    if isinstance(source.source, Polygons):
        return _counted(len(source.source.shapes), "polygon")
    if source.shares:
        return _places(next(iter(source.shares.values())))
    if network := source.network:
        names = listing((network.stations.ids[number] for number in network.in_use), STATIONS_SHOWN)
        return f"{_counted(len(network.in_use), 'station')} with values: {names}"
    lattice = source.raster.lattice
    if lattice == EVERYWHERE:
        return "The same everywhere"
    sides = " x ".join(dict.fromkeys(_number(axis.step) for axis in (lattice.east, lattice.south)))
    if lattice.crs == LONLAT:
        return f"Cells of {sides} degrees"
    crs = pyproj.CRS(lattice.crs)
    return f"Cells of {sides} {crs.axis_info[0].unit_name.replace('metre', 'm')} in {crs.name}"


def _step(seconds: int) -> str:
    if 365 * DAY <= seconds <= 366 * DAY:
        return "year"
    if 28 * DAY <= seconds <= 31 * DAY:
        return "month"
    if seconds >= DAY:
        return "day" if seconds == DAY else f"{seconds / DAY:.4g} days"
    return f"{seconds / HOUR:.3g} h" if seconds >= HOUR else f"{seconds / 60:.3g} min"


def _period(source: Input) -> str:
    if not isinstance(raster := source.source, Raster) or raster.mosaic.stamps is None:
        return ""
    stamps = raster.mosaic.stamps[raster.weights > 0].astype("datetime64[s]").astype(np.int64)
    length = 16 if (stamps % DAY).any() else 10  # with or without the time of day
    first = show(stamps[0])[:length]
    if len(stamps) == 1:
        return f"The record of {first}"
    step = f", one every {_step(raster.timeline.step)}," if raster.timeline else ""
    return f"{_counted(len(stamps), 'record')}{step} from {first} to {show(stamps[-1])[:length]}"


def understood(source: Input, tally: Tally) -> str:
    """The line for an input. It rests on the tally of all tiles where that has the input, and else on a sample."""
    counts: Mapping[str, float] = tally.counts.get(source.name, {})
    sentences = ["Changed for this scenario"] if source.entry.changed else []
    if source.entry.value is not None:
        value = source.entry.value
        constant = f"{_number(value)} {source.entry.units or ''}".strip() if isinstance(value, float) else value
        if source.legend:
            constant = _class_name(source, source.classes[0]) if len(source.classes) == 1 else constant
        return ". ".join([*sentences, f"The constant {constant}."])
    if seen := tally.seen.get(source.name):
        extent = f"in all {_counted(counts.get('pixels', 0), 'pixel')}"
        sentences += [f"{_values(source, seen, is_sample=False)}, {extent}", _gaps(source, seen, counts)]
    elif sample := source.sample:
        extent = _extent_of_sample(source, sample)
        sentences += [f"{_values(source, sample.seen, is_sample=True)}, {extent}", _gaps(source, sample.seen, counts)]
    sentences += [_reading(source), _places(source), _period(source)]
    return ". ".join(filter(None, sentences)) + "."
