"""Plates as 32-bit keys, which sort and join several times faster than text."""

import itertools
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.tasks.ingest.values.plates import LENGTH, SIGNS

# A real plate is its own number in base 36. The keys above those are for pseudonyms.
PLATE_KEYS = 36**LENGTH
SLOTS = 4096


def with_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """Replaces the first column, the plate, by `key`.

    A pseudonym's key only picks its slot. It gets a `fingerprint`, by another hash, and its text stays as `alias`.
    """
    plate, rows = rows.to_series(0), rows.drop(rows.columns[0])
    key = plate.str.to_integer(base=36, dtype=pl.UInt32, strict=False)
    # Plates come normalised, so six signs that parse are capitals and digits, unless the first is a plus.
    real = key.is_not_null() & (plate.str.len_bytes() == LENGTH) & ~plate.str.starts_with("+")
    if real.all():
        return rows.with_columns(key=key)
    placeholder = (plate.hash(0) % (1 << 30) + PLATE_KEYS).cast(pl.UInt32)
    return rows.with_columns(
        key=key.zip_with(real, placeholder), fingerprint=plate.hash(1).set(real, None), alias=plate.set(real, None)
    )


def parts_for(rows: float, most_rows: int) -> int:
    """A power of two, so that each part is whole partitions of the store, or a part of one."""
    parts = 1
    while rows > parts * most_rows and parts < SLOTS:
        parts *= 2
    return parts


def slots(keys: pl.Series) -> NDArray[np.uint32]:
    """Spreads keys evenly, although plates are issued in series (Knuth's multiplicative hash).

    Not as an expression: in a filter on a scan, polars 2.2 loses rows when the product wraps round.
    """
    return np.asarray(keys.to_numpy() * np.uint32(2654435761) // np.uint32((1 << 32) // SLOTS))


@cache
def _halves() -> pl.Series:
    return pl.Series(map("".join, itertools.product(SIGNS.decode(), repeat=LENGTH // 2)))


def plates_of(keys: pl.Series, aliases: pl.Series) -> pl.Series:
    halves, real = _halves(), keys < PLATE_KEYS
    plates = halves.gather(keys // len(halves) % len(halves)) + halves.gather(keys % len(halves))
    if not real.all():
        plates = plates.zip_with(real, aliases.gather(keys.set(real, None) - PLATE_KEYS))
    return plates.alias("plate")
