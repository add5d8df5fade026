"""Each vehicle's kilometres in a year: its share of each interval, and what it is expected to have driven since."""

from dataclasses import dataclass

import polars as pl

from uitstoot.tasks.mileage.days import DAYS_PER_MONTH, DAYS_PER_YEAR, first_day
from uitstoot.tasks.mileage.habits import Habits
from uitstoot.tasks.mileage.histories import Histories
from uitstoot.tasks.mileage.inspections import LATE_MONTHS, is_overdue
from uitstoot.tasks.mileage.leaving import SILENCE, SILENCE_KEY, Chances, silence_from
from uitstoot.tasks.mileage.levels import own_levels
from uitstoot.tasks.mileage.series import DAY, DAYS, IS_SOUND, KM, LEVEL, for_each_car, intervals_of, sum_by_car
from uitstoot.tasks.mileage.servicing import unread_ratio

START, END, LAST_DAY = pl.col("start"), pl.col("end"), pl.col("last_day")
IN_YEAR = pl.col("days_in_year") > 0
YEAR_CURVE_KM = pl.col("end_curve_km") - pl.col("start_curve_km")
# A millimetre, so that an interval that is the year gives just what the meter shows.
DECIMALS = 6
# Measured by an interval that runs into another year; before or after a log; of a vehicle that may be long gone; and
# not counted, of one that fell silent lately and may drive on.
DOUBTS = ("shared_km", "beyond_log_km", "unseen_km", "silent_km")
FOUND = (
    *DOUBTS,
    # Of `km`, `filled_km` is not measured, and `guessed_km` rests on the peers' level.
    *("km", "filled_km", "guessed_km", "by_peers"),
    # The chance that it drove at all, and the expected share of its days.
    *("present", "in_use_share", "days"),
    # After the last reading: so many days at a rate that follows from the level, times the chance.
    *("extrapolated_days", "last_km_day", "level", "unread_ratio", "chance"),
)


@dataclass(frozen=True)
class Driven:
    # The vehicles, in their order, with the columns FOUND.
    vehicles: pl.DataFrame
    # Each kept reading with the interval that ends in it, its `say` in the level, and its `days_in_year`.
    intervals: pl.DataFrame
    # For those that are IN_YEAR, in their order, the `year_km`.
    within: pl.DataFrame
    dropped: pl.DataFrame


def drive(histories: Histories, habits: Habits, chances: Chances, in_use: pl.DataFrame) -> Driven:
    """`in_use` has, by `build_year` and `exported`, the `peer_share` of the year that vehicles with readings drove."""
    vehicles = _with_year(histories.vehicles, chances.year, habits)
    intervals = intervals_of(histories.kept, vehicles)
    levels, say = own_levels(intervals, vehicles["last_day"], chances.year, habits.rules)
    vehicles = _with_seen_day(vehicles.hstack(levels), histories.dropped, habits)
    vehicles = _with_unread_ratio(_with_level(_with_chance(vehicles, habits, chances, in_use), habits), habits)
    intervals = _with_days_in_year(intervals.with_columns(say=say), vehicles, habits)
    within = _share_out(intervals.filter(IN_YEAR), vehicles)
    found = _added_up(vehicles, within).select(*histories.vehicles.columns, *FOUND)
    return Driven(found, intervals, within, histories.dropped)


def _with_year(vehicles: pl.DataFrame, year: int, habits: Habits) -> pl.DataFrame:
    """The part of the year in which each was registered here, in days and along its curve."""
    start = pl.col("arrived").clip(first_day(year))
    end = pl.min_horizontal(pl.col("deregistered").to_physical(), first_day(year + 1)).clip(start)
    vehicles = vehicles.with_columns(start=start, end=end, year_days=first_day(year + 1) - start)
    start_km, end_km = habits.curves.km_by(vehicles, vehicles["start"], vehicles["end"])
    return vehicles.with_columns(start_curve_km=start_km, end_curve_km=end_km)


def _with_seen_day(vehicles: pl.DataFrame, dropped: pl.DataFrame, habits: Habits) -> pl.DataFrame:
    """The last sign of life. A reading with an impossible date is one too: about when its kilometres were reached."""
    misdated = dropped.filter(reason="after_extract").group_by("car").agg(misdated_km=KM.max())
    further_km = pl.lit(for_each_car(misdated, vehicles.height)["misdated_km"]) - pl.col("last_km").fill_null(0)
    km_day = pl.col("level").fill_null(habits.scatter.typical_level) * YEAR_CURVE_KM / (END - START)
    reached = LAST_DAY.fill_null(pl.col("admitted")) + further_km / km_day + LATE_MONTHS * DAYS_PER_MONTH
    misread_on = pl.when(further_km > 0, km_day > 0, END > START).then(reached.clip(upper_bound=habits.period.last_day))
    return vehicles.with_columns(seen_day=pl.max_horizontal(LAST_DAY, "arrived", misread_on.cast(pl.Int32)))


def _with_chance(vehicles: pl.DataFrame, habits: Habits, chances: Chances, in_use: pl.DataFrame) -> pl.DataFrame:
    """Adds the chance of driving after the last reading. A date of deregistration leaves no doubt."""
    vehicles = vehicles.with_columns(
        extrapolated_days=(END - pl.max_horizontal(START, LAST_DAY)).clip(0),
        **silence_from(pl.col("seen_day"), habits.inspections, habits.period),
    ).with_columns(silence=SILENCE_KEY)
    in_doubt = (pl.col("extrapolated_days") > 0) & pl.col("deregistered").is_null()
    found = chances.including(vehicles.select(pl.col("silence", *SILENCE).filter(in_doubt | LAST_DAY.is_null())))
    vehicles = vehicles.join(found, on="silence", how="left", validate="m:1", maintain_order="left")
    vehicles = vehicles.join(in_use, on=["build_year", "exported"], how="left", validate="m:1", maintain_order="left")
    # A vehicle that was never read may only be missing from the extract. It is then like those that were read.
    share = habits.leaving.uncovered_share
    uncovered = pl.when(LAST_DAY.is_null() & (share > 0)).then(share / (share + (1 - share) * pl.col("likely")))

    def weighed(chance: str) -> pl.Expr:
        like_peers = pl.coalesce("peer_share", pl.when("exported").then(chance).otherwise(1.0))
        mixed = pl.col(chance) + pl.col("uncovered") * (like_peers - pl.col(chance))
        return pl.when(in_doubt).then(mixed).otherwise(1.0)

    vehicles = vehicles.with_columns(uncovered=uncovered.fill_null(0))
    # Only a misdated reading makes any of those days certain.
    certain_days = (pl.min_horizontal("seen_day", END) - pl.max_horizontal(START, LAST_DAY)).clip(0)
    certain = certain_days / pl.col("extrapolated_days").clip(1)
    broke_off = pl.col("log_broke_off") & in_doubt
    stays = ~(broke_off & habits.logs_end_for_good)
    # A small fleet cannot show that its readings hold the inspections, and a fleet's own records do not.
    is_lately_silent = in_doubt & ~pl.col("exported") & (habits.rules.measured_within_days > START - LAST_DAY)
    return vehicles.with_columns(
        silent_chance=pl.when(is_lately_silent & (share == 1)).then(1 - weighed("chance")).otherwise(0),
        chance=certain + (1 - certain) * weighed("chance") * stays,
        chance_at_start=pl.when(certain > 0).then(1.0).otherwise(weighed("chance_at_start") * stays),
        broken_off_chance=weighed("chance") * broke_off,
        unseen_chance=pl.when(in_doubt & (share == 1)).then(weighed("chance") - pl.col("chance")).otherwise(0).clip(0),
    )


def _with_level(vehicles: pl.DataFrame, habits: Habits) -> pl.DataFrame:
    """A vehicle with no level of its own takes its peers'."""
    unread_months = (habits.period.last_day - pl.col("arrived")) / DAYS_PER_MONTH
    awaits_first_reading = (
        (pl.col("arrived") >= habits.period.first_day)
        & (pl.col("arrived") - pl.col("admitted") < 3 * DAYS_PER_MONTH)
        & ~is_overdue(unread_months, habits.inspections.wait_months(pl.col("arrived")))
        & ~pl.col("exported")
    )
    unread = pl.when(awaits_first_reading).then(habits.peers.unread_ratio(unread_months)).otherwise(1.0)
    vehicles, ratio = vehicles.with_columns(when_unread=unread), pl.col("when_unread")
    of_peers = habits.peers.level() * (ratio + pl.col("uncovered") * (1 - ratio))
    return vehicles.with_columns(
        pl.col("level").fill_null(of_peers),
        by_peers=pl.col("level").is_null(),
        silence_is_in_level=pl.col("level").is_null() & (ratio != 1),
    )


def _with_unread_ratio(vehicles: pl.DataFrame, habits: Habits) -> pl.DataFrame:
    """Silence beyond the next inspection has another cause, and tells no more about driving."""
    watched = pl.col("seen_day").clip(habits.period.first_day)
    days = pl.min_horizontal(habits.period.last_day - watched, pl.col("wait") * DAYS_PER_MONTH).clip(0)
    expected_km = pl.col("level") * YEAR_CURVE_KM / (END - START).clip(1) * days * (1 - pl.col("uncovered"))
    ratio = unread_ratio(expected_km * habits.visits_per_km, pl.col("by_peers"), habits.scatter)
    return vehicles.with_columns(unread_ratio=pl.when("silence_is_in_level").then(1.0).otherwise(ratio))


def _with_days_in_year(intervals: pl.DataFrame, vehicles: pl.DataFrame, habits: Habits) -> pl.DataFrame:
    days_in_year = (pl.min_horizontal(DAY, END) - pl.max_horizontal("from_day", START)).clip(0)
    encloses = pl.when("lifetime").then(days_in_year == DAYS).otherwise(habits.rules.measured_within_days >= DAYS)
    # A vehicle whose log starts late may not have been part of this fleet before.
    waited_days = DAY - pl.col("start").clip(habits.period.first_day)
    before_log = pl.col("lifetime") & pl.col("logged") & ~encloses & (waited_days > habits.rules.log_silence_days)
    intervals = intervals.hstack(vehicles.select("start", "end")[intervals["car"]])
    intervals = intervals.with_columns(days_in_year=days_in_year, measured=IS_SOUND & encloses, before_log=before_log)
    return intervals.drop("start", "end")


def _share_out(within: pl.DataFrame, vehicles: pl.DataFrame) -> pl.DataFrame:
    """The year's part of the intervals that lie in it, by the curves. A broken one takes its vehicle's level."""
    own = vehicles.select("start_curve_km", "end_curve_km", "level", "later_level", "by_peers")
    until, curve_km = pl.col("curve_to_km"), pl.col("curve_km")
    first, last = (pl.col(name).clip(until - curve_km, until) for name in ("start_curve_km", "end_curve_km"))
    # Towards its end a lifetime comes to resemble the driving after it. This is the expected course of a random walk
    # whose mean and end are known, and it still adds up to the meter.
    shift = ((pl.col("later_level") - LEVEL) * DAYS / (DAYS + DAYS_PER_YEAR)).clip(-LEVEL, 2 * LEVEL).fill_null(0)
    bend = ((first / curve_km) ** 2 + first * last / curve_km**2 + (last / curve_km) ** 2 - 1) / 2
    level = pl.when(~IS_SOUND).then("level").when("lifetime").then(LEVEL + shift * bend).otherwise(LEVEL)
    return within.hstack(own[within["car"]]).select(
        "car",
        "measured",
        "before_log",
        outside_share=1 - pl.col("days_in_year") / DAYS,
        year_km=(level * (last - first)).clip(0),
        guessed=~IS_SOUND & pl.col("by_peers"),
    )


def _added_up(vehicles: pl.DataFrame, within: pl.DataFrame) -> pl.DataFrame:
    def total(counts: pl.Expr) -> pl.Expr:
        return pl.lit(sum_by_car(within, pl.col("year_km") * counts, vehicles.height))

    days, chance = pl.col("extrapolated_days"), pl.col("chance")
    curve_km = (pl.col("end_curve_km") - pl.max_horizontal("start_curve_km", "last_curve_km")).clip(0)
    driving_km = pl.col("level") * pl.col("unread_ratio") * curve_km
    since_km = driving_km * chance
    return vehicles.with_columns(
        days=END - START,
        last_km_day=pl.when(days > 0).then(driving_km / days),
        km=(total(pl.lit(True)) + since_km).round(DECIMALS),
        filled_km=(total(~pl.col("measured")) + since_km).round(DECIMALS),
        guessed_km=(total(pl.col("guessed")) + since_km * pl.col("by_peers")).round(DECIMALS),
        shared_km=total(pl.col("measured") * pl.col("outside_share")),
        beyond_log_km=total(pl.col("before_log")) + driving_km * pl.col("broken_off_chance"),
        unseen_km=driving_km * pl.col("unseen_chance"),
        silent_km=driving_km * pl.col("silent_chance") * (pl.col("silent_chance") > 0.5),
        present=pl.when(END == START).then(0.0).when(days < END - START).then(1.0).otherwise("chance_at_start"),
        in_use_share=(END - START - days * (1 - chance)) / pl.col("year_days"),
    )
