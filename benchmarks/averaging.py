"""Country means of 57 generated world maps at 5 arcmin, against exactextract called once for each."""

import time

import geopandas
import numpy as np
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource

from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid
from landfactor.geo.parts import Parts
from landfactor.geo.regions import countries
from landfactor.geo.statistics import Summary

FLOWS, SAMPLE = 57, 3


def ours(world, grid, values, share):
    """Mean, spread and percentiles; the cover is computed once."""
    layout, everyone = Layout(world, grid), np.ones(len(world.ids), bool)
    parts = [[] for _ in range(FLOWS)]
    for cover in filter(None, map(layout.cover, layout.tiles(512))):
        at = cover.pixels.rows + 1080, cover.pixels.columns + 2160
        land = Parts.of(cover.location, cover.pixel, cover.area, len(everyone))
        for flow in parts:
            flow.append(Summary.of(land.holding(share[at]), everyone, values[at]))
    return [
        (summary.mean, summary.std, summary.quantile(0.05), summary.quantile(0.95))
        for summary in map(Summary.merged, parts)
    ]


def main():
    rng, world, grid = np.random.default_rng(0), countries(["world"]), Grid.parse("5 arcmin")
    values, share = rng.gamma(2, 1, (2160, 4320)), rng.random((2160, 4320))
    Summary.of(Parts.of(*np.zeros((3, 1)), 1).holding(np.ones(1)), np.ones(1, bool), np.ones(1))  # compile
    start = time.perf_counter()
    means = ours(world, grid, values, share)[0][0]
    own = time.perf_counter() - start
    weights = share * grid.area_km2(np.arange(-1080, 1080), np.zeros(2160))[:, None]
    rasters = [
        NumPyRasterSource(array, -180, -90, 180, 90, name=name) for name, array in (("v", values), ("w", weights))
    ]
    frame, start = geopandas.GeoDataFrame(geometry=world.shapes, crs="EPSG:4326"), time.perf_counter()
    for _ in range(SAMPLE):
        found = exact_extract(rasters[0], frame, "mean=weighted_mean", weights=rasters[1], output="pandas")
    theirs = (time.perf_counter() - start) * FLOWS / SAMPLE
    print(f"landfactor {own:.1f} s, exactextract {theirs:.1f} s (from {SAMPLE} flows): {theirs / own:.1f} times")
    print(f"largest relative difference of a mean: {np.abs(means / found['mean'] - 1).max():.1e}")


if __name__ == "__main__":
    main()
