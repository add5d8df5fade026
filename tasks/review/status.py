"""Years against flows: what a run would find, told without running one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.names import DEPENDENT_FLOWS, FLOWS, SOURCES
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.failures import failed_years, last_failure
from uitstoot.tasks.results.other_settings import changed_settings
from uitstoot.tasks.results.runs import Cause
from uitstoot.tasks.results.stored import Stored, current, years_in
from uitstoot.tasks.stages.input_years import InputYears
from uitstoot.tasks.stages.preparing import LACKS_SOURCE, confirm_data_folder, locate_inputs, prepare_run

State = Literal["up_to_date", "stale", "not_run", "lacks_input"]


@dataclass(frozen=True)
class FlowStatus:
    year: int
    flow: str
    state: State
    why: str = ""
    # Of the published result, if there is one.
    manifest: Manifest | None = None
    has_other_settings: bool = False


def years_to_show(settings: Settings, last_year: int) -> list[int]:
    """Those with a result, a failed run or a folder of inputs. Without any, the one that a scheduled run computes."""
    folders = {int(folder.name) for folder in settings.data.glob("[12][0-9][0-9][0-9]/")}
    return sorted({*years_in(settings.outputs), *failed_years(settings.outputs), *folders}) or [last_year]


def status_of(years: Sequence[int], settings: Settings) -> list[FlowStatus]:
    confirm_data_folder(settings)
    inputs, found = InputYears(settings, quickly=True), list[FlowStatus]()
    for year in years:
        sources: list[FlowStatus] = []
        for flow in FLOWS:
            found.append(status := _status(flow, year, settings, inputs, sources))
            if flow in SOURCES:
                sources.append(status)
    return found


def _status(flow: str, year: int, settings: Settings, inputs: InputYears, sources: list[FlowStatus]) -> FlowStatus:
    try:
        stored = current(settings.outputs, year, flow)
    except InputError as error:
        return FlowStatus(year, flow, "stale", _first_line(error))
    causes = _why_stale(stored, settings, sources if flow in DEPENDENT_FLOWS else []) if stored else []
    if stored:
        reasons = [cause.text for cause in causes]
        state: State = "stale" if reasons else "up_to_date"
    else:
        state, reasons = _why_absent(flow, year, settings, inputs, sources)
    if state in ("stale", "not_run") and (failure := last_failure(settings.outputs, year, flow)):
        reasons.append(f"the last run failed: {_first_line(failure)}")
    has_other_settings = any(cause.kind == "setting" for cause in causes)
    return FlowStatus(year, flow, state, "; ".join(reasons), stored.manifest if stored else None, has_other_settings)


def _why_stale(stored: Stored, settings: Settings, sources: list[FlowStatus]) -> list[Cause]:
    made = stored.manifest
    if made.demo:
        # The demo has settings of its own, and is only the demo's to remake.
        settings = Settings.of(made.settings | {"outputs": settings.outputs})
    try:
        causes = prepare_run(made.flow, made.year, settings).why_stale(stored, quickly=True)
    except NoInputError as lack:
        causes = [Cause("file", f"now {lack}")]
    except (InputError, OSError) as error:
        causes = [Cause("other", _first_line(error))]
    # A project may move, so a path is named only where it may be the cause.
    if any(cause.kind == "file" for cause in causes):
        paths = changed_settings(made.settings, settings.model_dump(mode="json"), ("data", "inputs", "parameters"))
        causes += [Cause("setting", f"setting {change}") for change in paths]
    if not causes and (waits_for := [one.flow for one in sources if one.state in ("stale", "not_run")]):
        causes.append(Cause("other", f"{' and '.join(waits_for)} must run first"))
    return causes


def _why_absent(
    flow: str, year: int, settings: Settings, inputs: InputYears, sources: list[FlowStatus]
) -> tuple[State, list[str]]:
    try:
        if flow not in DEPENDENT_FLOWS:
            prediction = inputs.predict(flow, year)
            return ("not_run", []) if prediction.outcome == "be computed" else ("lacks_input", [prediction.why])
        locate_inputs(flow, year, settings)
    except NoInputError as lack:
        return "lacks_input", [str(lack)]
    except (InputError, OSError) as error:
        has_failed = last_failure(settings.outputs, year, flow)
        return "not_run", [] if has_failed else [f"it would fail: {_first_line(error)}"]
    if all(one.state == "lacks_input" for one in sources):
        return "lacks_input", [LACKS_SOURCE]
    return "not_run", []


def _first_line(fault: object) -> str:
    return str(fault).splitlines()[0].removesuffix(".")
