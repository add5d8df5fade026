"""Kilometres in a year, from odometer readings."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from uitstoot.schemas.vocabulary import READING_REASON
from uitstoot.tasks.mileage.faults import CAR, DAY, KM, SLIP, repair
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.register.distinct import positions_in
from uitstoot.tasks.sums import SCALE, as_millionths

DAYS_PER_YEAR = 365.25
IS_FIRST, IS_LAST = CAR.ne_missing(CAR.shift(1)), CAR.ne_missing(CAR.shift(-1))


@dataclass(frozen=True)
class Driven:
    # The vehicles, in their order, with `readings`, `days`, `extrapolated_days`, `last_km_day`,
    # `filled_km` and `km`. `km` is null without a sound interval.
    vehicles: pl.DataFrame
    # The readings that bear on the year; `car` is the vehicle's position.
    readings: pl.DataFrame


def _day(year: int) -> int:
    return (date(year, 1, 1) - date(1970, 1, 1)).days


def drive(vehicles: pl.DataFrame, readings: pl.DataFrame, year: int, rules: MileageRules) -> Driven:
    """Vehicles in use, sorted by key, and distinct readings sorted by key and date."""
    series = _intervals(vehicles, readings)
    doubted = pl.repeat(False, vehicles.height, eager=True)
    doubted.scatter(series.filter(_raises_doubt(rules))["car"].unique().sort(), True)
    needs_repair = doubted.gather(series["car"])
    repaired, dropped = repair(series.filter(needs_repair).select("car", "day", "km", "admitted"), rules)
    plain = (
        series.drop("admitted", "from_km")
        .filter(~needs_repair)
        .with_columns(last_km_day="km_day", reason=pl.lit("sound", READING_REASON))
    )
    starts = vehicles["in_use_from"].to_physical().clip(_day(year))
    kept = pl.concat([plain, repaired.select(plain.columns)], rechunk=True)
    overlap = DAY.clip(upper_bound=_day(year + 1)) - pl.max_horizontal("from_day", pl.lit(starts.gather(kept["car"])))
    kept = kept.with_columns(days_in_year=overlap.clip(0))
    counts = series["car"].rle().struct.unnest()
    read = pl.zeros(vehicles.height, pl.UInt32, eager=True).scatter(counts["value"], counts["len"])
    driven = _add_up(vehicles.with_columns(readings=read, start=starts), kept, year, rules)
    return Driven(driven, _bearing_on(year, kept, dropped, doubted))


def _intervals(vehicles: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Each reading of these vehicles, with the interval that ends in it."""
    runs = readings["key"].rle().struct.unnest()
    run = readings["key"].rle_id()
    series = readings.select(
        car=positions_in(vehicles["key"], runs["value"]).gather(run),
        day=pl.col("date").to_physical(),
        km="reading",
    ).drop_nulls("car")
    return (
        series.with_columns(admitted=vehicles["first_admission"].to_physical().gather(series["car"]))
        .with_columns(
            from_day=pl.when(IS_FIRST).then("admitted").otherwise(DAY.shift()),
            from_km=pl.when(IS_FIRST).then(0.0).otherwise(KM.shift()),
        )
        .with_columns(km_day=(KM - pl.col("from_km")) / (DAY - pl.col("from_day")))
    )


def _raises_doubt(rules: MileageRules) -> pl.Expr:
    """True wherever `repair` could change something. It is costly, and most cars need none."""
    days, km_day, from_km = DAY - pl.col("from_day"), pl.col("km_day"), pl.col("from_km")
    odd_end = IS_LAST & ((km_day > rules.suspect_km_day) | (days < rules.lending_from_days))
    return (days <= 0) | ~rules.is_sound(km_day) | odd_end | ((from_km > 0) & (SLIP * from_km <= KM))


def _add_up(vehicles: pl.DataFrame, kept: pl.DataFrame, year: int, rules: MileageRules) -> pl.DataFrame:
    amounts = as_millionths(kept["km_day"].fill_null(0) * kept["days_in_year"])
    lasts = kept.select(IS_LAST).to_series().arg_true()
    # A running sum, read off at each car's last reading, is several times faster than a group_by.
    between, borrowed = (
        np.diff(np.cumsum(values)[lasts.to_numpy()], prepend=0) / SCALE
        for values in (amounts, amounts * (kept["reason"] != "sound").to_numpy())
    )
    per_car = (
        kept.select("car", "last_km_day", last_day=DAY).gather(lasts).with_columns(between=between, borrowed=borrowed)
    )
    at = pl.repeat(None, vehicles.height, dtype=pl.UInt32, eager=True)
    at.scatter(per_car["car"], pl.int_range(per_car.height, dtype=pl.UInt32, eager=True))
    last_day, start, end = pl.col("last_day"), pl.col("start"), pl.col("end")
    # The register gives no export date, so an export counts up to its last reading.
    # A car in use is inspected within some years, so one that is not is laid up by then.
    horizon = last_day + round(rules.max_extrapolation_years * DAYS_PER_YEAR)
    until = pl.when("exported").then(last_day.fill_null(start)).otherwise(horizon.fill_null(_day(year + 1)))
    # The first days of a new car say nothing about the months after them.
    only_delivered = (last_day - pl.col("first_admission").to_physical() < rules.lending_from_days) & (
        pl.col("extrapolated_days") > rules.lending_from_days
    )
    beyond_km = pl.col("last_km_day") * pl.col("extrapolated_days")
    return (
        vehicles.with_columns(per_car.drop("car").select(pl.all().gather(at)))
        .with_columns(end=until.clip(upper_bound=_day(year + 1)))
        .with_columns(days=(end - start).clip(0), extrapolated_days=(end - pl.max_horizontal(start, last_day)).clip(0))
        .with_columns(
            km=pl.when(~only_delivered).then(pl.col("between") + beyond_km),
            filled_km=pl.when(~only_delivered).then(pl.col("borrowed") + beyond_km),
            ends_early=last_day < _day(year + 1),
        )
        .drop("start", "end", "last_day", "between", "borrowed")
    )


def _bearing_on(year: int, kept: pl.DataFrame, dropped: pl.DataFrame, doubted: pl.Series) -> pl.DataFrame:
    """Both ends of each interval that was used. For a doubted car, all: each had a say in the verdict."""
    used = (pl.col("days_in_year") > 0) | (IS_LAST & (_day(year + 1) > DAY))
    bears = used | (used.shift(-1) & ~IS_LAST) | pl.lit(doubted.gather(kept["car"]))
    rows = pl.concat(
        [
            kept.filter(bears).with_columns(kept=True),
            dropped.with_columns(kept=False, days_in_year=pl.lit(0, pl.Int32)),
        ],
        how="diagonal",
    )
    return rows.select(
        "car",
        DAY.cast(pl.Date).alias("date"),
        KM.alias("reading_km"),
        "kept",
        "reason",
        "days_in_year",
        "km_day",
    )
