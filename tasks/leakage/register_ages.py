"""Kilometres by vehicle type and build year, from the register and its readings."""

from collections import Counter

import polars as pl

from uitstoot.tasks.leakage.parameters import LeakageConstants
from uitstoot.tasks.mileage.distance import drive
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.register.buckets import Bucket, Buckets
from uitstoot.tasks.register.distinct import distinct_readings, one_row_per_plate
from uitstoot.tasks.register.scope import in_use
from uitstoot.tasks.sums import exact_sum

BucketAges = tuple[pl.DataFrame, Counter[str], pl.DataFrame]


def measure_ages(buckets: Buckets, year: int, rules: MileageRules, number: int) -> BucketAges:
    """One bucket's sums, its tally with the repeated rows by input, and its conflicting rows."""
    bucket: Bucket = buckets.load(number)
    vehicles, repeated_vehicles, conflicts = one_row_per_plate(bucket.tables["vehicles"])
    readings, repeated_readings = distinct_readings(bucket.tables["odometer"])
    driven = drive(in_use(vehicles.filter(pl.col("vehicle_type") != "other"), year), readings, year, rules)
    sums = (
        driven.vehicles.filter(pl.col("days") > 0)
        .group_by(pl.col("vehicle_type").cast(pl.String), "build_year")
        .agg(
            vehicles=pl.len().cast(pl.Int64),
            measured=pl.col("km").count().cast(pl.Int64),
            readings=pl.col("readings").cast(pl.Int64).sum(),
            km=exact_sum(pl.col("km")),
        )
    )
    repeated = Counter(vehicles=repeated_vehicles, odometer=repeated_readings) + bucket.served()
    return sums, repeated, bucket.rejections(conflicts, "vehicles")


def age_mix(sums: pl.DataFrame, year: int, constants: LeakageConstants, *, forced: bool) -> pl.DataFrame:
    """For the types that the readings cover. A vehicle without readings drives like the others of its year."""
    measured, vehicles = pl.col("measured"), pl.col("vehicles")
    of_type = measured.sum().over("vehicle_type")
    covered = (of_type >= constants.register_from_share * vehicles.sum().over("vehicle_type")) & (
        of_type >= (1 if forced else constants.register_from_vehicles)
    )
    mean_km = (
        pl.when(measured > 0).then(pl.col("km") / measured).otherwise(pl.col("km").sum().over("vehicle_type") / of_type)
    )
    return sums.filter(covered).select(
        "vehicle_type",
        "build_year",
        "vehicles",
        "readings",
        year=pl.lit(year, pl.Int32),
        fuel=pl.lit(None, pl.String),
        km_mln=mean_km * vehicles / 1e6,
    )
