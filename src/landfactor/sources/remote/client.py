"""The one way out to the network: mirrors, offline mode, hosts' limits and retries."""

import ipaddress
import os
import re
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter

from landfactor.errors import LandfactorError, warn
from landfactor.sources.remote.addresses import over_https, shown
from landfactor.version import __version__

TRIES = 5  # in a row that get no further
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS, TIMEOUT_SECONDS = 1.0, 300, 60
THROTTLED_PAUSE_SECONDS = 20  # after a 429 that names no time; four such pauses outlast a limit by the minute
SIDE_BY_SIDE = 8  # requests
REQUESTS_WITHIN_SECONDS = {"zenodo.org": ((60, 60), (2000, 3600))}  # from Zenodo's developer pages
Result = TypeVar("Result")

_sent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=2000))
_turn = threading.Lock()
_of_thread = threading.local()


class OutOfReachError(LandfactorError):
    """The provider's other files would fail in the same way."""


class RefusedError(OutOfReachError):
    pass


class NotFoundError(LandfactorError):
    pass


@dataclass
class RetryError(Exception):
    cause: str
    pause: float = 0


def is_offline() -> bool:
    return os.environ.get("LANDFACTOR_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def refuse_if_offline(url: str) -> None:
    if is_offline() and not _is_loopback(url):
        raise OutOfReachError(f"{shown(url)} is needed, but LANDFACTOR_OFFLINE is set. Unset it, or give a local file.")


def mirrored(url: str) -> str:
    url = over_https(url)
    base = os.environ.get("LANDFACTOR_MIRROR", "").strip().rstrip("/")
    if not base or _is_loopback(url) or url.startswith(f"{base}/"):
        return url
    # A password for the provider is not the mirror's to see.
    return base + "/" + re.sub(r"^\w+://([^/@]*@)?", "", url)


class _Guard(HTTPAdapter):
    """An adapter sees each hop of a redirect too."""

    def send(self, request: requests.PreparedRequest, *arguments: Any, **options: Any) -> requests.Response:
        refuse_if_offline(str(request.url))
        if _is_loopback(str(request.url)):
            options["proxies"] = {}
        return super().send(request, *arguments, **options)


def _user_agent() -> str:
    """Zenodo throttles the libraries' own names, and asks for a link to whoever answers for the client."""
    contact = re.sub(r"[^!-~]", "", os.environ.get("LANDFACTOR_CONTACT", ""))
    return f"landfactor/{__version__}" + (f" (+{contact})" if contact else "")


def new_session() -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = _user_agent()
    for scheme in ("http://", "https://"):
        session.mount(scheme, _Guard())
    return session


def _wait_for_turn(host: str) -> None:
    if host not in REQUESTS_WITHIN_SECONDS:
        return
    with _turn:
        sent = _sent[host]
        for count, seconds in REQUESTS_WITHIN_SECONDS[host]:
            if len(sent) >= count and (pause := sent[-count] + seconds - time.monotonic()) > 0:
                if pause > LONGEST_PAUSE_SECONDS:
                    warn(f"{host} allows only {count:,} requests at a time, so this waits {pause / 60:.0f} minutes.")
                time.sleep(pause)
        sent.append(time.monotonic())


def send(method: str, url: str, timeout: float = TIMEOUT_SECONDS, **options: Any) -> requests.Response:
    """One try. The body is streamed, so use the answer in a `with` block."""
    address = mirrored(url)
    refuse_if_offline(address)
    _wait_for_turn(urlsplit(address).hostname or "")
    if not hasattr(_of_thread, "session"):  # a session keeps connections open, but is not safe to share
        _of_thread.session = new_session()
    return _of_thread.session.request(method, address, stream=True, timeout=timeout, **options)


def _asked_pause(response: requests.Response, url: str) -> float:
    asked = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d{1,9}", asked):
        return int(asked)
    try:
        until = parsedate_to_datetime(asked)
        return max(0, (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
    except ValueError:
        if response.status_code != 429:
            return 0
        limits = REQUESTS_WITHIN_SECONDS.get(urlsplit(url).hostname or "")
        return limits[0][1] if limits else THROTTLED_PAUSE_SECONDS


def refuse_status(response: requests.Response, url: str) -> None:
    status = response.status_code
    if status in (408, 429) or status >= 500:
        raise RetryError(f"HTTP {status}", _asked_pause(response, url))
    remedy = "Download the file yourself and give it as path."
    if status in (404, 410):
        raise NotFoundError(f"{shown(url)} does not exist (HTTP {status}); the provider may have moved it. {remedy}")
    if status == 403 and urlsplit(url).hostname in REQUESTS_WITHIN_SECONDS:
        remedy = f"Set LANDFACTOR_CONTACT to your web page, which the host asks for, and try later. {remedy}"
    if status not in (200, 206):
        raise RefusedError(
            f"{shown(url)} was refused (HTTP {status}); it may need an account, or the host has blocked this "
            f"computer for a while. {remedy}"
        )


def is_web_page(content: bytes | bytearray) -> bool:
    """A login page often comes with the status of success."""
    return bool(re.match(rb"(?is)(\xef\xbb\xbf)?\s*(<!--.*?-->\s*)*<(!doctype html|html)", content[:512]))


def _as_retry(error: requests.RequestException, url: str) -> RetryError:
    if isinstance(error, requests.exceptions.SSLError):
        return RetryError("the secure connection failed")
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return RetryError("no answer")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return RetryError("the connection was dropped")
    # The error's own text would show the address's secrets.
    raise OutOfReachError(f"{shown(url)} can't be downloaded ({type(error).__name__}). Check the address.") from None


def retrying(attempt: Callable[[], Result], url: str, tries: int = TRIES, arrived: Callable[[], int] = int) -> Result:
    """Repeat `attempt` with growing pauses. The count starts again whenever more bytes have `arrived`."""
    failures, furthest = 0, arrived()
    while True:
        try:
            return attempt()
        except RetryError as error:
            retry = error
        except requests.RequestException as error:
            retry = _as_retry(error, url)
        failures = 1 if arrived() > furthest else failures + 1
        furthest = max(furthest, arrived())
        if failures >= tries or retry.pause > LONGEST_PAUSE_SECONDS:
            when = f"in {retry.pause / 60:.0f} minutes" if retry.pause > 60 else "later"
            raise OutOfReachError(
                f"{shown(url)} can't be downloaded ({retry.cause}). Check the network, and fetch again "
                f"{when}; what has arrived is kept."
            )
        time.sleep(max(retry.pause, FIRST_PAUSE_SECONDS * 2 ** (failures - 1)))


def json_from(url: str, posted: Any = None, tries: int = TRIES, timeout: float = TIMEOUT_SECONDS) -> dict[str, Any]:
    def attempt() -> dict[str, Any]:
        with send("GET" if posted is None else "POST", url, timeout, json=posted) as response:
            refuse_status(response, url)
            try:
                return dict(response.json())
            except (ValueError, TypeError):
                raise RetryError("the answer is not JSON") from None

    return retrying(attempt, url, tries)
