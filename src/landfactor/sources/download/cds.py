"""Placing an order with the Climate Data Store. The user's key goes no further than this module."""

import re
import warnings
from pathlib import Path
from typing import Any

import requests

from landfactor.errors import LandfactorError, warn
from landfactor.sources.download.wanted import Order
from landfactor.sources.remote.client import new_session, refuse_if_offline
from landfactor.sources.remote.failures import OutOfReachError

TRIES = 5
PAUSE_SECONDS = 20.0
_SITE = "https://cds.climate.copernicus.eu"
_SET_UP = (
    f'Register at {_SITE}, and write the lines "url: {_SITE}/api" and "key: YOUR-TOKEN" in the file .cdsapirc '
    "in your home folder."
)


def credentials() -> tuple[str, str]:
    """The API's address and the key, from where cdsapi looks for them."""
    try:
        from cdsapi.api import get_url_key_verify
    except ImportError:
        raise OutOfReachError("the Climate Data Store needs cdsapi. Run pip install cdsapi.") from None
    try:
        url, key, _ = get_url_key_verify(None, None, None)
    except Exception:  # cdsapi raises the base class
        raise OutOfReachError(f"the Climate Data Store needs your key, and none was found. {_SET_UP}") from None
    if not re.fullmatch(r"[\w.-]+", key.strip(), re.ASCII):
        raise OutOfReachError(
            f"your CDS key is not a token; it may have quotes, or be in the old form UID:KEY. {_SET_UP}"
        )
    return url, key.strip()


def _ignore(*_: Any, **__: Any) -> None:
    """Takes the place of cdsapi's log, whose debug level prints the key."""


def _explained(error: Exception, order: Order, key: str) -> LandfactorError:
    if isinstance(error, OutOfReachError):  # of a certificate or a proxy
        return type(error)(*error.problems)
    reply = " ".join(str(error).replace(key, "...").split())[:400]
    response = getattr(error, "response", None)
    status = None if response is None else response.status_code
    if status == 401:
        return OutOfReachError(f"the Climate Data Store does not accept your key. {_SET_UP}")
    if status == 403 and "licen" in reply.lower():
        return OutOfReachError(f"you have not accepted the data's licence. Do so at {_SITE}/datasets/{order.dataset}.")
    if status == 403 and "cost limits" in reply.lower():
        return OutOfReachError("the Climate Data Store finds the order too large. Split the region, or set hours.")
    if isinstance(error, requests.RequestException) and (status is None or status == 429 or status >= 500):
        cause = f"HTTP {status}" if status else type(error).__name__
        return OutOfReachError(
            f"the Climate Data Store can't be reached ({cause}). Check the network and the url in .cdsapirc, "
            "and fetch again."
        )
    month = f"{order.request['year'][0]}-{order.request['month'][0]}"
    return LandfactorError(f'the CDS refused {month}: "{reply}". Check download.variable, or fetch again later.')


def _earlier_results(client: Any, ticket: Path) -> Any:
    """The results of the job that an interrupted fetch left queued; None if there is none, or it expired or failed."""
    from ecmwf.datastores.processing import ProcessingFailedError

    job = ticket.read_text(errors="replace") if ticket.exists() else ""
    if not re.fullmatch(r"[\w-]+", job, re.ASCII):
        return None
    try:
        return client.get_results(job)
    except ProcessingFailedError:
        return None
    except requests.HTTPError as error:
        if error.response is not None and error.response.status_code in (403, 404, 410):
            return None
        raise


def _results(client: Any, order: Order, ticket: Path) -> Any:
    results = _earlier_results(client, ticket)
    if results is None:
        job = client.submit(order.dataset, order.request)
        ticket.write_text(job.request_id)
        results = job.get_results()
    return results


def submit(order: Order, ticket: Path) -> tuple[str, int]:
    """The address of the result, which needs no key, and its size in bytes, after the wait in the queue.

    The job's id is kept in the file `ticket` meanwhile, so that an interrupted fetch keeps its place.
    """
    url, key = credentials()
    refuse_if_offline(url)
    import cdsapi

    notices: list[str] = []
    silent: dict[str, Any] = {f"{level}_callback": _ignore for level in ("debug", "info", "error")}
    silent["warning_callback"] = lambda text, *_, **__: notices.append(str(text).replace(key, "..."))
    try:
        with warnings.catch_warnings(action="ignore"), new_session() as session:
            client = cdsapi.Client(
                url, key, quiet=True, retry_max=TRIES, sleep_max=PAUSE_SECONDS, session=session, **silent
            )
            result = _results(client.client, order, ticket)
            answer = result.location, result.content_length
    except Exception as error:  # cdsapi's errors share no class
        failure = _explained(error, order, key)
    else:
        ticket.unlink(missing_ok=True)
        for notice in notices:
            warn(f"The Climate Data Store says: {notice}")
        return answer
    raise failure  # out here, it keeps no link to the first error, whose request holds the key
