"""`uitstoot fetch`. It needs no Prefect; the flow of that name does the same downloads."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from cyclopts import Parameter

from uitstoot.flows.cli.options import Call, WrongCallError, whole_number, with_settings
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.accepted import judged
from uitstoot.schemas.settings import AcceptSmaller
from uitstoot.tasks.ingest.downloads.options import FetchOptions, variable_of

NO_OPEN_SOURCE = "Odometer readings and spills have no open source; a run goes on without them."
ONLY_A_LIST = "This is no national register. It serves `uitstoot fleet`, and a run with --no-national."


def _option(name: str, does: str, metavar: str = "ID") -> Parameter:
    default = FetchOptions.model_fields[name].default
    shown = f"${variable_of(name)}, else {default}" if default else f"${variable_of(name)}"
    return Parameter(help=does, metavar=metavar, show_default=shown)


@with_settings("data", "accepted", "columns")
def fetch(
    call: Call,
    service: Literal["rdw", "cbs"],
    /,
    *,
    plates: Annotated[Path | None, Parameter(metavar="LIST")] = None,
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
        plates: Send RDW the plates of this list, and get only those. It never replaces a whole register.
        url: A mirror. By default $UITSTOOT_RDW_URL or $UITSTOOT_CBS_URL, else the service itself.
    """
    given: dict[str, Any] = {name: value for name, value in locals().items() if name in FetchOptions.model_fields}
    from uitstoot.tasks.ingest.downloads.cbs import fetch_cbs
    from uitstoot.tasks.ingest.downloads.landing import Destination
    from uitstoot.tasks.ingest.downloads.rdw import fetch_rdw
    from uitstoot.tasks.ingest.downloads.rdw_plates import fetch_plates
    from uitstoot.tasks.ingest.plate_list import read_plate_list

    if plates and service != "rdw":
        raise WrongCallError("--plates goes with rdw")
    options = FetchOptions.of(**given, **{f"{service}_url": url})
    destination = Destination(call.settings.data, accept_smaller)
    with showing_progress():
        if plates:
            announce = partial(print, file=sys.stderr, flush=True)
            fetched = fetch_plates(read_plate_list(plates, call.list_options), options, destination, announce)
        else:
            fetched = (fetch_rdw if service == "rdw" else fetch_cbs)(options, destination)
    notes = judged(fetched.warnings, call.settings.accepted, "fetch")
    lines = [*fetched.files, *(f"Warning: {note}" if note.level == "warning" else str(note) for note in notes)]
    if fetched.files:
        print(*lines, ONLY_A_LIST if plates else NO_OPEN_SOURCE, sep="\n", flush=True)
    problems = fetched.failures if fetched.files else [*lines, *fetched.failures, "Nothing was fetched."]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0
