"""Gives each pseudonym in a bucket a key of its own, from the two hashes that it was stored with."""

from itertools import accumulate

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.store.keys import PLATE_KEYS

# In ten million national extracts, about one has this.
COLLISION = (
    "Two different pseudonyms have the same fingerprint, and would count as one vehicle.\n"
    "Make the pseudonyms anew, with another secret."
)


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
