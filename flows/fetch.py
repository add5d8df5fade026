"""The flow `fetch`."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, cast

from pydantic import Field

from uitstoot.flows.runtime import artifacts, outcomes
from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.states import completed
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.accepted import judged
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.notes import Note
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.downloads import cbs, rdw
from uitstoot.tasks.ingest.downloads.landing import Destination, Fetched
from uitstoot.tasks.ingest.downloads.options import FetchOptions

Service = Annotated[Literal["both", "cbs", "rdw"], Field(description="CBS's tables, RDW's register, or both.")]

fetch_cbs = Task("fetch CBS's tables", cbs.fetch_cbs, here=True)
fetch_rdw = Task("fetch RDW's register", rdw.fetch_rdw, here=True)


@flow("data", "inputs", "accepted")
def fetch(service: Service = "both", *, accept_smaller: form.AcceptSmaller = False, **given: Any) -> list[str]:
    """Downloads RDW's and CBS's open data into the inputs folder. Mirrors and RDW's token come from the environment."""
    settings, options = Settings.of(given), FetchOptions.of()
    destination = Destination(settings.data, accept_smaller, settings.inputs, wait=True)
    tables = _whatever_comes(fetch_cbs, options, destination) if service != "rdw" else Fetched()
    register = _whatever_comes(fetch_rdw, options, destination) if service != "cbs" else Fetched()
    warnings = judged(tables.warnings + register.warnings, settings.accepted, "fetch")
    return _tell(tables.files + register.files, warnings, tables.failures + register.failures)


def _whatever_comes(
    task: Callable[[FetchOptions, Destination], Fetched], options: FetchOptions, destination: Destination
) -> Fetched:
    """One service's fault does not stop the other."""
    try:
        return task(options, destination)
    except InputError as error:
        return Fetched(failures=[str(error)])


def _tell(files: list[str], warnings: list[Note], failures: list[str]) -> list[str]:
    for line in files:
        outcomes.tell(line)
    for note in warnings:
        outcomes.warn(note)
    artifacts.show_downloads(files, warnings, failures)
    if failures:
        raise InputError("\n".join(failures))
    return cast(list[str], completed(f"Files fetched: {len(files)}.", warnings, files))
