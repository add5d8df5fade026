"""A simulated fleet whose true kilometres are known, for the tests, the benchmark and the demo.

Its figures are invented to look plausible, but for CBS's curve by age and the inspection schedule. It judges the
method that derives kilometres from readings, so it must take no code or constant from that method.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.demo.driving import drive
from uitstoot.tasks.demo.layout import as_fuels, as_odometer, as_vehicles
from uitstoot.tasks.demo.lives import Lives, draw_lives, in_register
from uitstoot.tasks.demo.misreadings import record
from uitstoot.tasks.demo.models import draw_models
from uitstoot.tasks.demo.scenario import Scenario
from uitstoot.tasks.demo.truth import mileage_table, true_year
from uitstoot.tasks.demo.visits import read_meters

__all__ = ["Fleet", "make_fleet", "mileage_table"]


@dataclass(frozen=True)
class Fleet:
    """Three extracts, and `truth`: plate, year, vehicle_type, fuel, age, km, in_use, faulty and fault."""

    vehicles: pl.DataFrame
    fuels: pl.DataFrame
    odometer: pl.DataFrame
    truth: pl.DataFrame


def make_fleet(numbers: range, scenario: Scenario, years: range) -> Fleet:
    """The vehicles ever admitted under these numbers, with the truth for these years.

    The same numbers and scenario give the same extracts. Vehicles that are still abroad, or have vanished from the
    register, are in no frame.
    """
    lives = draw_lives(numbers, scenario)
    models = draw_models(numbers, scenario, lives.admitted_day)
    driving = drive(lives, models["km_year"].to_numpy(), scenario, years[-1])
    registered = in_register(lives, scenario)
    records = record(read_meters(models, driving, registered, scenario), numbers, scenario)
    register = (
        _with_lives(models, lives)
        .filter(registered)
        .join(records.faults, on="vehicle", how="left", validate="1:1", maintain_order="left")
    )
    return Fleet(
        as_vehicles(register, scenario),
        as_fuels(register, scenario),
        as_odometer(records.rows, models["plate"], scenario),
        pl.concat(true_year(register, driving, year) for year in years),
    )


def _with_lives(models: pl.DataFrame, lives: Lives) -> pl.DataFrame:
    return models.with_columns(
        vehicle=pl.Series(np.arange(models.height)),
        admitted_day=pl.Series(lives.admitted_day),
        registered_day=pl.Series(lives.registered_day),
        left_day=pl.Series(lives.left_day),
        exported=pl.Series(lives.exported),
        build_year=pl.Series(lives.admitted_day).cast(pl.Date).dt.year(),
    )
