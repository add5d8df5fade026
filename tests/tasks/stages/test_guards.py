"""A result that its inputs cannot support fails, and one that they barely support warns."""

import polars as pl
import pytest

from tests.cars import a_car, give_cars
from uitstoot.schemas.errors import InputError
from uitstoot.tasks import api
from uitstoot.tasks.demo import examples
from uitstoot.tasks.stages.run_warnings import outdated_sources

MILEAGE = "year,fuel,age_from,mean_km\n{},petrol,0,{}\n"


def warned(stored):
    return " ".join(note.text for note in stored.manifest.warnings_of_run)


def test_a_later_day_for_the_extract_makes_old_readings_no_newer(project):
    give_cars(project, 2011, {"A": a_car()})
    with pytest.raises(InputError, match="the readings end on 2012-01-01, too long before 2025"):
        project.run("co2", 2025, readings_until="2026-01-01")


def test_a_fleet_in_which_every_car_has_stopped_fails(project):
    give_cars(project, 2010, {"A": a_car(first_admission="2000-01-01", readings={"2011-02-01": 90_000})})
    with pytest.raises(InputError, match="every car had stopped before 2013"):
        project.run("co2", 2013, readings_until="2020-01-01")


def test_tables_without_kilometres_fail(project):
    give_cars(project, 2011, {"A": a_car(readings={})})
    project.give(mileage=MILEAGE.format(2011, 0), traffic="year,km_mln\n2011,0\n")
    for flow, problem in (("co2", "gives no car any kilometres"), ("leakage", "hold no kilometres")):
        with pytest.raises(InputError, match=problem):
            project.run(flow, 2011)


@pytest.mark.parametrize(
    ("table_year", "readings", "warns"), [(2021, {}, False), (2020, {}, True), (2010, None, False)]
)
def test_old_means_warn_where_they_decide_the_kilometres(project, table_year, readings, warns):
    give_cars(project, 2023, {"A": a_car(readings=readings)}).give(mileage=MILEAGE.format(table_year, 9000))
    made = project.run("co2", 2023).manifest
    assert f"its means of {table_year} were used" in " ".join(made.warnings if warns else made.assumptions)


def test_old_locators_warn(project):
    project.give(locators="year,region,locator,value\n1990,A,waterway_tonne_km,1\n").run("spills", 2006)
    assert "its values of 1990 were used. That is 16 years off" in warned(project.run("spatial", 2006))


@pytest.mark.parametrize(
    ("year", "expected"),
    [(2016, "newest cars in vehicles are of 2015"), (2015, None), (2014, None), (2010, "were scrapped since")],
)
def test_a_register_of_another_time_warns(project, year, expected):
    cars = {f"car {n}": a_car(first_admission=f"{2006 + n % 10}-{1 + n % 11:02}-01", readings={}) for n in range(220)}
    give_cars(project, year, cars).give(mileage=MILEAGE.format(year, 9000))
    warnings = [text for text in project.run("co2", year, national=True).manifest.warnings if "vehicles" in text]
    assert [expected in text for text in warnings] == [True] * bool(expected)


# At 10 mg of oil a kilometre.
@pytest.mark.parametrize(("km_mln", "expected"), [(8_460_000, "84,600 t is above"), (130, "1.3 t is below")])
def test_a_total_far_from_the_countrys_warns_with_no_year_before(project, km_mln, expected):
    project.give(traffic=f"year,km_mln\n2012,{km_mln}\n")
    assert expected in warned(project.run("leakage", 2012, national=True))
    assert expected in " ".join(api.leakage(2012, traffic=project.data / "traffic.csv").warnings)
    other = project.run("leakage", 2012, national=False).manifest
    assert (other.warnings, "this is no national total" in " ".join(other.assumptions)) == ([], True)


def test_the_ranges_are_parameters_and_hold_every_printed_year(project):
    for flow, year in (("spills", 1985), ("spills", 2000), ("leakage", 1990), ("leakage", 2006)):
        assert project.run(flow, year, national=True, edition="2008").manifest.warnings == []
    project.change_parameter("national_ranges", "spills,4100,", "spills,50000,")
    assert "41 t is below" in warned(project.run("spills", 2000, national=True))


def test_what_rests_on_a_partial_result_says_so(project):
    project.give(traffic="year,vehicle_type,km_mln\n2012,car,100000\n").run("leakage", 2012)
    assert "The result of leakage is partial, and so is this." in project.run("uncertainty", 2012).manifest.assumptions


def test_an_input_that_is_gone_does_not_give_way_to_the_reports_figures_in_silence(project):
    project.give(spills="year,spilled_kg\n2006,200000\n").run("spills", 2006)
    (project.data / "spills.csv").unlink()
    assert "rested on your spills, and does without" in warned(project.run("spills", 2006))


def test_a_source_that_is_behind_its_input_is_found(project):
    project.give(spills="year,spilled_kg\n2006,200000\n").run("spills", 2006, spill_profile="published")
    assert list(outdated_sources(2006, project.settings(), ["spills"])) == []
    project.give(spills="year,spilled_kg\n2006,400000\n")
    assert [(flow, note.code) for flow, _, note in outdated_sources(2006, project.settings(), ["spills"])] == [
        ("spills", "source_stale")
    ]


def test_factors_of_nothing_fail_and_those_in_a_wrong_unit_warn():
    given = examples.fleet_factors()
    with pytest.raises(InputError, match="every factor that the year rests on is 0"):
        api.factors(2005, fleet_factors=given.with_columns(factor_g_km=0.0))
    in_mg = given.with_columns(pl.col("factor_g_km") * 1000)
    assert "Check the unit of fleet_factors" in " ".join(api.factors(2005, fleet_factors=in_mg).warnings)
