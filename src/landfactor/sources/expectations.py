"""Holding a source to what its catalog entry expects of it."""

import math

import numpy as np
import shapely

from landfactor.errors import LandfactorError, warn
from landfactor.geo.crs import LONLAT, transform
from landfactor.geo.grid import Pixels
from landfactor.geo.regions import Region
from landfactor.sources.entry import Expected
from landfactor.sources.raster.reading import Raster
from landfactor.units import conversion

CELL_TOLERANCE = 0.02  # relative


def vet_grid(expected: Expected, raster: Raster) -> None:
    found = abs(raster.lattice.east.step)
    if expected.cell and not math.isclose(found, expected.cell, rel_tol=CELL_TOLERANCE):
        raise LandfactorError(
            f"has cells {found:.4g} wide, where its entry expects {expected.cell:.4g}, so it may be another "
            "product. Check it; if it is right, set expect: null."
        )


def vet_unit(expected: Expected, raster: Raster) -> None:
    """Rain in mm/day that is labelled mm/hour, or the reverse, can lie within the plausible range."""
    if expected.units and raster.units and conversion(raster.units, expected.units) != (1, 0):
        raise LandfactorError(
            f'states the unit "{raster.units}", where its entry expects "{expected.units}". Find out from the '
            "provider which its values are in, and set that as units."
        )


def tell_of_land_beyond(name: str, expected: Expected, region: Region, sample: Pixels) -> None:
    if not expected.latitudes:
        return
    south, north = expected.latitudes
    _, lowest, _, highest = shapely.total_bounds(region.shapes)
    if lowest < south or highest > north:
        _, latitudes = transform(*sample.centres(), sample.grid.crs, LONLAT)
        share = np.mean((latitudes < south) | (latitudes > north))
        warn(
            f"inputs.{name}: has no values beyond {north if highest > north else south:g} degrees of latitude, where "
            f"about {share:.0%} of the region's pixels lie. The factors that need it are means over the rest; see "
            "their coverage."
        )
