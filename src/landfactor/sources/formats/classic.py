"""How long a classic NetCDF file must be, from its header. The library reads a missing end as zeros."""

import math
import os
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class _ClassicHeader:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int | None = None) -> int:
        return int.from_bytes(self.file.read(size or self.count_bytes), signed=True)

    def skip(self, item_bytes: int = 1) -> None:
        self.file.seek(_padded(self.number() * item_bytes), os.SEEK_CUR)

    def items(self) -> range:
        self.number(4)  # the list's tag
        return range(self.number())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip()
            self.skip(_TYPE_BYTES[self.number(4)])


def needed_bytes(path: str) -> int:
    """Up to the end of the last value. Call it only for a file that the library has opened."""
    with open(path, "rb") as file:
        header = _ClassicHeader(file)
        records = header.number()
        lengths = []
        for _ in header.items():
            header.skip()
            lengths.append(header.number())
        header.skip_attributes()
        ends: list[int] = []
        in_records: list[tuple[int, int]] = []  # the start and size of each variable's first record
        for _ in header.items():
            header.skip()
            shape = [lengths[header.number()] for _ in range(header.number())]
            header.skip_attributes()
            size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
            header.number()  # a size that overflows for large variables
            start = header.number(header.offset_bytes)
            if shape and shape[0] == 0:
                in_records.append((start, size))
            else:
                ends.append(start + size)
    stride = in_records[0][1] if len(in_records) == 1 else sum(_padded(size) for _, size in in_records)
    if records > 0:
        ends += [start + (records - 1) * stride + size for start, size in in_records]
    return max(ends, default=0)
