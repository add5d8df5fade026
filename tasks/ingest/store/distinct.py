"""Repeated rows, and different rows for one plate. Each function returns its rows sorted by key."""

import numpy as np
import polars as pl

NOT_VALUES = ("key", "part", "row", "lot")
CONFLICT = "another row has the same plate and other values; that one was kept"
YEAR_CONFLICT = "another row has the same plate and year, and other values"


def one_row_per_plate(vehicles: pl.DataFrame) -> tuple[pl.DataFrame, int, pl.DataFrame]:
    """The vehicles, the number of repeats, and the rows that lost to another of their plate."""
    vehicles = vehicles.sort("key")
    shared = vehicles.select(_shares("key")).to_series()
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


def one_row_per_year(kilometres: pl.DataFrame) -> tuple[pl.DataFrame, int, pl.DataFrame]:
    """The same by plate and year. Two figures may be versions or halves of the year, so neither is kept."""
    values = [name for name in kilometres.columns if name not in NOT_VALUES]
    ordered = kilometres.sort("key", "year", pl.exclude(*NOT_VALUES, "year"), "part", "row")
    distinct = ordered.remove(pl.all_horizontal(pl.col("key", *values).eq_missing(pl.col("key", *values).shift())))
    conflicts = distinct.filter(_shares("key", "year")).with_columns(reason=pl.lit(YEAR_CONFLICT))
    return distinct.remove(_shares("key", "year")), kilometres.height - distinct.height, conflicts


def distinct_fuel_rows(fuels: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The rows and the number of repeats. A null fuel is the trace of a rejected row, and no row itself."""
    fuels = fuels.sort("key")
    several = fuels.with_row_index("at").filter(_shares("key"), pl.col("fuel").is_not_null())
    repeats = several.remove(pl.struct(fuels.columns).is_first_distinct())["at"]
    return fuels.filter(pl.repeat(True, fuels.height, eager=True).scatter(repeats, False)), len(repeats)


def distinct_readings(readings: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The readings by plate, date and height, and the number of repeats."""
    key_and_date = (readings["key"].cast(pl.Int64) * (1 << 20) + readings["date"].to_physical()).to_numpy()
    ordered = readings.select("key", "date", "reading")[np.argsort(key_and_date)]
    # Sorting by height doubles the time, so only the few that share a day are.
    tied = ordered.select(pl.arg_where(_shares("key", "date"))).to_series()
    ordered = ordered.with_columns(ordered["reading"].scatter(tied, ordered[tied].sort(pl.all())["reading"]))
    distinct = ordered.remove(pl.all_horizontal(pl.all() == pl.all().shift()))
    return distinct, readings.height - distinct.height


def _shares(*columns: str) -> pl.Expr:
    """In sorted rows, whether a neighbour has the same values."""
    like_previous = pl.all_horizontal(pl.col(columns).eq_missing(pl.col(columns).shift()))
    return like_previous | like_previous.shift(-1, fill_value=False)
