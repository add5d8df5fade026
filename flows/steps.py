"""The Prefect tasks: thin wrappers that give each step a name in the UI."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from uitstoot.flows.faults import only_known_faults
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import running
from uitstoot.tasks.job import Result, Spread, on_threads
from uitstoot.tasks.jobs import JOBS
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish import publishing
from uitstoot.tasks.publish.plan import Plan, make_plan
from uitstoot.tasks.publish.stored import Stored

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# An embedded server must have recorded these before it stops.
ended_task_runs: list[UUID] = []


def note_end(_task: object, task_run: Any, _state: object) -> None:
    ended_task_runs.append(task_run.id)


def step(run_name: str) -> Callable[[Callable[Arguments, Returned]], Task[Arguments, Returned]]:
    """No cache, which would hash the frames, and no stored result, which would hold plates."""

    def decorate(function: Callable[Arguments, Returned]) -> Task[Arguments, Returned]:
        @wraps(function)
        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            with only_known_faults():
                return function(*args, **kwargs)

        return Task(
            guarded,
            task_run_name=run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=0,
            on_completion=[note_end],
            on_failure=[note_end],
        )

    return decorate


@step("find inputs")
def find_inputs(flow: str, year: int, settings: Settings) -> Plan:
    return make_plan(JOBS[flow], year, settings)


@step("validate parameters")
def validate_parameters(plan: Plan) -> Parameters:
    return running.read_parameters(plan)


@step("validate {name}")
def validate_input(plan: Plan, name: str, parameters: Parameters) -> running.Input:
    return running.read_input(plan, name, parameters)


@step("compute {plan.flow} {plan.year}")
def compute(
    plan: Plan, parameters: Parameters, inputs: list[running.Input], folder: Path, spread: Spread = on_threads
) -> Result:
    return running.compute(plan, parameters, inputs, folder, spread)


@step("{name}, bucket {number}")
def bucket(name: str, work: Callable[[int], Any], number: int) -> Any:
    return work(number)


@step("validate result")
def validate_result(plan: Plan, result: Result) -> Result:
    return publishing.validated(plan, result)


@step("publish")
def publish(plan: Plan, result: Result, parameters: Parameters, folder: Path) -> Stored:
    return publishing.publish(plan, result, parameters, folder, flow_run.id)
