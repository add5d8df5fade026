"""The days on which a meter is read. The inspection schedule is the real one; every other figure is invented."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import YEAR_DAYS, Flags, Floats, Ints, day_of, in_days
from uitstoot.tasks.demo.driving import SPELL_DAYS, Driving
from uitstoot.tasks.demo.lives import OLDEST_YEARS, Lives
from uitstoot.tasks.demo.scenario import Scenario

LIGHT_SCHEDULE_FROM, LIGHT_SCHEDULE_FUELS = date(2005, 1, 1), ("petrol", "electric", "plug_in_hybrid")
EVERY_OTHER_YEAR_FROM_AGE = 30
# An inspection in the two months before the due date keeps that date, so most owners come then, towards the end.
EARLIEST_DAYS, LATE_SHARE, MEAN_LATE_DAYS, LATEST_DAYS = 60, 0.12, 30, 180
SERVICE_EVERY_YEARS = (0.75, 1.25)
SERVICE_EVERY_KM, LONGEST_WAIT_DAYS = 20_000, 21

# Vehicles, and a day for each.
Visits = tuple[Ints, Ints]


@dataclass(frozen=True)
class Readings:
    """By vehicle, and then by day."""

    vehicle: Ints
    day: Ints
    km: Floats


def has_readings(models: pl.DataFrame, registered: Flags) -> Flags:
    return np.asarray(registered & ((models["vehicle_type"] != "trailer") & ~models["never_read"]).to_numpy())


def read_meters(models: pl.DataFrame, driving: Driving, registered: Flags, scenario: Scenario) -> Readings:
    """The true readings that the extract holds, at most one a vehicle and day."""
    lives, has_meter = driving.lives, has_readings(models, registered)
    since_day, until_day = day_of(scenario.since or date.min), day_of(scenario.until)
    inspected = models["vehicle_type"].is_in(["passenger_car", "van", "road_tractor"]).to_numpy()
    visits = chain(
        _inspections(models, inspected, lives, scenario),
        _returns(inspected, driving),
        [(np.flatnonzero(lives.imported), lives.registered_day[lives.imported])],
        _services_by_time(lives, scenario) if scenario.garage == "time" else [],
        _services_by_distance(driving, scenario) if scenario.garage == "distance" else [],
    )
    # Vehicle and day as one number, which sorts several times faster than the pair.
    keys, span_days = [], until_day - driving.calendar.first_day + 1
    for vehicle, day in visits:
        wanted = np.flatnonzero(has_meter[vehicle] & (since_day <= day) & (day <= until_day))
        made = wanted[driving.on_the_road(vehicle[wanted], day[wanted])]
        keys.append(vehicle[made] * span_days + day[made] - driving.calendar.first_day)
    vehicle, day = np.divmod(pl.Series(np.concatenate(keys)).sort().unique(maintain_order=True).to_numpy(), span_days)
    day += driving.calendar.first_day
    return Readings(vehicle, day, driving.km_at(vehicle, day))


def _inspections(models: pl.DataFrame, inspected: Flags, lives: Lives, scenario: Scenario) -> Iterator[Visits]:
    """Road tractors yearly; newer petrol and electric cars at 4, 6 and 8 and then yearly; the others yearly from 3."""
    random = scenario.random(lives.numbers, "inspections")
    heavy = (models["vehicle_type"] == "road_tractor").to_numpy()
    light = models["fuel"].is_in(LIGHT_SCHEDULE_FUELS).fill_null(False).to_numpy()
    light = light & (lives.admitted_day >= day_of(LIGHT_SCHEDULE_FROM))
    for age in range(1, OLDEST_YEARS + 1):
        rests = age > EVERY_OTHER_YEAR_FROM_AGE and age % 2 == 1
        due = np.where(light, age in (4, 6) or age >= 8, age >= 3) & (not rests)
        due_day = lives.admitted_day + round(age * YEAR_DAYS)
        vehicle = np.flatnonzero(inspected & (due | heavy) & (due_day - EARLIEST_DAYS <= day_of(scenario.until)))
        yield vehicle, due_day[vehicle] + _delay_days(random, len(vehicle))


def _delay_days(random: np.random.Generator, count: int) -> Ints:
    delay_days = random.triangular(-EARLIEST_DAYS, 0, 0, count)
    late = random.random(count) < LATE_SHARE
    delay_days[late] = np.minimum(1 + random.exponential(MEAN_LATE_DAYS, late.sum()), LATEST_DAYS)
    return delay_days.astype(np.int64)


def _returns(inspected: Flags, driving: Driving) -> Iterator[Visits]:
    """A vehicle that was laid up needs an inspection before it drives again."""
    last_spell, vehicle = np.nonzero(driving.laid_up[:-1] & ~driving.laid_up[1:] & inspected)
    yield vehicle, driving.first_spell_day[vehicle] + (last_spell + 1) * SPELL_DAYS


def _services_by_time(lives: Lives, scenario: Scenario) -> Iterator[Visits]:
    random = scenario.random(lives.numbers, "garage")
    vehicle, day = np.arange(len(lives.numbers)), lives.admitted_day
    while len(vehicle):
        day = day + in_days(random.uniform(*SERVICE_EVERY_YEARS, len(day)))
        yield vehicle, day
        goes_on = day < day_of(scenario.until)
        vehicle, day = vehicle[goes_on], day[goes_on]


def _services_by_distance(driving: Driving, scenario: Scenario) -> Iterator[Visits]:
    """So a hard driver is read sooner and more often, which biases a mean over the vehicles that have a reading."""
    random, until_day = scenario.random(driving.lives.numbers, "garage"), day_of(scenario.until)
    everyone = np.arange(len(driving.lives.numbers))
    last_km = driving.km_at(everyone, np.full_like(everyone, until_day))
    for km in range(SERVICE_EVERY_KM, int(last_km.max(initial=0)) + 1, SERVICE_EVERY_KM):
        vehicle = np.flatnonzero(last_km >= km)
        wait_days = random.integers(LONGEST_WAIT_DAYS + 1, size=len(vehicle))
        yield vehicle, _first_day_past(km, vehicle, driving, until_day) + wait_days


def _first_day_past(km: int, vehicle: Ints, driving: Driving, until_day: int) -> Ints:
    """By bisection, as a true meter never falls."""
    before, past = driving.lives.admitted_day[vehicle], np.full_like(vehicle, until_day)
    while (past - before > 1).any():
        middle = (before + past) // 2
        reached = driving.km_at(vehicle, middle) >= km
        before, past = np.where(reached, before, middle), np.where(reached, middle, past)
    return past
