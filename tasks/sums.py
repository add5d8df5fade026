"""Sums that come out the same in any order, and so for any number of buckets or threads."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.schemas.errors import InvalidResultError

# Floats are added as whole millionths: of a kilometre, of a kilogram.
SCALE = 1_000_000


def millionths(amount: pl.Expr) -> pl.Expr:
    """For amounts that are not negative."""
    return (amount * SCALE + 0.5).cast(pl.Int64)


def exact_sum(amount: pl.Expr) -> pl.Expr:
    return millionths(amount).cast(pl.Int128).sum()


def as_millionths(amounts: pl.Series) -> NDArray[np.int64]:
    """The same for a column without nulls, several times as fast."""
    scaled = amounts.to_numpy() * SCALE + 0.5
    if not scaled.max(initial=0) < 2**63:
        raise InvalidResultError(f"{amounts.name} is too large to add up, or is no number.")
    return np.asarray(scaled, np.int64)


def exact_sums(groups: pl.Series, amounts: pl.DataFrame) -> pl.DataFrame:
    """`exact_sum` of each column, by a group's small whole number."""
    numbers = groups.to_numpy().astype(np.intp)
    present = np.flatnonzero(np.bincount(numbers))
    sums = {groups.name: pl.Series(present).cast(groups.dtype)}
    for column in amounts:
        whole, parts = as_millionths(column), []
        # In two halves, so that neither sum can overflow.
        for half in (whole >> 32, whole & 0xFFFFFFFF):
            np.add.at(total := np.zeros(present.max(initial=0) + 1, np.int64), numbers, half)
            parts.append(total[present].tolist())
        sums[column.name] = pl.Series([(high << 32) + low for high, low in zip(*parts, strict=True)], dtype=pl.Int128)
    return pl.DataFrame(sums)


def add_up(parts: list[pl.DataFrame], *by: str) -> pl.DataFrame:
    """Joins the buckets' exact sums, and turns them back into floats."""
    sums = pl.concat(parts).group_by(by).agg(pl.all().sum()).sort(by)
    return sums.with_columns(pl.col(pl.Int128).cast(pl.Float64) / SCALE)
