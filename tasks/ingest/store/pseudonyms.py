"""Gives each pseudonym in a bucket a key of its own, from the two hashes that it was stored with."""

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.store.keys import PLATE_KEYS

# In ten million national extracts, about one has this.
COLLISION = (
    "Two different pseudonyms have the same fingerprint, and would count as one vehicle.\n"
    "Run again with --buckets 4096, which keeps them apart."
)


def with_own_keys(tables: list[pl.DataFrame]) -> tuple[list[pl.DataFrame], pl.Series]:
    """The tables, and the texts of the keys from PLATE_KEYS on. One is null if no table kept it.

    Rows with one fingerprint must also agree in their other hash, and in their text where that was kept.
    """
    marked = [table.select("fingerprint", "key", "^alias$") for table in tables if "fingerprint" in table.columns]
    if not marked:
        return tables, pl.Series("alias", [], pl.String)
    no_rows = pl.DataFrame(schema={"fingerprint": pl.UInt64, "key": pl.UInt32, "alias": pl.String})
    with_text_first = sorted(marked, key=lambda rows: "alias" not in rows.columns)
    every = pl.concat([no_rows, *with_text_first], how="diagonal").drop_nulls("fingerprint")
    known = every.filter(every["fingerprint"].is_first_distinct()).sort("fingerprint")
    return [_renumbered(table, known) if "fingerprint" in table.columns else table for table in tables], known["alias"]


def _renumbered(table: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    ranks = known.select("fingerprint").with_row_index("rank")
    rank = table.select("fingerprint").join(ranks, on="fingerprint", how="left", maintain_order="left")["rank"]
    if any((known[name].gather(rank) != table[name]).any() for name in ("key", "alias") if name in table.columns):
        raise InputError(COLLISION)
    key = (rank + PLATE_KEYS).cast(pl.UInt32).fill_null(table["key"])
    return table.with_columns(key=key).drop("fingerprint", "alias", strict=False)
