"""The benchmark's synthetic extracts: the demo's fleet, padded to the width of RDW's files."""

import json
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import polars as pl

from uitstoot.tasks.demo.fleet import make_fleet
from uitstoot.tasks.demo.scenario import realistic

YEAR = 2023
YEARS = range(YEAR - 1, YEAR + 1)
# The first date leaves about four readings a vehicle, those that left included.
SCENARIO = realistic(date(2024, 3, 1), since=date(2018, 7, 1))
VEHICLES_AT_ONCE = 500_000


def _padded(vehicles: pl.DataFrame, columns: int) -> pl.DataFrame:
    """Text, numbers, dates and blanks, as in the register; some text needs quotes."""
    mass = pl.col("massa_ledig_voertuig")
    fillers = [
        pl.when(mass % 50 == 0).then(pl.lit("MODEL 1,6 TDI")).otherwise(pl.format("MODEL {} COMFORT", mass % 400)),
        mass * 17,
        pl.col("datum_eerste_toelating"),
        pl.lit("Niet geregistreerd"),
        mass % 7,
        pl.lit(None, pl.String),
        pl.lit("N.v.t."),
        pl.lit("e1*2007/46*0623"),
    ]
    count = columns - vehicles.width - 1
    # Most of the register's further columns are blank for a car.
    padding = [
        (fillers[at % len(fillers)] if at < 11 or at % 3 else pl.lit(None, pl.String)).alias(f"kolom_{at}")
        for at in range(count)
    ]
    first, *rest, last = vehicles.columns
    return vehicles.select(first, *padding[:3], *rest, *padding[3:45], last, *padding[45:], synthetic=pl.lit("ja"))


def write_extracts(folder: Path, vehicles: int, columns: int) -> Path:
    """So many vehicles ever admitted, and in `.truth.json` the cars' true kilometres. Made once per size, and kept."""
    folder = folder / f"{vehicles}-vehicles-{columns}-columns"
    # Written last, so it also tells that the extracts are whole.
    truth = folder / ".truth.json"
    if truth.exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    true_km = dict.fromkeys(YEARS, 0.0)
    with ExitStack() as stack:
        files = [stack.enter_context((folder / f"{name}.csv").open("wb")) for name in ("vehicles", "fuels", "odometer")]
        for first in range(0, vehicles, VEHICLES_AT_ONCE):
            fleet = make_fleet(range(first, min(first + VEHICLES_AT_ONCE, vehicles)), SCENARIO, YEARS)
            tables = (_padded(fleet.vehicles, columns), fleet.fuels, fleet.odometer)
            for file, rows in zip(files, tables, strict=True):
                rows.write_csv(file, include_header=not first)
            for year in YEARS:
                true_km[year] += float(fleet.truth.filter(year=year, vehicle_type="passenger_car")["km"].sum())
    truth.write_text(json.dumps(true_km))
    return folder
