"""A product's raster of amounts per cell, and bringing it onto pixels so that its sum is kept."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, about, warn
from landfactor.geo.crs import LONLAT, area_from_equator
from landfactor.geo.grid import Pixels
from landfactor.geo.lattice import EVERYWHERE, Lattice
from landfactor.sources import alignment, formats, paths
from landfactor.sources.entry import Entry
from landfactor.sources.inputs import Input, Scope, open_input
from landfactor.sources.quantities import Quantity
from landfactor.sources.raster.reading import Raster
from landfactor.sources.raster.slope import cell_metres
from landfactor.sources.vector import is_vector

PREFIX = "products."  # of a product's name among a run's sources
AMOUNT = Quantity("A product's amount in each cell, at any scale")
_SHARE_OF_CELL = re.compile(r"(?i)%|percent|fraction|share")
_PER_AREA = re.compile(r"(?i)(/|per )\s*(ha|hectare|k?m\W*2|acre)|\b(ha|k?m)\W*-[12]")


@dataclass(frozen=True)
class Product:
    name: str
    land_class: str | None  # None is every class
    amounts: Input

    @property
    def land(self) -> str:
        """Its name among the kinds of land that factors are averaged over."""
        return PREFIX + self.name


def _stated_unit(entry: Entry) -> str:
    if entry.units:
        return entry.units
    if entry.data is not None:
        return str(getattr(entry.data, "attrs", {}).get("units", ""))
    return formats.describe(paths.expand(entry.path)[0], entry)[0].units or ""


def open_amounts(name: str, entry: Entry, scope: Scope) -> Input:
    """The opened raster. Its scale does not matter, so its unit only tells whether it is an amount or a density."""
    files = paths.expand(entry.path)
    if entry.value is not None or is_vector(entry.data) or (files and formats.format_of(files[0]) == "vector"):
        raise LandfactorError("a product needs a raster of its amount in each cell, best its area. Give one.")
    amounts = open_input(name, entry.model_copy(update={"units": "1"}), replace(scope, period=None), AMOUNT)
    if amounts.raster.lattice == EVERYWHERE or amounts.raster.timeline is not None:
        raise LandfactorError("must be one map of amounts, without a time axis. Choose one year, and save that.")
    unit = _stated_unit(entry)
    if _PER_AREA.search(unit):
        warn(
            f'{amounts.label}: is in "{unit}", so it is taken as an amount for each area of all land. If it is a yield '
            "for each area of the crop, these weights are wrong: give the crop's area or production."
        )
    return replace(amounts, source=replace(amounts.raster, units=unit), entry=entry)


@dataclass(frozen=True)
class _Density:
    """A raster's amounts for each km2, on its own cells."""

    amounts: Raster

    @property
    def lattice(self) -> Lattice:
        return self.amounts.lattice

    def _cell_km2(self, rows: Array, columns: Array) -> Array | float:
        lattice = self.lattice
        unit = self.amounts.units or ""
        if _SHARE_OF_CELL.search(unit) or _PER_AREA.search(unit):
            return 1.0
        if lattice.crs != LONLAT:
            width, height = cell_metres(lattice, rows, columns)
            return width * height / 1e6
        band_km2 = area_from_equator(lattice.south.edge(rows + 1)) - area_from_equator(lattice.south.edge(rows))
        return band_km2 * (lattice.east.edge(columns + 1) - lattice.east.edge(columns))

    def at_centres(self, pixels: Pixels) -> tuple[Array, Array]:
        return self.values(*self.lattice.cells_of(pixels))

    def values(self, rows: Array, columns: Array, is_needed: Array | None = None) -> tuple[Array, Array]:
        amounts, status = self.amounts.values(rows, columns, is_needed)
        if (amounts < 0).any():
            raise LandfactorError(
                f"has negative amounts, such as {np.nanmin(amounts):g}. If they mean no data, list them under nodata."
            )
        with np.errstate(divide="ignore", invalid="ignore"):  # off a projection's edge, a cell has no area
            return amounts / self._cell_km2(rows, columns), status


def density(amounts: Input, pixels: Pixels, counts: Counter[str]) -> Array:
    """The amount for each km2 of each pixel. An empty cell has none."""
    # Taking the cell at a pixel's centre would not keep the sum, so even a coarser map goes by its overlaps.
    cells_per_pixel = max(amounts.cells_per_pixel, alignment.FINER)
    with about(amounts.label):
        values = alignment.mean(_Density(amounts.raster), pixels, cells_per_pixel, counts, empty_is_zero=True)
    counts.update(missing=int(np.isnan(values).sum()), with_amount=int((values > 0).sum()))
    return np.nan_to_num(values)
