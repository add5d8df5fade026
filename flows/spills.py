"""The flow `spills`."""

from typing import Any

from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.replacing import replacing
from uitstoot.flows.runtime.shared_tasks import publish, read_if_given, read_parameters, validate
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import DEFAULT
from uitstoot.tasks.stages import spills as stages

choose_spills = Task("choose the year's spills", stages.choose_spills)
estimate_emissions = Task("estimate spills", stages.estimate_emissions)


@flow
def spills(
    year: form.OneYear = None,
    *,
    spill_profile: form.SpillProfile = DEFAULT.spill_profile,
    like_spills: form.LikeSpills = DEFAULT.like_spills,
    force: form.Force = DEFAULT.force,
    data: form.Data = DEFAULT.data,
    outputs: form.Outputs = DEFAULT.outputs,
    inputs: form.Inputs = DEFAULT.inputs,
    parameters: form.OwnParameters = DEFAULT.parameters,
    max_rejected: form.MaxRejected = DEFAULT.max_rejected,
    max_change: form.MaxChange = DEFAULT.max_change,
    national: form.National = DEFAULT.national,
    date_order: form.DateOrder = DEFAULT.date_order,
    decimal: form.DecimalMark = DEFAULT.decimal,
    columns: form.Columns = DEFAULT.columns,
    read: form.Declarations = DEFAULT.read,
    keep: form.Keep = DEFAULT.keep,
    **others: Any,
) -> Manifest:
    """Oil spills by inland navigation (Deltares and TNO, 2008)."""
    with replacing("spills", locals()) as run:
        files = read_parameters(run)
        spilled = choose_spills(run, files, read_if_given(run, "spills"))
        result = estimate_emissions(run, files, spilled)
        return publish(run, validate(run, result, files), files)
