"""Runs tasks on a Dask cluster that shares the flow's files."""

import pickle
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

from prefect import Task
from prefect.events.worker import EventsWorker
from prefect.settings import get_current_settings
from prefect.utilities.callables import get_call_parameters
from prefect.utilities.engine import link_state_to_task_run_result

from uitstoot.flows.runtime import connection
from uitstoot.schemas.errors import InputError, TransientError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.version import code_sha256

Outcome = TypeVar("Outcome")
CONNECT_WITHIN_S = 10
# The DaskTaskRunner of the flow that is running, if it has one.
current: ContextVar[Any] = ContextVar("cluster", default=None)
# On a worker: the server that it reports to.
_servers: list[str] = []


def gather(runner: Any, task: Task[..., Any], calls: Sequence[Sequence[Any]], progress_as: str | None) -> list[Any]:
    """Dask itself gives the task of a worker that died to another."""
    from distributed import KilledWorker

    futures = [runner.submit(task, get_call_parameters(task.fn, tuple(args), {})) for args in calls]
    # All must have ended before a fault clears away the folder that they write in.
    for done, future in enumerate(futures, 1):
        future.wait()
        if progress_as:
            progress.report(progress_as, done / len(futures))
    try:
        outcomes = [future.result() for future in futures]
    except (KilledWorker, CancelledError):
        raise TransientError(
            f"The Dask cluster lost the task {progress_as or task.name!r}.\n"
            "Check its workers' memory, or raise --buckets."
        ) from None
    for future, outcome in zip(futures, outcomes, strict=True):
        connection.task_runs.append(future.task_run_id)
        # So that the graph has the same edges as without a cluster.
        link_state_to_task_run_result(future.state, outcome)
    return outcomes


@lru_cache(8)
def unpacked(work: bytes) -> Callable[[int], Any]:
    """The same object for each bucket on a worker, so that what it worked out for one serves the next."""
    function: Callable[[int], Any] = pickle.loads(work)
    return function


def side_by_side(calls: Sequence[Callable[[], Outcome]], at_once: int) -> list[Outcome]:
    """For flows and tasks that mostly wait on the cluster. One at a time stays in this thread, where Ctrl-C lands."""
    if at_once < 2:
        return [call() for call in calls]
    with ThreadPoolExecutor(at_once) as pool:
        futures = [pool.submit(copy_context().run, call) for call in calls]
    return [future.result() for future in futures]


async def _turn_to_server(api_url: str) -> None:
    """On a worker. Prefect would keep sending its tasks' states to the server of its first run, which may be gone."""
    if _servers and _servers[-1] != api_url:
        await cast(Awaitable[object], EventsWorker.drain_all(CONNECT_WITHIN_S))
    _servers[:] = [api_url]


def _worker_facts(outputs: str) -> tuple[str, bool]:
    return code_sha256(), Path(outputs).is_dir()


@contextmanager
def connected(settings: Settings) -> Iterator[None]:
    if not settings.dask:
        yield
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "--dask needs the extra of that name.\nIn the checkout, run: pip install -e '.[dask]'"
        ) from None
    with DaskTaskRunner(address=settings.dask, client_kwargs={"timeout": CONNECT_WITHIN_S}) as runner:
        try:
            runner.client.wait_for_workers(1, CONNECT_WITHIN_S)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler with a worker answers at {settings.dask}.\nStart one, or check --dask."
            ) from None
        for worker, facts in runner.client.run(_worker_facts, str(settings.outputs), on_error="return").items():
            if not isinstance(facts, OSError) and facts != _worker_facts(str(settings.outputs)):
                raise InputError(
                    f"The Dask worker {worker} has other code than this run, or cannot see {settings.outputs}.\n"
                    "Install the same uitstoot, polars, pyarrow and numpy on each, and share the folders' paths."
                )
        runner.client.run(_turn_to_server, get_current_settings().api.url, on_error="ignore")
        before = current.set(runner)
        try:
            yield
        finally:
            current.reset(before)
