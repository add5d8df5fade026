"""The stretch of time that an extract covers. A missing reading means something only within it."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_MONTH, DAYS_PER_YEAR

# Mistyped dates trail on beyond an extract's ends, at far less than this share of its readings a day.
STRAY_SHARE = 0.05
# In a handful of readings, only one that lies this far from the others is a stray.
STRAY_GAP_DAYS = 5 * DAYS_PER_YEAR
# An extract goes on while vehicles get their last reading at this share of the busiest rate.
GOING_ON_SHARE = 0.25
# Fewer vehicles can end together by chance, and a shorter time can be a lag in reporting.
LEAST_VEHICLES, LEAST_GAP_DAYS = 5, 60
# A new vehicle can wait this long for its first reading.
FIRST_WAIT_DAYS = 4.5 * DAYS_PER_YEAR


@dataclass(frozen=True)
class ReadingsPeriod:
    first_day: int
    last_day: int
    # The register's own date, which may be later. None if it has too few vehicles to tell.
    register_day: int | None
    # Where most vehicles' readings end, whatever the user says of the extract's date.
    busy_until_day: int
    # Where the last vehicles' readings end, stray dates aside.
    newest_day: int
    # Whether the user set `last_day`.
    is_given: bool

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
    return ReadingsPeriod(
        -last_busy_day(-read), last_day, register_day, busy_until_day, busy_until_day, until_day is not None
    )


def of_most_vehicles(period: ReadingsPeriod, vehicles: pl.DataFrame, readings: pl.DataFrame) -> ReadingsPeriod:
    """A longer file for a few vehicles tells nothing about the silence of the others. Readings are sorted by key."""
    key, day = pl.col("key"), pl.col("date").to_physical()
    within = readings.select(key, day).filter(pl.col("date").is_between(period.first_day, period.newest_day))
    spans = within.select(
        key.filter(key.ne_missing(key.shift())),
        first=pl.col("date").filter(key.ne_missing(key.shift())),
        last=pl.col("date").filter(key.ne_missing(key.shift(-1))),
    ).join(vehicles.select("key", "in_use_from", "exported", "deregistered"), on="key")
    is_silent = ~spans["exported"] & spans["deregistered"].is_null()
    was_silent = spans["first"] - spans["in_use_from"].to_physical() > FIRST_WAIT_DAYS
    until_day = _end_of_most(spans["last"], is_silent, period.newest_day)
    first_day = -_end_of_most(-spans["first"], was_silent, -period.first_day)
    return replace(
        period,
        first_day=min(first_day, until_day),
        last_day=period.last_day if period.is_given else until_day,
        busy_until_day=until_day,
    )


def _end_of_most(last_days: pl.Series, is_unexplained: pl.Series, end_day: int) -> int:
    """`end_day`, unless most vehicles' readings end together well before it."""
    ends = np.sort(last_days.filter(is_unexplained).to_numpy().astype(np.int64))
    in_year_before = np.arange(1, len(ends) + 1) - np.searchsorted(ends, ends - DAYS_PER_YEAR)
    if (together := int(in_year_before.max(initial=0))) < LEAST_VEHICLES:
        return end_day
    top, half = int(in_year_before.argmax()), together // 2
    busiest = ends[top + 1 - together : top + 1]
    per_day = GOING_ON_SHARE * half / max((busiest[half:] - busiest[:-half]).min(), LEAST_GAP_DAYS / 4)
    tail = ends[top - half :]
    day = int(tail[(np.arange(len(tail)) - tail * per_day).argmax()])
    later, expected = int((last_days > day).sum()), per_day * (end_day - day)
    beyond_chance = expected - later > 2 * expected**0.5
    return day if later < together and end_day - day > LEAST_GAP_DAYS and beyond_chance else end_day
