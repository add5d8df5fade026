"""What co2 and leakage both learn from the readings. It is the same for every year, so the store keeps it."""

from collections.abc import Collection
from dataclasses import astuple, dataclass
from datetime import date

import polars as pl
from pydantic import TypeAdapter

from uitstoot.tasks.ingest.store.buckets import load_sample
from uitstoot.tasks.ingest.store.derived import DerivedCache
from uitstoot.tasks.ingest.store.distinct import distinct_readings, one_row_per_plate
from uitstoot.tasks.mileage.days import day_of
from uitstoot.tasks.mileage.driving import Sample
from uitstoot.tasks.mileage.habits import FittedHabits, Habits
from uitstoot.tasks.mileage.inspections import Inspections
from uitstoot.tasks.mileage.period import ReadingsPeriod, find_period, of_most_vehicles
from uitstoot.tasks.mileage.presence import dated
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


def period_of(
    vehicles: pl.DataFrame, readings: pl.DataFrame, until: date | None, rules: MileageRules
) -> ReadingsPeriod | None:
    """From these vehicles' own readings, if they have any. Those are sorted by key and date."""
    own = readings.filter(pl.col("key").is_in(vehicles["key"].implode()))
    if own.is_empty():
        return None
    read, arrived = own["date"].to_physical(), vehicles["in_use_from"].to_physical()
    period = find_period(read, arrived, day_of(until) if until else None, rules.learning_from_vehicles)
    return of_most_vehicles(period, vehicles, own)


def tell_period(vehicles: pl.DataFrame, readings: pl.DataFrame, rules: MileageRules) -> bool:
    """Whether enough of a sample's vehicles have readings to tell the period of all."""
    return vehicles["key"].is_in(readings["key"].implode()).sum() >= rules.learning_from_vehicles


def period_of_all(
    register: Register, types: Collection[str], until: date | None, rules: MileageRules
) -> ReadingsPeriod | None:
    """From a sample of the vehicles that have readings, which may be few in a large register."""
    tables = load_sample({name: register[name] for name in ("vehicles", "odometer")}, types, only_read=True).tables
    vehicles = dated(one_row_per_plate(tables["vehicles"])[0]).filter(pl.col("vehicle_type").is_in(list(types)))
    return period_of(vehicles, distinct_readings(tables["odometer"])[0], until, rules)
