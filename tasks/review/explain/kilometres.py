"""How one car's kilometres came about. A result of release 0.1.0 lacks the columns on level and chance."""

from typing import Any

import polars as pl

from uitstoot.tasks.mileage.logs import LOG_READINGS
from uitstoot.tasks.mileage.year_readings import SHOWN_FROM_SHARE
from uitstoot.tasks.review.explain.sections import Section

Row = dict[str, Any]
INTERVALS = ("Date", "Reading, km", "Verdict", "Days in the year", "km/day", "km", "Counts as")
LEVELS = ("Interval up to", "Driven, km", "By the curves, km", "Level", "Weight")
ON_CURVES = (
    "An interval is shared over its days by the curves in km_by_age and km_by_quarter. "
    "The first starts at 0 km on the day of first admission."
)
MOST_LEVEL_ROWS, MOST_HIDDEN_SHARE = 12, 0.05
# A year and a month: a result does not keep the parameter that told its logs.
LOG_DAYS = 396
BY_QUARTER = "A row has all intervals that end in one quarter, and their weighted mean level."
KM_FROM = {
    "class_mean": "no usable readings: it drives like the cars of its class",
    "mileage_table": "no usable readings: its share of the mileage table's kilometres for its fuel and age",
    "kilometres": "its own figure, as the input kilometres gives it",
    "sample": "as the sample gives them, raised already",
}


def reading_sections(readings: pl.DataFrame, car: Row) -> list[Section]:
    rows = [_interval(reading) for reading in readings.iter_rows(named=True)]
    if rows and car["extrapolated_days"] and car["last_km_day"] is not None:
        how = "last sound rate" if car.get("level") is None else "if it still drove"
        rows.append(("afterwards", "", how, *_driven(car["last_km_day"], car["extrapolated_days"]), "filled in"))
    notes = [ON_CURVES] if "curve_km" in readings.columns else []
    sections = [Section("Readings, each with the interval that ends in it", INTERVALS, rows, notes)] if rows else []
    return sections + _level(readings, car)


def _driven(km_day: float | None, days: int) -> tuple[object, ...]:
    return (days, f"{km_day:,.2f}", f"{km_day * days:,.1f}") if days and km_day is not None else ("",) * 3


def _interval(reading: Row) -> tuple[object, ...]:
    counts_as = {True: "measured", False: "filled in", None: ""}[reading.get("measured")]
    return (
        reading["date"],
        f"{reading['reading_km']:,.0f}",
        f"{'kept' if reading['kept'] else 'DROPPED'}: {reading['reason']}",
        *_driven(reading["km_day"], reading["days_in_year"]),
        counts_as if reading["days_in_year"] else "",
    )


def _level(readings: pl.DataFrame, car: Row) -> list[Section]:
    """Only where kilometres rest on it."""
    if "level_share" not in readings.columns or not car["filled_km"]:
        return []
    share, level = pl.col("level_share"), pl.col("interval_km") / pl.col("curve_km")
    lenders, notes = readings.filter(share >= SHOWN_FROM_SHARE).with_columns(level=level), []
    hidden_share = readings.filter(share < SHOWN_FROM_SHARE).select(share.sum()).item()
    if lenders.height > MOST_LEVEL_ROWS or hidden_share > MOST_HIDDEN_SHARE:
        quarters = readings.filter(share > 0).group_by(pl.col("date").dt.truncate("1q").alias("quarter"))
        lenders = quarters.agg(
            pl.max("date"), pl.sum("interval_km", "curve_km", "level_share"), level=level.dot(share) / share.sum()
        )
        lenders, notes = lenders.filter(share >= SHOWN_FROM_SHARE).sort("date"), [BY_QUARTER]
    rows: list[tuple[object, ...]] = [
        (date, f"{km:,.0f}", f"{curve_km:,.0f}", f"{its_level:.3f}", f"{its_share:.0%}")
        for date, km, curve_km, its_level, its_share in lenders.select(
            "date", "interval_km", "curve_km", "level", "level_share"
        ).rows()
    ]
    return [Section("Its level: how far it drives against the curves", LEVELS, rows, notes)] if rows else []


def kilometre_steps(car: Row, readings: pl.DataFrame) -> list[tuple[object, ...]]:
    steps: list[tuple[object, ...]] = []
    has_own_level = "level_share" in readings.columns and readings["level_share"].count() > 0
    if car.get("level") is not None and car["filled_km"]:
        how = "the weighted mean above" if has_own_level else "that of cars of its fuel and age"
        steps.append(("level", f"{car['level']:.3f}", how, ""))
    if car.get("chance") is not None and car["extrapolated_days"]:
        days, km_day, chance = car["extrapolated_days"], car["last_km_day"], car["chance"]
        if car["unread_ratio"] < 1:
            how = "in this fleet, cars that drive more are read sooner"
            steps.append(("ratio for going unread", f"{car['unread_ratio']:.3f}", how, ""))
        why = _why(car, is_logged=_ends_in_log(readings))
        steps.append(("chance that it still drove", f"{chance:.2%}", why, ""))
        how = f"{days} days × {km_day:,.2f} km/day × {chance:.2%}"
        rate_from = "level × curves × ratio" if car["unread_ratio"] < 1 else "level × curves"
        steps.append(("after its last reading", f"{days * km_day * chance:,.1f} km", how, rate_from))
    if car.get("table_scale") is not None and car["level"] is not None:
        steps.append(("scale", f"{car['table_scale']:.4g}", "so that its class meets the mileage table", ""))
    added = "its intervals, and what came after" if car["extrapolated_days"] else "its intervals"
    how = "laid up" if car["days"] == 0 else KM_FROM.get(car["km_basis"], added)
    steps.append(("kilometres", f"{car['km']:,.1f} km", how, car["km_basis"]))
    if 0 < (car["filled_km"] or 0) < car["km"]:
        steps.append(
            ("  of which filled in", f"{car['filled_km']:,.1f} km", "no readings near the year enclose them", "")
        )
    return steps


def _ends_in_log(readings: pl.DataFrame) -> bool:
    last = readings.filter("kept")["date"].tail(LOG_READINGS)
    return len(last) == LOG_READINGS and (last[-1] - last[0]).days <= LOG_DAYS


def _why(car: Row, *, is_logged: bool) -> str:
    if car["deregistered"]:
        return "it was deregistered on a known day"
    if car["chance"] == 0 and is_logged:
        return "its frequent readings broke off, and it has missed an inspection or such cars do not return here"
    if car["exported"]:
        return "it was exported on an unknown day after its last reading"
    return "it has missed an inspection" if car["chance"] == 0 else "by its age, and how long it has gone unread"
