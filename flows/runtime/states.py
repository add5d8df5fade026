"""The Prefect state that a flow ends in, and when it is tried again."""

from pathlib import Path
from typing import Any

from prefect import State, get_client, get_run_logger
from prefect.client.schemas.objects import FlowRunPolicy
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from uitstoot.flows.runtime.faults import as_known
from uitstoot.flows.runtime.outcomes import STATE_NAMES
from uitstoot.schemas.errors import InputError, NoInputError, TransientError
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.stored import result_folder
from uitstoot.tasks.system import progress

RETRY_AFTER_S = (2, 10)


class UpToDate(Exception):
    """Ends a flow before its first task: the published result stands."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest


def after_success(returned: Any) -> State[Any]:
    if isinstance(returned, State):
        return returned
    folder = result_folder(Path(returned.settings["outputs"]), returned.year, returned.flow)
    return Completed(message=" ".join([f"The result is in {folder}.", *returned.warnings]), data=returned)


def after_exception(error: Exception) -> State[Any]:
    """Left to Prefect, the message would be a traceback's last line, which may quote a plate."""
    if isinstance(error, UpToDate):
        unchanged = "Inputs, parameters, settings and code are unchanged."
        return Completed(name=STATE_NAMES["up to date"], message=unchanged, data=error.manifest)
    fault = as_known(error)
    if isinstance(fault, NoInputError):
        if flow_run.parent_flow_run_id:
            return Completed(name=STATE_NAMES["skipped"], message=str(fault))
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
