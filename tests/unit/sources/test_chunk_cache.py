"""Chunks that are decoded once and then shared must give what the file holds."""

import jobs
import numcodecs
import numpy as np
import pandas as pd
import pytest

from landfactor.sources.entry import Entry
from landfactor.sources.formats import describe
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.cells import read_cells
from landfactor.sources.raster.mosaic import assemble

TILED = {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "deflate"}


def opened(path):
    return assemble(describe(str(path), Entry(path=[str(path)])))


def read(mosaic, rows, columns, records=(0,)):
    cells = CellSet.of_window(np.array(rows), np.array(columns), fill=0)
    return cells.in_window(read_cells(mosaic, cells, np.array(records), (-np.inf, np.inf), np.float64).values)


def test_windows_across_a_geotiffs_blocks_and_a_file_that_is_written_anew(tmp_path):
    values = np.random.default_rng(0).integers(0, 200, (300, 600), dtype="u1")
    path = jobs.write_tif(tmp_path / "a.tif", values, 10, 50, 0.01, **TILED)
    mosaic = opened(path)
    for rows, columns in ((range(250, 300), range(200, 600)), (range(300), range(255, 257)), (range(9), range(9))):
        np.testing.assert_array_equal(read(mosaic, rows, columns)[0], values[np.ix_(rows, columns)])
    jobs.write_tif(path, values + 1, 10, 50, 0.01, **TILED)
    np.testing.assert_array_equal(read(opened(path), range(9), range(9))[0], values[:9, :9] + 1)


@pytest.mark.parametrize(
    "stored",
    [
        {"compressors": [numcodecs.Zlib(1)]},
        {"compressors": [numcodecs.Zlib(1)], "dtype": ">f4"},
        {"compressors": [numcodecs.Zlib(1)], "filters": [numcodecs.Shuffle(4)]},
        {"compressors": [numcodecs.Blosc()]},
    ],
)
def test_long_zarr_chunks_at_the_edges_and_one_that_is_absent(tmp_path, stored):
    values = np.random.default_rng(0).random((1500, 4, 5), "f4")
    series = jobs.dataset({"wind": (values, "m/s")}, 10, 50, 1, pd.date_range("2019", periods=1500, freq="h"))
    for shift in (0, 1):  # the second store takes the place of the first
        encoding = {"wind": {"chunks": (1000, 3, 3)} | stored}
        (series + shift).to_zarr(tmp_path / "a.zarr", mode="w", zarr_format=2, encoding=encoding)
        (tmp_path / "a.zarr/wind/1.1.0").unlink()
        expected = values + np.float32(shift)
        expected[1000:, 3:, :3] = np.nan
        mosaic = opened(tmp_path / "a.zarr")
        for records in (range(990, 1500), range(5), range(1500)):
            np.testing.assert_array_equal(read(mosaic, range(4), range(5), records), expected[records])
