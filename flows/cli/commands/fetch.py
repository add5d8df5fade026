"""`uitstoot fetch`. It needs no Prefect; the flow of that name does the same downloads."""

import sys
from typing import Annotated, Any, Literal, get_args

from cyclopts import Parameter

from uitstoot.flows.cli.options import Call, whole_number, with_settings
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.accepted import judged
from uitstoot.schemas.settings import AcceptSmaller
from uitstoot.tasks.ingest.downloads.options import FetchOptions, variable_of

NO_OPEN_SOURCE = "Odometer readings and spills have no open source; a run goes on without them."


def _option(name: str, does: str, metavar: str = "ID") -> Parameter:
    default = FetchOptions.model_fields[name].default
    shown = f"${variable_of(name)}, else {default}" if default else f"${variable_of(name)}"
    return Parameter(help=does, metavar=metavar, show_default=shown)


@with_settings("data", "accepted")
def fetch(
    call: Call,
    service: Literal["rdw", "cbs"],
    /,
    *,
    url: Annotated[str | None, Parameter(metavar="URL")] = None,
    accept_smaller: Annotated[bool, Parameter(help=get_args(AcceptSmaller)[1].description)] = False,
    app_token: Annotated[str | None, _option("app_token", "Lifts RDW's throttle.", "TOKEN")] = None,
    page_rows: Annotated[int | None, _option("page_rows", "RDW's page size."), whole_number(10, 50_000)] = None,
    retries: Annotated[int | None, _option("retries", "Further tries of a request."), whole_number(0, 100)] = None,
    mileage_table: Annotated[str | None, _option("mileage_table", "CBS's table for mileage.")] = None,
    mileage_by_age_table: Annotated[str | None, _option("mileage_by_age_table", "For mileage_by_age.")] = None,
    official_table: Annotated[str | None, _option("official_table", "For official.")] = None,
    traffic_table: Annotated[
        list[str] | None,
        _option("traffic_table", "In place of 7063, 85395NED and 85347NED. Repeatable; a later one overrules."),
    ] = None,
) -> int:
    """Download open data into the inputs folder.

    Args:
        url: A mirror. By default $UITSTOOT_RDW_URL or $UITSTOOT_CBS_URL, else the service itself.
    """
    given: dict[str, Any] = {name: value for name, value in locals().items() if name in FetchOptions.model_fields}
    from uitstoot.tasks.ingest.downloads.cbs import fetch_cbs
    from uitstoot.tasks.ingest.downloads.landing import Destination
    from uitstoot.tasks.ingest.downloads.rdw import fetch_rdw

    options = FetchOptions.of(**given, **{f"{service}_url": url})
    with showing_progress():
        download = fetch_rdw if service == "rdw" else fetch_cbs
        fetched = download(options, Destination(call.settings.data, accept_smaller))
    notes = judged(fetched.warnings, call.settings.accepted, "fetch")
    lines = [*fetched.files, *(f"Warning: {note}" if note.level == "warning" else str(note) for note in notes)]
    if fetched.files:
        print(*lines, NO_OPEN_SOURCE, sep="\n", flush=True)
    problems = fetched.failures if fetched.files else [*lines, *fetched.failures, "Nothing was fetched."]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0
