"""`uitstoot fetch`. It needs no Prefect; the flow of that name does the same downloads."""

import sys
from argparse import Namespace

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.downloads.cbs import fetch_cbs
from uitstoot.tasks.ingest.downloads.landing import Destination
from uitstoot.tasks.ingest.downloads.options import FetchOptions
from uitstoot.tasks.ingest.downloads.rdw import fetch_rdw

NO_OPEN_SOURCE = "Odometer readings and spills have no open source; a run goes on without them."


def main(args: Namespace, settings: Settings) -> int:
    given = {name: value for name, value in vars(args).items() if name in FetchOptions.model_fields}
    options = FetchOptions.of(**given, **{f"{args.service}_url": args.url})
    with showing_progress():
        fetch = fetch_rdw if args.service == "rdw" else fetch_cbs
        fetched = fetch(options, Destination(settings.data, args.accept_smaller))
    lines = [*fetched.files, *(f"Warning: {note.text}" for note in fetched.warnings)]
    if fetched.files:
        print(*lines, NO_OPEN_SOURCE, sep="\n", flush=True)
    problems = fetched.failures if fetched.files else [*lines, *fetched.failures, "Nothing was fetched."]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0
