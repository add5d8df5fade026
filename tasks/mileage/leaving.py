"""The chance that a vehicle still drove, given that nothing was heard of it since its last reading.

Either it left in some month, and gave no reading before that; or it is still there, and has given none at all.
Each of these weighs in by how likely it is. Time goes in the months of `ReadingsPeriod.months`.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.mileage.curves import Floats
from uitstoot.tasks.mileage.days import DAYS_PER_YEAR, first_day
from uitstoot.tasks.mileage.inspections import NEVER, SHORTEST_WAIT_MONTHS, Inspections
from uitstoot.tasks.mileage.period import ReadingsPeriod
from uitstoot.tasks.mileage.rules import MileageRules

LONGEST_SILENCE_MONTHS = 72
# Vehicles that agree on these have the same chance.
SILENCE = ("seen", "watched", "age", "wait", "exported")
# All five in one number, which is quicker to join on. No span of months reaches half of 8,192.
SILENCE_KEY = pl.sum_horizontal(pl.col(name).cast(pl.Int64) * 8192**place for place, name in enumerate(SILENCE))


@dataclass(frozen=True)
class Leaving:
    age_from: Floats
    # By those ages: the yearly rate at which vehicles stop for good, or for years, with no mark in the register.
    stop_rate: Floats
    # Only its course counts, since the register tells which vehicles were exported.
    export_rate: Floats
    # By the wait for its inspection and the months since a reading: the chance that a vehicle in use is read then.
    read_chance: Floats


def published_leaving(rows: pl.DataFrame, rules: MileageRules) -> Leaving:
    """Every vehicle is read at its inspections, and at no other time."""
    wait, month = np.ogrid[: NEVER + 1, : LONGEST_SILENCE_MONTHS + 1]
    drifted = (1 - month / (np.maximum(wait, SHORTEST_WAIT_MONTHS) + 1)).clip(0)
    unread = (1 - rules.drifted_share) * (month <= wait) + rules.drifted_share * drifted
    read_chance = (1 - unread[:, 1:] / unread[:, :-1].clip(1e-9)) * (wait < NEVER)
    rate = -np.log1p(-rows["yearly_share"].to_numpy())
    return Leaving(rows["age_from"].to_numpy().astype(float), rate, rate, read_chance)


def silence_from(day: pl.Expr, inspections: Inspections, period: ReadingsPeriod) -> dict[str, pl.Expr]:
    """Describes a silence that starts on that day. Before the extract starts, silence means nothing."""
    watched = day.clip(period.first_day)
    return {
        "seen": period.months(day),
        "watched": period.months(watched),
        "age": ((day - pl.col("admitted")) / DAYS_PER_YEAR).round().cast(pl.Int32),
        "wait": inspections.wait_months(watched),
    }


def fates(silences: pl.DataFrame, leaving: Leaving, edges: Floats) -> tuple[Floats, Floats]:
    """For each silence: the chance of it and of leaving before each edge but after the one before; and of staying."""
    seen, watched, age, wait, exported = (silences[name].to_numpy()[:, None] for name in SILENCE)
    edges = np.concatenate([[-1e6], edges])
    ages, knots = age + (edges - seen - 0.5).clip(0) / 12, np.append(leaving.age_from, 1000)
    stops, exports = (
        np.interp(ages, knots, np.append(0, np.cumsum(rate * np.diff(knots))))
        for rate in (leaving.stop_rate, leaving.export_rate)
    )
    risk = np.where(exported, exports, stops)
    there = np.exp(risk[:, :1] - risk)
    unread = np.hstack([np.ones((NEVER + 1, 1)), np.cumprod(1 - leaving.read_chance, axis=1)])
    silent = unread[wait, (edges.clip(max=0) - watched).clip(0, LONGEST_SILENCE_MONTHS).astype(int)]
    return -np.diff(there) * (silent[:, :-1] + silent[:, 1:]) / 2, there[:, -1] * silent[:, -1]


@dataclass
class Chances:
    """Works each silence out once. Most come back in every bucket, where they would take a fifth of the time."""

    leaving: Leaving
    period: ReadingsPeriod
    year: int
    _known: pl.DataFrame | None = None

    def including(self, silences: pl.DataFrame) -> pl.DataFrame:
        """A row for each of these, and for those that came before."""
        known = self._known
        new = silences.filter(silences["silence"].is_first_distinct())
        new = new if known is None else new.join(known, on="silence", how="anti")
        found = chances(new, self.leaving, self.period, self.year).drop(SILENCE)
        self._known = known = found if known is None else pl.concat([known, found], rechunk=True)
        return known


def chances(silences: pl.DataFrame, leaving: Leaving, period: ReadingsPeriod, year: int) -> pl.DataFrame:
    """Adds the `chance` of driving, as a mean over the silent part of the year; `chance_at_start` of that part;
    and how `likely` such a silence is at all.
    """
    start, end = (period.month_of(first_day(year + more)) for more in (0, 1))
    # An export has left by the register's date. Where that is unknown, it left before its next inspection.
    due = silences.select(pl.col("watched") + pl.col("wait").clip(SHORTEST_WAIT_MONTHS) + 1).to_series().to_numpy()
    gone_by = due.clip(0) if period.register_day is None else np.array([period.month_of(period.register_day + 1)])
    gone_by = np.maximum(gone_by, silences["seen"].to_numpy() + 1)
    edges = np.arange(math.floor(min(start, 0)) - NEVER, math.ceil(gone_by.max(initial=max(end, 0))) + 1, dtype=float)
    leaves, stays = fates(silences, leaving, edges)
    exported = silences["exported"].to_numpy()
    leaves[exported[:, None] & (edges > gone_by[:, None])], stays[exported] = 0, 0
    later = np.cumsum(np.column_stack([leaves, stays])[:, ::-1], axis=1)[:, ::-1]
    likely = later[:, 0]
    drives = later[:, 1:] / likely.clip(1e-300)[:, None]
    silent_from = np.maximum(start, silences["seen"].to_numpy() + 0.5).clip(max=end - 0.01)[:, None]
    in_year = np.diff(edges.clip(silent_from, end))
    first = (in_year > 0).argmax(axis=1)
    return silences.with_columns(
        chance=(
            np.cumsum(in_year * (drives[:, :-1] + drives[:, 1:]) / 2, axis=1)[:, -1] / (end - silent_from[:, 0])
        ).round(4),
        chance_at_start=drives[np.arange(silences.height), first].round(4),
        likely=likely.round(6),
    )
