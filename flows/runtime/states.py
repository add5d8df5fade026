"""The Prefect state that a flow ends in, and when it is tried again."""

from typing import Any

from prefect import State, get_client, get_run_logger
from prefect.client.schemas.objects import FlowRunPolicy
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from uitstoot.flows.runtime.faults import as_known
from uitstoot.flows.runtime.outcomes import SKIPPED, UP_TO_DATE, WARNING_LINE, WITH_WARNINGS
from uitstoot.schemas.errors import InputError, NoInputError, TransientError
from uitstoot.schemas.figures import marked_figure, notes_by_years
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.notes import Note, warnings_among
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.results.other_settings import lasting_warnings
from uitstoot.tasks.results.stored import result_folder
from uitstoot.tasks.stages.run_warnings import leftover_results, outdated_sources, unread_files
from uitstoot.tasks.system import progress

RETRY_AFTER_S = (2, 10)
MOST_IN_MESSAGE = 10


class UpToDate(Exception):
    """Ends a flow before its first task: the published result stands."""

    def __init__(self, manifest: Manifest, settings: Settings) -> None:
        self.manifest, self.settings = manifest, settings


def completed(summary: str, warnings: list[Note], data: Any, name: str | None = None) -> State[Any]:
    """Prefect hands a caller the state's data."""
    message = WARNING_LINE.join([summary, *(note.text for note in warnings[:MOST_IN_MESSAGE])])
    if len(warnings) > MOST_IN_MESSAGE:
        message += f"\nThe log has {len(warnings) - MOST_IN_MESSAGE} more."
    return Completed(name=name or (WITH_WARNINGS if warnings else "Completed"), message=message, data=data)


def after_success(returned: Manifest | State[Any]) -> State[Any]:
    if isinstance(returned, State):
        return returned
    settings = Settings(**returned.settings)
    folder = result_folder(settings.outputs, returned.year, returned.flow)
    warnings = _logged(warnings_among(returned.notes), returned, settings)
    return completed(f"{marked_figure(returned)}. The result is in {folder}.", warnings, returned)


def _up_to_date(found: UpToDate) -> State[Any]:
    unchanged = f"Nothing that it used has changed, so the result stands: {marked_figure(found.manifest)}."
    warnings = _logged(lasting_warnings(found.manifest), found.manifest, found.settings)
    return completed(unchanged, warnings, found.manifest, UP_TO_DATE)


def _logged(own: list[Note], manifest: Manifest, settings: Settings) -> list[Note]:
    """With the warnings about the year as a whole, unless `annual` will give those once its other flows have run."""
    warnings, year = list(own), manifest.year
    if not flow_run.parent_flow_run_id:
        of_year = (*leftover_results(year, settings), *outdated_sources(year, settings, manifest.depends_on))
        warnings += notes_by_years(of_year) + unread_files([year], settings)
    for note in warnings:
        get_run_logger().warning(note.text)
    return warnings


def after_exception(error: Exception) -> State[Any]:
    """Left to Prefect, the message would be a traceback's last line, which may quote a plate."""
    if isinstance(error, UpToDate):
        return _up_to_date(error)
    fault = as_known(error)
    if isinstance(fault, NoInputError):
        if flow_run.parent_flow_run_id:
            return Completed(name=SKIPPED, message=str(fault))
        fault = InputError(f"{flow_run.name} cannot run: {fault}.")
    if isinstance(fault, TransientError) and flow_run.id:
        _allow_retry(fault)
    return Failed(message=str(fault), data=InputError(str(fault)))


def _allow_retry(fault: TransientError) -> None:
    """Prefect's flows have no retry condition, so a run gets its retries one by one.

    The flow starts over, and not just its task: a changed input needs a new checksum.
    """
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(flow_run.id)
        if run.run_count > len(RETRY_AFTER_S):
            return
        wait_s = RETRY_AFTER_S[run.run_count - 1]
        client.update_flow_run(run.id, empirical_policy=FlowRunPolicy(retries=run.run_count, retry_delay=wait_s))
    again = f"{run.name} tries again in {wait_s} s: {str(fault).splitlines()[0]}"
    get_run_logger().warning(again)
    progress.report(again)
