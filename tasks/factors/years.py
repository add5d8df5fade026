"""Sections 2.2.4 and 2.3.3: the years between the given ones, and the one after them."""

from collections.abc import Collection

import polars as pl

KEY = ("vehicle_class", "speed_type", "substance")


def years_needed(year: int, given: Collection[int]) -> list[int]:
    """The given years that a year rests on: itself, its neighbours, or the last two. Else none."""
    earlier, later = sorted(y for y in given if y < year), sorted(y for y in given if y > year)
    if year in given:
        return [year]
    if earlier and later:
        return [earlier[-1], later[0]]
    return earlier[-2:] if len(earlier) > 1 and year == earlier[-1] + 1 else []


def for_year(year: int, factors: dict[int, pl.DataFrame]) -> pl.DataFrame:
    """On the straight line through the given years. What only one of them has is left out."""
    if year in factors:
        return factors[year].with_columns(basis=pl.lit("given"))
    (first_year, first), (last_year, last) = sorted(factors.items(), key=lambda pair: pair[0])
    step = (pl.col("factor_g_km_last") - pl.col("factor_g_km")) / (last_year - first_year)
    return first.join(last, on=KEY, suffix="_last", validate="1:1").select(
        *KEY,
        processes=pl.when(pl.col("processes") == pl.col("processes_last"))
        .then("processes")
        .otherwise(pl.lit("differ by year")),
        factor_g_km=pl.col("factor_g_km") + step * (year - first_year),
        basis=pl.lit("interpolated" if year < last_year else "extrapolated"),
    )
