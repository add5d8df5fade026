"""A flow for each method. They differ only in their job, and go through the same steps."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

from prefect import Flow, State, get_run_logger
from prefect.runtime import flow_run
from pydantic import Field

from uitstoot.flows import artifacts, steps
from uitstoot.flows.cluster import workers_for
from uitstoot.flows.faults import as_known
from uitstoot.flows.outcomes import completed, failed
from uitstoot.flows.signature import flow_with_settings, year_before_schedule
from uitstoot.schemas.errors import NoInputError, PassingError
from uitstoot.schemas.names import FIRST_YEAR, LAST_YEAR
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import progress
from uitstoot.tasks.publish.publishing import mark_stale
from uitstoot.tasks.publish.stored import comparable
from uitstoot.tasks.publish.swapping import clear_up_all, new_folder, turn_at
from uitstoot.tasks.register.store import store_in_use, store_of, trim_store

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
RETRY_AFTER_S = (2, 10)


@contextmanager
def keeping_house(settings: Settings) -> Iterator[None]:
    """Clears up after runs that died, and bounds the store once nothing uses it."""
    store = store_of(settings.outputs)
    try:
        with store_in_use(store):
            clear_up_all(settings.outputs)
            yield
    finally:
        trim_store(store, settings.store_gb * 1e9)


def _run(name: str, year: int | None, settings: Settings) -> State[Any]:
    """A passing fault starts the flow over, and not just its task: a changed input needs a new checksum."""
    year, waits_s = year or year_before_schedule(), list(RETRY_AFTER_S)
    while True:
        try:
            with keeping_house(settings), turn_at(settings.outputs, year, name):
                return _attempt(name, year, settings)
        except Exception as error:
            fault = as_known(error)
        if isinstance(fault, NoInputError):
            if flow_run.parent_flow_run_id:
                return completed("skipped", str(fault))
            return failed(f"{name} {year} cannot run: {fault}.")
        if not (isinstance(fault, PassingError) and waits_s):
            return failed(str(fault))
        again = f"{name} {year} tries again in {waits_s[0]} s: {str(fault).splitlines()[0]}"
        get_run_logger().warning(again)
        progress.report(again)
        time.sleep(waits_s.pop(0))


def _attempt(name: str, year: int, settings: Settings) -> State[Any]:
    progress.report(f"{name} {year}")
    plan = steps.find_inputs(name, year, settings)
    if standing := plan.standing_result():
        artifacts.show_result(standing)
        return completed("up to date", "Inputs, parameters, settings and code are unchanged.")
    before = comparable(settings.outputs, year, name)
    changes = artifacts.Changes(before)
    parameters = steps.validate_parameters(plan)
    folder = new_folder(settings.outputs, year, name)
    with workers_for(settings) as workers:
        result = workers.compute(plan, parameters, workers.read(plan, parameters), folder)
    stored = steps.publish(plan, steps.validate_result(plan, result), parameters, folder)
    stale = [f"{flow} {year} now rests on an earlier result." for flow in mark_stale(settings.outputs, year)]
    for warning in (*stored.manifest.warnings, *([] if flow_run.parent_flow_run_id else stale)):
        get_run_logger().warning(warning)
    artifacts.show_result(stored, changes)
    return completed("published", " ".join([f"The result is in {stored.folder}.", *stored.manifest.warnings]))


def _flow(name: str, summary: str) -> Flow[..., Any]:
    def run_name() -> str:
        return f"{name} {flow_run.parameters.get('year') or year_before_schedule()}"

    own = {"year": (Year | None, "The inventory year. By default the year before the run's scheduled time.")}
    return flow_with_settings(name, __name__, summary, own, run_name, partial(_run, name))


co2 = _flow("co2", "CO₂ and fuel use per passenger car (CBS and TNO, 2014).")
leakage = _flow("leakage", "Engine-oil leakage by road traffic (Deltares and TNO, 2008 and 2016).")
spills = _flow("spills", "Oil spills by inland navigation (Deltares and TNO, 2008).")
factors = _flow("factors", "Generic emission factors of the CAR-II model (MNP, 2006).")
spatial = _flow("spatial", "Allocates the published emissions to regions.")
uncertainty = _flow("uncertainty", "95% intervals around the published emissions.")
BY_NAME = {flow.name: flow for flow in (co2, leakage, spills, factors, spatial, uncertainty)}
