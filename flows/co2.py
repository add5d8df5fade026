"""The flow `co2`."""

from uitstoot.flows.runtime.shared_tasks import (
    each_bucket,
    publish,
    read_extract,
    read_if_given,
    read_parameters,
    read_register,
    validate,
)
from uitstoot.flows.runtime.task import Task
from uitstoot.flows.runtime.yearly_flow import yearly_flow
from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.runs import Run
from uitstoot.tasks.stages.co2 import driving, fuel_sold, kilometres, per_car, totals, year_tables

choose_year = Task("choose the year's totals", year_tables.choose_year)
fit_driving = Task("fit driving", driving.fit_driving)
clean_readings = Task("clean readings, km per car", kilometres.clean_readings, here=True)
fill_in_classes = Task("fill in km by class", kilometres.fill_in_classes)
fit_norm_lines = Task("fit lines to impute norms", per_car.fit_norm_lines)
estimate_cars = Task("CO₂ per car", per_car.estimate_cars, here=True)
add_up_fleet = Task("totals", totals.add_up_fleet)
compare_with_official = Task("compare with the official figure", totals.compare_with_official)
raise_to_fuel_sold = Task("raise to fuel sold", fuel_sold.raise_to_fuel_sold)


@yearly_flow
def co2(run: Run) -> Manifest:
    """CO₂ and fuel use per passenger car (CBS and TNO, 2014)."""
    files = read_parameters(run)
    mileage, by_age = read_if_given(run, "mileage"), read_if_given(run, "mileage_by_age")
    tables = choose_year(run, files, mileage, by_age, read_if_given(run, "territory"))
    reported, sold = read_if_given(run, "official"), read_if_given(run, "fuel_sold")
    register = read_register(run, files, read_extract)

    fitted = fit_driving(run, files, register, mileage) if "odometer" in register else None
    measured = clean_readings(run, files, register, fitted, tables, each_bucket)
    classes = None if "sample" in register else fill_in_classes(run, files, measured, tables)

    lines = fit_norm_lines(run, files, measured)
    # The study's six steps are in tasks/co2/method.py.
    estimated = estimate_cars(run, files, measured, classes, lines, each_bucket)
    result = add_up_fleet(run, files, register, tables, fitted, classes, lines, estimated)

    if reported:
        result = compare_with_official(run, result, reported, tables)
    if sold:
        result = raise_to_fuel_sold(run, files, result, sold)
    return publish(run, validate(run, result, files), files)
