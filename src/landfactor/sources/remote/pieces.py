"""The kept parts of one remote file. The layout is a stored format; see docs/cache.md.

A piece is named START-STOP. Its bytes are followed by a checksum that also covers its name and the file's version, so
it passes for no other part and no other version. Earlier releases wrote the bytes alone.
"""

import json
import os
import re
import shutil
from bisect import bisect_left
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from isal.isal_zlib import crc32

from landfactor.sources.remote.integrity import state_of, write_whole

Span = tuple[int, int]  # the first byte, and the one past the last
CHECKSUM_BYTES = 4
_NAME = re.compile(r"(0|[1-9]\d*)-([1-9]\d*)", re.ASCII)


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        elif start < stop:
            joined.append((start, stop))
    return joined


def overlaps(span: Span, merged_spans: list[Span]) -> bool:
    before_its_end = bisect_left(merged_spans, (span[1], 0))
    return before_its_end > 0 and merged_spans[before_its_end - 1][1] > span[0]


def without(wanted: Iterable[Span], held: Iterable[Span]) -> list[Span]:
    held = merged(held)
    gaps = []
    for start, stop in merged(wanted):
        for first, last in held:
            if first < stop and last > start:
                gaps.append((start, first))
                start = last
        gaps.append((start, stop))
    return merged(gaps)


def _name(span: Span) -> str:
    return f"{span[0]}-{span[1]}"


def _label(span: Span, note: dict[str, Any]) -> bytes:
    return f"{_name(span)} of {note['size']}, {note['version']}".encode()


def _checksum(body: bytes | memoryview, label: bytes) -> bytes:
    return crc32(body, crc32(label)).to_bytes(CHECKSUM_BYTES, "big")


@lru_cache(maxsize=200_000)
def _is_sound(path: str, length: int, label: bytes, _state: tuple[int, ...]) -> bool:
    with open(path, "rb") as file:
        content = file.read()
    if len(content) == length:  # without a checksum, only a blank piece shows that it is damaged
        return content.count(0) < length
    return content[length:] == _checksum(memoryview(content)[:length], label)


class Pieces:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def note(self) -> dict[str, Any]:
        """The `size` and `version` that the pieces belong to. It is empty if it is lost or damaged."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            note = json.loads((self.folder / "about.json").read_bytes())
            if isinstance(note["size"], int) and isinstance(note["version"], str):
                return note
        return {}

    def _sizes(self) -> dict[Span, int]:
        """The size of each file that is named as pieces are, by its span. Any other is left alone."""
        sizes = {}
        with suppress(FileNotFoundError), os.scandir(self.folder) as files:
            for file in files:
                if name := _NAME.fullmatch(file.name):
                    with suppress(FileNotFoundError):  # another process may be mending the cache
                        sizes[int(name[1]), int(name[2])] = file.stat().st_size
        return sizes

    def spans(self) -> list[Span]:
        """The spans of the pieces that are not cut. Without a note there are none, since their version is unknown."""
        if not self.note:
            return []
        sizes = self._sizes()
        return sorted(span for span, size in sizes.items() if size - (span[1] - span[0]) in (0, CHECKSUM_BYTES))

    def begin(self, note: dict[str, Any]) -> None:
        for span in self._sizes():
            self.remove(span)
        write_whole(self.folder / "about.json", json.dumps(note).encode())

    def add(self, start: int, body: bytes, note: dict[str, Any]) -> None:
        span = start, start + len(body)
        write_whole(self.folder / _name(span), body + _checksum(body, _label(span, note)))

    def remove(self, span: Span) -> None:
        (self.folder / _name(span)).unlink(missing_ok=True)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def is_sound(self, span: Span, note: dict[str, Any]) -> bool:
        path = os.path.join(self.folder, _name(span))
        try:
            return _is_sound(path, span[1] - span[0], _label(span, note), state_of(os.stat(path)))
        except FileNotFoundError:
            return False

    def sound_spans(self) -> list[Span]:
        note = self.note
        return [span for span in self.spans() if self.is_sound(span, note)]

    def read(self, span: Span, start: int, stop: int) -> bytes:
        """The remote file's bytes from `start` to `stop`, out of the piece that holds them."""
        with open(os.path.join(self.folder, _name(span)), "rb") as file:
            file.seek(start - span[0])
            return file.read(stop - start)
