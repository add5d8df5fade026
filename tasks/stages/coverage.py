"""Finds the stretch of time that a run's readings cover."""

import polars as pl

from uitstoot.tasks.ingest.store.buckets import load_sample
from uitstoot.tasks.ingest.store.extracts import Extract
from uitstoot.tasks.mileage.coverage import Coverage, find_coverage
from uitstoot.tasks.mileage.days import day_of
from uitstoot.tasks.mileage.driving import confirm_readings_reach
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.results.runs import Run


def coverage_of(run: Run, odometer: Extract, vehicles: pl.DataFrame, rules: MileageRules) -> Coverage | None:
    """None if there are no readings. They get a sample of their own, as that of the register may have none."""
    read = load_sample({"odometer": odometer}).tables["odometer"]["date"].to_physical()
    if read.is_empty():
        return None
    until = run.settings.readings_until
    arrived = vehicles["in_use_from"].to_physical()
    coverage = find_coverage(read, arrived, day_of(until) if until else None, rules.learning_from_vehicles)
    # A later day for the extract does not make its readings any newer.
    confirm_readings_reach(run.year, min(coverage.last_day, int(read.to_numpy().max())), rules)
    return coverage
