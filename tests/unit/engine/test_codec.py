import json
import pickle
import struct
import zlib
from collections import Counter

import numpy as np
import pytest
import scipy.sparse

from landfactor.engine import codec
from landfactor.geo.grid import Grid, Pixels, Window


def saved(value, path):
    with path.open("wb") as file:
        codec.write(value, file)
    return path


def test_values_come_back_as_they_were(tmp_path):
    plain = {("a", None): [1, 2.5, True, "x"], 3: Counter(a=2), "window": Window(1, 2, 3, 4)}
    pixels = Pixels(Grid("EPSG:4326", 0.1), np.arange(3), np.arange(12, dtype="i2").reshape(3, 4).T)
    matrix = scipy.sparse.csr_array(np.eye(3, dtype="f4"))
    found = codec.read(saved((plain, pixels, matrix, np.zeros((0, 2))), tmp_path / "piece"))
    assert found[0] == plain and type(found[0][3]) is Counter and found[0]["window"].height == 3
    assert found[1].grid == pixels.grid and found[1].columns.dtype == "i2" and found[1].columns.flags.writeable
    np.testing.assert_array_equal(found[1].columns, pixels.columns)
    np.testing.assert_array_equal(found[2].toarray(), np.eye(3))
    assert found[3].shape == (0, 2)


def test_any_changed_byte_or_cut_is_noticed(tmp_path):
    whole = saved({"a": np.arange(5.0)}, tmp_path / "piece").read_bytes()
    for place in range(len(whole)):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            (tmp_path / "piece").write_bytes(content)
            with pytest.raises(codec.DamagedError):
                codec.read(tmp_path / "piece")


def test_a_foreign_file_makes_no_foreign_object(tmp_path):
    tree = json.dumps(["record", "pathlib", "Path", ["dict"]]).encode()
    body = struct.pack("<Q", len(tree)) + tree
    for content in (body + struct.pack("<Q", zlib.crc32(body)), pickle.dumps([1, 2, 3])):
        (tmp_path / "piece").write_bytes(content)
        with pytest.raises(codec.DamagedError):
            codec.read(tmp_path / "piece")


def test_packed_arrays_come_back_whole_and_take_less_room(tmp_path):
    arrays = [np.arange(90_000.0).reshape(300, 300) // 100, np.zeros((0, 2), "f4"), np.array([True, False])]
    with (tmp_path / "piece").open("wb") as file:
        codec.write(arrays, file, is_packed=True)
    for found, given in zip(codec.read(tmp_path / "piece"), arrays, strict=True):
        np.testing.assert_array_equal(found, given, strict=True)
    assert (tmp_path / "piece").stat().st_size < arrays[0].nbytes / 10


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i2", "bool"])
@pytest.mark.parametrize("distinct", [1, 256, 257, 40_000])
def test_packed_arrays_come_back_bit_for_bit(tmp_path, dtype, distinct):
    rng = np.random.default_rng(distinct)
    table = rng.normal(0, 1e4, distinct).astype(dtype)
    if table.dtype.kind == "f":
        table[:3] = [np.nan, -0.0, 0.0][:distinct]
    values = rng.choice(table, (3, 20_000))
    with (tmp_path / "piece").open("wb") as file:
        codec.write([values, values[:0]], file, is_packed=True)
    unpacked, empty = codec.read(tmp_path / "piece")
    assert (unpacked.dtype, unpacked.shape, unpacked.tobytes()) == (values.dtype, values.shape, values.tobytes())
    assert unpacked.flags.writeable and empty.shape == (0, 20_000)
    if distinct <= 256 and values.itemsize >= 4:
        assert (tmp_path / "piece").stat().st_size < 1.1 * values.size  # a byte for each value


@pytest.mark.parametrize("dtype", ["i4", "i8"])
def test_indices_are_packed_by_their_steps(tmp_path, dtype):
    indices = np.flatnonzero(np.random.default_rng(0).random(60_000) < 0.9).astype(dtype) - 7
    with (tmp_path / "piece").open("wb") as file:
        codec.write(indices, file, is_packed=True)
    np.testing.assert_array_equal(codec.read(tmp_path / "piece"), indices, strict=True)
    assert (tmp_path / "piece").stat().st_size < indices.size
