"""The flow `factors`."""

from typing import Any

from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.replacing import replacing
from uitstoot.flows.runtime.shared_tasks import publish, read_if_given, read_parameters, read_table, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import DEFAULT
from uitstoot.tasks.stages import factors as stages

choose_years = Task("choose years and traffic", stages.choose_years)
derive_year = Task("derive factors", stages.derive_year)


@flow
def factors(
    year: form.OneYear = None,
    *,
    edition: form.Edition = DEFAULT.edition,
    force: form.Force = DEFAULT.force,
    data: form.Data = DEFAULT.data,
    outputs: form.Outputs = DEFAULT.outputs,
    inputs: form.Inputs = DEFAULT.inputs,
    parameters: form.OwnParameters = DEFAULT.parameters,
    max_rejected: form.MaxRejected = DEFAULT.max_rejected,
    date_order: form.DateOrder = DEFAULT.date_order,
    decimal: form.DecimalMark = DEFAULT.decimal,
    columns: form.Columns = DEFAULT.columns,
    read: form.Declarations = DEFAULT.read,
    keep: form.Keep = DEFAULT.keep,
    **others: Any,
) -> Manifest:
    """Generic emission factors of the CAR-II model (MNP, 2006)."""
    with replacing("factors", locals()) as run:
        files = read_parameters(run)
        traffic, mileage = read_if_given(run, "traffic"), read_if_given(run, "mileage")
        given = choose_years(run, files, read_table(run, "fleet_factors"), traffic, mileage)
        result = derive_year(run, files, given)
        return publish(run, validate(run, result, files), files)
