"""A remote Zarr store, read through the cache."""

import asyncio
import hashlib
import re
import shutil
import uuid
from collections.abc import AsyncIterator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from landfactor.sources.remote import client
from landfactor.sources.remote.addresses import shown
from landfactor.sources.remote.failures import NotFoundError, OutOfReachError, RefusedError
from landfactor.sources.remote.integrity import write_whole
from landfactor.sources.remote.ranges import RemoteFile, asked_version, folder_of

_METADATA = ("zarr.json", ".zmetadata", ".zgroup", ".zarray", ".zattrs")


def _folder_name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:24]


def _text_in(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""


def _key_of(folder: Path) -> str | None:
    """The key whose object a folder holds; None if the note of it is lost or damaged."""
    key = _text_in(folder / "key")
    return key if _folder_name(key) == folder.name else None


class CachedStore(Store):
    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, url: str) -> None:
        super().__init__(read_only=True)
        self.url = url.rstrip("/")
        self.folder = folder_of(self.url)
        self.absent_chunks: list[str] = []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CachedStore) and other.url == self.url

    def __repr__(self) -> str:
        return shown(self.url)

    @property
    def version(self) -> str:
        """Names what is kept. It changes whenever any of that is found outdated."""
        path = self.folder / "version"
        if not re.fullmatch("[0-9a-f]{32}", _text_in(path)):
            write_whole(path, uuid.uuid4().hex.encode())
        return f"cached as {path.read_text()}"

    def _object(self, key: str) -> RemoteFile:
        return RemoteFile(f"{self.url}/{key}", self.folder / _folder_name(key))

    def _is_current(self, folder: Path) -> bool:
        if (key := _key_of(folder)) is None:  # it can't be asked about, so it comes again when it is needed
            shutil.rmtree(folder, ignore_errors=True)
            return True
        remote = self._object(key)
        if not (remote.folder / "absent").exists():
            return remote.is_current()
        try:
            return asked_version(remote.url)[0] not in (200, 206)
        except (OSError, OutOfReachError):
            return True

    def forget_what_was_absent(self) -> None:
        for marker in self.folder.glob("*/absent"):
            marker.unlink(missing_ok=True)

    def absent_under(self, variable: str) -> Sequence[str]:
        keys = (_key_of(marker.parent) or "" for marker in self.folder.glob("*/absent"))
        return sorted(key for key in keys if key.startswith(f"{variable}/") and not key.endswith(_METADATA))

    def drop_if_outdated(self) -> None:
        objects = [path for path in self.folder.glob("*") if path.is_dir()]
        with ThreadPoolExecutor(client.SIDE_BY_SIDE) as pool:
            if not all(pool.map(self._is_current, objects)):
                shutil.rmtree(self.folder, ignore_errors=True)

    def _bytes(self, remote: RemoteFile, part: ByteRequest | None) -> bytes:
        if part is None:
            return remote.read_whole()
        if isinstance(part, RangeByteRequest):
            return remote.read(part.start, part.end)
        start = part.offset if isinstance(part, OffsetByteRequest) else max(0, remote.size - part.suffix)
        return remote.read(start, remote.size)

    def _read(self, key: str, part: ByteRequest | None) -> bytes | None:
        remote = self._object(key)
        is_metadata = key.endswith(_METADATA)
        if _key_of(remote.folder) is None:
            write_whole(remote.folder / "key", key.encode())
        if not (remote.folder / "absent").exists():
            # Zarr leaves empty chunks out, but a server can also say 404 by mistake.
            for _ in range(1 if is_metadata else 2):
                try:
                    return self._bytes(remote, part)
                except NotFoundError:
                    continue
                except RefusedError:  # a bucket that can't be listed says 403 for what it lacks
                    if not is_metadata:
                        raise
            write_whole(remote.folder / "absent", b"")
        if not is_metadata:
            self.absent_chunks.append(key)
        return None

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        content = await asyncio.to_thread(self._read, key, byte_range)
        return None if content is None else prototype.buffer.from_bytes(content)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return list(await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges)))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._read, key, None) is not None

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self) -> AsyncIterator[str]:
        raise ValueError("a remote store needs consolidated metadata")

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self.list()

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self.list()
