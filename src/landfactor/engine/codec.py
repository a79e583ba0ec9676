"""The file format of checkpoints: a JSON tree, its arrays' bytes, and a checksum.

Unlike a pickle, reading one runs no code, so a scratch folder from somebody else is harmless.
"""

import dataclasses
import json
import math
import struct
import sys
from collections import Counter
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from isal import isal_zlib

from landfactor.arrays import Array
from landfactor.engine import packing

_NUMBER = struct.Struct("<Q")
_UnpackingError: Any = isal_zlib.error  # its type hints call it an instance
_ALIGNMENT = 64  # bytes; compiled loops expect aligned arrays


class DamagedError(ValueError):
    """The file is not what was written."""


def _fields(value: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value._asdict() if hasattr(value, "_asdict") else None


def _as_tree(value: Any, arrays: list[Array]) -> Any:
    """The value as a tree of plain values, with its arrays appended to `arrays`.

    Plain values stay as they are. All else becomes a list that starts with its kind.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(np.ascontiguousarray(value))
        return ["array", value.dtype.str, value.shape]
    if type(value).__name__ == "csr_array":
        return ["sparse", _as_tree((value.data, value.indices, value.indptr), arrays), value.shape]
    if (fields := _fields(value)) is not None:
        return ["record", type(value).__module__, type(value).__name__, _as_tree(fields, arrays)]
    if isinstance(value, dict):
        kind = "counter" if isinstance(value, Counter) else "dict"
        return [kind, *(_as_tree(pair, arrays) for pair in value.items())]
    if isinstance(value, list | tuple):
        return [type(value).__name__, *(_as_tree(item, arrays) for item in value)]
    raise TypeError(f"A checkpoint can't hold a {type(value).__name__}.")


def _record(module: str, name: str, fields: dict[str, Any]) -> Any:
    """One of this package's dataclasses or named tuples, made without calling any of its code."""
    kind: Any = vars(sys.modules[module])[name]
    if not kind.__module__.startswith("landfactor."):
        raise DamagedError(f"{module}.{name} is foreign")
    if dataclasses.is_dataclass(kind):
        record = object.__new__(kind)  # type: ignore[arg-type]
        vars(record).update(fields)
        return record
    return tuple.__new__(kind, [fields[field] for field in kind._fields])


class _Decoder:
    def __init__(self, content: Array, place: int, packed_sizes: list[int] | None) -> None:
        self.packed_sizes = packed_sizes
        self.content = content
        self.place = place

    def _bytes(self, size: int) -> Array:
        start = self.place + -self.place % _ALIGNMENT
        self.place = start + size
        return self.content[start : self.place]

    def _array(self, dtype: str, shape: list[int]) -> Array:
        size = math.prod(shape)
        if self.packed_sizes is None:
            return self._bytes(size * np.dtype(dtype).itemsize).view(dtype).reshape(shape)
        stored = packing.Packed(*(self._bytes(self.packed_sizes.pop(0)) for _ in packing.Packed._fields))
        return packing.unpacked(stored, np.dtype(dtype), size).reshape(shape)

    def value(self, tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        kind, *parts = tree
        if kind == "array":
            return self._array(*parts)
        if kind == "sparse":
            from scipy.sparse import csr_array

            return csr_array(self.value(parts[0]), tuple(parts[1]))
        if kind == "record":
            return _record(parts[0], parts[1], self.value(parts[2]))
        items = [self.value(part) for part in parts]
        if kind == "counter":
            return Counter(dict(items))
        return {"dict": dict, "list": list, "tuple": tuple}[kind](items)


def write(value: Any, file: BinaryIO, is_packed: bool = False) -> None:
    """Packing compresses each array."""
    arrays: list[Array] = []
    described = _as_tree(value, arrays)
    if is_packed:
        arrays = [part for array in arrays for part in packing.packed(array)]
    tree = json.dumps([described, [len(array) for array in arrays] if is_packed else None]).encode()
    parts: list[Any] = [_NUMBER.pack(len(tree)), tree]
    size = _NUMBER.size + len(tree)
    for array in arrays:
        padding = bytes(-size % _ALIGNMENT)
        parts += [padding, array.reshape(-1).view(np.uint8)]
        size += len(padding) + array.nbytes
    checksum = 0
    for part in parts:
        file.write(part)
        checksum = isal_zlib.crc32(part, checksum)
    file.write(_NUMBER.pack(checksum))


def verified_bytes(path: Path) -> Array:
    content = np.fromfile(path, np.uint8)
    body = content[: -_NUMBER.size]
    if not len(body) or content[-_NUMBER.size :].tobytes() != _NUMBER.pack(isal_zlib.crc32(body.data)):
        raise DamagedError("its checksum is wrong")
    return body


def read(path: Path) -> Any:
    content = verified_bytes(path)
    try:
        tree_end = _NUMBER.size + _NUMBER.unpack_from(content.data)[0]
        tree, packed_sizes = json.loads(content[_NUMBER.size : tree_end].tobytes())
        return _Decoder(content, tree_end, packed_sizes).value(tree)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, struct.error, _UnpackingError) as error:
        raise DamagedError(str(error)) from None
