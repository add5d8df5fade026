"""The flow `uncertainty`."""

from typing import Any

from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.replacing import replacing
from uitstoot.flows.runtime.shared_tasks import publish, read_parameters, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import DEFAULT
from uitstoot.tasks.stages import uncertainty as stages

choose_terms = Task("choose error terms", stages.choose_terms)
draw_intervals = Task("draw intervals", stages.draw_intervals)


@flow
def uncertainty(
    year: form.OneYear = None,
    *,
    force: form.Force = DEFAULT.force,
    outputs: form.Outputs = DEFAULT.outputs,
    parameters: form.OwnParameters = DEFAULT.parameters,
    decimal: form.DecimalMark = DEFAULT.decimal,
    keep: form.Keep = DEFAULT.keep,
    **others: Any,
) -> Manifest:
    """95% intervals around the published emissions."""
    with replacing("uncertainty", locals()) as run:
        files = read_parameters(run)
        terms = choose_terms(run, files)
        result = draw_intervals(run, files, terms)
        return publish(run, validate(run, result, files), files)
