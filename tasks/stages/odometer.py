"""What co2 and leakage both learn from the readings. It is the same for every year, so the store keeps it."""

from dataclasses import astuple, dataclass

import polars as pl
from pydantic import TypeAdapter

from uitstoot.tasks.ingest.store.buckets import load_sample
from uitstoot.tasks.ingest.store.derived import DerivedCache
from uitstoot.tasks.ingest.store.extracts import Extract
from uitstoot.tasks.mileage.days import day_of
from uitstoot.tasks.mileage.driving import Sample, confirm_readings_reach
from uitstoot.tasks.mileage.habits import FittedHabits, Habits
from uitstoot.tasks.mileage.inspections import Inspections
from uitstoot.tasks.mileage.period import ReadingsPeriod, find_period
from uitstoot.tasks.mileage.rules import MileageParameters, MileageRules
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.reading import Register
from uitstoot.tasks.system.checksums import digest

FITTED = TypeAdapter(FittedHabits)


def cache_for(run: Run, register: Register) -> DerivedCache:
    """Another extract, parameter file, `mileage` or way of reading them gets another cache."""
    files = {name: run.checksums[name] for name in (*run.parameter_sources, "mileage") if name in run.checksums}
    # They were read after their checksums were taken. A change in between would leave a wrong entry for good.
    for file in files.values():
        file.confirm_unchanged()
    contents = {name: (file.sha256, file.names) for name, file in files.items()}
    settings = [run.settings.read_options("mileage").model_dump(), run.settings.readings_until]
    return DerivedCache.of(run.settings.store, run.flow, register.values(), [contents, settings])


@dataclass(frozen=True)
class Learner:
    cache: DerivedCache
    parameters: MileageParameters

    def __call__(self, sample: Sample) -> Habits:
        """A back-test's sample differs from the whole one in its period."""
        name = f"{sample.vehicle_type}-{digest(astuple(sample.period))[:12]}"
        kept = self.cache.value(name, lambda: FITTED.dump_python(sample.learn(self.parameters)))
        inspections = Inspections.of(self.parameters.inspections, sample.vehicle_type)
        fitted = vars(FITTED.validate_python(kept))
        return Habits(**fitted, rules=self.parameters.rules, inspections=inspections, period=sample.period)


def period_of(run: Run, odometer: Extract, vehicles: pl.DataFrame, rules: MileageRules) -> ReadingsPeriod | None:
    """None if there are no readings. They get a sample of their own, as that of the register may have none."""
    read = load_sample({"odometer": odometer}).tables["odometer"]["date"].to_physical()
    if read.is_empty():
        return None
    until = run.settings.readings_until
    arrived = vehicles["in_use_from"].to_physical()
    period = find_period(read, arrived, day_of(until) if until else None, rules.learning_from_vehicles)
    # A later day for the extract does not make its readings any newer.
    confirm_readings_reach(run.year, min(period.last_day, int(read.to_numpy().max())), rules)
    return period
