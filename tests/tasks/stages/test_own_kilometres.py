"""A diesel of 2011 at 100 g/km emits 144.6 g/km (CBS and TNO, 2014, step 3)."""

from datetime import date

import pytest

from tests.cars import by_plate, counts_of, total
from uitstoot.schemas.errors import NoInputError
from uitstoot.tasks import api
from uitstoot.tasks.review.explain.total import explain_total
from uitstoot.tasks.review.report.page import _card
from uitstoot.tasks.stages.latest_year import choose_latest

VEHICLES = """plate,vehicle_type,empty_mass_kg,first_admission,exported,weight
AA11AA,passenger_car,1300,2011,no,5
BB22BB,passenger_car,1300,2011,yes,5
CC33CC,passenger_car,1300,2011,no,5
DD44DD,passenger_car,1300,2011,no,5
VB11AA,van,1900,2011,no,5"""
FUELS = "plate,fuel,co2_nedc_g_km\n" + "\n".join(f"{line[:6]},diesel,100" for line in VEHICLES.splitlines()[1:])
KILOMETRES = """kenteken;jaar;km;weight
AA11AA;2011;10.000;40
aa-11-aa;2011;10.000;40
BB22BB;2011;30.000;
CC33CC;2011;1.000;1
CC33CC;2011;2.000;1
CC33CC;2012;1.000;1
VB11AA;2011;50.000;1
ZZ99ZZ;2011;50.000;1"""


def notes_of(stored):
    return {note.code: note.text for note in stored.manifest.notes}


def test_each_row_of_kilometres_is_accounted_for_and_its_weight_prevails(project):
    project.give(vehicles=VEHICLES, fuels=FUELS, kilometres=KILOMETRES)
    stored = project.run("co2", 2011, max_rejected=0.5, buckets=2)
    found = {plate: (car["km"], car["weight"], car["km_basis"]) for plate, car in by_plate(stored).items()}
    assert found == {"AA11AA": (10_000, 40, "kilometres"), "BB22BB": (30_000, 5, "kilometres")}
    assert by_plate(stored)["AA11AA"]["first_admission"] == date(2011, 7, 1)
    assert total(stored, "fleet", "co2_kg") == pytest.approx(550_000 * 0.1446)
    assert (counts_of(stored, "kilometres"), counts_of(stored, "vehicles")) == ((2, 1, 3, 2), (2, 0, 3, 0))
    assert {"bare_year", "weights_overruled", "kilometres_of_unknown", "without_kilometres"} <= notes_of(stored).keys()
    headlines = {one["label"]: one["value"] for one in stored.manifest.figures["headlines"]}
    assert (headlines["cars"], headlines["cars in the sample"]) == (45, 2)
    assert list(choose_latest(["co2"], project.settings(), 2020).flows_by_year) == [2012]
    with pytest.raises(NoInputError, match="kilometres has no rows for 2013"):
        project.run("co2", 2013)


def test_a_cars_own_figure_goes_before_its_readings_and_moves_no_other_car(project):
    readings = "".join(f"{plate},2012-01-01,5000\n{plate},2013-01-01,13000\n" for plate in ("AA11AA", "CC33CC"))
    project.give(
        vehicles=VEHICLES, fuels=FUELS, kilometres="plate,km\nAA11AA,90000", odometer=f"plate,date,reading\n{readings}"
    )
    declared = {"kilometres": {"year": 2012}}
    cars = api.co2(2012, data=project.data, read=declared).tables["vehicles"]
    found = {plate: (km, basis) for plate, km, basis in cars.select("plate", "km", "km_basis").rows()}
    assert (found["AA11AA"], found["CC33CC"]) == ((90_000, "kilometres"), (8_000, "odometer"))

    (project.data / "odometer.csv").unlink()
    project.give(mileage="year,fuel,age_from,age_to,mean_km\n2012,diesel,0,,20000")
    assert by_plate(project.run("co2", 2012, read=declared))["DD44DD"]["km"] == pytest.approx(20_000)


def test_without_national_all_that_is_shown_goes_with_the_cars_own_co2(project):
    vehicles = VEHICLES.replace(",5", ",1")
    project.give(vehicles=vehicles, fuels=FUELS, kilometres="plate,year,km\nAA11AA,2011,10000")
    project.give(mileage="year,fuel,age_from,age_to,mean_km\n2011,diesel,0,,20000")
    stored, own_kg = project.run("co2", 2011), 50_000 * 0.1446
    headlines = {one["label"].strip(): one["value"] for one in stored.manifest.figures["headlines"]}
    assert next(iter(headlines.items())) == ("CO₂ of these cars", pytest.approx(own_kg))
    assert headlines["fuel"] == pytest.approx(own_kg / 2.658)
    assert [headlines[name] for name in ("with kilometres filled in", "van", "passenger car")] == [2, 1, 1]
    assert "van (1)" in notes_of(stored)["vehicles_left_out"]
    assert total(stored) < 0.95 * own_kg
    assert explain_total(stored, None, None)[0].rows[-1][-1] == "7,230"

    intervals = project.run("uncertainty", 2011)
    low = intervals.manifest.figures["headlines"][0]["value"]
    assert low / own_kg == pytest.approx(total(intervals, "totals", "low_kg") / total(stored), rel=0.02)
    card = _card(project.delivery.selection([2011]), stored)
    assert (card["kg"], card["interval"]["low_kg"]) == (pytest.approx(own_kg), low)
