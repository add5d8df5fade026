"""Large Parquet files, a piece at a time. At national size their encoding is a third of the work."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl


def as_arrow(rows: pl.DataFrame) -> Any:
    return rows.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())


def parquet_writer(file: Path, schema: Any, repetitive: Collection[str] = (), **options: Any) -> Any:
    """Labels and `repetitive` columns get a dictionary. polars' own writer tries one on all, at twice the cost."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    labels = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    defaults = {"compression": "none", "write_statistics": False, "write_batch_size": 1 << 14}
    return pq.ParquetWriter(file, schema, use_dictionary=[*labels, *repetitive], **defaults | options)
