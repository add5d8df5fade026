"""Large Parquet files, a piece at a time. At national size their encoding is much of the work."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

FAST = {"write_statistics": False, "write_batch_size": 1 << 14, "max_rows_per_page": 1 << 16}
SPLIT, DELTA = "BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED"


def as_arrow(rows: pl.DataFrame, required: Collection[str] = ()) -> Any:
    """Columns that are `required` never hold a null, and are quicker to write."""
    table = rows.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    fields = [field.with_nullable(field.name not in required) for field in table.schema]
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields))


def parquet_writer(file: Path, schema: Any, *, for_users: bool = False) -> Any:
    """An encoding by each column's type. polars' own writer tries a dictionary on all, at twice the cost.

    For users, Arrow's schema is left out, so that a label reads back as plain text.
    """
    labels = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    if not for_users:
        return pq.ParquetWriter(file, schema, use_dictionary=labels, compression="none", **FAST)
    encodings = {pa.float32(): SPLIT, pa.float64(): SPLIT, pa.int32(): DELTA, pa.date32(): DELTA}
    return pq.ParquetWriter(
        file,
        schema,
        use_dictionary=labels,
        column_encoding={field.name: encodings[field.type] for field in schema if field.type in encodings},
        compression={field.name: "none" if encodings.get(field.type) == DELTA else "lz4" for field in schema},
        store_schema=False,
        **FAST,
    )
