"""Task runs reach the server's database as events, a moment after they end. An embedded server must wait for them."""

import time
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId

RECORD_WITHIN_S = 30
# Dask pickles a task with the globals that it names. Reached as `history.task_runs`, this list stays behind.
task_runs: list[UUID] = []


def await_recorded() -> None:
    awaited, deadline = set(task_runs), time.monotonic() + RECORD_WITHIN_S
    task_runs.clear()
    with get_client(sync_client=True) as client:
        while awaited and time.monotonic() < deadline:
            runs = client.read_task_runs(task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=list(awaited)[:200])))
            awaited -= {run.id for run in runs if run.state and run.state.is_final()}
            if awaited:
                time.sleep(0.05)
