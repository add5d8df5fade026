"""What each vehicle is: its kind, fuel, mass and usual distance. Every figure here is invented to look plausible."""

from datetime import date

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import YEAR_DAYS, Ints, day_of
from uitstoot.tasks.demo.scenario import Scenario
from uitstoot.tasks.ingest.store.keys import plates_of

KINDS = pl.DataFrame(
    [
        ("passenger_car", "Personenauto", "hatchback", 0.8, 1150, 13_000),
        ("van", "Bedrijfsauto", "gesloten opbouw", 0.1, 1700, 20_000),
        ("motorcycle", "Motorfiets", "N.v.t.", 0.05, 200, 3_300),
        ("road_tractor", "Bedrijfsauto", "opleggertrekker", 0.01, 7500, 55_000),
        ("trailer", "Aanhangwagen", "open laadvloer", 0.04, 450, 0),
    ],
    ["vehicle_type", "kind", "body", "share", "mass_kg", "km_year"],
    orient="row",
)
# CBS's group, RDW's two fuel rows and hybrid class, share of the cars, g/km per kg, and ratio to a car's mean distance.
DRIVES = pl.DataFrame(
    [
        ("petrol", "Benzine", None, None, 0.765, 0.145, 0.8),
        ("diesel", "Diesel", None, None, 0.17, 0.125, 1.8),
        ("lpg", "Benzine", "LPG", None, 0.03, 0.145, 1.4),
        ("petrol", "Elektriciteit", "Benzine", "NOVC-HEV", 0.02, 0.09, 1.2),
        ("plug_in_hybrid", "Benzine", "Elektriciteit", "OVC-HEV", 0.005, 0.035, 1.3),
        ("electric", "Elektriciteit", None, None, 0.006, 0.0, 0.9),
        ("cng", "CNG", None, None, 0.002, 0.115, 1.4),
        ("petrol", "Benzine", "Alcohol", None, 0.002, 0.145, 1.0),
        (None, None, None, None, 0.0, 0.0, 0.0),
    ],
    ["fuel", "first_fuel", "second_fuel", "hybrid_class", "share", "g_km_kg", "km_ratio"],
    orient="row",
)
# Rows of the two tables.
CAR, VAN, MOTORCYCLE, ROAD_TRACTOR, TRAILER = range(5)
PETROL, DIESEL, ELECTRIFIED, NO_ENGINE = 0, 1, (3, 4, 5), 8
FIRST_ELECTRIFIED = date(2005, 1, 1)
LEVEL_SIGMA = 0.4
ELECTRIC, NEWCOMER_YEARS, NEWCOMER_SHARE, NEWCOMER_RATIO = 5, 4, 1 / 3, 2.0
# Each plate is a Q and five signs, in a scrambled order.
PLATES, FIRST_KEY, SCRAMBLE = 36**5, 26 * 36**5, 37_156_667


def draw_models(numbers: range, scenario: Scenario, admitted_day: Ints) -> pl.DataFrame:
    """A row per number. `km_year` is the vehicle's own level, which the ingredients of its driving multiply."""
    random, count = scenario.random(numbers, "models"), len(numbers)
    kind = random.choice(KINDS.height, count, p=KINDS["share"].to_numpy())
    if scenario.cars_only:
        kind[:] = CAR
    drive = random.choice(DRIVES.height, count, p=DRIVES["share"].to_numpy())
    drive[np.isin(drive, ELECTRIFIED) & (admitted_day < day_of(FIRST_ELECTRIFIED))] = PETROL
    is_new = (admitted_day > day_of(scenario.until) - NEWCOMER_YEARS * YEAR_DAYS) & (kind == CAR) & scenario.newcomers
    newcomer = is_new & (scenario.random(numbers, "newcomers").random(count) < NEWCOMER_SHARE)
    drive[newcomer] = ELECTRIC
    drive = np.select([kind == CAR, kind == MOTORCYCLE, kind == TRAILER], [drive, PETROL, NO_ENGINE], DIESEL)
    keys = pl.Series(np.arange(numbers.start, numbers.stop) * SCRAMBLE % PLATES + FIRST_KEY, dtype=pl.UInt32)
    level = pl.Series(random.lognormal(-(LEVEL_SIGMA**2) / 2, LEVEL_SIGMA, count))
    by_fuel = pl.when(vehicle_type="passenger_car").then("km_ratio").otherwise(1)
    return (
        KINDS.drop("share")[kind]
        .hstack(DRIVES.drop("share")[drive])
        .with_columns(
            plate=plates_of(keys, pl.Series(dtype=pl.String)),
            mass_kg=(pl.col("mass_kg") * pl.Series(random.lognormal(0, 0.2, count))).cast(pl.Int32),
            km_year=pl.col("km_year") * by_fuel * level * pl.Series(np.where(newcomer, NEWCOMER_RATIO, 1.0)),
            never_read=pl.Series(newcomer),
            norm_ratio=pl.Series(random.lognormal(0, 0.08, count)),
            declares_norm=pl.Series(random.random(count) > 0.04),
        )
    )
