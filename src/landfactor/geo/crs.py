"""Moving coordinates and shapes between reference systems."""

from functools import lru_cache

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate

from landfactor.arrays import Array
from landfactor.errors import LandfactorError, warn

LONLAT = "EPSG:4326"
WORLD = shapely.box(-180, -90, 180, 90)
# The WGS 84 ellipsoid
EQUATOR_KM = 6378.137
ECCENTRICITY_SQUARED = 0.00669437999014


@lru_cache(maxsize=64)
def normal_crs(given: str) -> str:
    """One spelling for each CRS. Degrees from Greenwich count as LONLAT on any datum: products such as
    MODIS name an old ellipsoid that they don't use, and a true shift is a few hundred metres at most."""
    try:
        crs = pyproj.CRS.from_user_input(given).to_2d()
    except pyproj.exceptions.CRSError:
        raise LandfactorError(f'the CRS "{given[:60]}" is unknown. Set crs to a code such as EPSG:3035.') from None
    if not (crs.is_geographic or crs.is_projected):
        raise LandfactorError(f'the CRS "{crs.name}" is not tied to the Earth. Set crs, as in EPSG:3035.')
    plain = crs.source_crs if crs.is_bound else crs
    assert plain is not None
    if plain.is_geographic and not plain.is_derived and plain.axis_info[0].unit_name.lower().startswith("degree"):
        meridian = plain.prime_meridian
        if meridian is None or meridian.longitude == 0:
            return LONLAT
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.to_wkt()


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        first, second = (pyproj.CRS(crs).name for crs in (source, target))
        raise LandfactorError(
            f'the CRSs "{first}" and "{second}" can\'t be converted, as when one is not of the Earth. Set crs, as in '
            "EPSG:3035."
        ) from None


def transform(x: Array, y: Array, source: str, target: str) -> tuple[Array, Array]:
    """The points' x and y in the target CRS, or NaN where a point has no place in it."""
    if source == target:
        return x, y
    x, y = np.broadcast_arrays(x, y)
    if x.size == 1:  # pyproj takes an array of one for a scalar
        moved = np.array(_transformer(source, target).transform(x.item(), y.item())).reshape(2, *x.shape)
    else:
        moved = np.array(_transformer(source, target).transform(x, y))
    moved[:, ~np.isfinite(moved).all(0)] = np.nan
    return moved[0], moved[1]


def on_ellipsoid(x: Array, y: Array, crs: str) -> Array:
    """Earth-centred positions in km, along a new last axis."""
    lon, lat = np.radians(np.broadcast_arrays(*transform(x, y, crs, LONLAT)))
    radius = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    ring = radius * np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)], -1)


def area_from_equator(latitude: Array) -> Array:
    """km2 of the ellipsoid between the equator and a latitude, for one degree of longitude."""
    sine = np.sin(np.radians(np.clip(latitude, -90, 90)))
    e = np.sqrt(ECCENTRICITY_SQUARED)
    band = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return np.pi / 360 * EQUATOR_KM**2 * (1 - ECCENTRICITY_SQUARED) * band


def valid_area(shape: shapely.Geometry) -> shapely.Geometry:
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _unwrapped(polygon: shapely.Polygon) -> shapely.Polygon:
    """The polygon, continued past 180 degrees instead of jumping across the map."""
    rings = [np.array(ring.coords)[:, :2] for ring in (polygon.exterior, *polygon.interiors)]
    for ring in rings:
        jumps = np.diff(ring[:, 0])
        turns = np.where((np.abs(jumps) > 180) & (np.abs(jumps) < 360 - 1e-6), -np.sign(jumps), 0)
        if turns.sum() == 0:
            ring[1:, 0] += 360 * np.cumsum(turns)
        if polygon.bounds[2] - polygon.bounds[0] > 180 and np.ptp(rings[0][:, 0]) < 180:
            ring[:, 0] += 360 * np.round((rings[0][:, 0].mean() - ring[:, 0].mean()) / 360)
    # A wide box drawn with four corners is meant as it stands; one astride 180 degrees is narrow.
    return shapely.Polygon(rings[0], rings[1:]) if np.ptp(rings[0][:, 0]) < 90 else polygon


def _cut_at_180(shape: shapely.Geometry, source: str) -> shapely.Geometry:
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180 and east - west <= 180:
        return valid_area(shape)
    drawn = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]
    parts = [valid_area(_unwrapped(part)) for part in drawn]
    if source == LONLAT and any(np.ptp(a.bounds[::2]) - np.ptp(b.bounds[::2]) > 180 for a, b in zip(drawn, parts)):
        warn(
            "A polygon has edges of over 270 degrees, and is taken to lie astride 180 degrees. If it is meant to "
            "span the map, add a corner along each such edge."
        )
    cut = [translate(part, shift) & WORLD for part in parts for shift in (-360, 0, 360)]
    return shapely.union_all([part for part in cut if part.area > 0])


def reproject(shape: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    """A valid shape in `target`; in LONLAT it lies within -180..180."""
    is_points = shapely.get_dimensions(shape) == 0
    if source != target:
        if not is_points:
            shape = shapely.segmentize(shape, 0.05 if source == LONLAT else 5000)
        shape = shapely.transform(shape, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source, target)))
    corners = shapely.get_coordinates(shape)
    if not np.isfinite(corners).all() or (target == LONLAT and (np.abs(corners) > (540, 90.001)).any()):
        raise LandfactorError("its coordinates don't fit the CRS. Check the CRS, and that longitude comes first.")
    if is_points and target == LONLAT:
        return shapely.transform(shape, lambda xy: xy - (360, 0) * (xy >= 180) + (360, 0) * (xy < -180))
    return shape if is_points else _cut_at_180(shape, source) if target == LONLAT else valid_area(shape)
