"""A vehicle's readings in order, and the intervals between them.

`car` is a vehicle's position in its frame. Every frame here is sorted by car and day.
"""

import numpy as np
import polars as pl

from uitstoot.schemas.vocabulary import KEPT_READINGS, READING_REASON
from uitstoot.tasks.mileage.curves import Curves
from uitstoot.tasks.mileage.days import DAYS_PER_MONTH
from uitstoot.tasks.mileage.inspections import LATE_MONTHS, SHORTEST_WAIT_MONTHS, Inspections, is_overdue
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules

CAR, DAY, KM = pl.col("car"), pl.col("day"), pl.col("km")
IS_FIRST, IS_LAST = CAR.ne_missing(CAR.shift(1)), CAR.ne_missing(CAR.shift(-1))
IS_KEPT = pl.col("reason").to_physical() < len(KEPT_READINGS)
IS_SOUND = pl.col("reason") == "sound"
DAYS = DAY - pl.col("from_day")
# An interval's kilometres against what the curves give for it.
LEVEL = pl.col("driven_km") / pl.col("curve_km")


def reason(name: str) -> pl.Expr:
    return pl.lit(name, READING_REASON)


def with_reasons(series: pl.DataFrame, rows: pl.Series, reasons: pl.Series) -> pl.DataFrame:
    numbers = series["reason"].to_physical().scatter(rows, reasons.to_physical())
    return series.with_columns(numbers.cat.to(READING_REASON))


def near(value: pl.Expr, step: int) -> pl.Expr:
    """The same car's value, so many rows later."""
    return pl.when(CAR.shift(-step) == CAR).then(value.shift(-step)) if step else value


def sum_by_car(rows: pl.DataFrame, amount: pl.Expr, cars: int) -> pl.Series:
    """Added in the rows' order, so that a car's sum is the same in any bucket."""
    amounts = rows.select(amount.cast(pl.Float64).fill_null(0)).to_series()
    return pl.Series(np.bincount(rows["car"].to_numpy(), amounts.to_numpy(), cars), dtype=pl.Float64)


def for_each_car(rows: pl.DataFrame, cars: int) -> pl.DataFrame:
    """From at most one row a car, exactly one: nulls for a car that has none."""
    at = pl.repeat(None, cars, dtype=pl.UInt32, eager=True).scatter(rows["car"], np.arange(rows.height))
    return rows.drop("car").gather(at)


def with_day_numbers(vehicles: pl.DataFrame, inspections: Inspections) -> pl.DataFrame:
    return vehicles.with_columns(
        admitted=pl.col("first_admission").to_physical(),
        arrived=pl.col("in_use_from").to_physical(),
        schedule=inspections.schedule(),
    )


def series_of(
    vehicles: pl.DataFrame, readings: pl.DataFrame, period: ReadingsPeriod, rules: MileageRules
) -> pl.DataFrame:
    """These vehicles' readings, each `sound` unless it is unusable on the face of it. Both come sorted by key."""
    cars = vehicles.select("key").with_row_index("car").set_sorted("key")
    series = readings.set_sorted("key").join(cars, on="key", maintain_order="left")
    series = series.select("car", day=pl.col("date").to_physical(), km="reading")
    after_admission = DAY - pl.lit(vehicles["admitted"].gather(series["car"]))
    # One zero may be a new meter. Two in a row, months apart from admission, stand for no reading.
    is_blank = (KM == 0) & (after_admission > 3 * DAYS_PER_MONTH)
    is_late = series["day"] > (period.last_day if period.is_given else period.newest_day)
    if not period.is_given:
        # A mistyped date stands alone. A vehicle that is read on after all others has several.
        follows = (DAY - near(DAY, -1)).is_between(1, rules.measured_within_days)
        alone = series.filter(is_late).select(~(follows | follows.shift(-1)).fill_null(False)).to_series()
        is_late = is_late.scatter(is_late.arg_true(), alone)
    return series.with_columns(
        reason=pl.when(after_admission < 0)
        .then(reason("before_admission"))
        .when(is_late)
        .then(reason("after_extract"))
        .when(near(DAY, 1) == DAY)
        .then(reason("same_day"))
        .when(is_blank, near(is_blank, 1) | near(is_blank, -1))
        .then(reason("dip"))
        .otherwise(reason("sound"))
    )


def with_curve(series: pl.DataFrame, vehicles: pl.DataFrame, curves: Curves) -> pl.DataFrame:
    return series.with_columns(curve_to_km=curves.km_by(vehicles, series["day"], car=series["car"])[0])


def intervals_of(series: pl.DataFrame, vehicles: pl.DataFrame) -> pl.DataFrame:
    """Each kept reading, with the interval that ends in it. The first is the `lifetime`, from 0 km at admission."""
    kept = series.filter(IS_KEPT).with_columns(lifetime=IS_FIRST)

    def before(value: pl.Expr, at_admission: pl.Series | float) -> pl.Expr:
        return pl.when("lifetime").then(pl.lit(at_admission)).otherwise(value.shift())

    return kept.with_columns(
        from_day=before(DAY, vehicles["admitted"].gather(kept["car"])),
        driven_km=KM - before(KM, 0.0),
        curve_km=pl.col("curve_to_km") - before(pl.col("curve_to_km"), 0.0),
    )


def with_overdue(
    intervals: pl.DataFrame, vehicles: pl.DataFrame, inspections: Inspections, period: ReadingsPeriod
) -> pl.DataFrame:
    """An interval that passes over an inspection may hold a lay-up, and then tells little about driving."""
    is_long = intervals.select(DAYS > (SHORTEST_WAIT_MONTHS + LATE_MONTHS) * DAYS_PER_MONTH).to_series()
    long, since = intervals.select("car", "from_day", "day").filter(is_long), pl.col("since")
    long = long.hstack(vehicles.select("admitted", "arrived", "schedule")[long["car"]])
    watched = long.with_columns(since=pl.max_horizontal("from_day", "arrived", period.first_day))
    overdue = watched.select(is_overdue((DAY - since) / DAYS_PER_MONTH, inspections.wait_months(since))).to_series()
    return intervals.with_columns(overdue=is_long.scatter(is_long.arg_true(), overdue))
