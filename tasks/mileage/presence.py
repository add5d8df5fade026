"""Which vehicles of a register, which is a list of plates on one day, stand for a year's fleet."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from uitstoot.tasks.mileage.days import date_of
from uitstoot.tasks.mileage.period import last_busy_day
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


def dated(vehicles: pl.DataFrame) -> pl.DataFrame:
    """Adds `in_use_from`, `build_year`, `undated` and `weight`, and leaves out what has no date at all.

    A new car may be registered before its first admission is filled in; the registration then stands for it.
    """
    admission = pl.coalesce("first_admission", "first_registration_nl")
    return (
        vehicles.with_columns(
            undated=pl.col("first_admission").is_null(),
            first_admission=admission,
            in_use_from=pl.max_horizontal(admission, "first_registration_nl"),
            exported=pl.col("exported").fill_null(False),
        )
        .drop_nulls("first_admission")
        .with_columns(build_year=pl.col("first_admission").dt.year())
        .drop("first_registration_nl")
        .pipe(with_weight)
    )


def with_weight(vehicles: pl.DataFrame) -> pl.DataFrame:
    """A vehicle without a weight stands for itself."""
    return vehicles.with_columns(weight=pl.col("weight").fill_null(1.0) if "weight" in vehicles.columns else 1.0)


def without_idle_weight(vehicles: pl.DataFrame) -> pl.DataFrame:
    """For the store, which would keep a 1 for each vehicle of a register. `with_weight` puts it back."""
    return vehicles.drop("weight") if (vehicles["weight"] == 1).all() else vehicles


def is_in_use(year: int) -> pl.Expr:
    """Of dated vehicles, those that came before the year's end, and were not deregistered by its start."""
    had_left = (pl.col("deregistered") <= date(year, 1, 1)).fill_null(False)
    return (pl.col("in_use_from") < date(year + 1, 1, 1)) & ~had_left
