"""Makes flows whose parameters are the settings, one by one, so that the UI shows them as a form."""

import inspect
from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.runtime import flow_run
from pydantic import ValidationError

from uitstoot.flows.outcomes import failed
from uitstoot.schemas.settings import ReadOptions, Settings

TIME_ZONE = "Europe/Amsterdam"
Own = dict[str, tuple[Any, str]]


def year_before_schedule() -> int:
    """The scheduled time decides, so that a run that starts late computes the same year."""
    return int(flow_run.scheduled_start_time.astimezone(ZoneInfo(TIME_ZONE)).year) - 1


def flow_with_settings(
    name: str, module: str, summary: str, own: Own, run_name: Callable[[], str], body: Callable[..., Any]
) -> Flow[..., Any]:
    """`own` has the type and description of each parameter that is no setting. `body` gets those, and the settings."""
    fields = {key: (annotation, None, text) for key, (annotation, text) in own.items()}
    ordered = sorted(Settings.model_fields.items(), key=lambda item: item[0] in ReadOptions.model_fields)
    fields |= {key: (field.annotation, field.default, str(field.description)) for key, field in ordered}
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature(
        [inspect.Parameter(key, kind, default=default, annotation=type_) for key, (type_, default, _) in fields.items()]
    )

    def function(*args: Any, **kwargs: Any) -> Any:
        values = signature.bind(*args, **kwargs).arguments
        given = [values.pop(key, None) for key in own]
        try:
            settings = Settings(**values).absolute()
        except ValidationError as error:
            first = error.errors()[0]
            return failed(f"{first['loc'][0]}: {first['msg']}")
        return body(*given, settings)

    function.__name__ = function.__qualname__ = name
    function.__module__ = module
    function.__doc__ = f"{summary}\n\nArgs:\n" + "".join(f"    {key}: {text}\n" for key, (_, _, text) in fields.items())
    function.__annotations__ = {key: type_ for key, (type_, _, _) in fields.items()}
    vars(function)["__signature__"] = signature
    return Flow(function, name=name, description=summary, flow_run_name=run_name, persist_result=False, retries=0)
