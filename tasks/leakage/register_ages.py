"""Kilometres by vehicle type and build year, from the register and its readings."""

from collections import Counter

import polars as pl

from uitstoot.schemas.vocabulary import FUEL, MILEAGE_GROUP, TRAFFIC_TYPES
from uitstoot.tasks.job import Result, Work
from uitstoot.tasks.leakage.parameters import LeakageConstants
from uitstoot.tasks.mileage import remarks
from uitstoot.tasks.mileage.backtest import backtest
from uitstoot.tasks.mileage.driving import Driving, Sample, UnusableReadingsError
from uitstoot.tasks.mileage.job import coverage_of
from uitstoot.tasks.mileage.rules import MileageParameters
from uitstoot.tasks.register.buckets import Bucket, Buckets
from uitstoot.tasks.register.distinct import distinct_readings, one_row_per_plate
from uitstoot.tasks.register.sampling import load_sample
from uitstoot.tasks.register.scope import dated, in_use
from uitstoot.tasks.sums import exact_sum

BucketAges = tuple[pl.DataFrame, Counter[str], pl.DataFrame]


def _of_any_fuel(vehicles: pl.DataFrame) -> pl.DataFrame:
    """This flow reads no fuels, so all vehicles of a type are one group."""
    return dated(vehicles).with_columns(fuel=pl.lit(None, FUEL), group=pl.lit("petrol", MILEAGE_GROUP))


def learn_by_type(work: Work, parameters: MileageParameters) -> dict[str, tuple[Sample, Driving]]:
    """Each type has its own inspections, and its own curves where it has readings enough."""
    bucket = load_sample(work.extracts)
    vehicles = _of_any_fuel(one_row_per_plate(bucket.tables["vehicles"])[0])
    readings, _ = distinct_readings(bucket.tables["odometer"])
    if not (coverage := coverage_of(work, vehicles, parameters.rules)):
        raise UnusableReadingsError("odometer: it has no readings.\nGive some, or leave it out.")
    samples = (Sample(name, vehicles.filter(vehicle_type=name), readings, coverage) for name in TRAFFIC_TYPES)
    return {one.vehicle_type: (one, Driving.of(one, one.learn(parameters), work.year)) for one in samples}


def describe_learning(
    result: Result, work: Work, learnt: dict[str, tuple[Sample, Driving]], parameters: MileageParameters
) -> None:
    """For the types whose age mix comes from the register."""
    habits = {name: driving.habits for name, (_, driving) in learnt.items()}
    remarks.describe_coverage(
        result, next(iter(habits.values())), work.year, is_given=bool(work.settings.readings_until)
    )
    remarks.store_curves(result, habits, work.year)
    result.figures["kilometres"] = {}
    for name, (sample, _) in learnt.items():
        tested = backtest(sample, habits[name], work.year, parameters)
        result.figures["kilometres"][name] = remarks.facts_of(habits[name], tested)
        remarks.warn_of_gaps(result, habits[name], name)
        remarks.describe_backtest(result, tested, habits[name], name)
    if few := [name for name, own in habits.items() if not own.compared_vehicles]:
        result.assumptions.append(f"With few readings to compare, {', '.join(few)} take CBS's curve by age for cars.")


def measure_ages(buckets: Buckets, drivings: dict[str, Driving], number: int) -> BucketAges:
    """One bucket's sums, its tally with the repeated rows by input, and its conflicting rows."""
    bucket: Bucket = buckets.load(number)
    vehicles, repeated_vehicles, conflicts = one_row_per_plate(bucket.tables["vehicles"])
    readings, repeated_readings = distinct_readings(bucket.tables["odometer"])
    vehicles = _of_any_fuel(vehicles)
    driven = pl.concat(
        driving.drive(in_use(vehicles.filter(vehicle_type=name), driving.year), readings).vehicles
        for name, driving in drivings.items()
    )
    sums = (
        driven.filter(pl.col("present") > 0)
        .group_by(pl.col("vehicle_type").cast(pl.String), "build_year")
        .agg(
            rows=pl.len().cast(pl.Int64),
            readings=pl.col("readings").cast(pl.Int64).sum(),
            vehicles=exact_sum(pl.col("present")),
            measured=exact_sum(pl.col("present") * ~pl.col("by_peers")),
            km=exact_sum(pl.col("km")),
        )
    )
    repeated = Counter(vehicles=repeated_vehicles, odometer=repeated_readings) + bucket.served()
    return sums, repeated, bucket.rejections(conflicts, "vehicles")


def age_mix(sums: pl.DataFrame, year: int, constants: LeakageConstants, *, forced: bool) -> pl.DataFrame:
    """For the types that the readings cover."""
    measured, vehicles = (pl.sum(name).over("vehicle_type") for name in ("measured", "vehicles"))
    enough = measured > 0 if forced else measured >= constants.register_from_vehicles
    return sums.filter(enough, measured >= constants.register_from_share * vehicles).select(
        "vehicle_type",
        "build_year",
        "rows",
        "readings",
        year=pl.lit(year, pl.Int32),
        fuel=pl.lit(None, pl.String),
        km_mln=pl.col("km") / 1e6,
    )
