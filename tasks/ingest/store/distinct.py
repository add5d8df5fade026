"""Repeated rows, and different rows for one plate. Each function returns its rows sorted by key."""

import numpy as np
import polars as pl

from uitstoot.tasks.arithmetic.sorted_rows import shares_its

NOT_VALUES = ("key", "part", "row", "lot")
CONFLICT = "another row has the same plate and other values; that one was kept"


def one_row_per_plate(vehicles: pl.DataFrame) -> tuple[pl.DataFrame, int, pl.DataFrame]:
    """The vehicles, the number of repeats, and the rows that lost to another of their plate."""
    vehicles = vehicles.sort("key")
    shared = vehicles.select(shares_its("key")).to_series()
    if not shared.any():
        return vehicles, 0, vehicles.clear().with_columns(reason=pl.lit(CONFLICT))
    values = [name for name in vehicles.columns if name not in NOT_VALUES]
    twins = vehicles.with_row_index("at").filter(shared).sort("part", "row")
    distinct = twins.unique(["key", *values], keep="first")
    # The choice rests on the values alone, so that the order of the rows changes nothing:
    # the fullest row, then an export, which is the later state, then the higher values.
    ranked = distinct.sort(
        pl.sum_horizontal(pl.col(values).is_not_null()), *sorted(values, key=lambda name: name != "exported")
    )
    wins = ranked["key"].is_last_distinct()
    keep = (~shared).scatter(ranked["at"].filter(wins).sort(), True)
    losers = ranked.filter(~wins).drop("at").with_columns(reason=pl.lit(CONFLICT))
    return vehicles.filter(keep), twins.height - distinct.height, losers


def distinct_fuel_rows(fuels: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The rows and the number of repeats. A null fuel is the trace of a rejected row, and no row itself."""
    fuels = fuels.sort("key")
    at = fuels.select(shares_its("key") & pl.col("fuel").is_not_null()).to_series().arg_true()
    again = at.filter(~fuels[at].select(pl.struct(pl.all()).is_first_distinct()).to_series())
    return _without(fuels, again), len(again)


def distinct_readings(readings: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The readings by plate, date and height, and the number of repeats."""
    readings = readings.select("key", "date", "reading").sort("key", "date")
    key, date = readings["key"].to_numpy(), readings["date"].to_physical().to_numpy()
    later = np.flatnonzero((key[1:] == key[:-1]) & (date[1:] == date[:-1])) + 1
    if not len(later):
        return readings, 0
    at = pl.Series(np.union1d(later - 1, later))
    ties = readings[at].sort(pl.all())
    again = at.filter(ties.select(pl.all_horizontal(pl.all().eq_missing(pl.all().shift()))).to_series())
    return _without(readings.with_columns(readings["reading"].scatter(at, ties["reading"])), again), len(again)


def _without(rows: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    if positions.is_empty():
        return rows
    return rows.filter(pl.repeat(True, rows.height, eager=True).scatter(positions, False))
