"""The two passes over the fleet. A worker can run any piece of either, and run it again.

The first finishes every car that needs nothing from the rest of the fleet. The others wait in a
file for their class's share, their weight or a fitted line.
"""

import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.tasks.co2 import fitting
from uitstoot.tasks.co2.estimating import NO_FACTS, FleetFacts, estimate, fleet_sums
from uitstoot.tasks.co2.large_tables import published_cars, published_readings
from uitstoot.tasks.co2.measuring import measure_register, measure_sample
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.mileage.classes import class_sums
from uitstoot.tasks.mileage.driving import Driving
from uitstoot.tasks.register.buckets import Buckets

CARS_AT_ONCE = 400_000


@dataclass
class Outcome:
    sums: dict[str, pl.DataFrame]
    rejected: pl.DataFrame
    tally: Counter[str]
    # Its pieces of the large tables.
    pieces: dict[str, Any]
    waiting_cars: int = 0


@dataclass(frozen=True)
class Passes:
    buckets: Buckets
    year: int
    method: Co2Parameters
    # None without readings.
    driving: Driving | None
    fit: bool
    raised: bool
    synthetic: bool
    scratch: Path
    # A worker on another machine hands its rows over in a file.
    remote: bool

    def measure(self, number: int) -> Outcome:
        bucket = self.buckets.load(number)
        from_sample = "sample" in bucket.tables
        if from_sample:
            measured = measure_sample(bucket, self.year, self.method)
        else:
            measured = measure_register(bucket, self.year, self.method, self.driving)
        cars = measured.cars
        waits = (cars["guessed_km"] > 0) | (self.fit or self.raised)
        self._write(cars.filter(waits).write_ipc, f"waiting-{number}")
        outcome = self._finish(
            cars.filter(~waits), FleetFacts(None, None) if from_sample else NO_FACTS, f"first-{number}"
        )
        readings = published_readings(measured.readings, self.synthetic)
        outcome.pieces["readings"] = self._hand_over(readings, f"readings-{number}")
        if not from_sample:
            outcome.sums["classes"] = class_sums(cars)
        if self.fit:
            outcome.sums["fit"] = fitting.fit_sums(cars, self.method)
        outcome.rejected = pl.concat([measured.rejected, outcome.rejected])
        outcome.tally.update(measured.tally + bucket.served())
        outcome.waiting_cars = int(waits.sum())
        return outcome

    def estimate(self, facts: FleetFacts, groups: list[list[int]], number: int) -> Outcome:
        files = (self.scratch / f"waiting-{bucket}" for bucket in groups[number])
        cars = pl.concat((pl.read_ipc(file.read_bytes()) for file in files), rechunk=True)
        outcome = self._finish(cars, facts, f"second-{number}")
        if facts.fitted_lines is not None:
            outcome.sums["errors"] = fitting.error_sums(cars, facts.fitted_lines, self.method)
        return outcome

    def _finish(self, cars: pl.DataFrame, facts: FleetFacts, name: str) -> Outcome:
        estimated = estimate(cars, facts, self.method)
        piece = self._hand_over(published_cars(estimated.cars, self.synthetic), name)
        return Outcome({"fleet": fleet_sums(estimated.cars)}, estimated.rejected, estimated.tally, {"vehicles": piece})

    def _hand_over(self, table: Any, name: str) -> Any:
        import pyarrow.feather

        if self.remote:
            return self._write(lambda file: pyarrow.feather.write_feather(table, file, "uncompressed"), name)
        return table

    def _write(self, write: Callable[[Path], object], name: str) -> Path:
        """Whole or not at all: a worker that was given up for dead may still be writing the same bucket."""
        write(draft := self.scratch / uuid.uuid4().hex)
        return draft.replace(self.scratch / name)


def group_waiting(outcomes: list[Outcome]) -> list[list[int]]:
    """The buckets whose waiting cars go through the second pass together."""
    groups: dict[int, list[int]] = {}
    cars = 0
    for number, outcome in enumerate(outcomes):
        groups.setdefault(cars // CARS_AT_ONCE, []).append(number)
        cars += outcome.waiting_cars
    return list(groups.values())
