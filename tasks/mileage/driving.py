"""From a sample of a fleet to all that is needed to work out any of its vehicles' year."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, date_of, first_day
from uitstoot.tasks.mileage.distance import Driven, drive
from uitstoot.tasks.mileage.habits import Habits, learn_habits
from uitstoot.tasks.mileage.histories import Histories
from uitstoot.tasks.mileage.leaving import Chances
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.presence import is_in_use
from uitstoot.tasks.mileage.rules import MileageParameters, MileageRules

NO_SHARES = pl.DataFrame(schema={"build_year": pl.Int32, "exported": pl.Boolean, "peer_share": pl.Float64})


class UnusableReadingsError(InputError):
    """The readings say nothing about the year."""


@dataclass(frozen=True)
class Sample:
    vehicle_type: str
    # Dated vehicles of that type and of all years, with their `fuel` and `group`, sorted by key.
    vehicles: pl.DataFrame
    # Distinct, and sorted by key and date.
    readings: pl.DataFrame
    period: ReadingsPeriod
    # All years of the input of that name.
    mileage: pl.DataFrame | None = None

    def learn(self, parameters: MileageParameters) -> Habits:
        return learn_habits(self.vehicles, self.readings, self.period, parameters, self.vehicle_type, self.mileage)

    def histories(self, habits: Habits, year: int) -> Histories:
        return Histories.of(self.vehicles.filter(is_in_use(year)), self.readings, habits)


@dataclass(frozen=True)
class Driving:
    """Small enough to send to a worker."""

    habits: Habits
    chances: Chances
    peer_shares: pl.DataFrame

    @classmethod
    def of(cls, sample: Sample, habits: Habits, year: int) -> "Driving":
        driving = cls(habits, Chances(habits.leaving.leaving, habits.period, year), NO_SHARES)
        if not habits.leaving.uncovered_share:
            return driving
        driven = driving.drive(sample.histories(habits, year)).vehicles
        shares = (
            driven.filter(pl.col("readings") > 0, pl.col("deregistered").is_null())
            .group_by("build_year", "exported")
            .agg(pl.len(), peer_share=(pl.col("in_use_share").dot("weight") / pl.sum("weight")).round(4))
        )
        return cls(
            habits, driving.chances, shares.filter(pl.col("len") >= habits.rules.peers_prior_vehicles).drop("len")
        )

    def drive(self, histories: Histories) -> Driven:
        """The year of those vehicles that are in use in it."""
        return drive(histories.only(is_in_use(self.chances.year)), self.habits, self.chances, self.peer_shares)


def are_outdated(last_day: int, year: int, rules: MileageRules) -> bool:
    return last_day < first_day(year) - rules.outdated_after_years * DAYS_PER_YEAR


def confirm_readings_reach(year: int, period: ReadingsPeriod, rules: MileageRules) -> None:
    # A later day for the extract does not make its readings any newer.
    last_day = min(period.last_day, period.newest_day) if period.is_given else period.newest_day
    if are_outdated(last_day, year, rules):
        raise UnusableReadingsError(
            f"odometer: the readings end on {date_of(last_day)}, too long before {year} to tell its kilometres.\n"
            "Give newer readings; or leave odometer out, and give mileage."
        )
