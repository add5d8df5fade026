"""Joins the method to a flow's extracts."""

import polars as pl

from uitstoot.tasks.job import Work
from uitstoot.tasks.mileage.coverage import Coverage, find_coverage
from uitstoot.tasks.mileage.days import day_of
from uitstoot.tasks.mileage.driving import confirm_readings_reach
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.register.sampling import load_sample


def coverage_of(work: Work, vehicles: pl.DataFrame, rules: MileageRules) -> Coverage | None:
    """None if there are no readings. They get a sample of their own, as that of the register may have none."""
    read = load_sample({"odometer": work.extracts["odometer"]}).tables["odometer"]["date"].to_physical()
    if read.is_empty():
        return None
    until = work.settings.readings_until
    arrived = vehicles["in_use_from"].to_physical()
    coverage = find_coverage(read, arrived, day_of(until) if until else None, rules.learning_from_vehicles)
    confirm_readings_reach(work.year, coverage, rules)
    return coverage
