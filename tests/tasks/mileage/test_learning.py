"""The method against the simulator's truth. `make accuracy` does this at full size."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from benchmarks.accuracy import run_trial, trials
from uitstoot.tasks.demo.fleet import make_fleet
from uitstoot.tasks.demo.scenario import Scenario, realistic
from uitstoot.tasks.mileage.backtest import AGE_BANDS
from uitstoot.tasks.mileage.period import find_period

CARS, TRIALS = 8_000, trials(7)


def give_fleet(project, scenario, year, cars=CARS):
    fleet = make_fleet(range(cars), scenario, range(year, year + 1))
    project.give(vehicles=fleet.vehicles, fuels=fleet.fuels, odometer=fleet.odometer)
    return fleet


@pytest.mark.parametrize(
    "name",
    [
        "2020, extract of March 2021",
        "2020, extract of January 2025",
        "Readings from 1 January on; no leavers, imports or faults",
        "Serviced every 20,000 km, with `mileage`",
        "Exports unmarked too",
    ],
)
def test_a_real_fleet_comes_out_right(name):
    outcome = run_trial(TRIALS[name], CARS)
    assert abs(outcome.error()) < 0.02
    assert max(abs(outcome.error(ages)) for ages in AGE_BANDS.values()) < 0.08
    assert outcome.interval_holds
    assert outcome.warnings == []
    assert outcome.figures["visits_per_km"] == pytest.approx(("20,000 km" in name) / 20_000, rel=0.15)


@pytest.mark.parametrize(
    ("name", "cars", "warning"),
    [
        ("Margins: 60 cars, undated leavers, readings from 2022", 60, "never read, although an inspection was due"),
        ("Margins: 300 cars, all with a fault", 100, "readings are faulty"),
        ("Margins: 2,000 cars, new electric ones never read", 300, "no usable readings: electric"),
    ],
)
def test_what_the_readings_cannot_show_is_named(name, cars, warning):
    assert warning in " ".join(run_trial(replace(TRIALS[name], cars=cars), CARS).warnings)


def test_fuel_cards_with_their_faults_come_out_right():
    trial = TRIALS["Logs: 77 fuel cards"]
    outcome = run_trial(replace(trial, scenario=replace(trial.scenario, laid_up=False)), CARS)
    assert abs(outcome.error()) < 0.02
    assert outcome.interval_holds
    assert outcome.faulty_within_5_percent > 0.85


def test_a_short_extract_does_not_bring_long_gone_cars_back():
    assert abs(run_trial(TRIALS["Readings from 1 January on; all ingredients"], CARS).error()) < 0.06


def test_the_curves_are_the_fleets_own(project):
    """This fleet does not slow down with age, whatever CBS's curve says, and it dips by 18% in 2020."""
    give_fleet(project, Scenario(date(2024, 3, 1), cars_only=True, garage="time", dip=True), 2020, 2_000)
    stored = project.run("co2", 2020)
    km_year = dict(stored.table("km_by_age").select("age", "km_year").rows())
    index = dict(stored.table("km_by_quarter").group_by("year").agg(pl.mean("index")).rows())
    # Age and a steady trend over the years cannot be told apart, so one car is followed through both.
    assert km_year[15] * index[2019] / (km_year[5] * index[2009]) == pytest.approx(1, abs=0.02)
    assert km_year[11] * index[2020] / (km_year[10] * index[2019]) == pytest.approx(0.82, abs=0.015)
    assert stored.manifest.figures["kilometres"]["curves"] == "readings"


def test_cars_that_the_extract_lacks_are_not_taken_for_scrapped(project):
    fleet = give_fleet(project, realistic(date(2024, 3, 1), cars_only=True, since=date(2014, 1, 1)), 2023)
    left_out = fleet.vehicles["kenteken"].sample(fraction=0.3, seed=1)
    plate = fleet.odometer.columns[0]
    project.give(odometer=fleet.odometer.filter(~pl.col(plate).is_in(left_out.implode())))
    found = project.run("co2", 2023).manifest.figures["kilometres"]
    assert found["unread_taken_as_missing"] == pytest.approx(0.3, abs=0.07)
    assert found["km"] == pytest.approx(fleet.truth["km"].sum(), rel=0.04)


def test_an_extract_that_lacks_inspections_warns(project):
    fleet = give_fleet(project, realistic(date(2024, 3, 1), cars_only=True, garage=None), 2023, 3_000)
    project.give(odometer=fleet.odometer.sample(fraction=0.8, seed=1))
    stored = project.run("co2", 2023)
    assert stored.manifest.figures["kilometres"]["inspections_without_reading"] == pytest.approx(0.2, abs=0.04)
    assert "odometer seems to lack readings" in stored.manifest.warnings[0]


def test_leakage_gets_each_types_true_age_mix(project):
    fleet = give_fleet(project, realistic(date(2024, 3, 1), since=date(2015, 1, 1)), 2023)
    stored = project.give(traffic="year,km_mln\n2023,1000").run("leakage", 2023)
    served = stored.manifest.figures["age_mix"]["register"]
    assert {"passenger_car", "van"} <= set(served)
    assert set(stored.table("km_by_age")["vehicle_type"]) == set(served)
    truth = fleet.truth.filter(vehicle_type="passenger_car").group_by(build_year=2023 - pl.col("age")).agg(pl.sum("km"))
    project.give(traffic_by_age=truth.select("build_year", km_mln="km", year=2023, vehicle_type=pl.lit("car")))
    found, true = (
        one.filter(vehicle_type="passenger_car")["age_weight"].to_list()
        for one in (stored.table("activity"), project.run("leakage", 2023, age_mix="2006").table("activity"))
    )
    assert found == pytest.approx(true, rel=0.03)


def test_stray_dates_move_neither_end_of_an_extract():
    days = pl.Series([-9000, *(day for day in range(1000, 1400) for _ in range(20)), 9000, 20_000])
    found = find_period(days, days, None, 200)
    assert (found.first_day, found.last_day) == (1000, 1399)


def test_the_back_test_sees_what_the_method_could_not_know(project):
    """Two years before, the extract would have ended just ahead of the dip of 2020."""
    scenario = replace(TRIALS["Read at inspections only"].scenario, until=date(2022, 3, 1))
    give_fleet(project, scenario, 2022, 4_000)
    stored = project.run("co2", 2022)
    tested = stored.manifest.figures["kilometres"]["backtest"]
    assert (tested["year"], list(tested["error_by_age"])) == (2020, list(AGE_BANDS))
    assert tested["error"] == pytest.approx(1 / 0.82 - 1, abs=0.06)
    assert any("The back-test misses" in warning for warning in stored.manifest.warnings)
    assert stored.manifest.figures["kilometres"]["filled_error_share"] > 0.25


def test_constant_rates_with_faults():
    outcome = run_trial(TRIALS["Constant rates, with faults"], CARS)
    assert abs(outcome.error()) < 0.002
    assert outcome.faulty_within_5_percent >= 0.97


def test_a_deregistered_car_that_the_extract_lacks_is_not_taken_to_drive_little(project):
    scenario = realistic(date(2024, 3, 1), cars_only=True, since=date(2014, 1, 1), garage="distance", leavers="dated")
    fleet = give_fleet(project, scenario, 2023, 8_000)
    left_out = fleet.vehicles["kenteken"].sample(fraction=0.3, seed=1).implode()
    project.give(odometer=fleet.odometer.filter(~pl.first().is_in(left_out)))
    cars = project.run("co2", 2023).table("vehicles")
    gone = cars.filter(pl.col("deregistered").is_not_null(), pl.col("plate").is_in(left_out))
    # They were left out by lot, so their silence tells nothing about their driving.
    assert gone.height > 20
    assert gone["unread_ratio"].min() > 0.9
