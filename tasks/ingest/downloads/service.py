"""Asks a service for JSON, and tries again after a transient fault."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, cast

import httpx
import tenacity

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.version import product_version

BACK_OFF = tenacity.wait_exponential(multiplier=0.5)
LONGEST_WAIT_S, ANSWER_WITHIN_S = 300, 120
TRANSIENT_STATUSES = (202, 408, 429, 500, 502, 503, 504)


class NotFoundError(InputError):
    """The service has no such table."""


class UnansweredError(InputError):
    """No usable answer, for now."""

    def __init__(self, fault: str, status: int | None = None, retry_after: str = "") -> None:
        super().__init__(fault)
        self.status, self.wait_s = status, int(retry_after) if retry_after.isdecimal() else 0


@dataclass(frozen=True)
class Service:
    client: httpx.Client
    retries: int
    # For a service whose status 500 seldom passes.
    retries_after_500: int = 100

    def get(self, path: str, query: Mapping[str, str] | None = None) -> Any:
        """A message names the path and never the query, which may hold a plate."""
        place = f"{self.client.base_url.netloc.decode()}{path}"
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(UnansweredError),
            stop=lambda state: state.attempt_number > self._retries_after(_fault(state)),
            wait=lambda state: min(max(BACK_OFF(state), _fault(state).wait_s), LONGEST_WAIT_S),
            before_sleep=lambda state: progress.report(
                f"{place} gave {_fault(state)}; trying again in {state.upcoming_sleep:g} s"
            ),
            reraise=True,
        )
        try:
            return retrying(self._ask, path, query, place)
        except UnansweredError as fault:
            remedy = "An --app-token lifts RDW's throttle. " if fault.status == 429 else ""
            gave = f"{place} gave {fault}, {retrying.statistics['attempt_number']} times."
            raise UnansweredError(f"{gave}\n{remedy}Run again later: what has arrived is kept.", fault.status) from None

    def _retries_after(self, fault: UnansweredError) -> int:
        return min(self.retries, self.retries_after_500) if fault.status == 500 else self.retries

    def _ask(self, path: str, query: Mapping[str, str] | None, place: str) -> Any:
        try:
            response = self.client.get(path, params=query)
            if (status := response.status_code) in TRANSIENT_STATUSES:
                raise UnansweredError(f"status {status}", status, response.headers.get("Retry-After", ""))
            return _content(response, place)
        except httpx.RequestError as error:
            raise UnansweredError(f"no answer ({type(error).__name__})") from None
        except ValueError:
            raise UnansweredError("an answer that is cut off, or no JSON") from None


def _fault(state: tenacity.RetryCallState) -> UnansweredError:
    return cast(UnansweredError, state.outcome and state.outcome.exception())


def _content(response: httpx.Response, place: str) -> Any:
    status = response.status_code
    if status == httpx.codes.OK:
        return response.json()
    if status == httpx.codes.NOT_FOUND:
        raise NotFoundError(f"{place} does not exist.\nCheck the service's address, and the table's id.")
    remedy = "Check --app-token, or SOCRATA_APP_TOKEN." if status in (401, 403) else "Check the service's address."
    with suppress(ValueError, KeyError, TypeError):
        remedy = f"It has no column {response.json()['data']['column']} any more. Use the bulk download."
    raise InputError(f"{place} refuses the request, with status {status}.\n{remedy}")


def address_of(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(f"{url!r} is no address.\nGive --url, UITSTOOT_RDW_URL or UITSTOOT_CBS_URL as https://host.")
    return address


@contextmanager
def service_at(url: str, retries: int, headers: Mapping[str, str] | None = None) -> Iterator[Service]:
    """It follows no redirect, so that a token goes to this host alone."""
    address = address_of(url)
    own = {"User-Agent": f"uitstoot/{product_version()}", "Accept": "application/json", **(headers or {})}
    on_this_machine = address.host in ("127.0.0.1", "localhost", "::1")
    with httpx.Client(base_url=address, headers=own, timeout=ANSWER_WITHIN_S, trust_env=not on_this_machine) as client:
        yield Service(client, retries)
