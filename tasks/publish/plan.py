"""All that decides a flow's result for a year, known before anything is computed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.names import SOURCES
from uitstoot.schemas.settings import ReadOptions, Settings
from uitstoot.tasks.ingest.checksums import Checksum, checksum, digest
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.job import Job
from uitstoot.tasks.parameters import locate_parameters
from uitstoot.tasks.publish.stored import Stored, current_if_readable, results_of, usable_sources
from uitstoot.tasks.register.store import store_of
from uitstoot.tasks.threads import map_in_order
from uitstoot.tasks.version import code_sha256

COMMON_SETTINGS = (*ReadOptions.model_fields, "max_rejected", "demo")


@dataclass(frozen=True)
class Plan:
    flow: str
    year: int
    settings: Settings
    deciding_settings: dict[str, Any]
    sources: dict[str, Source]
    parameter_sources: dict[str, Source]
    # Of the inputs and the parameter files, whose names do not overlap.
    checksums: dict[str, Checksum]
    upstream: dict[str, Stored]

    @cached_property
    def depends_on(self) -> dict[str, str]:
        return {flow: stored.manifest.result_id for flow, stored in self.upstream.items()}

    @cached_property
    def fingerprint(self) -> str:
        sums = {name: found.sha256 for name, found in self.checksums.items()}
        return digest([self.flow, self.year, self.deciding_settings, sums, self.depends_on, code_sha256()])

    def standing_result(self) -> Stored | None:
        """The published result, if running again would give the same."""
        stored = current_if_readable(self.settings.outputs, self.year, self.flow)
        if stored and self.settings.demo and not stored.manifest.demo:
            raise InputError(
                f"{stored.folder} is a real result, which the demo does not replace.\nChoose other --outputs."
            )
        unchanged = stored and stored.manifest.fingerprint == self.fingerprint
        return stored if stored and unchanged and not self.settings.force and stored.is_whole() else None


def find_inputs(job: Job, year: int, settings: Settings) -> tuple[dict[str, Source], dict[str, Stored]]:
    """Raises NoInputError if the flow has nothing to work on."""
    if not settings.data.is_dir() and settings.data.parts[-2:] != Settings().data.parts:
        raise InputError(f"{settings.data}: there is no such folder of inputs. Check --data.")
    sources = job.find(year, settings)
    results = results_of(settings.outputs, year, SOURCES) if job.reads_results else {}
    upstream = usable_sources(results, demo=settings.demo)
    if job.reads_results and not upstream:
        raise NoInputError("it lacks a result of co2, leakage or spills")
    return sources, upstream


def make_plan(job: Job, year: int, settings: Settings) -> Plan:
    sources, upstream = find_inputs(job, year, settings)
    parameters = locate_parameters(job.parameter_files, settings.parameters)
    files = sources | parameters
    memory = store_of(settings.outputs)
    sums = map_in_order(lambda source: checksum(source.path, memory), files.values())
    deciding = settings.model_dump(mode="json", include={*COMMON_SETTINGS, *job.settings})
    return Plan(job.name, year, settings, deciding, sources, parameters, dict(zip(files, sums, strict=True)), upstream)
