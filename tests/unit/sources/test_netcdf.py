"""The direct chunk decoder against files whose storage is unusual."""

import zlib
from dataclasses import replace

import h5py
import netCDF4
import numpy as np
import pytest

from landfactor import LandfactorError
from landfactor.sources.entry import Entry
from landfactor.sources.formats import netcdf
from landfactor.sources.piece import InMemory
from landfactor.sources.raster.cell_sets import CellSet
from landfactor.sources.raster.cells import read_cells
from landfactor.sources.raster.mosaic import assemble

STEPS, HEIGHT, WIDTH = 12, 5, 7
VALUES = np.random.default_rng(0).integers(1, 200, (STEPS, HEIGHT, WIDTH))


def create(path):
    file = netCDF4.Dataset(path, "w")
    axes = {"time": np.arange(STEPS), "lat": 60.5 - np.arange(HEIGHT), "lon": 10.5 + np.arange(WIDTH)}
    for name, values in axes.items():
        file.createDimension(name, None if name == "time" else len(values))
        file.createVariable(name, "f8", (name,))[:] = values
    file["time"].units = "hours since 2019-01-01"
    return file


def read_all(pieces):
    rows, columns = np.indices((HEIGHT, WIDTH)).reshape(2, -1)
    cells = CellSet.of(rows, columns, 0)
    reading = read_cells(assemble(pieces), cells, np.arange(STEPS), (-np.inf, np.inf), np.float64)
    return reading.values[:, cells.slot].reshape(VALUES.shape), reading.counts


def read_file(path):
    return read_all(netcdf.describe(str(path), Entry(path=[str(path)])))


@pytest.mark.parametrize("written", [0, 6, 8])
@pytest.mark.parametrize("dtype", ["f4", "i2", "u1"])
@pytest.mark.parametrize("compressed", [True, False])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_records_beyond_a_variables_end_are_missing(tmp_path, written, dtype, compressed, order):
    dimensions = [("time", "lat", "lon")[axis] for axis in order]
    chunks = [(4, 2, 3)[axis] for axis in order]
    with create(tmp_path / "short.nc") as file:
        variable = file.createVariable("pm25", dtype, dimensions, zlib=compressed, chunksizes=chunks)
        key = tuple(slice(written) if axis == 0 else slice(None) for axis in order)
        if written:
            variable[key] = VALUES[:written].transpose(order)
    values, counts = read_file(tmp_path / "short.nc")
    np.testing.assert_array_equal(values[:written], VALUES[:written])
    assert np.isnan(values[written:]).all()
    assert counts["missing"] == (STEPS - written) * HEIGHT * WIDTH


@pytest.mark.parametrize("dtype", ["f4", "i2", "u2", "i4"])
def test_records_that_were_skipped_are_missing(tmp_path, dtype):
    with create(tmp_path / "holes.nc") as file:
        variable = file.createVariable("pm25", dtype, ("time", "lat", "lon"), zlib=True, chunksizes=(4, 2, 3))
        variable[:2], variable[9:] = VALUES[:2], VALUES[9:]
    expected = VALUES.astype(float)
    expected[2:9] = np.nan
    np.testing.assert_array_equal(read_file(tmp_path / "holes.nc")[0], expected)


@pytest.mark.parametrize(
    "filters",
    [
        {"compression": "gzip"},
        {"compression": "gzip", "shuffle": True},
        {"compression": "gzip", "scaleoffset": 0},
        {"compression": "gzip", "shuffle": True, "fletcher32": True},
        {"shuffle": True},
    ],
)
@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<i8"])
def test_every_list_of_filters_gives_the_same_values(tmp_path, filters, dtype):
    create(tmp_path / "filtered.nc").close()
    with h5py.File(tmp_path / "filtered.nc", "a") as file:
        dataset = file.create_dataset("pm25", data=VALUES.astype(dtype), chunks=(4, 2, 3), **filters)
        for axis, name in enumerate(("time", "lat", "lon")):
            dataset.dims[axis].attach_scale(file[name])
    np.testing.assert_array_equal(read_file(tmp_path / "filtered.nc")[0], VALUES)


def test_a_chunk_of_the_wrong_size_is_refused(tmp_path):
    with create(tmp_path / "bad.nc") as file:
        file.createVariable("pm25", "f4", ("time", "lat", "lon"), zlib=True, chunksizes=(4, 2, 3))[:] = VALUES
    with h5py.File(tmp_path / "bad.nc", "a") as file:
        file["pm25"].id.write_direct_chunk((0, 0, 0), zlib.compress(bytes(8)))
    with pytest.raises(LandfactorError, match="bad.nc: can't be read .a chunk holds 8 bytes, not 96"):
        read_file(tmp_path / "bad.nc")


def test_no_reader_is_trusted_with_the_shape(tmp_path):
    with create(tmp_path / "whole.nc") as file:
        file.createVariable("pm25", "f4", ("time", "lat", "lon"))[:] = VALUES
    (piece,) = netcdf.describe(str(tmp_path / "whole.nc"), Entry(path=["whole.nc"]))
    with pytest.raises(LandfactorError, match="values for a window of"):
        read_all([replace(piece, reader=InMemory(VALUES[:-1]))])
