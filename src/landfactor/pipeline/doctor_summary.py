"""What `doctor` found, as a text that is safe to paste into a public bug report."""

import os
import platform
import re
import ssl
import tempfile
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

import pandas as pd
import rasterio

from landfactor.errors import listing, without_secrets
from landfactor.sources.remote import trust
from landfactor.version import __version__

_LIBRARIES = ("requests", "urllib3", "truststore", "rasterio", "netCDF4", "zarr")
_VARIABLES = (*trust.VARIABLES, "LANDFACTOR_CACHE", "LANDFACTOR_CONTACT", "LANDFACTOR_MIRROR", "LANDFACTOR_OFFLINE")


def by_entry(addresses: pd.DataFrame) -> pd.DataFrame:
    """A row for each entry: how many of its `addresses` are `working`, whether it `works`, and what was `read`."""
    rows = []
    for (catalog, entry), entry_rows in addresses.groupby(["catalog", "entry"], sort=False):
        working = entry_rows[entry_rows.ok.astype(bool)]
        works = set(working.share) == set(entry_rows.share)
        first = working.iloc[0] if works else {"share": "", "read": ""}
        rows.append((catalog, entry, len(entry_rows), len(working), works, f"{first['share']} {first['read']}".strip()))
    table = pd.DataFrame(rows, columns=["catalog", "entry", "addresses", "working", "works", "read"])
    return table.astype({"works": bool})


def _without_private_parts(text: str) -> str:
    text = re.sub(r"(\w+://[^\s?]+)\?[^\s)\"]*", r"\1", without_secrets(text))
    for folder, name in ((Path.home(), "~"), (Path(tempfile.gettempdir()), "TEMP")):
        for spelling in (str(folder.resolve()), str(folder), folder.as_posix()) if folder.name else ():
            text = re.sub(re.escape(spelling) + r"(?![\w-])", name, text, flags=re.IGNORECASE)
    return text


def _computer() -> list[str]:
    """Lines on the versions and settings in use.

    Of the settings, only their names: a proxy's address can hold a password.
    """
    proxies = [f"{scheme.upper()}_PROXY" for scheme in sorted(getproxies())]
    settings = [*proxies, *(name for name in _VARIABLES if os.environ.get(name))]
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    return [
        f"landfactor {__version__}, Python {platform.python_version()}, {platform.platform(terse=True)}",
        ", ".join([*libraries, f"GDAL {rasterio.__gdal_version__}", ssl.OPENSSL_VERSION]),
        f"Settings in use: {listing(settings, 20) or 'none'}",
    ]


def _notes(addresses: pd.DataFrame) -> list[str]:
    """Each note once, however many addresses share it, as all do behind a proxy."""
    lines = []
    for (ok, note), note_rows in addresses[addresses.note != ""].groupby(["ok", "note"]):
        hosts = listing(dict.fromkeys(urlsplit(address).hostname for address in note_rows.address), 3)
        lines.append(f"- {'Note' if ok else 'FAILED'}: {listing(note_rows.entry.unique(), 6)} at {hosts}: {note}")
    return lines


def summary(addresses: pd.DataFrame) -> str:
    entries = by_entry(addresses)
    broken = entries[~entries.works].entry.unique()
    lines = [
        f"Summary of {datetime.now(UTC):%Y-%m-%d}, to paste into a bug report:",
        *_computer(),
        f"{entries.works.sum()} of {len(entries)} entries work, and {entries.working.sum()} of {len(addresses)} "
        "addresses." + (f" These don't: {listing(broken, 60)}." if len(broken) else ""),
        *_notes(addresses),
    ]
    return _without_private_parts("\n".join(lines))
