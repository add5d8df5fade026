"""Sums that come out the same in any order, and so for any number of buckets or threads."""

import polars as pl

# Floats are added as whole millionths: of a kilometre, of a kilogram.
SCALE = 1_000_000


def millionths(amount: pl.Expr) -> pl.Expr:
    """For amounts that are not negative."""
    return (amount * SCALE + 0.5).cast(pl.Int128)


def exact_sum(amount: pl.Expr) -> pl.Expr:
    return millionths(amount).sum()


def add_up(parts: list[pl.DataFrame], *by: str) -> pl.DataFrame:
    """Joins the buckets' exact sums, and turns them back into floats."""
    sums = pl.concat(parts).group_by(by).agg(pl.all().sum()).sort(by)
    return sums.with_columns(pl.col(pl.Int128).cast(pl.Float64) / SCALE)
