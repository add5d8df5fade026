"""The flow `factors`."""

from uitstoot.flows.runtime.shared_tasks import publish, read_if_given, read_parameters, read_table, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.flows.runtime.yearly_flow import yearly_flow
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import factors as stages

choose_years = Task("choose years and traffic", stages.choose_years)
derive_year = Task("derive factors", stages.derive_year)


@yearly_flow
def factors(run: Run) -> Manifest:
    """Generic emission factors of the CAR-II model (MNP, 2006)."""
    files = read_parameters(run)
    traffic, mileage = read_if_given(run, "traffic"), read_if_given(run, "mileage")
    given = choose_years(run, files, read_table(run, "fleet_factors"), traffic, mileage)
    result = derive_year(run, files, given)
    return publish(run, validate(run, result, files), files)
