"""Each fault alone, against the same fleet with none."""

from datetime import date
from functools import cache

import polars as pl
import pytest

from uitstoot.tasks.demo.fleet import make_fleet
from uitstoot.tasks.demo.scenario import FAULTS, Scenario

UNTIL = date(2024, 3, 1)


@cache
def fleet(*faults):
    scenario = Scenario(UNTIL, cars_only=True, garage="time", faults=frozenset(faults))
    return make_fleet(range(4000), scenario, range(2023, 2024))


def pairs(fault):
    """For each car whose readings changed, its true and shown readings in order."""
    both = fleet().odometer.join(fleet(fault).odometer, on=["kenteken", "datum"], how="left").sort("datum")
    changed = pl.col("tellerstand").ne_missing(pl.col("tellerstand_right")).any().over("kenteken")
    cars = both.filter(changed).group_by("kenteken").agg("tellerstand", "tellerstand_right")
    return {plate: list(zip(true, shown, strict=True)) for plate, true, shown in cars.rows()}


def wrong(series):
    return [(true, shown) for true, shown in series if true != shown]


@pytest.mark.parametrize("fault", FAULTS)
def test_the_truth_names_the_cars_that_show_a_fault_and_keeps_their_kilometres(fault):
    truth = fleet(fault).truth
    assert set(truth.filter("faulty", fault=fault)["plate"]) == set(pairs(fault))
    assert truth["km"].equals(fleet().truth["km"])
    # A meter rolls over only past 100,000 km.
    assert truth["faulty"].mean() == pytest.approx(0.03 if fault == "rollover" else 0.055, abs=0.012)


def test_miles_say_so():
    cars = pairs("miles")
    assert all(abs(true - shown * 1.609344) < 1.61 for series in cars.values() for true, shown in series)
    assert set(fleet("miles").odometer.filter(eenheid="mi")["kenteken"]) == set(cars)
    assert fleet().odometer.columns == ["kenteken", "datum", "tellerstand"]


def test_rounding_is_to_the_nearest_thousand():
    assert all(shown % 1000 == 0 and abs(true - shown) <= 500 for s in pairs("rounding").values() for true, shown in s)


def test_two_neighbouring_digits_are_swapped_once():
    for [(true, shown)] in map(wrong, pairs("swapped_digits").values()):
        text = str(true)
        assert shown in {int(text[:at] + text[at + 1] + text[at] + text[at + 2 :]) for at in range(len(text) - 1)}


def test_a_digit_slips_either_way():
    slips = [slip for [slip] in map(wrong, pairs("slipped_digit").values())]
    assert all(str(shown) in (f"{true}0", str(true)[:-1]) for true, shown in slips)
    assert {shown > true for true, shown in slips} == {True, False}


def test_two_readings_in_a_row_are_wrong_alike():
    for series in pairs("two_wrong").values():
        if len(series) > 1:
            first, second = wrong(series)
            assert series.index(second) == series.index(first) + 1
            assert first[1] / first[0] == pytest.approx(second[1] / second[0], rel=0.01)


def test_one_reading_is_dated_after_the_extract():
    future = fleet("future_date").odometer.filter(pl.col("datum") > UNTIL)
    moved = {plate: true for plate, series in pairs("future_date").items() for true, _ in wrong(series)}
    assert sorted(future.select("kenteken", "tellerstand").rows()) == sorted(moved.items())


@pytest.mark.parametrize("fault", ["rollback", "new_meter"])
def test_a_meter_that_is_set_back_stays_behind(fault):
    for series in pairs(fault).values():
        after = wrong(series)
        assert series[-len(after) :] == after
        [lost_km] = {true - shown for true, shown in after}
        before_km, struck_km = [(0, 0), *series][-len(after) - 1][0], after[0][0]
        least_km, most_km = (0.2 * struck_km - 1, 0.5 * struck_km) if fault == "rollback" else (before_km, struck_km)
        assert least_km <= lost_km <= most_km


def test_a_five_digit_meter_shows_the_last_five():
    assert all(shown == int(str(true)[-5:]) for series in pairs("rollover").values() for true, shown in series)


def test_a_misspelt_fault_is_refused():
    with pytest.raises(ValueError, match="Unknown faults: mile"):
        Scenario(UNTIL, faults=frozenset({"mile"}))
