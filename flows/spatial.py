"""The flow `spatial`."""

from typing import Any

from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.replacing import replacing
from uitstoot.flows.runtime.shared_tasks import publish, read_parameters, read_table, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import DEFAULT
from uitstoot.tasks.stages import reading
from uitstoot.tasks.stages import spatial as stages

read_emissions = Task("read emissions", stages.read_emissions)
read_regions = Task("read regions", reading.read_regions)
allocate = Task("allocate", stages.allocate)


@flow
def spatial(
    year: form.OneYear = None,
    *,
    force: form.Force = DEFAULT.force,
    data: form.Data = DEFAULT.data,
    outputs: form.Outputs = DEFAULT.outputs,
    inputs: form.Inputs = DEFAULT.inputs,
    parameters: form.OwnParameters = DEFAULT.parameters,
    max_rejected: form.MaxRejected = DEFAULT.max_rejected,
    decimal: form.DecimalMark = DEFAULT.decimal,
    columns: form.Columns = DEFAULT.columns,
    read: form.Declarations = DEFAULT.read,
    layer: form.Layer = DEFAULT.layer,
    national: form.National = DEFAULT.national,
    keep: form.Keep = DEFAULT.keep,
    **others: Any,
) -> Manifest:
    """Allocates the published emissions to regions."""
    with replacing("spatial", locals()) as run:
        files = read_parameters(run)
        emissions, locators = read_emissions(run), read_table(run, "locators")
        regions = read_regions(run) if "regions" in run.sources else None
        result = allocate(run, files, emissions, locators, regions)
        return publish(run, validate(run, result, files), files)
