"""Whose certificates are trusted: the system's, Mozilla's list, and those that the environment names."""

import os
import re
import ssl
from functools import lru_cache
from pathlib import Path

import requests.certs

from landfactor.errors import warn

VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----[\w+/=\s]+-----END CERTIFICATE-----", re.ASCII)


def _load(context: ssl.SSLContext, path: Path) -> None:
    if path.is_dir():
        context.load_verify_locations(capath=path)
        return
    content = path.read_bytes()
    # Windows exports a certificate as binary DER, and its shell writes text as UTF-16.
    certificates = _PEM.findall(content.replace(b"\0", b"").decode("latin-1"))
    context.load_verify_locations(cadata="\n".join(certificates) or content)


@lru_cache(maxsize=64)
def _context(_host: str, named: tuple[tuple[str, str], ...]) -> ssl.SSLContext:
    """The TLS context for a host. Each host has its own, since a context makes one handshake at a time."""
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(requests.certs.where())
    for path, variable in dict(named).items():
        try:
            _load(context, Path(path).expanduser())
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) and not isinstance(error, ssl.SSLError) else None
            warn(f"{variable} names {path}, which is not used ({cause or 'it holds no certificate'}). Correct it.")
    return context


def context_for(host: str) -> ssl.SSLContext:
    named = [
        (path.strip('" '), variable)
        for variable in VARIABLES
        for path in os.environ.get(variable, "").split(os.pathsep)
        if path.strip()
    ]
    return _context(host, tuple(named))
