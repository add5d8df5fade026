"""A simulated fleet whose true kilometres are known, for the tests, the benchmark and the demo.

Its figures are invented to look plausible, but for CBS's curve by age and the inspection schedule. It judges the
method that derives kilometres from readings, so it must take no code or constant from that method.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import new_year
from uitstoot.tasks.demo.driving import Driving, drive
from uitstoot.tasks.demo.layout import as_fuels, as_odometer, as_vehicles
from uitstoot.tasks.demo.lives import Lives, draw_lives, in_register
from uitstoot.tasks.demo.logs import with_logs
from uitstoot.tasks.demo.misreadings import record
from uitstoot.tasks.demo.models import draw_models
from uitstoot.tasks.demo.scenario import Scenario
from uitstoot.tasks.demo.visits import has_readings, read_meters

LAST_BAND_FROM_AGE = 6


@dataclass(frozen=True)
class Fleet:
    """Three extracts, and `truth`: plate, year, vehicle_type, fuel, age, km, in_use, faulty and fault."""

    vehicles: pl.DataFrame
    fuels: pl.DataFrame
    odometer: pl.DataFrame
    truth: pl.DataFrame


def make_fleet(numbers: range, scenario: Scenario, years: range) -> Fleet:
    """The vehicles ever admitted under these numbers, with the truth for these years.

    The same numbers and scenario give the same extracts. Vehicles that are still abroad, or have vanished from the
    register, are in no frame.
    """
    lives = draw_lives(numbers, scenario)
    models = draw_models(numbers, scenario, lives.admitted_day)
    driving = drive(lives, models["km_year"].to_numpy(), scenario, years[-1])
    registered = in_register(lives, scenario)
    records = record(read_meters(models, driving, registered, scenario), numbers, scenario)
    if scenario.log:
        records = with_logs(records, has_readings(models, registered), driving, scenario)
    register = (
        _with_lives(models, lives)
        .filter(registered)
        .join(records.faults, on="vehicle", how="left", validate="1:1", maintain_order="left")
    )
    return Fleet(
        as_vehicles(register, scenario),
        as_fuels(register, scenario),
        as_odometer(records.rows, models["plate"], scenario),
        pl.concat(_true_year(register, driving, year) for year in years),
    )


def _with_lives(models: pl.DataFrame, lives: Lives) -> pl.DataFrame:
    return models.with_columns(
        vehicle=pl.Series(np.arange(models.height)),
        admitted_day=pl.Series(lives.admitted_day),
        registered_day=pl.Series(lives.registered_day),
        left_day=pl.Series(lives.left_day),
        exported=pl.Series(lives.exported),
        build_year=pl.Series(lives.admitted_day).cast(pl.Date).dt.year(),
    )


def _true_year(register: pl.DataFrame, driving: Driving, year: int) -> pl.DataFrame:
    """A row per vehicle. One that comes later or left earlier has 0 km and is not in use."""
    vehicle, lives = register["vehicle"].to_numpy(), driving.lives
    stop_day = np.minimum(new_year(year + 1), lives.left_day[vehicle])
    start_day = np.minimum(np.maximum(new_year(year), lives.registered_day[vehicle]), stop_day)
    # A year meets two spells at most, so its first and last day tell whether it was laid up throughout.
    drives = driving.on_the_road(vehicle, start_day) | driving.on_the_road(vehicle, stop_day - 1)
    return register.select(
        "plate",
        year=pl.lit(year, pl.Int32),
        vehicle_type="vehicle_type",
        fuel="fuel",
        age=year - pl.col("build_year"),
        km=pl.Series(driving.km_at(vehicle, stop_day) - driving.km_at(vehicle, start_day)),
        in_use=pl.Series(drives & (start_day < stop_day)),
        faulty=pl.col("fault").is_not_null(),
        fault="fault",
    )


def mileage_table(truth: pl.DataFrame) -> pl.DataFrame:
    """The correct `mileage` input. As at CBS, a car that was in use for part of the year counts whole in the mean."""
    age_from = pl.col("age_from")
    return (
        truth.filter("in_use", vehicle_type="passenger_car")
        .group_by("year", "fuel", age_from=pl.col("age").clip(upper_bound=LAST_BAND_FROM_AGE))
        .agg(mean_km=pl.mean("km").round().cast(pl.Int64), total_km_mln=(pl.sum("km") / 1e6).round(6))
        .with_columns(age_to=pl.when(age_from < LAST_BAND_FROM_AGE).then(age_from))
        .select("year", "fuel", "age_from", "age_to", "mean_km", "total_km_mln")
        .sort("year", "fuel", "age_from")
    )
