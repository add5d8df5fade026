"""The flow `spills`."""

from uitstoot.flows.runtime.shared_tasks import publish, read_if_given, read_parameters, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.flows.runtime.yearly_flow import yearly_flow
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import spills as stages

choose_spills = Task("choose the year's spills", stages.choose_spills)
estimate_emissions = Task("estimate spills", stages.estimate_emissions)


@yearly_flow
def spills(run: Run) -> Manifest:
    """Oil spills by inland navigation (Deltares and TNO, 2008)."""
    files = read_parameters(run)
    spilled = choose_spills(run, files, read_if_given(run, "spills"))
    result = estimate_emissions(run, files, spilled)
    return publish(run, validate(run, result, files), files)
