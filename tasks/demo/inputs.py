"""Writes the demo's inputs, where they replace nothing real."""

import json
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import FLOWS
from uitstoot.tasks.demo import examples, national
from uitstoot.tasks.demo.fleet import make_fleet
from uitstoot.tasks.demo.scenario import realistic
from uitstoot.tasks.ingest.reports import reports_table
from uitstoot.tasks.results.stored import current_or_none, result_folder, years_in
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.files import written_whole

YEARS = (2006, 2011)
SCENARIO = realistic(date(2013, 3, 1), since=date(2003, 1, 1))
# Of the vehicles ever admitted, most have left and some are no cars.
CARS_IN_USE_SHARE = 0.35
VEHICLES_AT_ONCE = 500_000


def holds_real_results(outputs: Path) -> bool:
    """A result that cannot be read may be real too."""
    return any(
        not ((stored := current_or_none(outputs, year, flow)) and stored.manifest.demo)
        for year in years_in(outputs)
        for flow in FLOWS
        if result_folder(outputs, year, flow).exists()
    )


def printed_series() -> dict[int, list[str]]:
    """By year, the sources whose activity the reports print."""
    years = {
        flow: set(reports_table(name).rows["year"]) for flow, name in (("leakage", "traffic"), ("spills", "spills"))
    }
    return {year: [flow for flow in years if year in years[flow]] for year in sorted(set().union(*years.values()))}


def write_inputs(folder: Path, cars: int) -> None:
    """About so many cars in use, among other vehicles. Each file marks itself as synthetic."""
    for path in folder.glob("[!.]*"):
        if not _is_marked(path):
            raise InputError(f"{path} is not the demo's own, and is left alone.\nChoose other --outputs.")
    vehicles = round(cars / CARS_IN_USE_SHARE)
    with ExitStack() as stack:
        files = {
            name: stack.enter_context(stack.enter_context(written_whole(folder / f"{name}.csv")).open("wb"))
            for name in ("vehicles", "fuels", "odometer", "mileage", "fuel_sold", "fleet_factors", "locators")
        }
        for first in range(0, vehicles, VEHICLES_AT_ONCE):
            progress.report("making a synthetic fleet", first / vehicles)
            numbers = range(first, min(first + VEHICLES_AT_ONCE, vehicles))
            fleet = make_fleet(numbers, SCENARIO, range(YEARS[0], YEARS[-1] + 1, YEARS[-1] - YEARS[0]))
            tables = {"vehicles": fleet.vehicles, "fuels": fleet.fuels, "odometer": fleet.odometer}
            if not first:
                mileage = national.mileage(fleet.truth)
                tables |= {"mileage": mileage, "fuel_sold": national.fuel_sold(mileage)}
                tables |= {"fleet_factors": examples.fleet_factors(), "locators": examples.locators()}
            for name, rows in tables.items():
                rows.with_columns(synthetic=pl.lit("yes")).write_csv(files[name], include_header=not first)
    with written_whole(folder / "regions.geojson") as draft:
        draft.write_text(json.dumps(examples.regions()))


def _is_marked(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"synthetic" in file.readline(1000)
