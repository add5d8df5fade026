"""What a flow hands to a method's job, and what it gets back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas.settings import Settings
from uitstoot.tasks import progress
from uitstoot.tasks.ingest.accounting import Account
from uitstoot.tasks.ingest.spec import Source
from uitstoot.tasks.ingest.totals import Table
from uitstoot.tasks.parameters import Parameters
from uitstoot.tasks.publish.stored import Stored
from uitstoot.tasks.register.store import Extract
from uitstoot.tasks.threads import map_in_order

# Runs a named step on each bucket: here on threads, or on a cluster.
Spread = Callable[[str, Callable[[int], Any], int], Iterable[Any]]


def on_threads(step: str, work: Callable[[int], Any], buckets: int) -> Iterator[Any]:
    for done, outcome in enumerate(map_in_order(work, range(buckets)), 1):
        yield outcome
        progress.report(step, done / buckets)


@dataclass(frozen=True)
class Work:
    year: int
    settings: Settings
    parameters: Parameters
    tables: dict[str, Table]
    extracts: dict[str, Extract]
    # Files that are no tables.
    others: dict[str, Source]
    upstream: dict[str, Stored]
    # Where a job writes the files that are too large to hand back.
    folder: Path
    spread: Spread = on_threads

    @property
    def synthetic(self) -> bool:
        inputs: list[Table | Extract] = [*self.tables.values(), *self.extracts.values()]
        upstream = (stored.manifest.synthetic for stored in self.upstream.values())
        return any(read.account.synthetic for read in inputs) or any(upstream)


@dataclass
class Result:
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    inputs: list[tuple[Source, Account]] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)

    def headline(self, label: str, value: float, unit: str) -> None:
        self.figures.setdefault("headlines", []).append({"label": label, "value": value, "unit": unit})


@dataclass(frozen=True)
class Job:
    name: str
    # The inputs for a year. Raises NoInputError if there are too few.
    find: Callable[[int, Settings], dict[str, Source]]
    compute: Callable[[Work], Result]
    parameter_files: Sequence[str]
    # The settings that can change its result, beside those of reading.
    settings: Sequence[str] = ()
    reads_results: bool = False
    # Inputs that only refine the result: if one cannot be read, the job goes on without, and warns.
    dispensable: Callable[[Settings], Iterable[str]] = lambda settings: ()
