"""A remote file whose bytes are kept on disk as they are read."""

import hashlib
import os
import re
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import requests

from landfactor.errors import LandfactorError, warn
from landfactor.sources.cache import cache_folder
from landfactor.sources.remote import client, tokens
from landfactor.sources.remote.addresses import shown
from landfactor.sources.remote.failures import OutOfReachError, RetryError
from landfactor.sources.remote.pieces import Pieces, Span, merged, overlaps, without

LEAST_REQUEST = 16_384  # bytes; a header is read in many small steps
LARGEST_REQUEST = 8_000_000  # bytes; what a kill can lose of one request
LARGEST_WHOLE = 300_000_000  # bytes that are taken from a server which ignores ranges
MOST_MENDS = 3  # of one read, before the disk is blamed
OWN_COPY = "Download the file yourself and give it as path."
_locks: dict[Path, threading.Lock] = {}


class ChangedError(LandfactorError):
    pass


class _RangesIgnoredError(Exception):
    pass


def folder_of(url: str) -> Path:
    return cache_folder() / "ranges" / hashlib.sha256(url.encode()).hexdigest()[:24]


@cache
def _requesters(_process: int) -> ThreadPoolExecutor:
    """The threads that all files share. A forked process needs its own."""
    return ThreadPoolExecutor(client.SIDE_BY_SIDE, "landfactor-requests")


def _version_in(response: requests.Response) -> str:
    return response.headers.get("ETag") or response.headers.get("Last-Modified") or ""


def _stated_length(response: requests.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdigit() else None


def asked_version(url: str) -> tuple[int, str]:
    """The HTTP status and the file's version. One byte is asked for, since signed addresses refuse HEAD."""
    with client.send("GET", url, timeout=10, headers={"Range": "bytes=0-0", "Accept-Encoding": "identity"}) as response:
        if _stated_length(response) == 1:
            response.raw.drain_conn()  # so that the connection stays open
        return response.status_code, _version_in(response)


def _in_requests(gaps: list[Span]) -> list[Span]:
    return [
        (first, min(stop, first + LARGEST_REQUEST))
        for start, stop in gaps
        for first in range(start, stop, LARGEST_REQUEST)
    ]


class RemoteFile:
    def __init__(self, url: str, folder: Path | None = None, token_service: str | None = None) -> None:
        self.url = url
        self.folder = folder or folder_of(url)
        self._pieces = Pieces(self.folder)
        self._lock = _locks.setdefault(self.folder, threading.Lock())
        self._token_service = token_service
        self._forget()

    def _forget(self) -> None:
        self._first_note: dict[str, Any] = {}  # of the version that this reader has begun with
        self._held: list[Span] = []
        self._checked: set[Span] = set()
        self._last_small_piece: tuple[Span, bytes] = (0, 0), b""

    @property
    def note(self) -> dict[str, Any]:
        """The `size` and `version` that the kept bytes belong to; empty before the first answer."""
        return self._pieces.note

    @property
    def size(self) -> int:
        if not self._first_note:
            with self._lock:
                if not self.note:
                    self._get([(0, LEAST_REQUEST)])
                self._first_note = self.note
        return self._first_note["size"]

    def discard(self) -> None:
        self._pieces.discard()
        self._forget()

    def is_current(self) -> bool:
        """Whether the server still has the version that is kept.

        Without an answer, what is kept still holds, so that a second run works offline.
        """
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

    def _changed(self) -> ChangedError:
        self.discard()
        return ChangedError(f"{shown(self.url)} was replaced on the server since its first part came. Run again.")

    def _note_for(self, size: int, version: str) -> dict[str, Any]:
        """The note under which an answer is kept. It must be of the same version as all that came before."""
        note = self.note
        for earlier in filter(None, (note, self._first_note)):
            if (earlier["size"], earlier["version"]) != (size, version):
                raise self._changed()
        if not note:
            note = {"address": shown(self.url), "size": size, "version": version, "token_service": self._signer}
            self._pieces.begin(note)
        return note

    @property
    def _signer(self) -> str | None:
        return self._token_service or (self._first_note or self.note).get("token_service")

    def _send(self, headers: dict[str, str]) -> requests.Response:
        signer = self._signer
        response = client.send(
            "GET", tokens.signed(self.url, signer), headers={"Accept-Encoding": "identity"} | headers
        )
        if response.status_code in (200, 206):
            return response
        with response:
            if response.status_code == 403 and signer:
                tokens.forget(self.url, signer)
                raise RetryError("its token was refused")
            if response.status_code == 416 and self.note:  # it has shrunk
                raise self._changed()
            raise client.failure_of(response, self.url)

    def _keep_whole(self, response: requests.Response, most_bytes: float) -> None:
        size = _stated_length(response)
        if size is None and "chunked" not in response.headers.get("Transfer-Encoding", "").lower():
            raise RetryError("its size is not stated, so a cut file would pass for whole")
        body = bytearray()
        for block in response.iter_content(1 << 20):
            body += block
            if client.is_web_page(body):
                raise OutOfReachError(f"{shown(self.url)} gave a web page, not data. {OWN_COPY}")
            if max(len(body), size or 0) > most_bytes:
                raise OutOfReachError(f"{shown(self.url)} can't be read in parts: its server ignores Range. {OWN_COPY}")
        note = self._note_for(len(body), _version_in(response))
        for start, stop in _in_requests([(0, len(body))]):
            self._pieces.add(start, bytes(body[start:stop]), note)

    def _get_whole(self, most_bytes: float) -> None:
        def attempt() -> None:
            with self._send({}) as response:
                self._keep_whole(response, most_bytes)

        client.retrying(attempt, self.url)

    def _ask_for_part(self, start: int, stop: int) -> None:
        for _ in client.asking_again():
            with self._send({"Range": f"bytes={start}-{stop - 1}"}) as response:
                if response.status_code == 206:
                    part = re.fullmatch(rf"bytes {start}-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
                    if not part or not len(response.content) == int(part[1]) + 1 - start > 0:
                        raise RetryError("the server sent the wrong part")
                    return self._pieces.add(
                        start, response.content, self._note_for(int(part[2]), _version_in(response))
                    )
                size = _stated_length(response)
                if size is not None and size <= LARGEST_REQUEST and not self.note:  # all of it costs little more
                    return self._keep_whole(response, LARGEST_REQUEST)
        raise _RangesIgnoredError

    def _get_part(self, part: Span) -> None:
        client.retrying(lambda: self._ask_for_part(*part), self.url)

    def _get_side_by_side(self, parts: list[Span]) -> None:
        requests_made = [_requesters(os.getpid()).submit(self._get_part, part) for part in parts]
        try:
            for request in requests_made:
                request.result()
        finally:
            wait([request for request in requests_made if not request.cancel()])

    def _get(self, parts: list[Span]) -> None:
        try:
            if len(parts) > 1 and self.note:
                self._get_side_by_side(parts)
            else:  # the first answer writes the note
                self._get_part(parts[0])
        except _RangesIgnoredError:
            self._get_whole(LARGEST_WHOLE)

    def _look(self) -> list[Span]:
        """The pieces on disk, to which other readers may have added."""
        note = self.note
        if note and (note["size"], note["version"]) != (self._first_note["size"], self._first_note["version"]):
            raise self._changed()
        self._held = self._pieces.spans()
        self._checked.intersection_update(self._held)
        return self._held

    def _damaged(self, wanted: list[Span]) -> list[Span]:
        """Those among the pieces that hold wanted bytes. The sound ones are remembered."""
        unchecked = [piece for piece in self._held if piece not in self._checked and overlaps(piece, wanted)]
        self._checked.update(piece for piece in unchecked if self._pieces.is_sound(piece, self._first_note))
        return [piece for piece in unchecked if piece not in self._checked]

    def _fill(self, wanted: list[Span]) -> None:
        while gaps := without(wanted, self._look()):
            self._get(_in_requests(gaps))
            if not self._first_note["version"]:
                warn(
                    f"{shown(self.url)}: its server states no version (ETag or Last-Modified), so if the file is "
                    f"replaced while it is read, old and new parts mix unnoticed. {OWN_COPY}"
                )

    def fetch(self, spans: Iterable[Span]) -> None:
        """Get what is lacking or damaged of the spans; neighbours go in one request, and the requests side by side."""
        size = self.size
        wanted = merged((max(0, start), min(size, stop)) for start, stop in spans)
        for _ in range(MOST_MENDS):
            if without(wanted, self._held):
                with self._lock:
                    self._fill(wanted)
            if not (damaged := self._damaged(wanted)):
                return
            with self._lock:
                for piece in damaged:
                    if not self._pieces.is_sound(piece, self._first_note):  # another reader may have mended it
                        self._pieces.remove(piece)
            self._held = []
        raise LandfactorError(
            f"{self.folder}: what is written there gets damaged. Set LANDFACTOR_CACHE to a folder on another disk."
        )

    def _from_piece(self, piece: Span, start: int, stop: int) -> bytes:
        first, last = piece
        if last - first > LEAST_REQUEST:
            return self._pieces.read(piece, start, stop)
        if piece != self._last_small_piece[0]:
            self._last_small_piece = piece, self._pieces.read(piece, first, last)
        return self._last_small_piece[1][start - first : stop - first]

    def read(self, start: int, stop: int) -> bytes:
        stop = min(stop, self.size)
        if without([(start, stop)], self._checked):
            gaps = without([(start, stop)], self._held) and without([(start, stop)], self._look())
            self.fetch([(start, max(stop, gaps[0][0] + LEAST_REQUEST) if gaps else stop)])
        parts = []
        for first, last in sorted(self._checked):
            if first <= start < min(last, stop):
                parts.append(self._from_piece((first, last), start, min(last, stop)))
                start = min(last, stop)
        return b"".join(parts)

    def read_whole(self) -> bytes:
        with self._lock:
            if not self.note:
                self._get_whole(float("inf"))
        return self.read(0, self.size)
