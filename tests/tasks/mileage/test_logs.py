"""Frequent readings. A sound car here drives 40 km a day, and shows 100,000 km on 1 January 2022."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

from tests.cars import a_car, by_plate, give_cars
from tests.projects import Project
from uitstoot.tasks.review.explain.kilometres import kilometre_steps, reading_sections

REAL_LOG = Path(__file__).parents[4] / "shared" / "real" / "odometer" / "one_car_fuel_log_in_miles.csv"
START, YEAR_KM = date(2022, 1, 1), 365 * 40
# The days from START on which 2023 starts and ends, and on which the extract is taken.
NEW_YEAR, YEAR_END, LAST = 365, 730, 784


def sound(day):
    return 100_000 + 40 * day


def log(shown=sound, every=7, days=None, admitted="2015-03-01"):
    days = days or range(0, LAST + 1, every)
    return a_car(first_admission=admitted, readings=[(str(START + timedelta(day)), shown(day)) for day in days])


def between(first, last, shown):
    return lambda day: shown(day) if first <= day <= last else sound(day)


def swapped(km):
    digits = str(km)
    return int(digits[:2] + digits[3] + digits[2] + digits[4:])


CASES = {
    **{f"read every {days} days": (log(every=days), YEAR_KM) for days in (1, 7, 28, 56, 98)},
    "yearly, then weekly": (log(days=[-730, -365, 0, 365, *range(504, LAST + 1, 7)]), YEAR_KM),
    "a digit too many at New Year": (log(between(364, 364, lambda day: sound(day) * 10)), YEAR_KM),
    "a digit dropped at New Year": (log(between(728, 728, lambda day: sound(day) // 10)), YEAR_KM),
    "digits swapped": (log(between(728, 728, lambda day: swapped(sound(day)))), YEAR_KM),
    "a wrong last reading": (log(between(LAST, LAST, lambda day: sound(day) + 18_000)), YEAR_KM),
    "zeros": (log(lambda day: sound(day) * (day % 35 != 14)), YEAR_KM),
    **{
        f"a meter {offset:+} km for {weeks} weeks": (
            log(between(700, 700 + 7 * weeks, lambda day, offset=offset: sound(day) + offset)),
            YEAR_KM,
        )
        for offset in (-80_000, -3000, 3000, 80_000)
        for weeks in (5, 9)
    },
    "another meter for ten months": (log(between(300, 600, lambda day: 300_000 + 90 * day)), YEAR_KM),
    "a shared card": (log(lambda day: 20_000 + 70 * day if day % 21 == 7 else sound(day)), YEAR_KM),
    "one reading typed again and again": (log(between(250, 500, lambda _: sound(245))), YEAR_KM),
    "a new meter": (log(between(500, LAST, lambda day: 40 * (day - 500))), YEAR_KM),
    "a long trip": (log(lambda day: sound(day) + 4500 * (day > 550)), YEAR_KM + 4500),
    "standing still": (log(between(400, LAST, lambda day: sound(max(400, day - 200)))), YEAR_KM - 200 * 40),
    "standing still unread": (
        log(lambda day: sound(day - 196 * (day > 400)), days=[*range(0, 400, 7), *range(602, LAST + 1, 7)]),
        YEAR_KM - 196 * 40,
    ),
}
PLATES = {name: f"CAR{number:03}" for number, name in enumerate(CASES)}
TWICE_A_DAY = log(lambda day: sound(day) + 900 * (day > 728))
TWICE_A_DAY["readings"].append((str(START + timedelta(728)), sound(728) + 40 + 900))
STOPS_EARLY = log(days=range(547))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("logs"))
    (project.parameters / "mileage_age_curve.csv").write_text("age,km_year,unit,basis,source\n1,10000,km,estimated,a\n")
    cars = {PLATES[name]: car for name, (car, _) in CASES.items()} | {"TWICE": TWICE_A_DAY, "STOPS": STOPS_EARLY}
    return give_cars(project, 2023, cars).run("co2", 2023)


@pytest.mark.parametrize("rule", CASES)
def test_a_log_gives_what_the_cars_own_meter_shows(rule, stored):
    assert by_plate(stored)[PLATES[rule]]["km"] == pytest.approx(CASES[rule][1], rel=0.002)


def test_a_trip_and_standing_still_lose_no_reading(stored):
    plates = [PLATES[name] for name in ("a long trip", "standing still", "standing still unread")]
    assert set(stored.table("readings").filter(pl.col("plate").is_in(plates))["reason"]) == {"sound"}


def test_what_is_driven_between_two_readings_of_a_day_stays_on_that_day(stored):
    assert by_plate(stored)["TWICE"]["km"] == pytest.approx(YEAR_KM + 900)
    assert stored.table("readings").filter(plate="TWICE", date=date(2023, 12, 30))["kept"].to_list() == [True, True]


def test_explain_shows_the_whole_level_of_a_daily_log(stored):
    car, readings = by_plate(stored)["STOPS"], stored.table("readings").filter(plate="STOPS")
    rows = reading_sections(readings, car)[1].rows
    assert {row[3] for row in rows} == {f"{40 * 365.25 / 10_000:.3f}"}
    assert sum(int(row[4].rstrip("%")) for row in rows) == pytest.approx(100, abs=3)
    assert kilometre_steps(car, readings)[0][2] == "the weighted mean above"


def test_a_car_that_was_read_monthly_until_july_drives_on_and_is_named(project):
    months = [(date(2022 + month // 12, month % 12 + 1, 1) - START).days for month in range(25)]
    cars = {name: log(lambda day: 20 * day, days=months, admitted="2022-01-01") for name in ("B", "C")}
    cars["A"] = log(lambda day: 100 * day, days=months[:19], admitted="2022-01-01")
    stored = give_cars(project, 2023, cars).run("co2", 2023)
    assert by_plate(stored)["A"]["km"] == pytest.approx(36_500, rel=0.02)
    assert "logs_incomplete" in {note.code for note in stored.manifest.notes}
    assert stored.manifest.figures["kilometres"]["low_km"] < 18_100 + 2 * 7300


def test_where_logs_end_for_good_a_silent_car_has_left(project):
    cars = {f"STAYS{n}": log(days=range(-700, LAST + 1, 14)) for n in range(9)}
    cars |= {f"SOLD{n}": log(days=range(-700, -400 + 120 * n, 14)) for n in range(6)}
    stored = give_cars(project, 2023, cars | {"LAST": log(days=range(-700, 561, 14))}).run("co2", 2023)
    assert by_plate(stored)["LAST"]["km"] == pytest.approx((560 - NEW_YEAR) * 40, rel=0.002)
    assert "logs_end_for_good" in {note.code for note in stored.manifest.notes}


def test_a_holiday_and_a_second_meter_after_a_pause(project):
    days = sorted({*range(365, 730, 14), 564, 565, 578, 579, 730})
    holiday = log(lambda day: 60_000 + 30 * (day - 365) + 920 * ((day >= 565) + (day >= 579)), days=days)
    days = [*range(365, 501, 15), 625, 635, 645, 655, *range(670, 731, 15)]
    second = log(lambda day: 60_000 + 30 * (day - 625) if 625 <= day <= 655 else 8000 + 10 * (day - 365), days=days)
    found = by_plate(give_cars(project, 2023, {"AWAY": holiday, "SECOND": second}).run("co2", 2023))
    assert (found["AWAY"]["km"], found["SECOND"]["km"]) == pytest.approx((12_790, 3650))


@pytest.mark.skipif(not REAL_LOG.exists(), reason="needs ../shared")
def test_a_real_fuel_log(project):
    """The truth is by straight lines between the readings."""
    car = a_car(first_admission="2012-01-01", readings=pl.read_csv(REAL_LOG).rows())
    give_cars(project, 2015, {"A": car})
    for year, true_km in {2015: 15_715, 2019: 13_664, 2020: 9_890, 2022: 10_538}.items():
        assert by_plate(project.run("co2", year, odometer_unit="mi"))["A"]["km"] == pytest.approx(true_km, rel=0.01)
