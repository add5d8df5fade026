"""Repeated rows, and different rows for one plate. Each function returns its rows sorted by key."""

import polars as pl

NOT_VALUES = ("key", "part", "row", "lot")
CONFLICT = "another row has the same plate and other values; that one was kept"


def one_row_per_plate(vehicles: pl.DataFrame) -> tuple[pl.DataFrame, int, pl.DataFrame]:
    """The vehicles, the number of repeats, and the rows that lost to another of their plate."""
    vehicles = vehicles.sort("key")
    shared = vehicles["key"].is_duplicated()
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
    distinct = fuels.filter(pl.struct(pl.all()).is_first_distinct() | pl.col("fuel").is_null()).sort("key")
    return distinct, fuels.height - distinct.height


def distinct_readings(readings: pl.DataFrame) -> tuple[pl.DataFrame, int]:
    """The readings by plate, date and height, and the number of repeats."""
    ordered = readings.select("key", "date", "reading").sort(pl.all())
    distinct = ordered.remove(pl.all_horizontal(pl.all() == pl.all().shift()))
    return distinct, readings.height - distinct.height
