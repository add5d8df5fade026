"""Plates as 32-bit keys, which sort and join several times faster than text. A pseudonym gets one within its bucket."""

import itertools
from functools import cache
from itertools import accumulate

import numpy as np
import polars as pl
from numpy.typing import NDArray

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.values.plates import LENGTH, SIGNS

# A real plate is its own number in base 36. The keys above those are for pseudonyms.
PLATE_KEYS = 36**LENGTH
SLOTS = 4096
# In ten million national extracts, about one has this.
COLLISION = (
    "Two different pseudonyms have the same fingerprint, and would count as one vehicle.\n"
    "Make the pseudonyms anew, with another secret."
)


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


def with_own_keys(tables: list[pl.DataFrame]) -> tuple[list[pl.DataFrame], pl.Series]:
    """The tables, and the texts of the keys from PLATE_KEYS on. Only a vehicle's text is there.

    Rows with one fingerprint must also agree in their other hash, and in their text where that was kept.
    """
    marked = [table for table in tables if "fingerprint" in table.columns]
    if not marked:
        return tables, pl.Series("alias", [], pl.String)
    ranks = _dense_ranks(pl.concat(table["fingerprint"] for table in marked))
    _one_each(ranks, pl.concat(table["key"] for table in marked))
    ends = accumulate(table.height for table in marked)
    keyed, spelt = [], [pl.DataFrame(schema={"rank": pl.UInt32, "alias": pl.String})]
    for table in tables:
        if "fingerprint" in table.columns:
            own = ranks.slice(next(ends) - table.height, table.height)
            if "alias" in table.columns:
                spelt.append(table.select(own.alias("rank"), "alias"))
            table = table.with_columns(key=(own + PLATE_KEYS).cast(pl.UInt32).fill_null(table["key"]))
        keyed.append(table.drop("fingerprint", "alias", strict=False))
    return keyed, _one_each(*pl.concat(spelt))


def _dense_ranks(fingerprints: pl.Series) -> pl.Series:
    """By value, so that the order of the rows changes nothing. Arrow finds the distinct ones quicker than polars."""
    coded = fingerprints.rechunk().to_arrow().dictionary_encode()
    return (pl.Series(coded.dictionary).rank("ordinal") - 1).gather(pl.Series(coded.indices))


def _one_each(ranks: pl.Series, values: pl.Series) -> pl.Series:
    """The value of each rank, on which all its rows must agree."""
    at = ranks.is_not_null().arg_true()
    rows = pl.repeat(None, (ranks.to_frame().max().item() or 0) + 1, dtype=pl.UInt32, eager=True)
    of_rank = values.gather(rows.scatter(ranks.gather(at), at))
    if (of_rank.gather(ranks) != values).any():
        raise InputError(COLLISION)
    return of_rank
