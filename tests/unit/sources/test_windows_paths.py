"""What only Windows needs, made to run on any system."""

import os
from pathlib import Path
from unittest.mock import Mock

import netCDF4
import numpy as np
import pytest

from landfactor import files
from landfactor.sources.formats import netcdf_files


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A folder that the NetCDF library refuses, as it does on Windows."""
    library = netCDF4.Dataset

    def only_ascii(path, *arguments, **options):
        if not str(path).isascii():
            raise FileNotFoundError(path)
        return library(path, *arguments, **options)

    monkeypatch.setattr(netcdf_files, "TAKES_ANY_PATH", False)
    monkeypatch.setattr(netcdf_files, "netCDF4", Mock(Dataset=only_ascii))
    (tmp_path / "Søren").mkdir()
    return tmp_path / "Søren"


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("size", [3, 400_000])
def test_netcdf_is_read_from_a_folder_with_any_letters(home, format, size):
    with netCDF4.Dataset(home.parent / "a.nc", "w", format=format) as file:
        file.title = "x" * 300
        file.createDimension("x", size)
        file.createVariable("a", "f4", "x")[:] = np.arange(size)
    with netcdf_files.open_netcdf((home.parent / "a.nc").rename(home / "a.nc")) as file:
        np.testing.assert_array_equal(file["a"][:], np.arange(size))


def test_netcdf_is_written_to_a_folder_with_any_letters(home):
    with netcdf_files.new_netcdf(home / "a.nc") as file:
        file.title = "written"
    with netCDF4.Dataset((home / "a.nc").rename(home.parent / "a.nc")) as file:
        assert file.title == "written"


def test_a_rename_waits_for_a_lock_but_not_for_ever(monkeypatch):
    monkeypatch.setattr(files, "RENAME_PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr(os, "replace", replace := Mock(side_effect=[PermissionError, PermissionError, None]))
    files.rename(Path("a"), Path("b"))
    assert replace.call_count == 3
    replace.side_effect = PermissionError
    with pytest.raises(PermissionError):
        files.rename(Path("a"), Path("b"))
