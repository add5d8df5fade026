"""Learns from an extract's earlier years when vehicles are read, and how many of them stop."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.curves import Floats
from uitstoot.tasks.mileage.inspections import LATE_MONTHS, NEVER, Inspections, is_overdue
from uitstoot.tasks.mileage.leaving import LONGEST_SILENCE_MONTHS, SILENCE, Leaving, fates, silence_from
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules
from uitstoot.tasks.mileage.series import DAY, IS_FIRST, IS_KEPT, IS_SOUND, LEVEL, for_each_car, near

DUE = pl.col("watched") + pl.col("wait")
IS_WATCHED_WHOLE = pl.col("seen") == pl.col("watched")
IS_PAST_DUE = (pl.col("wait") < NEVER) & (DUE < -LATE_MONTHS)
# A reading that was not reported is made good a year later, so only older silences show how long they last.
SETTLED_MONTHS, READ_WINDOW_MONTHS = 15, 48
# Registers forget their leavers in time, so the rate of stopping comes from the last two years.
STOP_WINDOW_MONTHS = 24
# What the published figures weigh against the fleet's own.
PRIOR_READINGS, PRIOR_STOPS = 2, 3
# Few vehicles leave this young, so one that is never read is more likely missing from the extract.
YOUNG_YEARS = 8
LEAST_RATE = 1e-5
# Survival falls exponentially with the rates, so a whole step would overshoot.
SURVIVAL_ROUNDS, SURVIVAL_STEP = 30, 0.3


@dataclass(frozen=True)
class FittedLeaving:
    leaving: Leaving
    is_learnt: bool
    # The share of the vehicles whose readings the extract lacks. 1 where there are too few to tell.
    uncovered_share: float
    # The share of the silences that passed over an inspection, although the vehicle drove on.
    skipped_share: float


def silences_of(
    vehicles: pl.DataFrame,
    series: pl.DataFrame,
    intervals: pl.DataFrame,
    inspections: Inspections,
    period: ReadingsPeriod,
    rules: MileageRules,
) -> pl.DataFrame:
    """One from each vehicle's arrival and each reading, with the month in which it `ended`, unless in a lay-up."""
    neighbour = pl.coalesce(near(LEVEL, -1), near(LEVEL, 1))
    idle = intervals.filter(IS_SOUND).filter("overdue", rules.idle_below_share * neighbour > LEVEL).select("car", "day")
    signs = (
        series.filter(~pl.col("reason").is_in(["before_admission", "after_extract", "same_day"]))
        .filter(IS_KEPT | ~pl.col("logged"))
        .join(idle.with_columns(idle=True), on=["car", "day"], how="left", validate="1:1", maintain_order="left")
        .with_columns(ends=pl.when(pl.col("idle").is_null()).then(period.months(DAY)))
    )
    firsts = for_each_car(signs.filter(IS_FIRST).select("car", "logged", ended="ends", read=True), vehicles.height)
    starts = pl.concat(
        [
            firsts.with_row_index("car").select(
                "car",
                vehicles["arrived"].alias("day"),
                "ended",
                pl.col("logged").fill_null(False),
                first=True,
                never_read=pl.col("read").is_null(),
            ),
            signs.select("car", "day", near(pl.col("ends"), 1).alias("ended"), "logged", first=False, never_read=False),
        ]
    )
    own = vehicles.select(
        "admitted",
        "schedule",
        "level",
        "weight",
        marked=pl.col("exported") | pl.col("deregistered").is_not_null(),
        imported=pl.col("arrived") - pl.col("admitted") > 90,
    )
    return (
        starts.hstack(own[starts["car"]])
        .with_columns(**silence_from(DAY, inspections, period), exported=False)
        # An import is read as it arrives, and abroad nobody reports.
        .filter(~(pl.col("first") & pl.col("imported")))
    )


def fit_leaving(silences: pl.DataFrame, published: Leaving, rules: MileageRules) -> FittedLeaving:
    ended = _ended(silences)
    leaving = replace(published, read_chance=_read_chance(ended, published))
    skipped = ended.filter(is_overdue(pl.col("ended"), pl.col("wait"))).height
    skipped_share = round(skipped / ended.height, 4) if ended.height >= rules.learning_from_vehicles else 0.0
    due = silences.filter(IS_PAST_DUE, ~pl.col("marked"))
    recent = due.filter(
        DUE >= -LATE_MONTHS - STOP_WINDOW_MONTHS, IS_WATCHED_WHOLE, is_overdue(-pl.col("watched"), pl.col("wait"))
    )
    after_readings = recent.filter(~pl.col("first"))
    is_learnt = after_readings["car"].n_unique() >= rules.learning_from_vehicles
    if is_learnt:
        leaving = _fit_rates(after_readings, leaving, 0.0)
    uncovered_share = _uncovered_share(due.filter("first"), leaving, rules)
    if uncovered_share > 0.5:
        return FittedLeaving(leaving, is_learnt, uncovered_share, skipped_share)
    start = replace(leaving, stop_rate=published.stop_rate)
    fitted = _fit_rates(recent, start, uncovered_share) if is_learnt else _fit_survival(due, start, uncovered_share)
    return FittedLeaving(fitted, True, uncovered_share, skipped_share)


def _ended(silences: pl.DataFrame) -> pl.DataFrame:
    """The settled silences that a reading ended, with their length in months as `ended`.

    A log does not tell when garages and inspections read a vehicle.
    """
    return silences.filter(
        ~pl.col("logged"),
        pl.col("wait") < NEVER,
        DUE.is_between(-SETTLED_MONTHS - READ_WINDOW_MONTHS, -SETTLED_MONTHS),
        IS_WATCHED_WHOLE,
        pl.col("ended") >= pl.col("seen"),
    ).select(
        "wait",
        (pl.col("ended") - pl.col("seen")).clip(0, LONGEST_SILENCE_MONTHS - 1),
        pl.col("level") * pl.col("weight"),
    )


def _read_chance(ended: pl.DataFrame, published: Leaving) -> Floats:
    """Weighted by level: hard drivers visit the garage more often, and it is their kilometres that count."""
    read = np.zeros_like(published.read_chance)
    np.add.at(read, (ended["wait"].to_numpy(), ended["ended"].to_numpy()), ended["level"].to_numpy())
    waiting = np.cumsum(read[:, ::-1], axis=1)[:, ::-1]
    chance = (read + PRIOR_READINGS * published.read_chance) / (waiting + PRIOR_READINGS)
    return np.asarray(np.where(waiting > 0, chance, published.read_chance))


def _tallied(silences: pl.DataFrame) -> pl.DataFrame:
    weight = pl.col("weight")
    sums = {"len": weight.sum(), "open": (weight * pl.col("ended").is_null()).sum()}
    return silences.group_by(*SILENCE, "first").agg(**sums).with_columns(pl.col(*sums).round(6)).sort(*SILENCE, "first")


def _expected(tally: pl.DataFrame, leaving: Leaving) -> tuple[Floats, Floats]:
    """Of each kind of silence, the share that is still open because the vehicle left, and although it did not."""
    leaves, stays = fates(tally, leaving, np.arange(tally["watched"].to_numpy().min(), 1, dtype=float))
    return leaves.sum(axis=1), stays


def _counts(tally: pl.DataFrame, uncovered_share: float) -> tuple[Floats, Floats]:
    """The silences of vehicles that the extract covers, and those of them that are still open."""
    lacking = tally["len"].to_numpy() * uncovered_share * tally["first"].to_numpy()
    return tally["len"].to_numpy() - lacking, tally["open"].to_numpy() - lacking


def _fit_rates(silences: pl.DataFrame, leaving: Leaving, uncovered_share: float) -> Leaving:
    """Scales each age's rate until it leaves as many silences open as there are."""
    tally, published = _tallied(silences), leaving.stop_rate
    covered, still_open = _counts(tally, uncovered_share)
    band = np.searchsorted(leaving.age_from, (tally["age"] + tally["wait"] / 24).to_numpy(), "right") - 1
    ratio = np.ones(len(published))
    for _ in range(6):
        left, stayed = _expected(tally, leaving)
        stops = np.bincount(band, still_open - covered * stayed, len(published)).clip(0)
        at_published = np.bincount(band, covered * left, len(published)) / ratio
        overall = max(stops.sum() / max(at_published.sum(), LEAST_RATE), LEAST_RATE)
        ratio = (stops + PRIOR_STOPS) / (at_published + PRIOR_STOPS / overall)
        leaving = replace(leaving, stop_rate=(published * ratio).round(7).clip(LEAST_RATE, 3))
    return leaving


def _fit_survival(silences: pl.DataFrame, leaving: Leaving, uncovered_share: float) -> Leaving:
    """In a short extract the only trace of leavers is the vehicles that it never read, which left at any age before.

    Each round moves the rates towards their greatest likelihood.
    """
    tally, published = _tallied(silences.filter("first")), leaving.stop_rate
    covered, still_open = _counts(tally, uncovered_share)
    due_age = tally.select(pl.col("age") + (DUE - pl.col("seen")) / 12).to_numpy()
    years = (due_age - leaving.age_from).clip(0, np.diff(leaving.age_from, append=np.inf))
    for _ in range(SURVIVAL_ROUNDS):
        left, stayed = _expected(tally, leaving)
        gone = still_open.clip(0) * left / (left + stayed)
        stops = leaving.stop_rate * ((gone * (1 - left) / left) @ years)
        rate = (stops + PRIOR_STOPS) / ((covered - gone) @ years + PRIOR_STOPS / published)
        rate = leaving.stop_rate * (rate / leaving.stop_rate) ** SURVIVAL_STEP
        leaving = replace(leaving, stop_rate=rate.round(7).clip(LEAST_RATE, 3))
    return leaving


def _uncovered_share(firsts: pl.DataFrame, leaving: Leaving, rules: MileageRules) -> float:
    """The vehicles that were never read, beyond those that can have left or been laid up by their inspection."""
    if firsts.height < rules.learning_from_vehicles:
        return 1.0
    # Where the young are too few, the next youngest join them.
    enough_from = pl.col("seen").top_k(int(max(rules.learning_from_vehicles, 1))).min()
    firsts = firsts.filter((pl.col("seen") > -12 * YOUNG_YEARS) | (pl.col("seen") >= enough_from))
    is_young = leaving.age_from < YOUNG_YEARS
    at_most = replace(leaving, stop_rate=np.where(is_young, leaving.stop_rate[is_young].max(), leaving.stop_rate))
    tally = _tallied(firsts)
    laid_up_before = rules.laid_up_share * firsts.select((~IS_WATCHED_WHOLE).mean()).item()
    expected = float(np.average(sum(_expected(tally, at_most)), weights=tally["len"].to_numpy())) + laid_up_before
    found = float(np.average(firsts["never_read"].to_numpy(), weights=firsts["weight"].to_numpy()))
    beyond_chance = found > expected + 3 * (expected / firsts.height) ** 0.5
    return round(float((found - expected) / (1 - expected)), 4) if beyond_chance else 0.0
