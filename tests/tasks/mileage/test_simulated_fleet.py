"""A fleet whose kilometres are known, simulated apart from the product's own generator."""

import random
from datetime import date, timedelta

import pytest

from tests.cars import a_car, by_plate, give_cars

YEAR, CARS, FAULTY_SHARE = 2011, 8_000, 0.06


def simulate(chance):
    """A car's admission, its yearly readings, and its true kilometres in the year."""
    day = admitted = date(YEAR, 12, 1) - timedelta(chance.randrange(15 * 365))
    habit_km_day, km, true_km, readings = min(chance.lognormvariate(3.4, 0.5), 200), 0.0, 0.0, {}
    while day < date(YEAR + 2, 1, 1):
        following, km_day = (
            day + timedelta(chance.randint(300, 430)),
            habit_km_day * chance.uniform(0.97, 1.03),
        )
        true_km += km_day * max((min(following, date(YEAR + 1, 1, 1)) - max(day, date(YEAR, 1, 1))).days, 0)
        day, km = following, km + km_day * (following - day).days
        if day.year >= YEAR - 3:
            readings[day] = km
    return admitted, readings, true_km


def spoil(readings, chance):
    days = list(readings)
    at, fault = chance.choice(days), chance.choice(["high", "low", "new meter"])
    if fault == "new meter" and len(days) > 1:
        # One that is replaced before the first reading leaves no trace.
        at = max(at, days[1])
        replaced_at_km = chance.uniform(readings[days[days.index(at) - 1]], readings[at])
        return {day: km - replaced_at_km * (day >= at) for day, km in readings.items()}
    return readings | {at: readings[at] * (10 if fault == "high" else 0.1)}


def test_faulty_readings_hardly_move_the_total_or_the_car(project):
    chance, cars, truth, faulty = random.Random(2011), {}, {}, []
    for plate in map(str, range(100_000, 100_000 + CARS)):
        admitted, readings, truth[plate] = simulate(chance)
        if chance.random() < FAULTY_SHARE:
            readings = spoil(readings, chance)
            faulty.append(plate)
        cars[plate] = a_car(
            first_admission=str(admitted), readings={str(day): round(km) for day, km in readings.items()}
        )
    km = {plate: car["km"] for plate, car in by_plate(give_cars(project, YEAR, cars).run("co2", YEAR)).items()}
    assert sum(km.values()) == pytest.approx(sum(truth.values()), rel=0.002)
    assert sum(abs(km[plate] / truth[plate] - 1) <= 0.05 for plate in faulty) / len(faulty) >= 0.97
    assert max(abs(km[plate] / truth[plate] - 1) for plate in truth.keys() - set(faulty)) < 0.02
