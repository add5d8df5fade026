"""A result is stale only if something that it used has changed."""

import pytest

from tests.cars import a_car, give_cars
from tests.cbs_tables import ROADS, give_both
from uitstoot.tasks.stages.preparing import prepare_run

FACTORS = "".join(f"{{0}},car,,{road},nox,{{1}}\n" for road in ROADS)
# By input: its flow, its header, and a year's rows with one figure left open.
TABLES = {
    "traffic": ("leakage", "year,km_mln", "{},{}\n"),
    "traffic_by_age": ("leakage", "year,vehicle_type,build_year,km_mln", "{},car,2000,{}\n"),
    "spills": ("spills", "year,spilled_kg", "{},{}\n"),
    "fleet_factors": ("factors", "year,vehicle_type,fuel,road_type,substance,factor_g_km", FACTORS),
    "mileage": ("co2", "year,fuel,age_from,mean_km", "{},petrol,0,{}\n"),
    "territory": ("co2", "year,NLinNL,NLinBU,BUinNL", "{},{},1,1\n"),
    "official": ("co2", "year,co2", "{},{}\n"),
    "fuel_sold": ("co2", "year,fuel,sold_litres", "{},petrol,{}\n"),
    "locators": ("spatial", "year,region,locator,value", "{},Urk,waterway_tonne_km,{}\n"),
}


def why_stale(project, stored):
    run = prepare_run(stored.manifest.flow, stored.manifest.year, project.settings())
    return [cause.text for cause in run.why_stale(stored)]


@pytest.mark.parametrize("name", TABLES)
def test_another_years_rows_change_nothing_and_its_own_do(project, name):
    flow, header, rows = TABLES[name]

    def give(*years):
        return project.give(**{name: f"{header}\n" + "".join(rows.format(*pair) for pair in years)})

    give_cars(project, 2020, {"A": a_car(readings={})}).give(mileage="year,fuel,age_from,mean_km\n2020,petrol,0,9000")
    project.give(traffic="year,vehicle_type,km_mln\n2020,car,50", spills="year,spilled_kg\n2020,5").run("spills", 2020)
    stored = give((2019, 40), (2020, 50)).run(flow, 2020)
    assert why_stale(give((2023, 70), (2020, 50), (2019, 41)), stored) == []
    assert why_stale(give((2019, 40), (2020, 51)), stored) == [f"input {name} has changed"]
    assert why_stale(give((2019, 40), ("2020*", 50)), stored) == [f"input {name} has changed"]


def test_a_year_that_lends_its_shares_is_used_and_so_is_a_nearer_one(project):
    stored = give_both(project, (2016, 2017)).run("leakage", 2023)
    assert why_stale(give_both(project, (2015, 2017), years=(2023, 2024)), stored) == []
    assert why_stale(give_both(project, (2017, 2018)), stored) == ["input traffic has changed"]
    assert why_stale(
        give_both(project, (2016, 2017)).give(
            mileage="year,fuel,age_from,mean_km,total_km_mln\n2023,petrol,0,9,7\n2023,diesel,0,9,2"
        ),
        stored,
    ) == ["input mileage is new"]


def test_inputs_that_a_result_does_without_may_come_and_change(project):
    stored = project.run("leakage", 2006)
    give_cars(project, 2023, {"A": a_car()}).give(traffic="year,km_mln\n2023,5")
    assert why_stale(project, stored) == []
    assert why_stale(project.give(traffic="year,km_mln\n2006,5"), stored) == ["input traffic is new"]


def test_the_register_counts_where_it_is_read(project):
    stored = give_cars(project, 2020, {"A": a_car()}).give(traffic="year,km_mln\n2020,5").run("leakage", 2020)
    assert "input vehicles has changed" in why_stale(give_cars(project, 2020, {"B": a_car()}), stored)


def test_a_row_that_was_left_out_counts_in_its_year(project):
    rows = "year,spilled_kg\n2019,4\n2020,5\n"
    stored = project.give(spills=rows + "2020,5\n").run("spills", 2020)
    assert why_stale(project.give(spills=rows), stored) == ["input spills has changed"]


def test_a_table_that_cannot_serve_any_more_has_changed(project):
    stored = project.give(spills="year,spilled_kg\n2020,5\n").run("spills", 2020)
    assert why_stale(project.give(spills="year,spilled_kg\n2020,5\n2021,much\n"), stored) == [
        "input spills has changed"
    ]


def test_the_year_that_splits_the_fuels_of_mileage_by_road_is_used(project):
    def give(diesel_in_town):
        cells = {("petrol", "urban"): 10, ("petrol", "rural"): 10, ("diesel", "urban"): diesel_in_town}
        cells |= {("diesel", "rural"): 5, ("petrol", "highway"): 10, ("diesel", "highway"): 10}
        rows = [f"2018,car,{fuel},{road},{km}\n" for (fuel, road), km in cells.items()]
        rows += [f"2023,car,,{road},20\n" for road in ROADS]
        return project.give(traffic="year,vehicle_type,fuel,road_type,km_mln\n" + "".join(rows))

    project.give(mileage="year,fuel,age_from,mean_km,total_km_mln\n2023,petrol,0,9,7\n2023,diesel,0,9,2")
    stored = give(2).run("leakage", 2023)
    assert why_stale(give(6), stored) == ["input traffic has changed"]


def test_the_year_of_a_break_uses_the_year_that_measures_it(project):
    at_break, later = (give_both(project).run("leakage", year) for year in (2019, 2023))
    give_both(project, years=(2019, 2023))
    assert (why_stale(project, at_break), why_stale(project, later)) == (["input traffic has changed"], [])
