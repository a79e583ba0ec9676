"""Giving each pixel, at each time, the value of the nearest station that has one.

A pixel's chain is the stations that it takes values from, the nearest first. Many pixels have the same chain, so a
series is worked out for each chain, and never for each pixel.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from landfactor.arrays import Array
from landfactor.geo.crs import LONLAT, on_ellipsoid
from landfactor.geo.grid import Pixels
from landfactor.sources.piece import Stations
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.reading import Raster

NEIGHBOURS_AT_ONCE = 8
EARTH_RADIUS = 6371.0  # km


@dataclass
class Distances:
    """How far some pixels lie from the stations that they take values from."""

    pixels: int = 0
    out_of_reach: int = 0  # pixels without any station
    values: int = 0  # pixels x records
    km_sum: float = 0.0  # over those values
    farthest_km: float = 0.0

    def add(self, other: "Distances") -> None:
        self.pixels += other.pixels
        self.out_of_reach += other.out_of_reach
        self.values += other.values
        self.km_sum += other.km_sum
        self.farthest_km = max(self.farthest_km, other.farthest_km)


class Chains(NamedTuple):
    stations: Array  # (chains, longest), filled up with -1
    of_pixel: Array  # -1 where no station is in reach
    distances: Distances


@dataclass(frozen=True)
class Network:
    stations: Stations
    has_value: Array  # (stations, records of the period), packed as bits
    ignored: tuple[str, ...]

    @classmethod
    def of(cls, raster: Raster, stations: Stations) -> "Network":
        cells = all_cells(stations)
        values = [np.isfinite(raster.records(cells, records).values) for records in raster.batches(cells)]
        ignored = [name for view in raster.mosaic.views if view.piece.stations for name in view.piece.stations.ignored]
        return cls(stations, np.packbits(np.vstack(values).T, axis=1), tuple(dict.fromkeys(ignored)))

    @property
    def in_use(self) -> Array:
        """The stations with a value in the period."""
        return np.flatnonzero(self.has_value.any(axis=1))

    def _by_distance(self, points: Array, ranks: range) -> tuple[Array, Array]:
        """For each point, its stations of those ranks and their distance in km; -1 beyond the reach."""
        from scipy.spatial import KDTree

        used = self.in_use
        tree = KDTree(on_ellipsoid(self.stations.longitude[used], self.stations.latitude[used], LONLAT))
        chords, places = tree.query(points, [rank + 1 for rank in ranks])
        km = 2 * EARTH_RADIUS * np.arcsin(np.minimum(1, chords / (2 * EARTH_RADIUS)))
        return np.where(km <= self.stations.max_km, np.append(used, -1)[places], -1), km

    def chains(self, pixels: Pixels) -> Chains:
        points = on_ellipsoid(*pixels.centres(), pixels.grid.crs)
        growth = _Growth(self.has_value, len(pixels))
        for first in range(0, len(self.in_use), NEIGHBOURS_AT_ONCE):
            open_pixels = np.flatnonzero(growth.is_open & np.isfinite(points[:, 0]))
            if not len(open_pixels):
                break
            stations, km = self._by_distance(points[open_pixels], range(first, first + NEIGHBOURS_AT_ONCE))
            for rank in range(NEIGHBOURS_AT_ONCE):
                growth.offer(open_pixels, stations[:, rank], km[:, rank])
        return growth.finished()


class _Growth:
    """Grows the pixels' chains, a station at a time. A station joins a chain only if it fills one of its gaps."""

    def __init__(self, has_value: Array, pixels: int) -> None:
        self._has_value = has_value
        self._chains: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {(): 0}
        self._gaps = [np.bitwise_or.reduce(has_value)]  # of each chain, as far as any station could fill them
        self._of_pixel = np.zeros(pixels, np.int64)
        self._distances = Distances(pixels)
        self.is_open = np.ones(pixels, bool)

    def _extended(self, chain: int, station: int) -> tuple[int, int]:
        """The chain with the station, and how many records that fills."""
        filled = int(np.bitwise_count(self._gaps[chain] & self._has_value[station]).sum())
        if not filled:
            return chain, 0
        longer = (*self._chains[chain], station)
        if longer not in self._numbers:
            self._numbers[longer] = len(self._chains)
            self._chains.append(longer)
            self._gaps.append(self._gaps[chain] & ~self._has_value[station])
        return self._numbers[longer], filled

    def offer(self, pixels: Array, stations: Array, km: Array) -> None:
        self.is_open[pixels[stations < 0]] = False
        taking = self.is_open[pixels]
        if not taking.any():
            return
        pixels = pixels[taking]
        stations = stations[taking]
        km = km[taking]
        pairs, pair = np.unique(self._of_pixel[pixels] * len(self._has_value) + stations, return_inverse=True)
        chains, filled = np.array([self._extended(*divmod(key, len(self._has_value))) for key in pairs.tolist()]).T
        self._of_pixel[pixels] = chains[pair]
        self.is_open[pixels] = np.array([self._gaps[chain].any() for chain in chains])[pair]
        filled = filled[pair]
        farthest = float(km[filled > 0].max(initial=0))
        self._distances.add(Distances(values=int(filled.sum()), km_sum=float(km @ filled), farthest_km=farthest))

    def finished(self) -> Chains:
        is_reached = self._of_pixel > 0
        of_pixel = np.full(len(is_reached), -1, np.int32)
        used, of_pixel[is_reached] = np.unique(self._of_pixel[is_reached], return_inverse=True)
        stations = np.full((len(used), max((len(self._chains[chain]) for chain in used), default=1)), -1, np.int32)
        for row, chain in enumerate(used):
            stations[row, : len(self._chains[chain])] = self._chains[chain]
        self._distances.out_of_reach = int((~is_reached).sum())
        return Chains(stations, of_pixel, self._distances)


def all_cells(stations: Stations) -> CellSet:
    return CellSet.of(np.zeros(len(stations.ids), np.int64), np.arange(len(stations.ids)), fill=0)


def along_chains(values: Array, chains: Array) -> Array:
    """Values of (records, stations) as (records, chains): each the first that its chain has."""
    of_chains = values[:, chains[:, 0]]
    for stations in chains.T[1:]:
        record, chain = np.nonzero(np.isnan(of_chains) & (stations >= 0))
        of_chains[record, chain] = values[record, stations[chain]]
    return np.ascontiguousarray(of_chains)
