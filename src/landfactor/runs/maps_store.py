"""A run's maps.zarr, for lazy arrays that may be read long after they were opened."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore


class GuardedStore(LocalStore):
    """Calls `guard` before each read, so that a replaced folder gives an error and not another run's values."""

    def __init__(self, root: Path, guard: Callable[[], None]) -> None:
        super().__init__(root, read_only=True)
        self.guard = guard

    async def get(self, *arguments: Any, **options: Any) -> Any:
        self.guard()
        return await super().get(*arguments, **options)
