"""A vehicle's own level, from its sound intervals nearest to the year."""

import math

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, first_day
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.mileage.series import DAY, DAYS, IS_FIRST, IS_SOUND, LEVEL, sum_by_car

# A lifetime beyond a first inspection's wait was driven by other owners, or on another meter.
LONG_LIFETIME_DAYS, LONG_LIFETIME_TRUST = 4.5 * DAYS_PER_YEAR, 0.1
IS_LONG_LIFETIME = pl.col("lifetime") & (DAYS > LONG_LIFETIME_DAYS)
# An overdue interval has a say only where there is no other.
TRUST = pl.when("overdue").then(0.001).otherwise(1.0)


def with_lenders(intervals: pl.DataFrame, rules: MileageRules) -> pl.DataFrame:
    """Adds whether an interval `lends` to the level. A short one does if its ordinary neighbours make it long."""
    stands_alone = ~IS_SOUND | pl.col("overdue") | IS_LONG_LIFETIME
    run, days = intervals.select(run=(IS_FIRST | stands_alone | stands_alone.shift()).cum_sum(), days=DAYS)
    run_days = pl.Series(np.bincount(run.to_numpy(), days.to_numpy())).gather(run)
    return intervals.with_columns(lends=IS_SOUND & (DAYS > 0) & (run_days >= rules.lending_from_days))


def own_levels(
    intervals: pl.DataFrame, last_day: pl.Series, year: int, rules: MileageRules
) -> tuple[pl.DataFrame, pl.Series]:
    """For each vehicle its `level`, and its `later_level` without the lifetime; and each interval's share in `level`.

    The level is that at the last reading; for a vehicle that was read after the year, that in the year's middle.
    """
    middle = (first_day(year) + first_day(year + 1)) // 2
    then = pl.lit(last_day.set(last_day >= first_day(year + 1), middle).gather(intervals["car"]))
    away_days = pl.max_horizontal(pl.col("from_day") - then, then - DAY)
    # A long interval weighs whole by its nearest end. A log must not weigh less for being cut up.
    lead_days = pl.when("logged").then((rules.level_half_life_days - DAYS).clip(0) / 2).otherwise(0)
    say = (
        DAYS.clip(upper_bound=365)
        * ((away_days - lead_days).clip(0) * (-math.log(2) / rules.level_half_life_days)).exp()
        * TRUST
        * pl.when(IS_LONG_LIFETIME).then(LONG_LIFETIME_TRUST).otherwise(1.0)
    )
    says = intervals.select("car", "lifetime", level=LEVEL, say=pl.when("lends").then(say))

    def mean(weight: pl.Expr) -> tuple[pl.Series, pl.Series]:
        total = sum_by_car(says, weight, len(last_day))
        return (sum_by_car(says, weight * pl.col("level"), len(last_day)) / total).fill_nan(None), total

    level, total = mean(pl.col("say"))
    later_level, _ = mean(pl.when(~pl.col("lifetime")).then("say"))
    return pl.DataFrame({"level": level, "later_level": later_level}), says["say"] / total.gather(says["car"])
