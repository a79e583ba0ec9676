"""Telling a broken library from a fault in the user's data."""

import tempfile
import traceback
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path

from landfactor.errors import LandfactorError

_OR_ANEW = "or install landfactor in a new environment. Your data are not at fault."


def _distribution(module: str) -> str:
    return packages_distributions().get(module, [module])[0]


def _with_version(distribution: str) -> str:
    with suppress(PackageNotFoundError):
        return f"{distribution} {version(distribution)}"
    return distribution


def _library_being_imported(error: BaseException) -> str | None:
    """The outermost, if the error arose while one was loading."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        is_loading = frame.f_code.co_name == "<module>" and frame.f_globals.get("__package__")
        if is_loading and package not in ("landfactor", "__main__"):
            return package
    return None


def _hdf5_works() -> bool:
    """netCDF4 and h5py each bring a copy of HDF5, and some pairs of them clash."""
    import netCDF4

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            with netCDF4.Dataset(Path(folder, "trial.nc"), "w") as file:
                file.createDimension("x", 1)
                file.createVariable("x", "f4", "x")[:] = 1
            netCDF4.Dataset(Path(folder, "trial.nc")).close()
        except (OSError, RuntimeError) as error:
            return "HDF error" not in str(error)
    return True


def refuse_a_broken_library(error: BaseException) -> None:
    """Raise a clear error if a library's own state explains this one. Call it before blaming a file or a unit."""
    if module := _library_being_imported(error):
        library = _distribution(module)
        raise LandfactorError(
            f"the library {_with_version(library)} is broken: it does not load ({type(error).__name__}: {error}). "
            f"Run pip install --upgrade {library}, {_OR_ANEW}"
        ) from None
    if "NetCDF: HDF error" in str(error) and not _hdf5_works():
        raise LandfactorError(
            f"the libraries {_with_version('netCDF4')} and {_with_version('h5py')} are broken together: they can't "
            f"read any NetCDF-4 file. Run pip install --upgrade h5py netCDF4, {_OR_ANEW}"
        ) from None
