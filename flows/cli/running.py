"""Runs the annual flow for the commands `run` and `demo`."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from uitstoot.flows.cli.progress import showing_progress
from uitstoot.flows.runtime import server
from uitstoot.flows.runtime.imports import lean_imports
from uitstoot.schemas.names import FlowName
from uitstoot.schemas.settings import Settings


def run_annual(
    years: list[int],
    only: list[FlowName],
    settings: Settings,
    *,
    verbose: bool,
    assumptions: bool,
    fetch: bool = False,
    latest: bool = False,
    first: Callable[[], None] = lambda: None,
) -> int:
    """`first` is work that needs no server."""
    server.start_early(verbose=verbose)
    with showing_progress(), ThreadPoolExecutor(1) as beside:
        with lean_imports():
            from uitstoot.flows.annual import annual
            from uitstoot.flows.cli.summary import print_summary
            from uitstoot.flows.runtime import outcomes
            from uitstoot.tasks.stages.preparing import prepare_run
            from uitstoot.tasks.stages.reading import read_parameters
        if years and not fetch and (not only or "co2" in only):
            # Checksums and shipped parameters are remembered, so they can be read while the server starts.
            beside.submit(lambda: read_parameters(prepare_run("co2", years[0], settings.absolute())))
        first()
        with outcomes.listening() as told:
            state: Any = annual(
                years, only, fetch=fetch, latest=latest, **settings.absolute().model_dump(), return_state=True
            )

    print_summary(told, settings, assumptions=assumptions)
    sys.stdout.flush()
    if not state.is_completed():
        print(f"\n{state.message}", file=sys.stderr)
    return 0 if state.is_completed() else 1
