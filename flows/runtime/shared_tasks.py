"""The tasks that the flows share: reading at the start, validating and publishing at the end, and a bucket's work."""

import pickle
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from prefect.runtime import flow_run

from uitstoot.flows.runtime import cluster
from uitstoot.flows.runtime.task import Task
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.results import publishing
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages import reading
from uitstoot.tasks.system.threads import EachBucket, on_threads

Outcome = TypeVar("Outcome")


def _publish(run: Run, result: Result, parameters: Parameters) -> Manifest:
    return publishing.publish(run, result, parameters, flow_run.id).manifest


def _bucket(name: str, work: bytes, number: int) -> Any:
    return cluster.unpacked(work)(number)


read_parameters = Task("read parameters", reading.read_parameters, here=True)
read_table = Task("read {name}", reading.read_table)
read_extract = Task("read {name}", reading.read_extract, here=True)
validate = Task("validate", publishing.validated, here=True)
publish = Task("publish", _publish, here=True)
bucket = Task("{name}, part {number}", _bucket)


def read_if_given(run: Run, name: str) -> Table | None:
    return read_table(run, name) if name in run.sources else None


def read_register(
    run: Run, parameters: Parameters, read: Task[[Run, str, Parameters | None, EachBucket], Outcome]
) -> dict[str, Outcome]:
    """A task for each per-vehicle input. On a cluster they run side by side, and hand their shares to the workers."""
    names = reading.per_vehicle_inputs(run)
    reads = [partial(read, run, name, parameters if name == "vehicles" else None, each_bucket) for name in names]
    return dict(zip(names, cluster.side_by_side(reads, len(reads) if run.settings.dask else 1), strict=True))


def each_bucket(name: str, work: Callable[[int], Outcome], buckets: int) -> Iterable[Outcome]:
    """A task that calls this stays `here`, so that no worker waits on another."""
    if not cluster.current.get():
        return on_threads(name, work, buckets)
    packed = pickle.dumps(work)
    return bucket.for_each([(name, packed, number) for number in range(buckets)], progress_as=name)
