"""What the CO₂ flow learns from a sample of its cars before it goes through them all, and what it says of that."""

import math
from collections import Counter
from dataclasses import dataclass

import polars as pl

from uitstoot.tasks.co2.measuring import YOUNG_BELOW_AGE, cars_in
from uitstoot.tasks.job import Result, Work
from uitstoot.tasks.mileage import remarks
from uitstoot.tasks.mileage.backtest import Backtest, backtest, filled_error_share
from uitstoot.tasks.mileage.curves import yearly_index
from uitstoot.tasks.mileage.driving import Driving, Sample
from uitstoot.tasks.mileage.job import coverage_of
from uitstoot.tasks.mileage.rules import MileageParameters, MileageRules
from uitstoot.tasks.register.distinct import distinct_readings
from uitstoot.tasks.register.sampling import load_sample


@dataclass(frozen=True)
class Learnt:
    driving: Driving
    tested: Backtest | None


def learn_driving(work: Work, parameters: MileageParameters, result: Result) -> Learnt | None:
    """None without readings."""
    if "odometer" not in work.extracts:
        return None
    bucket = load_sample(work.extracts)
    cars = cars_in(bucket).cars
    if not (coverage := coverage_of(work, cars, parameters.rules)):
        return None
    mileage = work.tables["mileage"].rows if "mileage" in work.tables else None
    sample = Sample("passenger_car", cars, distinct_readings(bucket.tables["odometer"])[0], coverage, mileage)
    habits = sample.learn(parameters)
    tested = backtest(sample, habits, work.year, parameters)
    remarks.describe_coverage(result, habits, work.year, is_given=bool(work.settings.readings_until))
    remarks.describe_habits(result, habits, has_index=bool(yearly_index(mileage)))
    remarks.warn_of_gaps(result, habits, "the cars'")
    remarks.describe_backtest(result, tested, habits, "the cars'")
    remarks.store_curves(result, {sample.vehicle_type: habits}, work.year)
    return Learnt(Driving.of(sample, habits, work.year), tested)


def warn_of_stopped(result: Result, tally: Counter[str], rules: MileageRules) -> None:
    young, stopped = tally["young"], tally["young_stopped"]
    if young >= rules.learning_from_vehicles and stopped > rules.stopped_warning_share * young:
        result.warnings.append(
            f"{stopped / young:.0%} of the cars under {YOUNG_BELOW_AGE} years old count as stopped, far more than in "
            "a real fleet. Does odometer lack their readings?"
        )


def describe_interval(
    result: Result, fleet: pl.DataFrame, classes: pl.DataFrame, learnt: Learnt | None, rules: MileageRules
) -> None:
    """Kilometres that are raised to CBS's totals have only those totals' error, which has a term of its own."""
    km, filled_km = (float(fleet[name].sum()) for name in ("km", "filled_km"))
    tested, habits = (learnt.tested, learnt.driving.habits) if learnt else (None, None)
    own_km, measured_km, cars = classes.remove("raised").select(pl.sum("km", "measured_km", "cars")).row(0)
    filled_margin_km = filled_error_share(tested, habits, cars, rules) * max(own_km - measured_km, 0.0)
    margin_km = math.hypot(filled_margin_km, rules.measured_error_share * own_km)
    result.figures["kilometres"] = {
        "km": km,
        "low_km": max(km - margin_km, 0.0),
        "high_km": km + margin_km,
        "filled_km": filled_km,
        "filled_error_share": filled_margin_km / filled_km if filled_km else 0.0,
    } | (remarks.facts_of(learnt.driving.habits, tested) if learnt else {})
    if learnt:
        result.headline("kilometres of Dutch cars", km, "km")
        result.headline("  95% margin", 100 * margin_km / (km or 1), "%")
    if tested:
        result.headline(f"  back-test error on {tested.year}", 100 * tested.error, "%")
