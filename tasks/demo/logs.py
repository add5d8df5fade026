"""Frequent readings, as a lease firm or a fuel card has them, and their own faults. Every figure here is invented."""

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import YEAR_DAYS, Flags, Floats, Ints, day_of
from uitstoot.tasks.demo.driving import Driving
from uitstoot.tasks.demo.misreadings import Records
from uitstoot.tasks.demo.scenario import Scenario

KINDS = ("weekly", "monthly", "fuel_card")
LOG_YEARS, MEAN_CONTRACT_YEARS = 5, 7
TANK_KM = (250, 700)
# Of the readings: a digit too many or too few, two digits swapped, a zero, and the reading before once more.
TYPING_SHARE = 0.025
# Of the vehicles: one rounds to hundreds, one shares its card, and one gets a new meter.
ROUNDING_SHARE, SHARED_CARD_SHARE, NEW_METER_SHARE = 0.1, 0.05, 0.03
# So many times in a log, another vehicle's meter is read for up to so many days.
REPLACEMENTS, LONGEST_REPLACEMENT_DAYS = 1.5, 100


def with_logs(records: Records, has_readings: Flags, driving: Driving, scenario: Scenario) -> Records:
    random = scenario.random(driving.lives.numbers, "logs")
    until_day = day_of(scenario.until)
    first_day = day_of(scenario.since) if scenario.since else until_day - round(LOG_YEARS * YEAR_DAYS)
    logs, faulty = [records.rows.clear() if scenario.only_logs else records.rows], []
    for vehicle in np.flatnonzero(has_readings & (random.random(len(has_readings)) < scenario.logged_share)):
        day = np.arange(first_day, until_day + 1)
        if not scenario.only_logs:
            day = day[: round(random.exponential(MEAN_CONTRACT_YEARS) * YEAR_DAYS)]
        day = day[driving.on_the_road(np.full_like(day, vehicle), day)]
        km = driving.km_at(np.full_like(day, vehicle), day)
        read = _read_on(random.choice(KINDS) if scenario.log == "mixed" else str(scenario.log), day, km, random)
        day, true_km = day[read], km[read].astype(np.int64)
        shown = true_km
        if scenario.log_faults and len(day):
            shown = _misread(day, true_km, scenario.random(range(vehicle, vehicle + 1), "log faults"))
        if (shown != true_km).any():
            faulty.append(vehicle)
        logs.append(pl.DataFrame({"vehicle": np.full_like(day, vehicle), "day": day, "reading": shown}))
    faults = pl.DataFrame({"vehicle": faulty, "fault": ["log"] * len(faulty)}, records.faults.schema)
    return Records(
        pl.concat(logs, how="diagonal").with_columns(pl.col("in_miles").fill_null(False)),
        pl.concat([records.faults, faults]).unique("vehicle", keep="first", maintain_order=True),
    )


def _read_on(kind: str, day: Ints, km: Floats, random: np.random.Generator) -> Ints:
    """Places among the days. A fuel card is used once a tank, and so on a trip more than once a day."""
    if kind == "fuel_card":
        return np.repeat(np.arange(1, len(day)), np.diff(km // random.uniform(*TANK_KM)).astype(np.int64))
    every = 7 if kind == "weekly" else 30
    return np.flatnonzero(day % every == random.integers(every))


def _misread(day: Ints, true_km: Ints, random: np.random.Generator) -> Ints:
    km, count = true_km.copy(), len(day)

    def other_meter() -> Ints:
        return np.asarray(random.uniform(1000, 250_000) + (day - day[0]) * random.uniform(10, 90), np.int64)

    if random.random() < NEW_METER_SHARE:
        at = random.integers(count)
        km[at:] -= km[at]
    if random.random() < ROUNDING_SHARE:
        km = km.round(-2)
    if random.random() < SHARED_CARD_SHARE:
        km = np.where(random.random(count) < 0.25, other_meter(), km)
    for start in random.choice(day, random.poisson(REPLACEMENTS)):
        km = np.where((start <= day) & (day < start + random.integers(LONGEST_REPLACEMENT_DAYS)), other_meter(), km)
    for at in np.flatnonzero(random.random(count) < TYPING_SHARE):
        digits = str(km[at])
        place = random.integers(max(len(digits) - 1, 1))
        head, tail = digits[:place], digits[place:]
        slips = (head + tail[0] + tail, head + tail[1:], head + tail[:2][::-1] + tail[2:], "0", km[max(int(at) - 1, 0)])
        km[at] = int(slips[random.integers(len(slips))] or 0)
    return km
