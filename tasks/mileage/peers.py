"""What to expect of a vehicle whose own readings do not tell: what vehicles like it do."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.schemas.register import FIRST_DATE
from uitstoot.schemas.vocabulary import MILEAGE_GROUPS
from uitstoot.tasks.mileage.curves import YEARS, Floats
from uitstoot.tasks.mileage.days import DAYS_PER_MONTH, date_of
from uitstoot.tasks.mileage.inspections import NEVER
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules

COHORTS = np.unique(YEARS)
GROUP, COHORT = pl.col("group").to_physical().cast(pl.UInt32), pl.col("build_year") - FIRST_DATE.year
# At these ages all have been inspected, so the vehicles with readings are no selection.
INSPECTED_AGES = (5, 18)


@dataclass(frozen=True)
class Peers:
    by_group: Floats
    by_cohort: Floats
    # By the months that a new vehicle has gone unread: its level against its peers'. Hard drivers are read first.
    when_unread: Floats

    def level(self) -> pl.Expr:
        return pl.lit(pl.Series(self.by_group)).gather(GROUP) * pl.lit(pl.Series(self.by_cohort)).gather(COHORT)

    def unread_ratio(self, months: pl.Expr) -> pl.Expr:
        return pl.lit(pl.Series(self.when_unread)).gather(months.cast(pl.Int32).clip(0, NEVER))


def fit_peers(measured: pl.DataFrame, typical_level: float, period: ReadingsPeriod, rules: MileageRules) -> Peers:
    """From vehicles with a `level`, and the `first_level` and `first_day` of their first long interval, if any.

    Young vehicles with readings are the hard drivers, so a young build year continues the older ones' trend.
    """
    least_vehicles, prior_vehicles = rules.learning_from_vehicles, rules.peers_prior_vehicles
    natives = measured.filter(pl.col("arrived") - pl.col("admitted") < 3 * DAYS_PER_MONTH)
    measured = natives if natives.height >= least_vehicles else measured
    group, cohort, level, weight = (column.to_numpy() for column in measured.select(GROUP, COHORT, "level", "weight"))

    def means(at: np.ndarray, amounts: Floats, size: int, prior: float) -> Floats:
        """Weighted, and drawn to the prior by how few the vehicles are in effect."""
        total, squares = (np.bincount(at, weight**power, size) for power in (1, 2))
        to_vehicles = total / squares.clip(1e-300)
        summed = np.bincount(at, amounts * weight, size)
        return np.asarray((summed * to_vehicles + prior_vehicles * prior) / (total * to_vehicles + prior_vehicles))

    overall = float(means(np.zeros_like(group), level, 1, typical_level)[0])
    by_group, by_cohort = np.ones(len(MILEAGE_GROUPS)), np.full(len(COHORTS), overall)
    for _ in range(8):
        by_group = means(group, level / by_cohort[cohort], len(by_group), 1.0)
        by_cohort = means(cohort, level / by_group[group], len(COHORTS), overall)
    age = date_of(period.last_day).year - COHORTS
    inspected = np.bincount(cohort, minlength=len(COHORTS)) * (age >= INSPECTED_AGES[0]) * (age <= INSPECTED_AGES[1])
    peers = Peers(by_group, by_cohort, np.ones(NEVER + 1))
    if inspected.sum() < least_vehicles or np.count_nonzero(inspected) < 5:
        return peers
    trend = np.polyfit(age, np.log(by_cohort), 1, w=np.sqrt(inspected))
    by_cohort = np.where(age < INSPECTED_AGES[0], np.exp(np.polyval(trend, age.clip(0))), by_cohort)
    watched = natives.drop_nulls("first_day").filter(
        pl.col("arrived") >= period.first_day,
        (date_of(period.last_day).year - pl.col("build_year")).is_between(INSPECTED_AGES[0], 2 * INSPECTED_AGES[0]),
    )
    return Peers(by_group.round(5), by_cohort.round(5), _when_unread(watched, peers, prior_vehicles).round(5))


def _when_unread(watched: pl.DataFrame, peers: Peers, prior_vehicles: float) -> Floats:
    """What the older vehicles that went unread for that long turned out to have driven."""
    months = ((pl.col("first_day") - pl.col("arrived")) / DAYS_PER_MONTH).cast(pl.Int32).clip(0, NEVER)
    month, ratio = (column.to_numpy() for column in watched.select(months, pl.col("first_level") / peers.level()))
    weight = watched.select(pl.col("weight") / pl.mean("weight")).to_series().to_numpy()
    total, count = (
        np.cumsum(np.bincount(month, amounts, NEVER + 1)[::-1])[::-1] for amounts in (ratio * weight, weight)
    )
    mean = total[0] / count[0] if total[0] else 1.0
    return np.asarray((total / mean + prior_vehicles) / (count + prior_vehicles))
