"""Asks a service for JSON, and tries again after a passing fault."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import httpx

from uitstoot.schemas.errors import InputError
from uitstoot.tasks import progress
from uitstoot.tasks.version import product_version

FIRST_WAIT_S, LONGEST_WAIT_S, ANSWER_WITHIN_S = 0.5, 300, 120
PASSING_STATUSES = (202, 408, 429, 500, 502, 503, 504)


class NotFoundError(InputError):
    """The service has no such table."""


@dataclass(frozen=True)
class Service:
    client: httpx.Client
    retries: int

    def get(self, path: str, query: Mapping[str, str] | None = None) -> Any:
        """A message names the path and never the query, which may hold a plate."""
        place = f"{self.client.base_url.netloc.decode()}{path}"
        for attempt in range(self.retries + 1):
            wait_s = FIRST_WAIT_S * 2.0**attempt
            try:
                response = self.client.get(path, params=query)
                if response.status_code not in PASSING_STATUSES:
                    return _content(response, place)
                fault = f"status {response.status_code}"
                with suppress(KeyError, ValueError):
                    wait_s = max(wait_s, int(response.headers["Retry-After"]))
            except httpx.RequestError as error:
                fault = f"no answer ({type(error).__name__})"
            except ValueError:
                fault = "an answer that is cut off, or no JSON"
            if attempt < self.retries:
                wait_s = min(wait_s, LONGEST_WAIT_S)
                progress.report(f"{place} gave {fault}; trying again in {wait_s:g} s")
                time.sleep(wait_s)
        remedy = "An --app-token lifts RDW's throttle. " * (fault == "status 429")
        raise InputError(
            f"{place} gave {fault}, {self.retries + 1} times.\n{remedy}Run again later: what has arrived is kept."
        )


def _content(response: httpx.Response, place: str) -> Any:
    status = response.status_code
    if status == httpx.codes.OK:
        return response.json()
    if status == httpx.codes.NOT_FOUND:
        raise NotFoundError(f"{place} does not exist.\nCheck --url, and the table's id.")
    remedy = "Check --app-token." if status in (401, 403) else "Check --url."
    with suppress(ValueError, KeyError, TypeError):
        remedy = f"It has no column {response.json()['data']['column']} any more. Use the bulk download."
    raise InputError(f"{place} refuses the request, with status {status}.\n{remedy}")


@contextmanager
def service_at(url: str, retries: int, headers: Mapping[str, str] | None = None) -> Iterator[Service]:
    """It follows no redirect, so that a token goes to this host alone."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(f"{url!r} is no address.\nGive --url as https://host.")
    own = {"User-Agent": f"uitstoot/{product_version()}", "Accept": "application/json", **(headers or {})}
    on_this_machine = address.host in ("127.0.0.1", "localhost", "::1")
    with httpx.Client(base_url=address, headers=own, timeout=ANSWER_WITHIN_S, trust_env=not on_this_machine) as client:
        yield Service(client, retries)
