"""Arrays and tables that stand in a pipeline where a path may."""

from pathlib import PurePath
from typing import Any

_PACKAGES = ("xarray", "pandas", "geopandas", "numpy", "dask", "shapely")


def is_object(value: Any) -> bool:
    """By its class's package, so that a run from files imports neither xarray nor geopandas."""
    if isinstance(value, str | int | float | PurePath):
        return False
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return not packages.isdisjoint(_PACKAGES)


def with_data_apart(content: Any) -> Any:
    """`data` and `path` stand for each other. This puts an object under `data`, and a path under `path`."""
    if is_object(content):
        return {"data": content}
    if not isinstance(content, dict):
        return content
    if content.get("path") is not None and content.get("data") is not None:
        return content  # which is refused
    others = {key: value for key, value in content.items() if key not in ("path", "data")}
    if is_object(content.get("path")):
        return others | {"data": content["path"]}
    if isinstance(content.get("data"), str | PurePath | list | tuple):
        return others | {"path": content["data"]}
    return content


def described(data: Any) -> dict[str, str]:
    """What a run records of an object, in place of a file's path and checksum."""
    from dask.base import tokenize

    return {"path": f"<{type(data).__name__}>", "token": tokenize(data)}
