"""What the simulated fleet really drove, against which a method is judged."""

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import new_year
from uitstoot.tasks.demo.driving import Driving

LAST_BAND_FROM_AGE = 6


def true_year(register: pl.DataFrame, driving: Driving, year: int) -> pl.DataFrame:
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
