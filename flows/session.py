"""Runs the annual flow from the command line: on the user's server, that of `serve`, or an embedded one."""

import sys
import threading
import time
from contextlib import ExitStack

from uitstoot.flows import faults, server
from uitstoot.flows.progress import showing_progress
from uitstoot.flows.starting import lean_imports
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import progress

RECORD_WITHIN_S = 30


def run_annual(years: list[int], only: list[str], settings: Settings, *, verbose: bool) -> int:
    server.prepare_environment(verbose=verbose)
    faults.show_tracebacks = verbose
    with ExitStack() as stack:
        stop_progress = stack.enter_context(showing_progress())
        embedded = None if server.server_is_likely() else _embed(stack)
        with lean_imports():
            from uitstoot.tasks.running import read_ahead

            ahead = threading.Thread(target=read_ahead, args=(years[0], settings.absolute()), daemon=True)
            if embedded and not settings.dask and "co2" in (only or ["co2"]):
                ahead.start()
            from prefect.settings import get_current_settings

            from uitstoot.flows import outcomes
            from uitstoot.flows.annual import annual
            from uitstoot.flows.summary import print_summary
        prefect = get_current_settings()
        if api_url := prefect.api.url or server.served_url(prefect.home):
            server.confirm_reachable(api_url)
            stack.enter_context(server.using(api_url))
        else:
            embedded = embedded or _embed(stack)
            embedded.start(prefect.home)
            stack.enter_context(server.using(f"{embedded.url}/api"))
            stack.callback(_await_history)
        ended: list[outcomes.Outcome] = []
        outcomes.listeners.append(ended.append)
        stack.callback(outcomes.listeners.remove, ended.append)
        state = annual(years, only, **settings.absolute().model_dump(), return_state=True)
        stop_progress()
        print_summary(ended, settings)
        sys.stdout.flush()
        if not state.is_completed():
            print(f"\n{state.message}", file=sys.stderr)
        return 0 if state.is_completed() else 1


def _embed(stack: ExitStack) -> server.Server:
    progress.report("starting Prefect")
    embedded = server.Server()
    stack.callback(embedded.stop)
    return embedded


def _await_history() -> None:
    """Tasks reach the database as events, a moment after they end. The UI must get them all."""
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    from uitstoot.flows.ambient import task_runs

    EventsWorker.drain_all(RECORD_WITHIN_S)
    APILogWorker.drain_all(RECORD_WITHIN_S)
    awaited, deadline = set(task_runs), time.monotonic() + RECORD_WITHIN_S
    with get_client(sync_client=True) as client:
        while awaited and time.monotonic() < deadline:
            runs = client.read_task_runs(task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=list(awaited)[:200])))
            awaited -= {run.id for run in runs if run.state and run.state.is_final()}
            time.sleep(0.05 * bool(awaited))
