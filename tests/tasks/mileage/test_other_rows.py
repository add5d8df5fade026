"""No car depends on rows that are not about it. These fleets are simulated apart from the product's generator."""

import random
from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import polars as pl
import pytest

from tests.cars import a_car, by_plate, give_cars
from uitstoot.tasks import api
from uitstoot.tasks.ingest.store import buckets
from uitstoot.tasks.stages.input_years import InputYears

YEAR, END, LATER = 2013, date(2013, 10, 1), date(2015, 9, 1)
# As docs/kilometres.md states it.
TOLERANCE = 0.05


class Vehicle:
    """Each month it drives up to a fifth more or less than is its habit. It is read about once a year."""

    def __init__(self, plate, chance, kind="passenger_car"):
        self.plate, self.kind = plate, kind
        self.admitted = date(2010, 1, 1) - timedelta(chance.randrange(3000))
        habit_km = chance.uniform(400, 2500)
        self.meter = [0, *accumulate(habit_km * chance.uniform(0.8, 1.2) for _ in range(200))]
        self.days = [self.admitted + timedelta(365 * age - chance.randrange(30)) for age in range(1, 16)]

    def km_on(self, day):
        return float(np.interp((day - self.admitted).days / 30, range(len(self.meter)), self.meter))

    def read(self, until=END, every=None):
        days = [date(2011, 1, 1) + timedelta(day) for day in range(0, 2000, every)] if every else self.days
        return [(self.plate, day, round(self.km_on(day))) for day in days if date(2008, 1, 1) < day <= until]

    @property
    def true_km(self):
        return self.km_on(date(YEAR + 1, 1, 1)) - self.km_on(date(YEAR, 1, 1))


def some(name, count, chance, kind="passenger_car"):
    return [Vehicle(f"{name}{number:04}", chance, kind) for number in range(count)]


def read(vehicles, **how):
    return [row for one in vehicles for row in one.read(**how)]


def inputs(vehicles, readings):
    rows = [(one.plate, one.kind, one.admitted) for one in vehicles]
    listed = pl.DataFrame(rows, ["plate", "vehicle_type", "first_admission"], orient="row")
    return {
        "vehicles": listed.with_columns(empty_mass_kg=1200),
        "fuels": listed.select("plate", fuel=pl.lit("petrol"), co2_nedc_g_km=120),
        "odometer": pl.DataFrame(readings, ["plate", "date", "reading"], orient="row"),
    }


def km_of(vehicles, readings):
    return dict(api.co2(YEAR, national=False, **inputs(vehicles, readings)).tables["vehicles"]["plate", "km"].rows())


@pytest.mark.parametrize(("seed", "count"), [(1, 40), (2, 230)])
def test_more_vehicles_or_sound_readings_never_move_a_car_from_its_truth(seed, count):
    chance = random.Random(seed)
    cars, others, vans = some("CA", count, chance), some("OT", count // 8, chance), some("VA", 300, chance, "van")
    few, readings = chance.sample(cars, count // 8), read(cars)
    before = km_of(cars, readings)
    additions = {
        "other cars, read weekly and for longer": (others, read(others, until=LATER, every=7)),
        "a later file for a few": ([], read(few, until=LATER)),
        "monthly readings of half": ([], read(cars[::2], every=30)),
    }
    if count > 200:
        # A fleet that is learnt from takes longer, so it gets them all at once.
        additions = {"all": (others, [row for _, more in additions.values() for row in more])}
    assert km_of(cars + vans, readings + read(vans, until=LATER)) == before
    for name, (vehicles, more) in additions.items():
        after = km_of(cars + vehicles, readings + more)
        away = [(abs(after[c.plate] - c.true_km) - abs(before[c.plate] - c.true_km)) / c.true_km for c in cars]
        assert max(away) < TOLERANCE, name


def test_status_and_leakage_go_by_each_types_own_readings(project):
    chance = random.Random(3)
    cars, vans = some("CA", 30, chance), some("VA", 60, chance, "van")
    project.give(**inputs(cars + vans, read(cars) + read(vans, until=LATER)))
    last = max(day for _, day, _ in read(cars))
    prediction = InputYears(project.settings(), quickly=True).predict("co2", YEAR)
    assert (prediction.covered, str(last) in prediction.why) == (False, True)
    project.give(traffic=[{"year": YEAR, "vehicle_type": kind, "km_mln": 1} for kind in ("passenger_car", "van")])
    facts = project.run("leakage", YEAR, age_mix="register").manifest.figures["kilometres"]
    assert (facts["passenger_car"]["readings_until"], facts["van"]["readings_until"][:4]) == (str(last), "2015")


def test_trailers_do_not_shrink_the_sample(monkeypatch):
    monkeypatch.setattr(buckets, "SAMPLE_VEHICLES", 300)
    chance = random.Random(4)
    cars, trailers = some("PSEUDONYM", 220, chance), some("TR", 1000, chance, "Aanhangwagen")
    found = api.co2(YEAR, national=False, **inputs(cars + trailers, read(cars))).figures["kilometres"]
    assert found["curves_fitted_on"] == 220


def test_a_weight_counts_in_what_is_learnt_and_in_the_margin(project):
    def driving(km_year, weight):
        readings = {f"{year}-01-01": km_year * (year - 2010) for year in range(2011, 2015)}
        return a_car(readings=readings, weight=weight)

    cars = {f"FAST{n}": driving(30_000, 3) for n in range(110)} | {f"SLOW{n}": driving(10_000, 1) for n in range(110)}
    unread = {f"NONE{n}": a_car(readings={}, deregistered="2020-01-01", weight=1 + 999 * (n == 0)) for n in range(9)}
    stored = give_cars(project, YEAR, cars | unread).run("co2", YEAR)
    assert by_plate(stored)["NONE0"]["km"] == pytest.approx((3 * 30_000 + 10_000) / 4, rel=0.02)
    # Nearly all that is filled in rests on one car, which scatters by 60%, and by weight most of its group is unread.
    assert stored.manifest.figures["kilometres"]["filled_error_share"] == pytest.approx(
        np.hypot(1.96 * 0.6, 0.5), rel=0.03
    )
