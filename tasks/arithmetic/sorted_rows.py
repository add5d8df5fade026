"""What rows that are sorted by key allow."""

import polars as pl


def shares_its(column: str) -> pl.Expr:
    """In sorted rows, whether a neighbour has the same value."""
    value = pl.col(column)
    return value.eq_missing(value.shift(1)) | value.eq_missing(value.shift(-1))


def positions_in(keys: pl.Series, wanted: pl.Series) -> pl.Series:
    """Where each wanted key stands among sorted, distinct keys, or null: a many-to-one join without hashing."""
    if keys.is_empty():
        return pl.repeat(None, len(wanted), dtype=pl.UInt32, eager=True)
    at = keys.search_sorted(wanted).clip(upper_bound=len(keys) - 1)
    return at.set(keys.gather(at) != wanted, None)
