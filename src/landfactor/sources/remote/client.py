"""The one way out to the network: mirrors, offline mode, hosts' limits and retries."""

import ipaddress
import os
import re
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter

from landfactor.errors import warn
from landfactor.sources.remote import failures, trust
from landfactor.sources.remote.addresses import over_https, shown
from landfactor.sources.remote.failures import NotFoundError, OutOfReachError, RefusedError, RetryError
from landfactor.version import __version__

TRIES = 5  # in a row that get no further
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 300
CONNECT_SECONDS = 10
TIMEOUT_SECONDS = 60  # between two bytes of an answer
RANGE_ASKS = 8  # before a server is taken to ignore ranges; Zenodo does so now and then
RANGE_PAUSE_SECONDS = 0.5
SILENT_HOSTS = 3  # with none that answers, before the network is blamed
THROTTLED_PAUSE_SECONDS = 20  # after a 429 that names no time; four such pauses outlast a limit by the minute
SIDE_BY_SIDE = 8  # requests
REQUESTS_WITHIN_SECONDS = {"zenodo.org": ((60, 60), (2000, 3600))}  # from Zenodo's developer pages
Result = TypeVar("Result")

_sent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=2000))
_turn = threading.Lock()
_of_thread = threading.local()
_has_answered: dict[str, bool] = {}  # for each host that was tried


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


def _avoids_proxy(url: str) -> bool:
    return _is_loopback(url)


class _Guard(HTTPAdapter):
    """Holds the connections. An adapter sees each hop of a redirect too."""

    def __init__(self) -> None:
        super().__init__(pool_connections=64, pool_maxsize=4 * SIDE_BY_SIDE)

    def build_connection_pool_key_attributes(self, request: Any, verify: Any, cert: Any = None) -> Any:
        host, settings = super().build_connection_pool_key_attributes(request, bool(verify), cert)
        if verify and host["scheme"] == "https":
            settings["ssl_context"] = trust.context_for(host["host"])
        return host, settings

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        super().cert_verify(conn, url, bool(verify), cert)
        conn.ca_certs = None  # the context has them, and they would be read again for each connection

    def send(self, request: requests.PreparedRequest, *arguments: Any, **options: Any) -> requests.Response:
        url = str(request.url)
        refuse_if_offline(url)
        if _avoids_proxy(url):
            options["proxies"] = {}
        try:
            return super().send(request, *arguments, **options)
        except requests.RequestException as error:
            if failure := failures.lasting_failure(error, url):
                raise failure from None
            raise


@cache
def _shared_guard(_process: int) -> _Guard:
    """The guard whose connections serve every thread. A forked process needs its own."""
    return _Guard()


def _user_agent() -> str:
    """The User-Agent header.

    Zenodo throttles the libraries' own names, and asks for a link to whoever answers for the client.
    """
    contact = re.sub(r"[^!-~]", "", os.environ.get("LANDFACTOR_CONTACT", ""))
    return f"landfactor/{__version__}" + (f" (+{contact})" if contact else "")


def new_session(guard: _Guard | None = None) -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = _user_agent()
    for scheme in ("http://", "https://"):
        session.mount(scheme, guard or _Guard())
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
    guard = _shared_guard(os.getpid())
    if getattr(_of_thread, "guard", None) is not guard:  # a session's cookies are not safe to share
        _of_thread.guard = guard
        _of_thread.session = new_session(guard)
    timeouts = min(CONNECT_SECONDS, timeout), timeout
    response = _of_thread.session.request(method, address, stream=True, timeout=timeouts, **options)
    _has_answered[urlsplit(address).netloc] = True
    return response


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


def failure_of(response: requests.Response, url: str) -> Exception:
    """The error for an answer that is no success."""
    status = response.status_code
    if status in (408, 429) or status >= 500:
        return RetryError(f"HTTP {status}", _asked_pause(response, url))
    if status == 407:
        return failures.proxy_wants_a_login()
    remedy = "Download the file yourself and give it as path."
    if status in (404, 410):
        return NotFoundError(f"{shown(url)} does not exist (HTTP {status}); the provider may have moved it. {remedy}")
    if status == 403 and urlsplit(url).hostname in REQUESTS_WITHIN_SECONDS:
        remedy = f"Set LANDFACTOR_CONTACT to your web page, which the host asks for, and try later. {remedy}"
    return RefusedError(
        f"{shown(url)} was refused (HTTP {status}); it may need an account, or the host has blocked this "
        f"computer for a while. {remedy}"
    )


def refuse_status(response: requests.Response, url: str) -> None:
    if response.status_code not in (200, 206):
        raise failure_of(response, url)


def asking_again() -> Iterator[int]:
    """A turn for each time that a range is asked for, while the server answers with the whole file."""
    for turn in range(RANGE_ASKS):
        if turn:
            time.sleep(RANGE_PAUSE_SECONDS)
        yield turn


def is_web_page(content: bytes | bytearray) -> bool:
    """Whether the content is HTML. A login page often comes with the status of success."""
    return bool(re.match(rb"(?is)(\xef\xbb\xbf)?\s*(<!--.*?-->\s*)*<(!doctype html|html)", content[:512]))


def _most_tries(retry: RetryError, host: str) -> int:
    """How often to try: seldom where the way out is the likely fault, so that the user hears of it soon."""
    is_unknown_host = isinstance(retry, failures.NoConnectionError) and not _has_answered.get(host)
    return failures.TRIES_TO_CONNECT if is_unknown_host or isinstance(retry, failures.NoProxyError) else TRIES


def _given_up(retry: RetryError, url: str, host: str) -> OutOfReachError:
    if isinstance(retry, failures.NoProxyError):
        return failures.proxy_is_silent()
    if isinstance(retry, failures.NoConnectionError):
        _has_answered.setdefault(host, False)
        if len(_has_answered) >= SILENT_HOSTS and not any(_has_answered.values()):
            return failures.nothing_answers()
    when = f"in {retry.pause / 60:.0f} minutes" if retry.pause > 60 else "later"
    return OutOfReachError(
        f"{shown(url)} can't be downloaded ({retry.cause}). Check the network, and fetch again {when}; what has "
        "arrived is kept."
    )


def retrying(attempt: Callable[[], Result], url: str, tries: int = TRIES, arrived: Callable[[], int] = int) -> Result:
    """Repeat `attempt` with growing pauses. The count starts again whenever more bytes have `arrived`."""
    host = urlsplit(mirrored(url)).netloc
    failed = 0
    furthest = arrived()
    while True:
        try:
            return attempt()
        except RetryError as error:
            retry = error
        except requests.RequestException as error:
            retry = failures.as_retry(error, url)
        failed = 1 if arrived() > furthest else failed + 1
        furthest = max(furthest, arrived())
        if failed >= min(tries, _most_tries(retry, host)) or retry.pause > LONGEST_PAUSE_SECONDS:
            raise _given_up(retry, url, host)
        time.sleep(max(retry.pause, FIRST_PAUSE_SECONDS * 2 ** (failed - 1)))


def json_from(url: str, posted: Any = None, tries: int = TRIES, timeout: float = TIMEOUT_SECONDS) -> dict[str, Any]:
    def attempt() -> dict[str, Any]:
        with send("GET" if posted is None else "POST", url, timeout, json=posted) as response:
            refuse_status(response, url)
            try:
                return dict(response.json())
            except (ValueError, TypeError):
                raise RetryError("the answer is not JSON") from None

    return retrying(attempt, url, tries)
