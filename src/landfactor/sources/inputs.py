"""An input, opened and ready to be read onto pixels."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, Problems, about, listing, warn
from landfactor.flows import find_class
from landfactor.geo.crs import LONLAT, WORLD
from landfactor.geo.grid import Pixels
from landfactor.geo.regions import Region
from landfactor.sources import alignment, expectations, paths
from landfactor.sources.entry import Entry
from landfactor.sources.formats import format_of
from landfactor.sources.legends import Legend, load_legend, meaning_finder
from landfactor.sources.nearest import Network
from landfactor.sources.piece import Stations
from landfactor.sources.providers.land_cover import question_legend
from landfactor.sources.quantities import OF_LAND_CLASSES, QUANTITIES, SHARE, Quantity
from landfactor.sources.raster.opening import open_raster
from landfactor.sources.raster.reading import Raster
from landfactor.sources.raster.slope import Slope, cell_metres
from landfactor.sources.seen import Sample
from landfactor.sources.timeline import Period
from landfactor.sources.vector import Polygons, VectorOptions, is_vector
from landfactor.units import conversion, convert

SHARE_EXCESS = 1.02  # shares may add up to this much, for rounding
COARSEST_ELEVATION = 250  # m
LEAST_KM_PER_DEGREE = 20  # of longitude, at 80 degrees of latitude
LAND_CLASS = "land_class"  # the dimension of an array of shares


@dataclass(frozen=True)
class Scope:
    """Where and when inputs are needed."""

    region: Region
    sample: Pixels
    period: Period
    with_management: bool = False  # management names are classes of their own


@dataclass(frozen=True)
class Input:
    name: str
    quantity: Quantity
    entry: Entry
    files: tuple[str, ...] = ()
    source: Raster | Polygons | None = None  # None for maps of shares
    cells_per_pixel: float = 0.0
    legend: Legend | None = None
    shares: dict[str, "Input"] = field(default_factory=dict)
    network: Network | None = None  # if its source's cells are stations
    sample: Sample | None = None  # once it has been probed

    @property
    def label(self) -> str:
        return label(self.name, self.entry)

    @property
    def classes(self) -> list[str]:
        return self.legend.classes if self.legend else sorted(self.shares)

    @property
    def raster(self) -> Raster:
        assert isinstance(self.source, Raster)
        return self.source

    @property
    def varies_in_time(self) -> bool:
        return isinstance(self.source, Raster) and self.source.timeline is not None

    @property
    def variable(self) -> str:
        return self.raster.first_piece.variable

    @property
    def named_height(self) -> float | None:
        """The height in m, where the variable has a name such as u100 or ws_50m."""
        match = re.fullmatch(r"(?i)(?:[uv]|si|ws)_?(\d{2,3})m?", self.variable)
        return float(match[1]) if match else None

    @property
    def is_generated(self) -> bool:
        return self.entry.generated or any(part.is_generated for part in self.shares.values())

    @property
    def objects(self) -> list[Any]:
        """The arrays and tables that stand in place of files."""
        if self.entry.data is not None:
            return [self.entry.data]
        return [data for part in self.shares.values() for data in part.objects]

    def mean(self, pixels: Pixels, counts: Counter[str]) -> Array:
        """The mean over each pixel and the period; an elevation map gives its slope in degrees."""
        assert self.source is not None
        source = Slope(self.raster) if self.quantity.gives_slope else self.source
        values = alignment.mean(source, pixels, self.cells_per_pixel, counts, empty_is_zero=self.quantity.is_share)
        counts.update(missing=int(np.isnan(values).sum()))
        if self.quantity.may_be_gradient and _is_gradient(self.entry.units or getattr(self.source, "units", "")):
            return np.degrees(np.arctan(values))
        return values

    def class_shares(self, pixels: Pixels, counts: Counter[str]) -> tuple[dict[str, Array], Array]:
        """Each class's share of each pixel, and the pixels of which the map says anything."""
        with about(self.label):
            if self.legend and self.source:
                shares, known = alignment.class_shares(self.source, self.legend, pixels, self.cells_per_pixel, counts)
            else:
                shares, known = self._from_share_maps(pixels, counts)
        has_class = np.any([share > 0 for share in shares.values()], axis=0)
        counts.update(missing=len(pixels) - int(np.count_nonzero(has_class)))
        return shares, known

    def _from_share_maps(self, pixels: Pixels, counts: Counter[str]) -> tuple[dict[str, Array], Array]:
        layer_counts: Counter[str] = Counter()
        shares = {name: part.mean(pixels, layer_counts) for name, part in self.shares.items()}
        known = np.any([np.isfinite(share) for share in shares.values()], axis=0)
        shares = {name: np.nan_to_num(share).clip(0, 1) for name, share in shares.items()}
        counts.update({name: layer_counts[name] for name in alignment.STATUS_BITS})
        counts.update(empty_shares=layer_counts["missing"] + layer_counts["partly_empty"])
        counts.update(shares_above_one=int((sum(shares.values(), np.zeros(1)) > SHARE_EXCESS).sum()))
        return {name: share for name, share in shares.items() if share.any()}, known


def label(name: str, entry: Entry) -> str:
    """How a message names an input."""
    shown = [*entry.path, *entry.addresses][:1]
    key = name if name.startswith(("history.", "products.")) else f"inputs.{name}"
    return key + "".join(f" ({'/'.join(Path(path).parts[-2:])})" for path in shown)


def _is_gradient(units: str | None) -> bool:
    """Whether a slope's unit is a gradient, not an angle. pint would take percent or 1 for radians."""
    return bool(units) and not any(word in str(units).lower() for word in ("deg", "°", "rad"))


def _open_polygons(quantity: Quantity, entry: Entry, sources: list[Any], scope: Scope) -> Polygons:
    if quantity.kind == "series" or quantity.gives_slope:
        raise LandfactorError("weather, PM2.5 and elevation need a raster. Rasterise the file.")
    grid = scope.sample.grid
    fill_km = entry.fill or 0
    pixel_degrees = grid.resolution if grid.crs == LONLAT else grid.resolution / 1000 / LEAST_KM_PER_DEGREE
    margin = 1 + 2 * pixel_degrees + fill_km / LEAST_KM_PER_DEGREE
    near = shapely.box(*shapely.total_bounds(scope.region.shapes) + margin * np.array([-1, -1, 1, 1])) & WORLD
    polygons = Polygons.read(sources, VectorOptions(entry.variable, entry.crs, entry.layer, entry.encoding), grid, near)
    kept = np.array([value not in (entry.nodata or ()) for value in polygons.values], bool)
    shapes = polygons.shapes[kept]
    values = polygons.values[kept]
    if quantity.kind == "classes":
        return Polygons(shapes, values, fill_km)
    if entry.units is None:
        raise LandfactorError(f"polygons state no unit. Add one, as in units: {quantity.unit}.")
    try:
        numbers = convert(values.astype(float), entry.units, quantity.unit)
    except ValueError:
        raise LandfactorError(f'its column "{entry.variable}" holds text. Choose a column of numbers.') from None
    if (wrong := (numbers < quantity.valid[0]) | (numbers > quantity.valid[1])).any():
        raise LandfactorError(f'{values[wrong][0]} is implausible for "{entry.units}". Set units or nodata.')
    if quantity.typical and len(shapes):
        mean = np.average(numbers, weights=shapely.area(shapes))
        if mean > quantity.typical[1] or (mean < quantity.typical[0] and len(shapes) >= 20):
            raise LandfactorError(
                f'its mean, {mean:.3g} {quantity.unit}, is implausible. Check that it is in "{entry.units}"; '
                "if the values are right, set check_mean: false."
            )
    return Polygons(shapes, numbers, fill_km)


def _open_shares(name: str, entry: Entry, scope: Scope) -> Input:
    if name not in OF_LAND_CLASSES:
        raise LandfactorError("only land_use can be given as shares. Give a path or a value.")
    parts = {}
    problems = Problems()
    for written, part in (entry.shares or {}).items():
        with problems.collect(f"shares.{written}"):
            if (land_class := find_class(written, scope.with_management)) in parts:
                raise LandfactorError(f'"{land_class}" is given twice. Keep one.')
            parts[land_class] = open_input(f"{name}.shares.{written}", part, scope, SHARE)
    problems.raise_any()
    files = tuple(file for part in parts.values() for file in part.files)
    return Input(name, QUANTITIES[name], entry, files, shares=parts)


def _as_shares(entry: Entry) -> Entry:
    """An array with a layer for each land class, as an entry for each."""
    from landfactor.sources.formats.arrays import ArrayLayers, as_array

    if entry.classes is not None:
        raise LandfactorError(f"holds shares along {LAND_CLASS}, so classes would do nothing. Remove it.")
    layers = ArrayLayers(as_array(entry.data, entry.variable), LAND_CLASS).by_label()
    parts = {name: entry.model_copy(update={"data": layer}) for name, layer in layers.items()}
    return entry.model_copy(update={"data": None, "shares": parts})


def _warn_of_coarse_elevation(name: str, raster: Raster) -> None:
    lattice = raster.lattice
    middle = np.array([lattice.south.size // 2]), np.array([lattice.east.size // 2])
    _, (height,) = cell_metres(lattice, *middle)
    if height > COARSEST_ELEVATION:
        warn(
            f"inputs.{name}: slope from cells of {height:,.0f} m is far too low, and so are erosion and runoff: "
            "with cells of 9 km, erosion is about a tenth of GLAM's. Give a finer map, slope or ls_factor."
        )


def _with_stations(opened: Input, stations: Stations) -> Input:
    if opened.entry.fill or opened.raster.timeline is None or opened.quantity.kind != "series":
        raise LandfactorError(
            "stations give a series through time, and fill each other's gaps. Remove fill and convention."
        )
    network = Network.of(opened.raster, stations)
    if network.ignored:
        warn(
            f"{opened.label}: {len(network.ignored)} stations are left out by stations: {listing(network.ignored, 5)}."
        )
    listed = [opened.entry.stations.path] if opened.entry.stations and opened.entry.stations.path else []
    return replace(opened, files=(*opened.files, *listed), network=network)


def _legend(name: str, entry: Entry, with_management: bool) -> tuple[Legend, Entry]:
    """The legend, and the entry with a constant class turned into a code."""
    if entry.value is not None and entry.classes is None:
        return Legend({1.0: meaning_finder(name, with_management)(str(entry.value))}), entry.model_copy(
            update={"value": 1.0}
        )
    if isinstance(entry.value, str):
        raise LandfactorError("a class name needs no classes. Remove them.")
    return load_legend(name, entry.classes, entry, with_management), entry


def _refuse_idle_keys(quantity: Quantity, entry: Entry) -> None:
    if entry.classes is not None and quantity.kind != "classes":
        raise LandfactorError("is no class map, so classes would do nothing. Remove it.")
    if entry.height is not None and not quantity.has_height:
        raise LandfactorError("only wind has a height. Remove it.")
    if entry.stations and (quantity.kind != "series" or not entry.path):
        raise LandfactorError("only a series in a table can come from stations. Remove stations, or give a map.")
    if entry.where and not entry.path:
        raise LandfactorError("where chooses rows of a station table. Remove it.")
    if entry.max_distance and not (entry.stations or entry.data is not None):
        raise LandfactorError("max_distance is that of stations. Add them, or remove it.")


def open_input(name: str, entry: Entry, scope: Scope, quantity: Quantity | None = None) -> Input:
    if isinstance(entry.data, Input):  # a stack hands back the inputs that were left as they are
        return entry.data
    quantity = quantity or QUANTITIES[name]
    _refuse_idle_keys(quantity, entry)
    if entry.shares:
        return _open_shares(name, entry, scope)
    if LAND_CLASS in getattr(entry.data, "dims", ()):
        return replace(_open_shares(name, _as_shares(entry), scope), entry=entry)
    problems = Problems()
    legend = None
    stated = entry
    with problems.collect():
        if quantity.kind == "classes":
            legend, entry = _legend(name, entry, scope.with_management)
        elif entry.units:
            conversion(entry.units, quantity.unit)
    with problems.collect():
        files = paths.expand(entry.path)
    problems.raise_any()
    if entry.where and not entry.stations and format_of(files[0]) not in ("table", "zip"):
        raise LandfactorError("where chooses rows of a station table. Remove it.")
    if quantity.may_be_gradient and _is_gradient(entry.units):
        quantity = replace(quantity, unit="1", valid=(0, 20), typical=(0, 1.2))
    if not entry.check_mean:
        quantity = replace(quantity, typical=None)
    if is_vector(entry.data) or (files and format_of(files[0]) == "vector"):
        polygons = _open_polygons(quantity, entry, files or [entry.data], scope)
        return Input(name, quantity, stated, tuple(files), polygons, 0, legend)
    raster = open_raster(name, quantity, entry, files, scope.period)
    if quantity.may_be_gradient and not entry.units and _is_gradient(raster.units):
        return open_input(name, entry.model_copy(update={"units": raster.units}), scope)
    files += dict.fromkeys(name for view in raster.mosaic.views for name in view.piece.companions)
    if entry.expect:
        expectations.vet_grid(entry.expect, raster)
        if not entry.units:
            expectations.vet_unit(entry.expect, raster)
        expectations.tell_of_land_beyond(name, entry.expect, scope.region)
    if stations := raster.first_piece.stations:
        return _with_stations(Input(name, quantity, stated, tuple(files), raster), stations)
    if legend and isinstance(entry.classes, str):
        question_legend(label(name, entry), entry.classes, raster.first_piece)
    if quantity.gives_slope:
        _warn_of_coarse_elevation(name, raster)
    return Input(name, quantity, stated, tuple(files), raster, raster.lattice.cells_per_pixel(scope.sample), legend)
