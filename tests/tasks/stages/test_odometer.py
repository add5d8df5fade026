"""A further year takes the cleaned readings and the lessons from the store."""

import shutil
import struct
from collections import Counter
from datetime import date

import pytest

from tests.cars import a_car, by_plate, give_cars
from tests.projects import Project
from tests.tasks.ingest.store.test_extracts import flip
from uitstoot.schemas.errors import TransientError
from uitstoot.tasks.ingest import parameters
from uitstoot.tasks.mileage import driving
from uitstoot.tasks.stages import register_ages
from uitstoot.tasks.stages.co2.register import CleanedCars

READINGS = {"2011-01-01": 12_000, "2012-01-01": 22_000, "2013-01-01": 31_000}


@pytest.fixture
def done(monkeypatch):
    calls, clean, learn = Counter(), CleanedCars._clean, driving.learn_habits
    monkeypatch.setattr(CleanedCars, "_clean", lambda *args: calls.update(["clean"]) or clean(*args))
    monkeypatch.setattr(driving, "learn_habits", lambda *args: calls.update(["learn"]) or learn(*args))
    return calls


def test_a_further_year_is_what_it_would_be_alone(demo, project, done):
    alone = Project(project.folder / "alone")
    for one in (project, alone):
        shutil.copytree(demo.data, one.data, dirs_exist_ok=True)
    project.run("co2", 2005)
    done.clear()
    further = project.run("co2", 2006)
    assert not done
    first = alone.run("co2", 2006)
    assert set(done) == {"clean", "learn"}
    assert further.manifest.outputs == first.manifest.outputs
    assert further.manifest.figures == first.manifest.figures


def test_whatever_decides_the_cleaning_makes_it_run_again(project, done):
    give_cars(project, 2011, {"A": a_car(readings=READINGS)})

    def kept(**settings):
        return project.run("co2", 2012, **settings).table("readings").filter("kept", reason="sound")["reading_km"].max()

    assert (kept(), kept(), done["clean"]) == (31_000, 31_000, 1)
    assert kept(readings_until=date(2012, 6, 1)) == 22_000
    assert kept(odometer_unit="mi") == pytest.approx(31_000 * 1.609344)
    project.give(mileage="year,fuel,age_from,mean_km\n2012,petrol,0,10000\n")
    assert (kept(), done["clean"]) == (31_000, 4)
    assert (kept(decimal="comma"), done["clean"]) == (31_000, 5)
    project.change_parameter("mileage_constants", "max_km_day,600", "max_km_day,1")
    assert kept() is None


def test_a_parameter_that_changes_during_a_run_leaves_nothing_behind(project, monkeypatch):
    def limit(km_day):
        project.change_parameter("mileage_constants", "max_km_day,600", f"max_km_day,{km_day}")

    give_cars(project, 2011, {"A": a_car(readings=READINGS)})
    limit(600)
    read = parameters.read_parameters
    with monkeypatch.context() as patch, pytest.raises(TransientError, match="changed while it was read"):
        patch.setattr(parameters, "read_parameters", lambda *args: limit(10) or read(*args))
        project.run("co2", 2011)
    limit(600)
    assert by_plate(project.run("co2", 2011))["A"]["km"] == 10_000


def test_leakage_cleans_once_too(project, monkeypatch):
    project.give(traffic=[{"year": year, "vehicle_type": "passenger_car", "km_mln": 1000} for year in (2011, 2012)])
    give_cars(project, 2011, {"A": a_car(readings=READINGS)}).run("leakage", 2011, age_mix="register")
    monkeypatch.setattr(register_ages, "_clean", lambda *_: pytest.fail("cleaned again"))
    assert project.run("leakage", 2012, age_mix="register").manifest.inputs["odometer"].counts.accepted == 3


@pytest.mark.parametrize(
    ("file", "found", "again"),
    [("*-kept.arrow", struct.pack("<d", 22_000)[5:], "clean"), ("passenger_car-*.json", b'25, "change', "learn")],
)
def test_what_is_damaged_is_made_again(project, done, file, found, again):
    give_cars(project, 2011, {"A": a_car(readings=READINGS)}).run("co2", 2011)
    flip(next(project.outputs.glob(f".store/co2-*/{file}")), found)
    done.clear()
    assert by_plate(project.run("co2", 2011))["A"]["km"] == 10_000
    assert list(done) == [again]
