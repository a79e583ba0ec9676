"""The Planetary Computer's expiring tokens. They stay in memory, and reach no key, record or message."""

import threading
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from landfactor.sources.remote import client
from landfactor.sources.remote.failures import OutOfReachError

RENEW_BEFORE = timedelta(minutes=5)
_tokens: dict[str, tuple[str, datetime]] = {}
_lock = threading.Lock()


def _issuer(url: str, service: str) -> str:
    parts = urlsplit(url)
    account = str(parts.hostname).partition(".")[0]
    container = parts.path.split("/")[1]
    return f"{service.rstrip('/')}/{account}/{container}"


def signed(url: str, service: str | None, tries: int = client.TRIES) -> str:
    if service is None:
        return url
    issuer = _issuer(url, service)
    with _lock:
        if issuer not in _tokens or _tokens[issuer][1] - RENEW_BEFORE < datetime.now(UTC):
            answer = client.json_from(issuer, tries=tries)
            try:
                _tokens[issuer] = str(answer["token"]), datetime.fromisoformat(answer["msft:expiry"]).astimezone(UTC)
            except (KeyError, TypeError, ValueError):
                raise OutOfReachError(f"{issuer} gave no token. Try later, or give your own files.") from None
        return f"{url}?{_tokens[issuer][0]}"


def forget(url: str, service: str) -> None:
    with _lock:
        _tokens.pop(_issuer(url, service), None)
