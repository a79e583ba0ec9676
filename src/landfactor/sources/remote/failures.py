"""What can go wrong on the way to a provider, and what the user can do about it."""

import re
import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import ConnectTimeoutError

from landfactor.errors import LandfactorError
from landfactor.sources.remote.addresses import shown

PROXY_FORM = "HTTPS_PROXY=http://HOST:PORT"
TRIES_TO_CONNECT = 2  # to a proxy, or to a host that has never answered


class OutOfReachError(LandfactorError):
    """The provider's other files would fail in the same way."""


class NoWayOutError(OutOfReachError):
    """Every provider would fail in the same way."""


class RefusedError(OutOfReachError):
    pass


class NotFoundError(LandfactorError):
    pass


@dataclass
class RetryError(Exception):
    cause: str
    pause: float = 0


class NoConnectionError(RetryError):
    pass


class NoProxyError(RetryError):
    pass


def proxy_wants_a_login() -> NoWayOutError:
    return NoWayOutError(
        "the proxy asks for a login (HTTP 407). Put your name and password before its host in HTTPS_PROXY and "
        "HTTP_PROXY, as NAME:PASSWORD@HOST:PORT, with signs such as @ written as %40. A proxy that takes only a "
        "Windows login needs a local relay, such as Px or Cntlm."
    )


def proxy_is_silent() -> NoWayOutError:
    return NoWayOutError(
        f"the proxy does not answer. Correct its address, as in {PROXY_FORM}, or unset HTTPS_PROXY and HTTP_PROXY "
        "if this network has no proxy."
    )


def nothing_answers() -> NoWayOutError:
    return NoWayOutError(f"no provider can be reached. Check the network; if it needs a proxy, set {PROXY_FORM}.")


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error and those that it wraps, each library in its own way."""
    yield error
    for inner in (*error.args, getattr(error, "reason", None)):
        if isinstance(inner, BaseException):
            yield from _causes(inner)


def _tunnel_status(error: requests.RequestException) -> int | None:
    stated = re.search(r"Tunnel connection failed: (\d{3})", str(error))
    return int(stated[1]) if stated else None


def _bad_certificate(error: ssl.SSLCertVerificationError, host: str | None) -> OutOfReachError:
    if re.search("expired|not yet valid|validity period", str(error)):
        return OutOfReachError(f"the certificate of {host} is out of date. Check this computer's clock, or try later.")
    if re.search("mismatch|does not match", str(error)):
        return OutOfReachError(
            f"{host} answers with another site's certificate. If this network has a login page, open it in a "
            "browser first; else try later."
        )
    # No host is named, so that all inputs share one message.
    return OutOfReachError(
        "the secure connection has a certificate that this computer does not trust, as is usual where a company "
        "inspects its traffic. Ask your IT department for its root certificate, and set SSL_CERT_FILE (or "
        "REQUESTS_CA_BUNDLE) to that file, or have it added to the system's certificates."
    )


def lasting_failure(error: requests.RequestException, url: str) -> OutOfReachError | None:
    """The error for a certificate or a proxy that asking again would not mend; None for anything else."""
    host = urlsplit(url).hostname
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _bad_certificate(cause, host)
    status = _tunnel_status(error)
    if status == 407:
        return proxy_wants_a_login()
    if status is not None and status < 500 and status not in (408, 429):
        return OutOfReachError(
            f"the proxy does not let this computer reach {host} (HTTP {status}). Ask your IT department to allow it."
        )
    if isinstance(error, requests.exceptions.InvalidProxyURL):
        return proxy_is_silent()
    if "SOCKS" in str(error) and isinstance(error, requests.exceptions.InvalidSchema):
        return NoWayOutError("a SOCKS proxy needs another package. Run pip install PySocks.")
    return None


def as_retry(error: requests.RequestException, url: str) -> RetryError:
    """Why a request that may yet succeed has failed. Any other is raised."""
    if status := _tunnel_status(error):
        return RetryError(f"the proxy says HTTP {status}")
    if isinstance(error, requests.exceptions.ProxyError):
        return NoProxyError("no answer from the proxy")
    if isinstance(error, requests.exceptions.SSLError):
        return RetryError("the secure connection failed")
    if any(isinstance(cause, ConnectTimeoutError) for cause in _causes(error)):  # a refusal and an unknown name too
        return NoConnectionError("no connection")
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return RetryError("no answer")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return RetryError("the connection was dropped")
    # The error's own text would show the address's secrets.
    raise OutOfReachError(f"{shown(url)} can't be downloaded ({type(error).__name__}). Check the address.") from None
