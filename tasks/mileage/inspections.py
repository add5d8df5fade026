"""When a vehicle's next inspection, and so its next reading, falls due."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_MONTH

OLDEST_MONTHS = 200 * 12
# An inspection may be made two months early, and then keeps its date.
EARLY_MONTHS = 2
# A due date can drift from the anniversary of admission, so no vehicle is overdue within a year of a reading.
SHORTEST_WAIT_MONTHS, LATE_MONTHS = 12, 3
# The wait of a vehicle that needs no inspection. Every other wait is shorter.
NEVER = 54


@dataclass(frozen=True)
class Inspections:
    # A row for each schedule: its `fuel` and `built_from`, of which a null fits all. The first is for all.
    schedules: pl.DataFrame
    # For each schedule and each age in months, the age in months at the next inspection.
    due_months: pl.Series

    @classmethod
    def of(cls, rows: pl.DataFrame, vehicle_type: str) -> "Inspections":
        own = rows.filter(vehicle_type=vehicle_type).sort("age_from")
        keys = own.select("fuel", "built_from")
        schedules = pl.concat([keys.clear(1), keys]).unique().sort("fuel", "built_from")
        due = [
            _due_months(own.join(schedules[at], on=schedules.columns, how="semi", nulls_equal=True).sort("age_from"))
            for at in range(schedules.height)
        ]
        return cls(schedules, pl.concat(due))

    def schedule(self) -> pl.Expr:
        """The most specific that fits `fuel` and `build_year`. An unknown fuel takes petrol's, which waits longest."""
        chosen: pl.Expr = pl.lit(0, pl.UInt32)
        for number, (fuel, built_from) in enumerate(self.schedules.rows()):
            fits_fuel = pl.col("fuel").fill_null("petrol") == fuel if fuel else pl.lit(True)
            fits = fits_fuel & (pl.col("build_year") >= (built_from or 0))
            chosen = pl.when(fits).then(pl.lit(number, pl.UInt32)).otherwise(chosen)
        return chosen

    def wait_months(self, day: pl.Expr) -> pl.Expr:
        """From a reading on that day to the next inspection, for rows with `admitted` and `schedule`."""
        age = ((day - pl.col("admitted")) / DAYS_PER_MONTH).cast(pl.Int32).clip(0, OLDEST_MONTHS - 1)
        return (pl.lit(self.due_months).gather(pl.col("schedule") * OLDEST_MONTHS + age) - age).clip(upper_bound=NEVER)


def _due_months(rows: pl.DataFrame) -> pl.Series:
    """Each row holds up to the next one's age. One with no interval ends the inspections."""
    ages: list[int] = []
    ends = [*rows["age_from"][1:], OLDEST_MONTHS // 12]
    for (first, every), end in zip(rows.select("age_from", "every_years").rows(), ends, strict=False):
        ages += range(first, end, every) if every else ()
    due = np.array([*(12 * age for age in ages), OLDEST_MONTHS + NEVER])
    return pl.Series(due[np.searchsorted(due, np.arange(OLDEST_MONTHS) + EARLY_MONTHS + 1)], dtype=pl.Int32)


def is_overdue(waited_months: pl.Expr, wait_months: pl.Expr) -> pl.Expr:
    return (wait_months < NEVER) & (waited_months > wait_months.clip(SHORTEST_WAIT_MONTHS) + LATE_MONTHS)
