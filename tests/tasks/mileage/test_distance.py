"""Kilometres from readings. A sound car here has driven 10 km a day since 1 January 2005."""

from datetime import date

import pytest

from tests.cars import a_car, by_plate, give_cars
from tests.jobs import Project


def km_on(day, km_day=10):
    return (date.fromisoformat(day) - date(2005, 1, 1)).days * km_day


def car(readings, **vehicle):
    return a_car(readings=readings, **{"first_admission": "2005-01-01"} | vehicle)


SOUND = {f"{year}-07-01": km_on(f"{year}-07-01") for year in range(2008, 2014)}
MID = "2011-07-01"
CASES = {
    "two rates share the year": (
        car({"2010-07-01": 20_000, MID: 20_000 + 365 * 10, "2012-07-01": 23_650 + 366 * 20}),
        (181 * 10 + 184 * 20, "odometer"),
    ),
    "a car stands at zero on its admission": (
        car({"2012-07-01": 366 * 50}, first_admission=MID),
        (184 * 50, "odometer"),
    ),
    "an import counts from its registration": (
        car(SOUND, first_registration_nl="2011-12-02"),
        (300, "odometer"),
    ),
    "a spike is dropped": (car(SOUND | {MID: SOUND[MID] * 10}), (3650, "odometer")),
    "a dip is dropped": (car(SOUND | {MID: SOUND[MID] // 10}), (3650, "odometer")),
    "after a new meter the series goes on": (
        car({day: km - 23_000 * (day >= MID) for day, km in SOUND.items()}),
        (3650, "odometer"),
    ),
    "an implausible jump takes the nearest rate": (
        car({day: km + 500_000 * (day >= MID) for day, km in SOUND.items()}),
        (3650, "odometer"),
    ),
    "one reading of a day counts": (
        car([*SOUND.items(), (MID, SOUND[MID]), (MID, SOUND[MID] - 3)]),
        (3650, "odometer"),
    ),
    "two zeros in a row are no readings": (car(SOUND | {MID: 0, "2012-07-01": 0}), (3650, "odometer")),
    "a delivery reading is not extrapolated": (
        car({"2008-03-08": 7}, first_admission="2008-03-01"),
        (365 * 30, "class_mean"),
    ),
    "the last rate goes on": (
        car({"2008-01-01": 50_000, "2009-01-01": 50_000 + 366 * 7}),
        (365 * 7, "extrapolated"),
    ),
    "but for four years at most": (car({"2007-02-01": km_on("2007-02-01")}), (310, "extrapolated")),
    "after that the car is laid up": (car({"2006-01-01": 3650}), (0, "extrapolated")),
    "an export counts up to its last reading": (car({MID: SOUND[MID]}, exported="Ja"), (1810, "odometer")),
    "the first of a class": (
        car({"2012-01-01": 1461 * 20}, first_admission="2008-01-01"),
        (7300, "odometer"),
    ),
    "the second of a class": (
        car({"2012-01-01": 1461 * 40}, first_admission="2008-01-01"),
        (14_600, "odometer"),
    ),
    "no readings take the class's rate for the days in use": (
        car({}, first_admission="2008-05-05", first_registration_nl="2011-12-22"),
        (10 * 30, "class_mean"),
    ),
}
PLATES = {name: f"CAR{number:03}" for number, name in enumerate(CASES)}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    cars = {PLATES[name]: case[0] for name, case in CASES.items()} | {"EXPORT": car({}, exported="Ja")}
    return give_cars(Project(tmp_path_factory.mktemp("distance")), 2011, cars).run("co2", 2011)


@pytest.mark.parametrize("rule", CASES)
def test_rule(rule, stored):
    found = by_plate(stored)[PLATES[rule]]
    assert (found["km"], found["km_basis"]) == pytest.approx(CASES[rule][1])


def test_an_export_without_readings_is_out_of_scope(stored):
    assert "EXPORT" not in by_plate(stored)


def test_dropped_readings_are_stored_with_their_reason(stored):
    dropped = stored.table("readings").filter(kept=False).remove(reading_km=0).sort("plate")
    assert dropped.select("date", "reason").rows() == [(date(2011, 7, 1), why) for why in ("spike", "dip", "same_day")]
