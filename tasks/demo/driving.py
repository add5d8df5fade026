"""How far each vehicle has truly driven on any day. Every figure but CBS's curve by age is invented.

A life is cut into spells of a year. Within a spell the vehicle keeps its pace, and only the calendar, which all
vehicles share, moves it. Spells start on a day of the vehicle's own, so that neither New Year nor an inspection marks
a change.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count, repeat

import numpy as np

from uitstoot.tasks.demo.days import YEAR_DAYS, Flags, Floats, Ints, day_of, new_year
from uitstoot.tasks.demo.lives import OLDEST_YEARS, Lives
from uitstoot.tasks.demo.scenario import Scenario

SPELL_DAYS = 365
# Kilometres a car from age 1: CBS 85405NED (2023) up to 5, then 83702NED (2016), both model-transcribed.
KM_BY_AGE = (
    *(19_101, 18_374, 17_499, 16_055, 14_000, 13_744, 13_306, 13_236, 12_985, 13_224, 12_797, 12_249, 11_732),
    *(11_286, 10_963, 10_499, 10_061, 9_556, 8_963, 8_420, 7_991, 7_336, 6_998, 6_512, 5_926, 5_335),
    *(5_134, 4_757, 4_247, 5_699, 5_027, 4_652, 3_930, 3_791, 3_370, 3_279, 2_905, 2_399, 2_385),
)
# The point of the curve at which a vehicle drives its own level.
LEVEL_KM = 13_000
NEW_OWNER_CHANCE, OWNER_SIGMA = 0.25, 0.35
WANDER_SIGMA, WANDER_MEMORY = 0.15, 0.5
ABROAD_RATIO = 1.4
# With these lengths, the chance keeps 2% of the fleet laid up.
LAY_UP_CHANCE, SHORTEST_LAY_UP_YEARS, LONGEST_LAY_UP_YEARS = 0.0065, 2, 5
MOST_KM_YEAR = 150_000
SEASON_SWING, BUSIEST_DAY = 0.1, date(2000, 7, 15)
# A holiday's trip takes up to these kilometres and this share of a spell's. The two lengths are shares of its time.
LONGEST_TRIP_KM, MOST_TRIP_SHARE, TRIP_LENGTH, LONGEST_STANDSTILL = 4500, 0.3, 0.03, 0.2
DIP_START, DIP_END, DIP_OF_FIRST_YEAR = date(2020, 3, 15), date(2024, 1, 1), 0.18


@dataclass(frozen=True)
class Calendar:
    """The ordinary days' worth of driving that has passed, at the start of each day from `first_day`."""

    first_day: int
    passed_days: Floats

    def between(self, start_day: Ints, stop_day: Ints) -> Floats:
        return self.passed_days[stop_day - self.first_day] - self.passed_days[start_day - self.first_day]


@dataclass(frozen=True)
class Driving:
    lives: Lives
    calendar: Calendar
    first_spell_day: Ints
    # By spell and vehicle.
    km_at_start: Floats
    laid_up: Flags
    # Four draws from 0 to 1: when the trip is and how far, and when the vehicle stands still and how long.
    holidays: Floats | None

    def km_at(self, vehicle: Ints, day: Ints) -> Floats:
        """The true meter at the start of the day."""
        admitted_day = self.lives.admitted_day[vehicle]
        day = day.clip(admitted_day, self.lives.left_day[vehicle])
        spell = self._spell(vehicle, day)
        stop_day = self.first_spell_day[vehicle] + (spell + 1) * SPELL_DAYS
        start_day = np.maximum(stop_day - SPELL_DAYS, admitted_day)
        part = self.calendar.between(start_day, day) / self.calendar.between(start_day, stop_day)
        start_km = self.km_at_start[spell, vehicle]
        spell_km = self.km_at_start[spell + 1, vehicle] - start_km
        if self.holidays is None:
            return start_km + part * spell_km
        leaves, far, stops, long = self.holidays[:, spell, vehicle]
        trip_km, still = far * np.minimum(LONGEST_TRIP_KM, MOST_TRIP_SHARE * spell_km), long * LONGEST_STANDSTILL
        of_trip = ((part - leaves * (1 - TRIP_LENGTH)) / TRIP_LENGTH).clip(0, 1)
        of_rest = (part - (part - stops * (1 - still)).clip(0, still)) / (1 - still)
        return np.asarray(start_km + of_trip * trip_km + of_rest * (spell_km - trip_km))

    def on_the_road(self, vehicle: Ints, day: Ints) -> Flags:
        """In the Dutch fleet, and not laid up."""
        present = (self.lives.registered_day[vehicle] <= day) & (day < self.lives.left_day[vehicle])
        return present & ~self.laid_up[self._spell(vehicle, day), vehicle]

    def _spell(self, vehicle: Ints, day: Ints) -> Ints:
        return np.asarray(((day - self.first_spell_day[vehicle]) // SPELL_DAYS).clip(0, len(self.laid_up) - 1))


def drive(lives: Lives, km_year: Floats, scenario: Scenario, last_year: int) -> Driving:
    """From each vehicle's admission to the end of `last_year` or of the extract's year, whichever is later."""
    vehicles = len(lives.numbers)
    spells = OLDEST_YEARS + 3 + max(0, last_year - scenario.until.year)
    calendar = _calendar(scenario, range(scenario.until.year - OLDEST_YEARS - 2, scenario.until.year + spells + 2))
    # An import starts a spell on the day it arrives.
    own_days = scenario.random(lives.numbers, "spells").integers(SPELL_DAYS, size=vehicles)
    lead_days = np.where(lives.imported, (lives.admitted_day - lives.registered_day) % SPELL_DAYS, own_days)
    first_spell_day = lives.admitted_day - lead_days
    km_at_start, laid_up = np.zeros((spells + 1, vehicles)), np.zeros((spells, vehicles), bool)
    owners: Iterator[Floats | float] = _owners(lives, first_spell_day, scenario) if scenario.owners else repeat(1.0)
    wander: Iterator[Floats | float] = _wander(lives, scenario) if scenario.wander else repeat(1.0)
    lay_ups = _lay_ups(lives, first_spell_day, scenario) if scenario.laid_up else repeat(False)
    for spell in range(spells):
        stop_day = first_spell_day + (spell + 1) * SPELL_DAYS
        start_day = np.maximum(stop_day - SPELL_DAYS, lives.admitted_day)
        pace_km_year = km_year * next(owners) * next(wander)
        pace_km_year[start_day < lives.registered_day] *= ABROAD_RATIO
        if scenario.ageing:
            age_years = ((start_day + stop_day) / 2 - lives.admitted_day) / YEAR_DAYS
            pace_km_year *= np.interp(age_years, np.arange(len(KM_BY_AGE)) + 1, KM_BY_AGE) / LEVEL_KM
        laid_up[spell] = next(lay_ups)
        driven_years = calendar.between(start_day, stop_day) / YEAR_DAYS * ~laid_up[spell]
        km_at_start[spell + 1] = km_at_start[spell] + np.minimum(pace_km_year, MOST_KM_YEAR) * driven_years
    holidays = scenario.random(lives.numbers, "holidays").random((4, spells, vehicles)) if scenario.holidays else None
    return Driving(lives, calendar, first_spell_day, km_at_start, laid_up, holidays)


def _calendar(scenario: Scenario, years: range) -> Calendar:
    day = np.arange(new_year(years.start), new_year(years.stop))
    busy = _season(day, scenario)
    if scenario.dip:
        first_year = np.arange(new_year(DIP_START.year), new_year(DIP_START.year + 1))
        depth = DIP_OF_FIRST_YEAR / np.average(_dip(first_year), weights=_season(first_year, scenario))
        busy *= 1 - depth * _dip(day)
    return Calendar(new_year(years.start), np.concatenate([[0], busy.cumsum()]))


def _season(day: Ints, scenario: Scenario) -> Floats:
    swing = SEASON_SWING if scenario.seasons else 0.0
    return np.asarray(1 + swing * np.cos(2 * np.pi * (day - day_of(BUSIEST_DAY)) / YEAR_DAYS))


def _dip(day: Ints) -> Floats:
    """Deepest on its first day, and then evenly less."""
    return np.asarray(np.interp(day, [day_of(DIP_START), day_of(DIP_END)], [1, 0], left=0))


def _owners(lives: Lives, first_spell_day: Ints, scenario: Scenario) -> Iterator[Floats]:
    """Each spell's ratio, with a mean of 1. An import changes hands on arrival."""
    random, ratio = scenario.random(lives.numbers, "owners"), np.ones(len(lives.numbers))
    for spell in count():
        arrives = first_spell_day + spell * SPELL_DAYS == lives.registered_day
        sold = (random.random(len(ratio)) < NEW_OWNER_CHANCE) | arrives | (spell == 0)
        ratio[sold] = random.lognormal(-(OWNER_SIGMA**2) / 2, OWNER_SIGMA, sold.sum())
        yield ratio


def _wander(lives: Lives, scenario: Scenario) -> Iterator[Floats]:
    """Each spell's ratio, with a mean of 1. It keeps part of the one before."""
    random = scenario.random(lives.numbers, "wander")
    drift = random.normal(0, WANDER_SIGMA, len(lives.numbers))
    while True:
        yield np.exp(drift - WANDER_SIGMA**2 / 2)
        drift = WANDER_MEMORY * drift + random.normal(0, WANDER_SIGMA * np.sqrt(1 - WANDER_MEMORY**2), len(drift))


def _lay_ups(lives: Lives, first_spell_day: Ints, scenario: Scenario) -> Iterator[Flags]:
    """Who stands still in each spell. Nobody registers a vehicle to lay it up at once."""
    random, to_go_years = scenario.random(lives.numbers, "lay-ups"), np.zeros(len(lives.numbers), np.int64)
    for spell in count():
        settled = first_spell_day + spell * SPELL_DAYS > lives.registered_day
        starts = (random.random(len(settled)) < LAY_UP_CHANCE) & settled & (to_go_years <= 0)
        to_go_years[starts] = random.integers(SHORTEST_LAY_UP_YEARS, LONGEST_LAY_UP_YEARS + 1, starts.sum())
        yield to_go_years > 0
        to_go_years -= 1
