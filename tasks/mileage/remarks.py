"""What a result says and stores about the way its kilometres were found."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from uitstoot.schemas.result import Result
from uitstoot.tasks.mileage.backtest import Backtest
from uitstoot.tasks.mileage.curves import AGES, QUARTERS, YEARS
from uitstoot.tasks.mileage.days import DAYS_PER_MONTH, date_of, first_day
from uitstoot.tasks.mileage.habits import Habits
from uitstoot.tasks.mileage.inspections import LATE_MONTHS

STORED_AGES = 50


def _basis(is_learnt: object) -> str:
    return "readings" if is_learnt else "published"


def store_curves(result: Result, habits: dict[str, Habits], year: int) -> None:
    by_age, by_quarter = [], []
    for vehicle_type, own in habits.items():
        leaving, basis = own.leaving.leaving, pl.lit(_basis(own.compared_vehicles))
        ages = AGES[AGES <= STORED_AGES]
        stop_rate = leaving.stop_rate[np.searchsorted(leaving.age_from, ages, "right") - 1]
        by_age.append(
            pl.select(
                vehicle_type=pl.lit(vehicle_type),
                age=ages,
                km_year=own.curves.km_year[: len(ages)],
                km_basis=basis,
                stop_share=-np.expm1(-stop_rate),
                stop_basis=pl.lit(_basis(own.leaving.is_learnt)),
            )
        )
        last_year = max(year, date_of(own.period.last_day).year)
        by_quarter.append(
            pl.select(
                vehicle_type=pl.lit(vehicle_type),
                year=pl.Series(YEARS, dtype=pl.Int32),
                quarter=pl.Series(QUARTERS % 4 + 1, dtype=pl.Int32),
                index=own.curves.index,
                km_basis=basis,
            ).filter(pl.col("year").is_between(year - STORED_AGES, last_year))
        )
    result.tables |= {"km_by_age": pl.concat(by_age), "km_by_quarter": pl.concat(by_quarter)}


def facts_of(habits: Habits, tested: Backtest | None) -> dict[str, Any]:
    return {
        "readings_from": str(date_of(habits.period.first_day)),
        "readings_until": str(date_of(habits.period.last_day)),
        "curves": _basis(habits.compared_vehicles),
        "curves_fitted_on": habits.compared_vehicles,
        "abroad_ratio": habits.curves.abroad_ratio,
        "visits_per_km": habits.visits_per_km,
        "leaving": _basis(habits.leaving.is_learnt),
        "unread_taken_as_missing": habits.leaving.uncovered_share,
        "inspections_without_reading": habits.leaving.skipped_share,
        "faulty_readings": habits.faulty_share,
        "backtest": tested and asdict(tested) | {"readings_until": str(tested.readings_until)},
    }


def describe_period(result: Result, habits: Habits, year: int) -> None:
    first, last = date_of(habits.period.first_day), date_of(habits.period.last_day)
    how = (
        "as --readings-until says"
        if habits.period.is_given
        else "going by its dates; --readings-until sets another day"
    )
    result.assume("extract_date", f"The odometer extract was taken on {last}, {how}.")
    if not habits.period.is_given and habits.period.newest_day > habits.period.last_day:
        result.assume(
            "few_read_later",
            f"Fewer than half of the vehicles are read after {last}, up to {date_of(habits.period.newest_day)}. "
            "The others are not taken to have stopped for that. If they did, give that day as --readings-until.",
        )
    if habits.period.last_day - habits.period.busy_until_day > LATE_MONTHS * DAYS_PER_MONTH:
        result.warn(
            "readings_end_before_extract",
            f"The readings end on {date_of(habits.period.busy_until_day)}, long before --readings-until. "
            "Every vehicle that was due for inspection in between counts as stopped.",
        )
    # The last readings of an extract may lie a weekend before its date.
    if habits.period.last_day < first_day(year + 1) - 7:
        result.warn(
            "readings_end_in_year", f"The readings end on {last}, so they do not show how {year} went after that."
        )
    if habits.period.first_day > first_day(year + 1):
        result.warn(
            "readings_start_after_year",
            f"The readings start about {first}, so the kilometres of {year} are not measured.",
        )


def describe_habits(result: Result, habits: Habits, *, has_index: bool) -> None:
    if habits.compared_vehicles:
        curves = f"was fitted on the readings of {habits.compared_vehicles:,} cars"
    else:
        years = "the yearly means of mileage" if has_index else "all years alike"
        curves = f"is CBS's curve by age, with {years}: too few cars have readings to compare"
    result.assume("driving_curves", f"How driving changes with age and time {curves}.")
    leaving = "was learnt from the extract" if habits.leaving.is_learnt else "follows CBS's counts by build year"
    result.assume("chance_of_stopping", f"The chance that a car stopped after its last reading {leaving}.")
    if habits.logs_end_for_good:
        result.assume(
            "logs_end_for_good",
            "Most cars whose frequent readings broke off were never read again, so such a car counts as gone.",
        )
    if 0 < (share := habits.leaving.uncovered_share) < 1:
        result.assume(
            "readings_lack_cars",
            f"The extract seems to lack the readings of {share:.0%} of the cars. They count like those that it has.",
        )


def warn_of_gaps(result: Result, habits: Habits, whose: str) -> None:
    if (share := habits.leaving.skipped_share) > habits.rules.skipped_warning_share:
        result.warn(
            "readings_skip_inspections",
            f"{share:.0%} of {whose} intervals pass over an inspection, so odometer seems to lack readings. "
            "Vehicles that still drive then count as stopped, and the back-test cannot see that. Give all readings.",
        )
    if habits.faulty_share > habits.rules.faulty_warning_share:
        result.warn(
            "many_faulty_readings",
            f"{habits.faulty_share:.0%} of {whose} readings are faulty. Among so many, others pass unseen. "
            "Check the plates and units in odometer.",
        )


def describe_backtest(result: Result, tested: Backtest | None, habits: Habits, whose: str) -> None:
    if tested is None:
        result.assume(
            "no_backtest", f"No back-test of {whose} kilometres: the readings are too few, or span too short."
        )
        return
    by_age = ", ".join(f"{band} {error:+z.1%}" for band, error in tested.error_by_age.items())
    told = (
        f"without the readings after {tested.readings_until}, {whose} kilometres of {tested.year} come out "
        f"{tested.error:+z.1%} (by age: {by_age})"
    )
    limit = habits.rules.backtest_warning_share
    # An age band holds about a quarter of the kilometres, so it may be four times as far off.
    if abs(tested.error) > limit or max(map(abs, tested.error_by_age.values())) > 4 * limit:
        result.warn("backtest_misses", f"The back-test misses: {told}. This year's may be as far off.")
    else:
        result.assume("backtest", f"Back-test: {told}.")
