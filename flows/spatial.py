"""The flow `spatial`."""

from uitstoot.flows.runtime.shared_tasks import publish, read_parameters, read_table, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.flows.runtime.yearly_flow import yearly_flow
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import reading
from uitstoot.tasks.stages import spatial as stages

read_emissions = Task("read emissions", stages.read_emissions)
read_regions = Task("read regions", reading.read_regions)
allocate = Task("allocate", stages.allocate)


@yearly_flow
def spatial(run: Run) -> Manifest:
    """Allocates the published emissions to regions."""
    files = read_parameters(run)
    emissions, locators = read_emissions(run), read_table(run, "locators")
    regions = read_regions(run) if "regions" in run.sources else None
    result = allocate(run, files, emissions, locators, regions)
    return publish(run, validate(run, result, files), files)
