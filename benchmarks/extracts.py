"""The benchmark's synthetic extracts: the demo's fleet, padded to the width of RDW's files."""

from contextlib import ExitStack
from pathlib import Path

import polars as pl

from uitstoot.tasks.demo.fleet import make_fleet

YEAR = 2023
READINGS_EACH, VEHICLES_AT_ONCE = 4, 500_000
# Trailers and some cars have no readings, so others get a fifth, for four a vehicle in all.
FIFTH_READING_EVERY = 4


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
    """Made once per size, and kept."""
    folder = folder / f"{vehicles}-vehicles-{columns}-columns"
    if (folder / ".whole").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    step = min(VEHICLES_AT_ONCE, -(-vehicles // FIFTH_READING_EVERY))
    with ExitStack() as stack:
        files = [stack.enter_context((folder / f"{name}.csv").open("wb")) for name in ("vehicles", "fuels", "odometer")]
        for number, first in enumerate(range(0, vehicles, step)):
            each = READINGS_EACH + (number % FIFTH_READING_EVERY == 0)
            fleet = make_fleet(range(first, min(first + step, vehicles)), range(YEAR - 1, YEAR + 1), each)
            tables = (_padded(fleet.vehicles, columns), fleet.fuels, fleet.odometer)
            for file, rows in zip(files, tables, strict=True):
                rows.write_csv(file, include_header=not first)
    (folder / ".whole").touch()
    return folder
