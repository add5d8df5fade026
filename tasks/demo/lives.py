"""When each vehicle is admitted, comes to the Netherlands and leaves. Every figure here is invented."""

from dataclasses import dataclass

import numpy as np

from uitstoot.tasks.demo.days import YEAR_DAYS, Flags, Floats, Ints, day_of, in_days, new_year
from uitstoot.tasks.demo.scenario import Scenario

OLDEST_YEARS = 40
IMPORTED_SHARE = 0.25
# The age at leaving is Weibull's: 11% have left at 10 years, and 96% at 30.
MEDIAN_LIFE_YEARS, LIFE_SHAPE = 18, 3
# The chance that a leaver is exported, not scrapped, by its age: nobody scraps a young car.
EXPORT_AGES, EXPORT_CHANCES = (5, 25), (0.9, 0.1)
NEVER = new_year(9999)


@dataclass(frozen=True)
class Lives:
    """A vehicle is in the Dutch fleet from `registered_day` to the eve of `left_day`. Both can follow the extract."""

    numbers: range
    admitted_day: Ints
    registered_day: Ints
    left_day: Ints
    exported: Flags

    @property
    def imported(self) -> Flags:
        return self.registered_day > self.admitted_day


def draw_lives(numbers: range, scenario: Scenario) -> Lives:
    admitted_day = day_of(scenario.until) - _age_days(numbers, scenario)
    abroad_years = _abroad_years(numbers, scenario)
    registered_day = admitted_day + in_days(abroad_years)
    if not scenario.leavers:
        return Lives(numbers, admitted_day, registered_day, np.full(len(numbers), NEVER), np.zeros(len(numbers), bool))
    random = scenario.random(numbers, "leavers")
    # An import has survived its years abroad.
    hazard = _hazard(abroad_years) + random.exponential(size=len(numbers))
    life_years = MEDIAN_LIFE_YEARS * (hazard / np.log(2)) ** (1 / LIFE_SHAPE)
    exported = random.random(len(numbers)) < np.interp(life_years, EXPORT_AGES, EXPORT_CHANCES)
    return Lives(numbers, admitted_day, registered_day, admitted_day + in_days(life_years) + 1, exported)


def in_register(lives: Lives, scenario: Scenario) -> Flags:
    until_day = day_of(scenario.until)
    vanished = (lives.left_day <= until_day) & (scenario.leavers == "vanish")
    return (lives.registered_day <= until_day) & ~vanished


def _hazard(age_years: Floats) -> Floats:
    """Minus the logarithm of the share that reaches this age."""
    return np.asarray(np.log(2) * (age_years / MEDIAN_LIFE_YEARS) ** LIFE_SHAPE)


def _age_days(numbers: range, scenario: Scenario) -> Ints:
    """Every day admits as many. Where none leave, the survivors' ages are drawn, so the fleet on the road is as old."""
    age_years = np.arange(int(OLDEST_YEARS * YEAR_DAYS), dtype=np.float64) / YEAR_DAYS
    weights = np.ones_like(age_years) if scenario.leavers else np.exp(-_hazard(age_years))
    return scenario.random(numbers, "admissions").choice(len(weights), len(numbers), p=weights / weights.sum())


def _abroad_years(numbers: range, scenario: Scenario) -> Floats:
    random = scenario.random(numbers, "imports")
    imported = (random.random(len(numbers)) < IMPORTED_SHARE) & scenario.imports
    return np.where(imported, 0.5 + random.gamma(2, 2, len(numbers)), 0.0)
