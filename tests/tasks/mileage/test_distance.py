"""The rules for one car, on a level curve. A sound car here has driven 30 km a day since 1 January 2005."""

from datetime import date

import pytest

from tests.cars import a_car, by_plate, give_cars
from tests.projects import Project

LEVEL_CURVE = "age,km_year,unit,basis,source\n1,10957,km,estimated,a test\n"


def km_on(day):
    return (date.fromisoformat(day) - date(2005, 1, 1)).days * 30


def car(readings, **vehicle):
    return a_car(readings=readings, **{"first_admission": "2005-01-01"} | vehicle)


def changed(change, *days):
    return SOUND | {day: round(change(SOUND[day])) for day in days}


SOUND = {f"{year}-07-01": km_on(f"{year}-07-01") for year in range(2008, 2015)}
MID, NEXT, YEAR_KM = "2011-07-01", "2012-07-01", 365 * 30
FROM_MID = [day for day in SOUND if day >= MID]
BEFORE = {day: km for day, km in SOUND.items() if day < MID}
# Each gives its kilometres in 2011, and those of them that are filled in.
CASES = {
    "two rates share the year": (
        car({"2010-07-01": 60_000, MID: 60_000 + 365 * 30, NEXT: 70_950 + 366 * 45}),
        (181 * 30 + 184 * 45, 0),
    ),
    "a lifetime is filled in": (car({NEXT: 366 * 50}, first_admission=MID), (184 * 50, 184 * 50)),
    "a lifetime within the year is measured": (
        car({"2012-01-01": 9000}, first_admission=MID),
        (9000, 0),
    ),
    "an interval of years is filled in": (
        car({day: SOUND[day] for day in ("2009-07-01", "2013-07-01")}),
        (YEAR_KM, YEAR_KM),
    ),
    "an import counts from its registration": (car(SOUND, first_registration_nl="2011-12-02"), (900, 0)),
    "a spike is dropped": (car(changed(lambda km: km * 10, MID)), (YEAR_KM, 0)),
    "a dip is dropped": (car(changed(lambda km: km / 10, MID)), (YEAR_KM, 0)),
    "a reading in miles is dropped": (car(changed(lambda km: km / 1.609, MID)), (YEAR_KM, 0)),
    "two wrong readings in a row are dropped": (car(changed(lambda km: km * 10, MID, NEXT)), (YEAR_KM, YEAR_KM)),
    "after a new meter the series goes on": (car(changed(lambda km: km - 68_000, *FROM_MID)), (YEAR_KM, 181 * 30)),
    "an impossible jump takes the car's level": (
        car(changed(lambda km: km + 500_000, *FROM_MID)),
        (YEAR_KM, 181 * 30),
    ),
    "a meter replaced before the first reading loses its link to zero": (
        car({day: km - 80_000 for day, km in SOUND.items() if day >= NEXT}),
        (YEAR_KM, YEAR_KM),
    ),
    "a car that hardly drives keeps its readings": (car({day: km // 30 for day, km in SOUND.items()}), (365, 0)),
    "one reading of a day counts": (car([*SOUND.items(), (MID, SOUND[MID]), (MID, SOUND[MID] - 3)]), (YEAR_KM, 0)),
    "two zeros in a row are no readings": (car(SOUND | {MID: 0, NEXT: 0}), (YEAR_KM, YEAR_KM)),
    "a date after the extract is dropped": (car(SOUND | {"2041-07-01": SOUND[MID]}), (YEAR_KM, 0)),
    "a car that missed an inspection before the year has stopped": (
        car({"2007-01-01": km_on("2007-01-01")}, first_admission="1995-01-01"),
        (0, 0),
    ),
    "a misdated reading shows that the car drove on": (
        car(BEFORE | {"2041-07-01": SOUND[NEXT]}),
        (YEAR_KM, YEAR_KM),
    ),
    "two wrong readings at the end do not outvote the others": (
        car(
            {"2009-07-01": SOUND["2009-07-01"], "2010-07-01": SOUND["2010-07-01"]}
            | {day: SOUND[day] * 10 for day in (MID, NEXT)}
        ),
        (YEAR_KM, YEAR_KM),
    ),
    "a lay-up is no fault": (
        car({day: km - 1095 * 30 * (day > NEXT) for day, km in SOUND.items() if not "2010" < day < "2013"}),
        (366 * 30 * 365 / 1461, 366 * 30 * 365 / 1461),
    ),
    "a date of deregistration ends the year": (car(BEFORE, deregistered="2011-03-01"), (59 * 30, 59 * 30)),
    "a later one overrules missed inspections and the export flag": (
        car(BEFORE, deregistered="2014-01-01", exported="Ja"),
        (YEAR_KM, YEAR_KM),
    ),
}
PLATES = {name: f"CAR{number:03}" for number, name in enumerate(CASES)}
OTHERS = {
    "GONE": car(SOUND, deregistered="2010-12-31"),
    "LEFT": car({"2003-01-01": 90_000}, first_admission="1995-01-01", exported="Ja"),
    "LEAVES": car({day: km for day, km in SOUND.items() if day <= MID}, first_admission="1995-07-01"),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("distance"))
    (project.parameters / "mileage_age_curve.csv").write_text(LEVEL_CURVE)
    return give_cars(project, 2011, {PLATES[name]: case[0] for name, case in CASES.items()} | OTHERS).run("co2", 2011)


@pytest.mark.parametrize("rule", CASES)
def test_rule(rule, stored):
    found = by_plate(stored)[PLATES[rule]]
    assert (found["km"], found["filled_km"]) == pytest.approx(CASES[rule][1], abs=1)


def test_cars_that_left_before_the_year_are_out_of_scope(stored):
    assert {"GONE", "LEFT"}.isdisjoint(by_plate(stored))
    assert stored.manifest.inputs["vehicles"].counts.out_of_scope == 2


def test_a_car_that_misses_its_next_inspection_left_somewhere_before_it(stored):
    """It left within a year of 1 July, so it drove about three quarters of the half year after that."""
    assert by_plate(stored)["LEAVES"]["chance"] == pytest.approx(0.75, abs=0.05)


def test_dropped_readings_are_stored_with_their_reason(stored):
    dropped = stored.table("readings").filter(kept=False).remove(reading_km=0).sort("plate")
    assert dropped["reason"].to_list() == ["spike", "dip", "dip", "spike", "spike", "same_day", *["after_extract"] * 2]


def test_a_handful_of_cars_takes_the_published_figures_and_says_so(stored):
    facts = stored.manifest.figures["kilometres"]
    assert (facts["curves"], facts["leaving"], facts["backtest"]) == ("published", "published", None)
    assert facts["readings_until"] == "2014-07-01"
    assert stored.table("km_by_age").select("km_year", "km_basis").unique().rows() == [(10_957, "published")]
