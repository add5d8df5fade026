"""The annual flow: every method, for each year, whatever becomes of the others."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from typing import Any, Literal

from prefect import State, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed

from uitstoot.flows import artifacts, outcomes, single
from uitstoot.flows.faults import message_of
from uitstoot.flows.outcomes import Outcome, failed
from uitstoot.flows.signature import flow_with_settings, year_before_schedule
from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.names import DEPENDENT_FLOWS, FLOWS, SOURCES
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.figures import spans
from uitstoot.tasks.jobs import JOBS
from uitstoot.tasks.publish.plan import find_inputs

FlowName = Literal["co2", "leakage", "spills", "factors", "spatial", "uncertainty"]
YEARS_AT_ONCE = 4


def _run(years: list[int] | None, only: list[str] | None, settings: Settings) -> State[Any]:
    years = sorted(set(years or [year_before_schedule()]))
    names = [name for name in FLOWS if not only or name in only]
    try:
        with single.keeping_house(settings):
            if settings.dask:
                with ThreadPoolExecutor(YEARS_AT_ONCE) as pool:
                    futures = [pool.submit(copy_context().run, _one_year, year, names, settings) for year in years]
                ended = [outcome for future in futures for outcome in future.result()]
            else:
                ended = [outcome for year in years for outcome in _one_year(year, names, settings)]
    except OSError as error:
        return failed(message_of(error))
    artifacts.show_overview(ended, settings.outputs)
    if problems := _problems(ended, only or [], years):
        return failed("\n".join(problems))
    statuses = [outcome.status for outcome in ended]
    return Completed(message=", ".join(f"{statuses.count(one)} {one}" for one in dict.fromkeys(statuses)))


def _one_year(year: int, names: list[str], settings: Settings) -> list[Outcome]:
    ended = []
    sources: list[State[Any]] = []
    for name in names:
        if lacks := _lacks(name, year, settings):
            outcome = Outcome(name, year, "skipped", lacks)
        else:
            needed = sources if name in DEPENDENT_FLOWS else []
            state = single.BY_NAME[name](year, **settings.model_dump(), wait_for=needed, return_state=True)
            outcome = Outcome.of(name, year, state)
            if name in SOURCES and state.is_completed():
                sources.append(_as_node(state))
        get_run_logger().info(f"{name} {year}: {outcome.status}. {outcome.message}")
        for listener in outcomes.listeners:
            listener(outcome)
        ended.append(outcome)
    return ended


def _as_node(state: State[Any]) -> State[Any]:
    """Prefect's graph knows a subflow by its own id, but `wait_for` takes that of the task around it."""
    details = state.state_details.model_copy(update={"task_run_id": state.state_details.flow_run_id})
    return state.model_copy(update={"state_details": details})


def _lacks(name: str, year: int, settings: Settings) -> str | None:
    """A flow with no input gets no run. Any other fault is the flow's own to report."""
    with suppress(InputError, OSError):
        try:
            find_inputs(JOBS[name], year, settings)
        except NoInputError as lack:
            return str(lack)
    return None


def _problems(ended: list[Outcome], only: list[str], years: list[int]) -> list[str]:
    problems = [f"{one.flow} {one.year} failed: {one.message}" for one in ended if one.status == "failed"]
    had_input = {one.flow for one in ended if one.status != "skipped"}
    for name in dict.fromkeys(only):
        if name not in had_input:
            lacks = next(one.message for one in ended if one.flow == name)
            problems.append(f"{name} has no input for {spans(years)}: {lacks}.")
    if not only and not had_input - set(DEPENDENT_FLOWS):
        problems.append(f"No flow has input for {spans(years)}.")
    if len(problems) > sum(one.status == "failed" for one in ended):
        problems.append("Put the files in the folder of --data, name them with --input, or use `uitstoot fetch`.")
    return problems


def _run_name() -> str:
    return f"annual {spans(flow_run.parameters.get('years') or [year_before_schedule()])}"


annual = flow_with_settings(
    "annual",
    __name__,
    "Runs every method that has input, and publishes the results per year.",
    {
        "years": (
            list[single.Year] | None,
            "The inventory years. By default the year before the scheduled time.",
        ),
        "only": (list[FlowName] | None, "Only these flows. By default all."),
    },
    _run_name,
    _run,
)
