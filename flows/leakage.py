"""The flow `leakage`."""

from typing import Any

from uitstoot.flows.runtime.flow import flow
from uitstoot.flows.runtime.replacing import replacing
from uitstoot.flows.runtime.shared_tasks import (
    each_bucket,
    publish,
    read_if_given,
    read_parameters,
    read_register,
    validate,
)
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas import settings as form
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.settings import DEFAULT
from uitstoot.tasks.stages import leakage as stages
from uitstoot.tasks.stages import register_ages

choose_traffic = Task("choose the year's traffic", stages.choose_traffic)
read_if_usable = Task("read {name}", register_ages.read_if_usable, here=True)
find_age_mix = Task("find age mix", register_ages.find_age_mix, here=True)
estimate_emissions = Task("estimate leakage", stages.estimate_emissions)


@flow
def leakage(
    year: form.OneYear = None,
    *,
    edition: form.Edition = DEFAULT.edition,
    porous_asphalt: form.PorousAsphalt = DEFAULT.porous_asphalt,
    age_mix: form.AgeMix = DEFAULT.age_mix,
    readings_until: form.ReadingsUntil = DEFAULT.readings_until,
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
    odometer_unit: form.OdometerUnit = DEFAULT.odometer_unit,
    keep: form.Keep = DEFAULT.keep,
    store_gb: form.StoreGb = DEFAULT.store_gb,
    buckets: form.BucketCount = DEFAULT.buckets,
    dask: form.Dask = DEFAULT.dask,
    **others: Any,
) -> Manifest:
    """Engine-oil leakage by road traffic (Deltares and TNO, 2008 and 2016)."""
    with replacing("leakage", locals()) as run:
        files = read_parameters(run)
        own, by_age = read_if_given(run, "traffic"), read_if_given(run, "traffic_by_age")
        mileage = read_if_given(run, "mileage") if stages.needs_mileage(run, own) else None
        traffic = choose_traffic(run, files, own, by_age, mileage)
        ages = None
        if traffic.wants_register:
            ages = find_age_mix(run, files, read_register(run, files, read_if_usable), each_bucket)
        result = estimate_emissions(run, files, traffic, ages)
        return publish(run, validate(run, result, files), files)
