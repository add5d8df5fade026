"""Where a flow's work is done: in this process, or on a Dask cluster that shares its files."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import Task

from uitstoot.flows import ambient, steps
from uitstoot.schemas.errors import InputError, PassingError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import progress
from uitstoot.tasks.job import Result
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish.plan import Plan
from uitstoot.tasks.register.store import Extract
from uitstoot.tasks.running import Input, tables_in
from uitstoot.tasks.version import code_sha256

CONNECT_WITHIN_S = 10


class Here:
    def read(self, plan: Plan, parameters: Parameters) -> list[Input]:
        return [steps.validate_input(plan, name, parameters) for name in tables_in(plan)]

    def compute(self, plan: Plan, parameters: Parameters, inputs: list[Input], folder: Path) -> Result:
        return steps.compute(plan, parameters, inputs, folder)


class OnDask:
    def __init__(self, runner: Any) -> None:
        self._runner = runner

    def read(self, plan: Plan, parameters: Parameters) -> list[Input]:
        calls = [{"plan": plan, "name": name, "parameters": parameters} for name in tables_in(plan)]
        return self._gather(f"reading for {plan.flow} {plan.year}", steps.validate_input, calls)

    def compute(self, plan: Plan, parameters: Parameters, inputs: list[Input], folder: Path) -> Result:
        """A year without buckets is one task. One with buckets is led from here, so that no worker waits on another."""
        if any(isinstance(read, Extract) for read in inputs):
            before = ambient.spreading.set(self._spread)
            try:
                return steps.compute(plan, parameters, inputs, folder)
            finally:
                ambient.spreading.reset(before)
        call = {"plan": plan, "parameters": parameters, "inputs": inputs, "folder": folder}
        result: Result = self._gather(f"{plan.flow} {plan.year}", steps.compute, [call])[0]
        return result

    def _spread(self, name: str, work: Callable[[int], Any], buckets: int) -> list[Any]:
        calls = [{"name": name, "work": work, "number": number} for number in range(buckets)]
        return self._gather(name, steps.bucket, calls)

    def _gather(self, name: str, task: Task[..., Any], calls: list[dict[str, Any]]) -> list[Any]:
        """Dask itself gives the task of a worker that died to another."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        futures = [self._runner.submit(task, call) for call in calls]
        # All must have ended before a fault clears away the folder that they write in.
        for done, future in enumerate(futures, 1):
            future.wait()
            progress.report(name, done / len(futures))
        try:
            outcomes = [future.result() for future in futures]
        except (KilledWorker, CancelledError):
            raise PassingError(
                f"The Dask cluster lost the task {name!r}.\nCheck its workers' memory, or raise --buckets."
            ) from None
        ambient.task_runs.extend(future.task_run_id for future in futures)
        return outcomes


def _worker_facts(outputs: str) -> tuple[str, bool]:
    return code_sha256(), Path(outputs).is_dir()


@contextmanager
def workers_for(settings: Settings) -> Iterator[Here | OnDask]:
    if not settings.dask:
        yield Here()
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError("--dask needs the extra of that name.\nIn the checkout, run: pip install '.[dask]'") from None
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
                    "Install the same uitstoot and polars on every worker, and share the folders under the same paths."
                )
        yield OnDask(runner)
