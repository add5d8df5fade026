"""The steps of a flow for one year, as plain functions. `flows.steps` makes Prefect tasks of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from uitstoot.schemas.errors import InputError, PassingError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.totals import Table, read_table
from uitstoot.tasks.job import Result, Spread, Work
from uitstoot.tasks.jobs import JOBS
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish.plan import Plan, make_plan
from uitstoot.tasks.register.store import Extract, extract, store_in_use, store_of


@dataclass(frozen=True)
class Unusable:
    """An input that could not be read, and that the job can do without."""

    warning: str


Input = Table | Extract | Unusable


def tables_in(plan: Plan) -> list[str]:
    return [name for name in plan.sources if name in SPECS]


def read_parameters(plan: Plan) -> Parameters:
    return Parameters.read(plan.parameter_sources, plan.settings.read_options())


def read_input(plan: Plan, name: str, parameters: Parameters) -> Input:
    source, settings, options = plan.sources[name], plan.settings, plan.settings.read_options()
    try:
        read: Table | Extract
        if SPECS[name].streamed:
            read = extract(
                source, plan.checksums[name], options, parameters["vehicle_types"], store_of(settings.outputs)
            )
        else:
            read = read_table(SPECS[name], source, options, list(SPECS.values()))
        read.account.enforce(settings.max_rejected)
        return read
    except InputError as error:
        # A file that is being replaced looks broken, and that fault passes.
        plan.checksums[name].confirm_unchanged()
        if name not in JOBS[plan.flow].dispensable(settings) or isinstance(error, PassingError):
            raise
        return Unusable(f"{name} was not used: {str(error).splitlines()[0]}")


def compute(plan: Plan, parameters: Parameters, inputs: Sequence[Input], folder: Path, spread: Spread) -> Result:
    work = Work(
        plan.year,
        plan.settings,
        parameters,
        {read.source.name: read for read in inputs if isinstance(read, Table)},
        {read.source.name: read for read in inputs if isinstance(read, Extract)},
        {name: source for name, source in plan.sources.items() if name not in SPECS},
        plan.upstream,
        folder,
        spread,
    )
    result = JOBS[plan.flow].compute(work)
    result.warnings += [read.warning for read in inputs if isinstance(read, Unusable)]
    return result


def read_ahead(year: int, settings: Settings) -> None:
    """Fills the store with what co2 will ask for. The flow meets any fault again, and reports it."""
    with suppress(Exception):
        plan = make_plan(JOBS["co2"], year, settings)
        if not plan.standing_result():
            with store_in_use(store_of(settings.outputs)):
                parameters = read_parameters(plan)
                for name in tables_in(plan):
                    read_input(plan, name, parameters)
