"""A remote file whose bytes are kept on disk as they are read. The layout is a stored format; see docs/fetch.md."""

import hashlib
import json
import os
import re
import shutil
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests

from landfactor.errors import LandfactorError, warn
from landfactor.files import atomic
from landfactor.sources.cache import cache_folder
from landfactor.sources.remote import client, tokens
from landfactor.sources.remote.addresses import shown

Span = tuple[int, int]  # the first byte, and the one past the last
LEAST_REQUEST = 16_384  # bytes; a header is read in many small steps
LARGEST_REQUEST = 8_000_000  # bytes; what a kill can lose of one request
LARGEST_WHOLE = 300_000_000  # bytes that are taken from a server which ignores ranges
_locks: dict[Path, threading.Lock] = {}


class ChangedError(LandfactorError):
    pass


def folder_of(url: str) -> Path:
    return cache_folder() / "ranges" / hashlib.sha256(url.encode()).hexdigest()[:24]


def write_whole(path: Path, content: bytes) -> None:
    """The file gets its name only once it is complete."""
    with atomic(path) as arriving, arriving.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        elif start < stop:
            joined.append((start, stop))
    return joined


def without(wanted: Iterable[Span], held: Iterable[Span]) -> list[Span]:
    held, gaps = merged(held), []
    for start, stop in merged(wanted):
        for first, last in held:
            if first < stop and last > start:
                gaps.append((start, first))
                start = last
        gaps.append((start, stop))
    return merged(gaps)


def _version_in(response: requests.Response) -> str:
    return response.headers.get("ETag") or response.headers.get("Last-Modified") or ""


def asked_version(url: str) -> tuple[int, str]:
    """The status too. One byte is asked for, since signed addresses refuse HEAD."""
    with client.send("GET", url, timeout=10, headers={"Range": "bytes=0-0", "Accept-Encoding": "identity"}) as response:
        return response.status_code, _version_in(response)


def _whole_body(response: requests.Response, url: str, is_wanted_whole: bool) -> bytes:
    remedy = "Download the file yourself and give it as path."
    headers = response.headers
    if "Content-Length" not in headers and "chunked" not in headers.get("Transfer-Encoding", "").lower():
        raise client.RetryError("its size is not stated, so a cut file would pass for whole")
    body = bytearray()
    for block in response.iter_content(1 << 20):
        body += block
        if not is_wanted_whole and max(len(body), int(headers.get("Content-Length", 0))) > LARGEST_WHOLE:
            raise client.OutOfReachError(f"{shown(url)} can't be read in parts. {remedy}")
    if client.is_web_page(body):
        raise client.OutOfReachError(f"{shown(url)} gave a web page, not data. {remedy}")
    return bytes(body)


class RemoteFile:
    def __init__(self, url: str, folder: Path | None = None, token_service: str | None = None) -> None:
        self.url = url
        self.folder = folder or folder_of(url)
        self._lock = _locks.setdefault(self.folder, threading.Lock())
        self._given_token_service = token_service
        self._held: list[Span] = []
        self._size: int | None = None
        self._last_small_piece: tuple[Span, bytes] = (0, 0), b""

    @property
    def _token_service(self) -> str | None:
        return self._given_token_service or self.note.get("token_service")

    @property
    def note(self) -> dict[str, Any]:
        """The `size` and `version` that the kept bytes belong to; empty before the first answer."""
        try:
            return json.loads((self.folder / "about.json").read_bytes())
        except (OSError, ValueError):
            return {}

    @property
    def size(self) -> int:
        if self._size is None:
            if not (note := self.note):
                with self._lock:
                    if not self.note:
                        self._get(0, LEAST_REQUEST)
            self._size = (note or self.note)["size"]
        return self._size

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._held = []
        self._size = None
        self._last_small_piece = (0, 0), b""

    def is_current(self) -> bool:
        """Ask the server. Without an answer, what is kept still holds, so that a second run works offline."""
        if not (note := self.note):
            return True
        with suppress(LandfactorError, requests.RequestException):
            status, version = asked_version(self.url)
            if status in (200, 206):
                return bool(version) and version == note["version"]
            if status in (404, 410):
                return False
            warn(f"{shown(self.url)} answers with HTTP {status}, so the cached copy is used. It may be outdated.")
        return True

    def _look(self) -> list[Span]:
        held = []
        for path in self.folder.glob("[0-9]*-[0-9]*"):
            start, stop = map(int, path.name.split("-"))
            if path.stat().st_size == stop - start:  # a cut piece is fetched again
                held.append((start, stop))
        self._held = sorted(held)
        return self._held

    def _keep(self, start: int, body: bytes, size: int, version: str) -> None:
        note = self.note
        if note and (note["size"], note["version"]) != (size, version):
            self.discard()
            raise ChangedError(f"{shown(self.url)} was replaced on the server since its first part came. Run again.")
        if not note:
            about = {"address": shown(self.url), "size": size, "version": version, "token_service": self._token_service}
            write_whole(self.folder / "about.json", json.dumps(about).encode())
        write_whole(self.folder / f"{start}-{start + len(body)}", body)

    def _attempt(self, start: int, stop: int | None) -> None:
        headers = {"Accept-Encoding": "identity"}
        if stop is not None:
            headers["Range"] = f"bytes={start}-{stop - 1}"
        with client.send("GET", tokens.signed(self.url, self._token_service), headers=headers) as response:
            if response.status_code == 403 and self._token_service:
                tokens.forget(self.url, self._token_service)
                raise client.RetryError("its token was refused")
            if response.status_code == 416 and self.note:  # it has shrunk
                self._keep(0, b"", -1, "")
            client.refuse_status(response, self.url)
            if response.status_code == 200:
                body = _whole_body(response, self.url, stop is None)
                return self._keep(0, body, len(body), _version_in(response))
            part = re.fullmatch(rf"bytes {start}-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
            if not part or not len(response.content) == int(part[1]) + 1 - start > 0:
                raise client.RetryError("the server sent the wrong part")
            return self._keep(start, response.content, int(part[2]), _version_in(response))

    def _get(self, start: int, stop: int | None) -> None:
        client.retrying(lambda: self._attempt(start, stop), self.url)

    def fetch(self, spans: Iterable[Span]) -> None:
        """Get what is lacking of the spans; neighbours go in one request, and the requests side by side."""
        size = self.size
        wanted = [(max(0, start), min(size, stop)) for start, stop in spans]
        if not without(wanted, self._held):
            return
        with self._lock:
            while gaps := without(wanted, self._look()):
                parts = [
                    (first, min(stop, first + LARGEST_REQUEST))
                    for start, stop in gaps
                    for first in range(start, stop, LARGEST_REQUEST)
                ]
                pool = ThreadPoolExecutor(client.SIDE_BY_SIDE)
                try:
                    list(pool.map(lambda part: self._get(*part), parts))
                finally:
                    pool.shutdown(cancel_futures=True)

    def _from_piece(self, piece: Span, start: int, stop: int) -> bytes:
        first, last = piece
        is_small = last - first <= LEAST_REQUEST
        if piece != self._last_small_piece[0]:
            with open(os.path.join(self.folder, f"{first}-{last}"), "rb") as file:
                if not is_small:
                    file.seek(start - first)
                    return file.read(stop - start)
                self._last_small_piece = piece, file.read()
        return self._last_small_piece[1][start - first : stop - first]

    def read(self, start: int, stop: int) -> bytes:
        wanted = [(start, stop)]
        if without(wanted, self._held):
            stop = min(stop, self.size)
            if gaps := without([(start, stop)], self._look()):
                self.fetch([(start, max(stop, gaps[0][0] + LEAST_REQUEST))])
        parts = []
        for first, last in self._held:
            if first <= start < min(last, stop):
                parts.append(self._from_piece((first, last), start, min(last, stop)))
                start = min(last, stop)
        return b"".join(parts)

    def read_whole(self) -> bytes:
        with self._lock:
            if not self.note:
                self._get(0, None)
        return self.read(0, self.size)
