"""Tries the method on the user's own readings: an earlier year, as if the extract had been taken that much earlier."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from uitstoot.tasks.arithmetic.sums import add_up
from uitstoot.tasks.mileage.classes import CLASS, class_sums, rows_for, with_table
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, date_of, first_day
from uitstoot.tasks.mileage.driving import Driving, Sample
from uitstoot.tasks.mileage.habits import Habits
from uitstoot.tasks.mileage.presence import is_in_use
from uitstoot.tasks.mileage.rules import MileageRules

AGE_BANDS = {"0-3": (0, 3), "4-8": (4, 8), "9-15": (9, 15), "16+": (16, 1000)}
# Years back and years hidden, best first. In two years nearly every car is inspected.
TRIALS = ((2, 2), (1, 1), (0, 2), (0, 1))


@dataclass(frozen=True)
class Backtest:
    year: int
    readings_until: date
    vehicles: int
    # The estimate without the hidden readings ÷ that with all of them − 1.
    error: float
    error_by_age: dict[str, float]
    # How much of that first estimate was filled in.
    filled_share: float


@dataclass(frozen=True)
class Trial:
    year: int
    readings_until: date
    vehicles: int
    classes: pl.DataFrame


def try_earlier_year(sample: Sample, year: int, learn: Callable[[Sample], Habits], rules: MileageRules) -> Trial | None:
    """Without the later readings. None if the vehicles are too few, or their readings span too short a time."""
    period = sample.period
    trials = ((year - back, period.last_day - round(hidden * DAYS_PER_YEAR)) for back, hidden in TRIALS)
    # An extract that starts with a year may have its first reading some days into it.
    possible = [
        (earlier, until_day)
        for earlier, until_day in trials
        if period.first_day - 31 <= min(first_day(earlier), until_day - DAYS_PER_YEAR)
        and (earlier < year or first_day(year + 1) <= until_day)
    ]
    if not possible:
        return None
    earlier, until_day = possible[0]
    hidden = _as_it_was(sample, until_day)
    vehicles = hidden.vehicles.filter(is_in_use(earlier))
    if vehicles.height < rules.learning_from_vehicles:
        return None
    return Trial(earlier, date_of(until_day), vehicles.height, _km_by_class(hidden, learn(hidden), earlier))


def backtest(trial: Trial | None, sample: Sample, habits: Habits) -> Backtest | None:
    if not trial or not habits.compared_vehicles:
        return None
    then, now = trial.classes, _km_by_class(sample, habits, trial.year)

    def km(classes: pl.DataFrame, ages: tuple[int, int] = (0, 1000)) -> float:
        return float(classes.filter(pl.col("age").is_between(*ages))["km"].sum())

    if not km(now) or not km(then):
        return None
    by_age = {band: km(then, ages) / km(now, ages) - 1 for band, ages in AGE_BANDS.items() if km(now, ages)}
    filled_share = 1 - float(then["measured_km"].sum()) / km(then)
    return Backtest(trial.year, trial.readings_until, trial.vehicles, km(then) / km(now) - 1, by_age, filled_share)


def _as_it_was(sample: Sample, until_day: int) -> Sample:
    """Exports keep their mark, which has no date. The register's own date tells the method so."""
    deregistered = pl.col("deregistered")
    left_later = (deregistered > date_of(until_day)).fill_null(False)
    return replace(
        sample,
        vehicles=sample.vehicles.with_columns(
            pl.when(~left_later).then(deregistered), pl.col("exported") & ~left_later
        ),
        readings=sample.readings.filter(pl.col("date") <= date_of(until_day)),
        period=replace(sample.period, last_day=until_day),
    )


def _km_by_class(sample: Sample, habits: Habits, year: int) -> pl.DataFrame:
    cars = Driving.of(sample, habits, year).drive(sample.histories(habits, year)).vehicles
    sums = add_up([class_sums(cars.with_columns(age=year - pl.col("build_year")))], *CLASS)
    return with_table(sums, rows_for(sample.mileage, year), habits.rules, by_peers=True)
