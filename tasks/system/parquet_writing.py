"""Large Parquet files, from pieces that were encoded apart. At national size their encoding is much of the work."""

from collections.abc import Collection
from typing import IO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from uitstoot.tasks.system.parquet_footers import MAGIC, Footer

SPLIT, DELTA = "BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED"
ENCODINGS = {pa.float32(): SPLIT, pa.float64(): SPLIT, pa.int32(): DELTA, pa.date32(): DELTA}


def as_parquet(rows: pl.DataFrame, required: Collection[str]) -> memoryview:
    """With an encoding by each column's type, which polars' own writer does not let one choose.

    Columns that are `required` never hold a null. Arrow's schema is left out, so that a label reads back as text.
    """
    table = rows.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    schema = pa.schema(field.with_nullable(field.name not in required) for field in table.schema)
    with pq.ParquetWriter(
        content := pa.BufferOutputStream(),
        schema,
        use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
        column_encoding={field.name: ENCODINGS[field.type] for field in schema if field.type in ENCODINGS},
        compression={field.name: "none" if ENCODINGS.get(field.type) == DELTA else "lz4" for field in schema},
        store_schema=False,
        write_statistics=False,
        write_page_index=False,
        write_batch_size=1 << 14,
        max_rows_per_page=1 << 16,
    ) as writer:
        if table.num_rows:
            writer.write_table(pa.Table.from_arrays(table.columns, schema=schema))
    return memoryview(content.getvalue())


class ParquetJoiner:
    """Makes one file of several from `as_parquet`, by copying their pages as they are."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._footer: Footer | None = None
        stream.write(MAGIC)

    def add(self, content: bytes | memoryview) -> None:
        pages, footer = Footer.split_off(memoryview(content))
        footer.move(self._stream.tell() - len(MAGIC))
        self._stream.write(pages)
        if self._footer:
            self._footer.extend(footer)
        else:
            self._footer = footer

    def finish(self) -> None:
        assert self._footer, "even a table without rows has a piece"
        self._stream.write(self._footer.encoded())
