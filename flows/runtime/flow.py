"""`@flow`: Prefect's, with what all flows here share. It finds a server, and ends each run in a readable state."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from datetime import datetime
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast
from zoneinfo import ZoneInfo

from prefect import Flow, State, get_client, get_run_logger
from prefect.runtime import flow_run
from prefect.utilities.callables import parameter_schema

from uitstoot.flows.runtime import killed_runs, states
from uitstoot.flows.runtime.connection import connected
from uitstoot.flows.runtime.logs import log_end
from uitstoot.flows.runtime.settings_file import settings_in
from uitstoot.schemas.figures import spans
from uitstoot.schemas.settings import Settings

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
TIME_ZONE = "Europe/Amsterdam"


class ConnectingFlow(Flow[Arguments, Returned]):
    """Called from a script, it uses the server and the settings file that `uitstoot run` would."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # The command and `annual` give every setting, or call `fetch`.
        if not (flow_run.id or kwargs.keys() >= Settings.model_fields.keys()):
            kwargs = {name: value for name, value in settings_in().items() if name in Settings.model_fields} | kwargs
        with nullcontext() if flow_run.id else connected():
            return super().__call__(*args, **kwargs)


def flow(steps: Callable[Arguments, Returned]) -> Flow[Arguments, Returned]:
    """The form in the UI has the parameters that `steps` names. Its `**others` gets any other setting."""

    @wraps(steps)
    def to_state(*args: Arguments.args, **kwargs: Arguments.kwargs) -> State[Any]:
        try:
            _tag(flow_run.flow_name, *_years_asked())
            if not flow_run.parent_flow_run_id:
                for name in killed_runs.mark_killed():
                    get_run_logger().info(f"The earlier run {name} was killed, and is now marked as crashed.")
            state = states.after_success(cast(Any, steps(*args, **kwargs)))
        except Exception as error:
            state = states.after_exception(error)
        log_end(state)
        return state

    *named, _others = inspect.signature(steps).parameters.values()
    # Every flow takes every setting, and Prefect refuses a deployment's run any keyword that the signature lacks.
    unnamed = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=Any)
        for name, field in Settings.model_fields.items()
        if name not in (parameter.name for parameter in named)
    ]
    vars(to_state)["__signature__"] = inspect.Signature([*named, *unnamed])
    made: Flow[Arguments, Any] = ConnectingFlow(
        to_state, flow_run_name=_claim_and_name, persist_result=False, retries=0
    )
    vars(made)["__signature__"] = inspect.Signature(named)
    made.parameters = parameter_schema(made)
    return made


def years_of(given: int | list[int] | None) -> list[int]:
    """By default the year before the scheduled time, so that a run that starts late computes the same year."""
    if not given:
        return [year_before(flow_run.scheduled_start_time)]
    return [given] if isinstance(given, int) else sorted(set(given))


def year_before(moment: datetime) -> int:
    return moment.astimezone(ZoneInfo(TIME_ZONE)).year - 1


def name_after(years: list[int]) -> None:
    """For a run that finds its years on the way."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, f"{flow_run.flow_name} {spans(years)}")
    _tag(flow_run.flow_name, *years)


def _tag(*tags: object) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(flow_run.id, tags=sorted({*flow_run.tags, *map(str, tags)}))


def _years_asked() -> list[int]:
    """None for `fetch`, for a whole series, or while the latest year is yet to be found."""
    parameters = flow_run.parameters
    given = parameters.get("years") or parameters.get("year")
    finds_its_own = parameters.get("latest") or flow_run.flow_name == "series"
    has_no_year = parameters.keys().isdisjoint(("year", "years")) or (finds_its_own and not given)
    return [] if has_no_year else years_of(given)


def _claim_and_name() -> str:
    """Prefect asks for the name before the run is running, so none can be killed before it is claimed."""
    killed_runs.claim(flow_run.id)
    if years := _years_asked():
        return f"{flow_run.flow_name} {spans(years)}"
    return str(flow_run.flow_name) + ", latest year" * bool(flow_run.parameters.get("latest"))
