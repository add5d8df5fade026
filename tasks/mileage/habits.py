"""What a fleet's readings tell about the fleet as a whole. It is learnt once, and then serves every vehicle."""

from dataclasses import dataclass

import polars as pl

from uitstoot.tasks.mileage.curves import Curves, published_curves
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, date_of
from uitstoot.tasks.mileage.faults import Scatter, judged, measure_scatter
from uitstoot.tasks.mileage.fitting import fit_curves, scaled_to
from uitstoot.tasks.mileage.inspections import Inspections
from uitstoot.tasks.mileage.leaving import published_leaving
from uitstoot.tasks.mileage.leaving_fit import FittedLeaving, fit_leaving, silences_of
from uitstoot.tasks.mileage.levels import TRUST, own_levels, with_lenders
from uitstoot.tasks.mileage.logs import end_for_good, in_stretches, with_logs_mended
from uitstoot.tasks.mileage.peers import Peers, fit_peers
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageParameters, MileageRules
from uitstoot.tasks.mileage.series import (
    DAY,
    DAYS,
    IS_FIRST,
    IS_KEPT,
    IS_LAST,
    IS_SOUND,
    LEVEL,
    for_each_car,
    intervals_of,
    series_of,
    with_curve,
    with_day_numbers,
)
from uitstoot.tasks.mileage.servicing import visits_per_km

# Fewer faults say nothing about the quality of an extract.
LEAST_FAULTS = 10


@dataclass(frozen=True)
class FittedHabits:
    curves: Curves
    # The vehicles that the curves were fitted on. 0 means that the published ones serve.
    compared_vehicles: int
    scatter: Scatter
    leaving: FittedLeaving
    peers: Peers
    visits_per_km: float
    # Whether a vehicle whose log breaks off has left.
    logs_end_for_good: bool
    # Of the readings.
    faulty_share: float


@dataclass(frozen=True)
class Habits(FittedHabits):
    """With what they were learnt under."""

    rules: MileageRules
    inspections: Inspections
    period: ReadingsPeriod


def learn_habits(
    vehicles: pl.DataFrame,
    readings: pl.DataFrame,
    period: ReadingsPeriod,
    parameters: MileageParameters,
    vehicle_type: str,
    mileage: pl.DataFrame | None,
) -> Habits:
    """From vehicles of one type, sorted by key, and distinct readings sorted by key and date."""
    rules, inspections = parameters.rules, Inspections.of(parameters.inspections, vehicle_type)
    vehicles, least = with_day_numbers(vehicles, inspections), rules.learning_from_vehicles
    # A weight tells how much of the fleet a vehicle stands for. As evidence it is still one vehicle.
    vehicles = vehicles.with_columns(pl.col("weight") / pl.mean("weight"))
    whole = with_logs_mended(series_of(vehicles, readings, period, rules).filter(period.last_day >= DAY), rules)
    unjudged = in_stretches(whole, vehicles)
    is_long = IS_SOUND & (rules.lending_from_days <= DAYS)

    def judge(curves: Curves, scatter: Scatter) -> tuple[pl.DataFrame, pl.DataFrame]:
        return judged(with_curve(unjudged, vehicles, curves), vehicles, inspections, period, scatter, rules)

    # The curves need sound intervals, and faults are found by the curves: so first roughly, by the published ones.
    curves = published_curves(parameters.age_curve, mileage)
    rough = intervals_of(with_curve(unjudged, vehicles, curves), vehicles).filter(is_long)
    lenders = judge(curves, Scatter(_typical_level(rough, rules)))[1].filter(is_long)
    lenders = lenders.with_columns(vehicles["weight"].gather(lenders["car"]))
    compared = lenders.filter(~IS_FIRST, pl.col("driven_km") > 0)["car"].n_unique()
    if compared >= least:
        curves = fit_curves(lenders.with_columns(trust=TRUST * pl.col("weight")), vehicles, curves, period.last_day)
        latest = lenders.with_columns(curve_km=curves.km_over(vehicles, lenders)).filter(IS_LAST)
        curves = scaled_to(curves, latest.select(LEVEL.dot("weight") / pl.sum("weight")).item(), period.last_day)
    lenders = lenders.with_columns(curve_km=curves.km_over(vehicles, lenders))
    yearly = lenders.filter(DAYS > DAYS_PER_YEAR / 4, ~pl.col("overdue"), ~pl.col("lifetime"))
    scatter = measure_scatter(yearly, _typical_level(lenders, rules), least)

    series, intervals = judge(curves, scatter)
    last_day = for_each_car(intervals.filter(IS_LAST).select("car", "day"), vehicles.height)["day"]
    levels, _ = own_levels(with_lenders(intervals, rules), last_day, date_of(period.last_day).year, rules)
    firsts = intervals.filter(is_long).filter(IS_FIRST).select("car", first_level=LEVEL, first_day=DAY)
    vehicles = vehicles.hstack([levels["level"], *for_each_car(firsts, vehicles.height)])
    weighed = vehicles.with_columns((pl.col("level") / scatter.typical_level).fill_null(1).clip(0.1, 5))
    silences = silences_of(weighed, series, intervals, inspections, period, rules)
    return Habits(
        curves,
        compared if compared >= least else 0,
        scatter,
        fit_leaving(silences, published_leaving(parameters.leaving, rules), rules),
        fit_peers(vehicles.drop_nulls("level"), scatter.typical_level, period, rules),
        visits_per_km(vehicles, series, curves, period, least),
        end_for_good(whole, vehicles, period, rules),
        _faulty_share(whole, series),
        rules,
        inspections,
        period,
    )


def _faulty_share(whole: pl.DataFrame, stretches: pl.DataFrame) -> float:
    """A log's faults are named in the whole series, and all others in its stretches. A row of faults is one."""
    is_faulty, logged = pl.col("reason").is_in(["spike", "dip"]) | (IS_KEPT & ~IS_SOUND), pl.col("logged")
    faults = (
        whole.filter(is_faulty, logged, ~is_faulty.shift(fill_value=False)).height
        + stretches.filter(is_faulty, ~logged).height
    )
    return round(faults / whole.height, 4) if faults >= LEAST_FAULTS else 0.0


def _typical_level(intervals: pl.DataFrame, rules: MileageRules) -> float:
    """The median, drawn towards the published curve's 1 where there are few vehicles."""
    driving = intervals.filter(LEVEL > 0)
    vehicles = driving["car"].n_unique()
    return float((driving.select(LEVEL.median()).item() or 1.0) ** (vehicles / (vehicles + rules.peers_prior_vehicles)))
