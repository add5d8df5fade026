"""Without readings: which cars of a register, which is a list of plates on one day, stand for a year's fleet."""

from dataclasses import dataclass

import polars as pl

from uitstoot.tasks.mileage.coverage import last_busy_day
from uitstoot.tasks.mileage.days import date_of
from uitstoot.tasks.mileage.rules import MileageRules

IS_UNDATED_EXPORT = pl.col("exported") & pl.col("deregistered").is_null()
# A car that has left is uninsured for that reason, which says nothing about its years here.
IS_UNINSURED = pl.col("insured").eq_missing(False) & ~pl.col("exported") & pl.col("deregistered").is_null()


@dataclass(frozen=True)
class RegisterSpan:
    # That of its newest registrations, and so in which it was taken.
    year: int
    # Whether it has enough vehicles to tell that.
    is_telling: bool = False
    # Whether it keeps vehicles that were deregistered.
    has_leavers: bool = False

    @classmethod
    def of(cls, vehicles: pl.DataFrame, year: int, rules: MileageRules) -> "RegisterSpan":
        """A short list with no vehicle of `year` or later is taken to be from after it."""
        arrived = vehicles["in_use_from"].to_physical()
        if len(arrived) >= rules.learning_from_vehicles:
            return cls(date_of(last_busy_day(arrived)).year, True, bool(vehicles["deregistered"].count()))
        newest = date_of(max(arrived, default=0)).year
        return cls(newest if newest >= year else year + 1)


def without_readings(cars: pl.DataFrame, year: int, register_year: int) -> pl.DataFrame:
    """Every car that drove guesses one kilometre, which `with_table` scales to its class's.

    As at CBS, an uninsured car does not drive. An export belongs to the years before the register's own.
    """
    drove = (~IS_UNINSURED & ~(IS_UNDATED_EXPORT & (year >= register_year))).cast(pl.Float64)
    amounts = ("km", "filled_km", "guessed_km", "present", "in_use_share")
    return cars.with_columns(**dict.fromkeys(amounts, drove), by_peers=True, extrapolated_days=0)
