"""Holding a source to what its catalog entry expects of it."""

import math

import numpy as np
import shapely

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, listing, warn
from landfactor.geo.crs import area_from_equator
from landfactor.geo.regions import Region
from landfactor.sources.entry import Expected
from landfactor.sources.raster.reading import Raster
from landfactor.units import conversion

CELL_TOLERANCE = 0.02  # relative


def vet_grid(expected: Expected, raster: Raster) -> None:
    cell_width = abs(raster.lattice.east.step)
    if expected.cell and not math.isclose(cell_width, expected.cell, rel_tol=CELL_TOLERANCE):
        raise LandfactorError(
            f"has cells {cell_width:.4g} wide, where its entry expects {expected.cell:.4g}, so it may be another "
            "product. Check it; if it is right, set expect: null."
        )


def vet_unit(expected: Expected, raster: Raster) -> None:
    """Refuse a unit other than the one that the entry expects.

    Rain in mm/day that is labelled mm/hour, or the reverse, can lie within the plausible range.
    """
    if expected.units and raster.units and conversion(raster.units, expected.units) != (1, 0):
        raise LandfactorError(
            f'states the unit "{raster.units}", where its entry expects "{expected.units}". Find out from the '
            "provider which its values are in, and set that as units."
        )


def _km2(shapes: Array) -> Array:
    def equal_area(longitudes: Array, latitudes: Array) -> tuple[Array, Array]:
        return longitudes, area_from_equator(latitudes)

    return shapely.area(shapely.transform(shapely.segmentize(shapes, 0.1), equal_area, interleaved=False))


def _latitude(degrees: float) -> str:
    return f"{abs(degrees):g} {'S' if degrees < 0 else 'N'}"


def tell_of_land_beyond(name: str, expected: Expected, region: Region) -> None:
    if not expected.latitudes:
        return
    south, north = expected.latitudes
    _, lowest, _, highest = shapely.bounds(region.shapes).T
    reaching = np.flatnonzero((lowest < south) | (highest > north))
    if not reaching.size:
        return
    shapes = region.shapes[reaching]
    beyond = _km2(shapely.difference(shapes, shapely.box(-181, south, 181, north)))
    places = [
        f"{region.ids[at]} ({part:,.0f} km2, {part / whole:.1%} of it)" if whole else region.ids[at]
        for at, part, whole in zip(reaching, beyond, _km2(shapes))
    ]
    warn(
        f"inputs.{name}: has values only from {_latitude(south)} to {_latitude(north)}. Land beyond that gets no "
        f"value from it, in {listing(places, 8)}. The factors that need it are means over the rest; see their "
        "coverage. To include that land, give a source that reaches it."
    )
