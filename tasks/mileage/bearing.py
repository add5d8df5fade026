"""The readings that bear on a year, as `readings.parquet` shows them."""

import polars as pl

from uitstoot.tasks.mileage.distance import Driven
from uitstoot.tasks.mileage.series import DAY, DAYS, IS_KEPT, IS_LAST, IS_SOUND, KM, near, sum_by_car

# An interval with less say in its vehicle's level is not stored for that alone.
SHOWN_FROM_SHARE = 0.005


def bearing_on_year(driven: Driven, counted: pl.Series) -> pl.DataFrame:
    """Both ends of each interval that was used. For a vehicle with a fault, all: each had a say in the verdict.

    `counted` tells for each vehicle whether it is in the result.
    """
    vehicles, intervals, in_year = driven.vehicles, driven.intervals, pl.col("days_in_year") > 0

    def of_car(flags: pl.Series) -> pl.Expr:
        return pl.lit(flags.gather(intervals["car"]))

    has_unmeasured = sum_by_car(intervals, in_year & ~pl.col("measured"), vehicles.height) > 0
    is_filled = (vehicles["extrapolated_days"] > 0) | has_unmeasured
    used = (in_year | (of_car(is_filled) & ((pl.col("say") >= SHOWN_FROM_SHARE) | IS_LAST))).fill_null(False)
    kept = intervals.filter(of_car(counted) & (used | near(used, 1) | of_car(vehicles["has_fault"])))
    dropped = driven.dropped.filter(counted.gather(driven.dropped["car"]))
    return pl.concat([kept, dropped], how="diagonal").select(
        "car",
        DAY.cast(pl.Date).alias("date"),
        KM.alias("reading_km"),
        IS_KEPT.alias("kept"),
        "reason",
        pl.col("days_in_year").fill_null(0),
        km_day=pl.when(in_year)
        .then(pl.col("year_km") / pl.col("days_in_year"))
        .when(IS_SOUND & (DAYS > 0))
        .then(pl.col("driven_km") / DAYS),
        measured=pl.col("measured").fill_null(False),
        interval_km=pl.when(IS_SOUND).then("driven_km"),
        curve_km="curve_km",
        level_share="say",
    )
