"""Where downloads and unpacked archives are kept."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

_scratch_folders: list[str] = []


def cache_folder() -> Path:
    chosen = _scratch_folders[-1] if _scratch_folders else os.environ.get("LANDFACTOR_CACHE")
    return Path(chosen or platformdirs.user_cache_path("landfactor")).resolve() / "v1"


@contextmanager
def scratch_cache() -> Iterator[None]:
    """Inside, all threads use an empty cache, which is deleted afterwards."""
    with tempfile.TemporaryDirectory(prefix="landfactor-", ignore_cleanup_errors=True) as folder:
        _scratch_folders.append(folder)
        try:
            yield
        finally:
            _scratch_folders.remove(folder)
