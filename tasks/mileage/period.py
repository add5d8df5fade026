"""The stretch of time that an extract covers. A missing reading means something only within it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_MONTH, DAYS_PER_YEAR

# Mistyped dates trail on beyond an extract's ends, at far less than this share of its readings a day.
STRAY_SHARE = 0.05
# In a handful of readings, only one that lies this far from the others is a stray.
STRAY_GAP_DAYS = 5 * DAYS_PER_YEAR


@dataclass(frozen=True)
class ReadingsPeriod:
    first_day: int
    last_day: int
    # The register's own date, which may be later. None if it has too few vehicles to tell.
    register_day: int | None
    # Where the readings themselves end, whatever the user says of the extract's date.
    busy_until_day: int

    def months(self, day: pl.Expr) -> pl.Expr:
        """Whole months, counted so that the extract ends with month −1."""
        return ((day - self.last_day - 1) / DAYS_PER_MONTH).floor().cast(pl.Int32)

    def month_of(self, day: int) -> float:
        return (day - self.last_day - 1) / DAYS_PER_MONTH


def last_busy_day(days: pl.Series) -> int:
    """The day after which only strays follow: where the running surplus over the strays' rate peaks."""
    ordered = np.sort(days.to_numpy().astype(np.int64))
    ninth_tenth = int(0.9 * (len(ordered) - 1))
    late, tail = ordered[ninth_tenth], ordered[ninth_tenth:]
    busy_per_day = np.count_nonzero((ordered > late - DAYS_PER_YEAR) & (ordered <= late)) / DAYS_PER_YEAR
    surplus = np.arange(len(tail)) - tail * max(STRAY_SHARE * busy_per_day, 1 / STRAY_GAP_DAYS)
    return int(tail[surplus.argmax()])


def find_period(read: pl.Series, arrived: pl.Series, until_day: int | None, least_vehicles: float) -> ReadingsPeriod:
    """From the days of the readings, and those on which the vehicles came into use."""
    busy_until_day = last_busy_day(read)
    last_day = busy_until_day if until_day is None else until_day
    register_day = max(last_day, last_busy_day(arrived)) if len(arrived) >= least_vehicles else None
    return ReadingsPeriod(-last_busy_day(-read), last_day, register_day, busy_until_day)
