"""One file over HTTP, with retries, carrying on from where it broke off."""

import hashlib
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import requests
from isal.isal_zlib import crc32

from landfactor.errors import LandfactorError, warn
from landfactor.sources.remote import client
from landfactor.sources.remote.addresses import shown
from landfactor.sources.remote.failures import NotFoundError, NoWayOutError, OutOfReachError, RetryError

BLOCK = 1 << 16
BLOCKS_BETWEEN_CHECKSUMS = 128  # what a kill can lose
Report = Callable[[int, int | None], None]  # bytes done, and their total if it is known
Result = TypeVar("Result")


def first_that_answers(urls: Sequence[str], attempt: Callable[[str], Result]) -> Result:
    errors = []
    for url in urls:
        try:
            return attempt(url)
        except NoWayOutError:
            raise
        except LandfactorError as error:
            errors.append(error)
    # A file is absent only if every address says so.
    kind = next((type(error) for error in errors if not isinstance(error, NotFoundError)), NotFoundError)
    raise kind(*dict.fromkeys(problem for error in errors for problem in error.problems))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


class Partial:
    """A file on its way, with a note of which version of which address it is the start of."""

    def __init__(self, path: Path, url: str) -> None:
        self.path = path
        self.url = url
        self._note = path.with_name(f"{path.name}.version")
        self._checksum_note = path.with_name(f"{path.name}.checksum")
        self._origin = hashlib.sha256(url.encode()).hexdigest() + " "
        self._checksum = 0  # of what has arrived

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)
        self._checksum_note.unlink(missing_ok=True)
        self._checksum = 0

    def _note_checksum(self, size: int) -> None:
        self._checksum_note.write_text(f"{size} {self._checksum}")

    def _keep_what_is_sound(self) -> None:
        """Cut an unfinished file to the part that its checksum vouches for, since a crash can leave zeros in it."""
        note = self._checksum_note.read_text(errors="replace") if self._checksum_note.exists() else ""
        noted = re.fullmatch(r"(\d+) (\d+)", note)
        if not noted or _size(self.path) < max(1, int(noted[1])):
            return self.discard()
        with self.path.open("r+b") as file:
            file.truncate(int(noted[1]))
            while block := file.read(BLOCK):
                self._checksum = crc32(block, self._checksum)
        if self._checksum != int(noted[2]):
            self.discard()

    def _version(self) -> str:
        note = self._note.read_text(errors="replace") if _size(self.path) and self._note.exists() else ""
        return note.removeprefix(self._origin) if note.startswith(self._origin) else ""

    def _attempt(self, report: Report) -> bool:
        """Whether the server said where the file ends."""
        headers = {"Accept-Encoding": "identity"}
        # Without a version, the rest could be that of a newer file.
        start = _size(self.path) if (version := self._version()) else 0
        if start:
            headers |= {"Range": f"bytes={start}-", "If-Range": version}
        with client.send("GET", self.url, headers=headers) as response:
            answer_headers = response.headers
            is_encoded = answer_headers.get("Content-Encoding", "identity") != "identity"
            offered = next(
                (tag for tag in map(answer_headers.get, ("ETag", "Last-Modified")) if tag and tag[:2] != "W/"), ""
            )
            rest = re.fullmatch(rf"bytes {start}-\d+/(\d+)", answer_headers.get("Content-Range", ""))
            is_rest = response.status_code == 206
            if response.status_code == 416 or (is_rest and (not rest or is_encoded or offered not in ("", version))):
                self.discard()
                raise RetryError("the server sent the wrong part")
            client.refuse_status(response, self.url)
            length = answer_headers.get("Content-Length", "")
            total = int(rest[1]) if is_rest and rest else int(length) if length.isdigit() and not is_encoded else None
            if not is_rest:
                self.discard()
                self._note.write_text("" if is_encoded else self._origin + offered, errors="replace")
            self._receive(response, total, report)
            return (
                total is not None
                or length.isdigit()
                or "chunked" in answer_headers.get("Transfer-Encoding", "").lower()
            )

    def _receive(self, response: requests.Response, total: int | None, report: Report) -> None:
        done = _size(self.path)
        free = shutil.disk_usage(self.path.parent).free
        if total and total - done > free:
            raise OutOfReachError(
                f"{shown(self.url)} has {total / 1e9:.3g} GB, and {self.path.parent} has {free / 1e9:.3g} GB free. "
                "Free some space, or set LANDFACTOR_CACHE to a folder on another disk."
            )
        with self.path.open("ab") as file:
            try:
                for number, block in enumerate(response.iter_content(BLOCK), start=1):
                    done += file.write(block)
                    self._checksum = crc32(block, self._checksum)
                    if number % BLOCKS_BETWEEN_CHECKSUMS == 0:
                        file.flush()
                        self._note_checksum(done)
                    report(done, total)
            finally:
                self._note_checksum(done)
        if total is not None and done != total:
            raise RetryError("the connection was dropped")

    def _confirm_end(self) -> None:
        """Ask for what would follow the file's end, since two downloads can be cut at the same byte."""
        with client.send("GET", self.url, headers={"Range": f"bytes={_size(self.path)}-"}) as response:
            if response.status_code == 206:
                self.discard()
                raise RetryError("the connection was dropped")
            if response.status_code != 416:
                warn(f"{shown(self.url)} states no size. Two downloads agreed, but give a checksum to be sure of it.")

    def complete(self, report: Report, is_checked_later: bool) -> None:
        """Get the rest. `is_checked_later` says that a checksum or a known size will show a short file."""
        self._keep_what_is_sound()
        unconfirmed = None

        def attempt() -> None:
            nonlocal unconfirmed
            if self._attempt(report) or is_checked_later:
                return
            # Where only a closed connection marks the end, two downloads must agree.
            if _size(self.path) != unconfirmed:
                unconfirmed = _size(self.path)
                self.discard()
                raise RetryError("its size is not stated, and differs each time")
            self._confirm_end()

        client.retrying(attempt, self.url, arrived=lambda: _size(self.path))
