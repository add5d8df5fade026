"""The Prefect tasks: thin wrappers that give each step a name in the UI."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run

from uitstoot.flows import ambient
from uitstoot.flows.faults import only_known_faults
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import running
from uitstoot.tasks.job import Result
from uitstoot.tasks.jobs import JOBS
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish import publishing
from uitstoot.tasks.publish.plan import Plan, make_plan
from uitstoot.tasks.publish.stored import Stored

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def step(run_name: str) -> Callable[[Callable[Arguments, Returned]], Task[Arguments, Returned]]:
    """No cache, which would hash the frames, and no stored result, which would hold plates."""

    def decorate(function: Callable[Arguments, Returned]) -> Task[Arguments, Returned]:
        @wraps(function)
        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            ambient.task_runs.append(UUID(task_run.id))
            with only_known_faults():
                return function(*args, **kwargs)

        return Task(
            guarded,
            task_run_name=run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=0,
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
    # Prefect draws an edge wherever two tasks share an object, so each gets a source of its own.
    own = replace(plan, sources={name: replace(plan.sources[name])})
    return running.read_input(own, name, parameters)


@step("compute {plan.flow} {plan.year}")
def compute(plan: Plan, parameters: Parameters, inputs: list[running.Input], folder: Path) -> Result:
    result = running.compute(plan, parameters, inputs, folder, ambient.spreading.get())
    return replace(result, inputs=[(replace(source), replace(account)) for source, account in result.inputs])


@step("{name}, bucket {number}")
def bucket(name: str, work: Callable[[int], Any], number: int) -> Any:
    return work(number)


@step("validate result")
def validate_result(plan: Plan, result: Result) -> Result:
    return publishing.validated(plan, result)


@step("publish")
def publish(plan: Plan, result: Result, parameters: Parameters, folder: Path) -> Stored:
    return publishing.publish(plan, result, parameters, folder, flow_run.id)
