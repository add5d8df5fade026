"""Writes the rows of an extract to Parquet files, each with the plates of one partition."""

from pathlib import Path

import numpy as np
import polars as pl

from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.system.parquet_writing import as_arrow, parquet_writer
from uitstoot.tasks.system.threads import map_in_order

PARTITIONS = 128
# An input with fewer rows stays in one piece.
PARTITION_FROM_ROWS = 500_000
FLUSH_BYTES = 300 << 20


def by_partition(rows: pl.DataFrame) -> pl.DataFrame:
    """Sorted by a new column `partition`."""
    partition = (keys.slots(rows["key"]) // (keys.SLOTS // PARTITIONS)).astype(np.uint8)
    rows = rows.with_columns(pl.Series("partition", partition))
    return rows.gather(pl.Series(np.argsort(partition, kind="stable").astype(np.uint32)))


class PartitionWriter:
    """Collects rows from `by_partition`, and writes them out when there are enough."""

    def __init__(self, folder: Path, empty: pl.DataFrame) -> None:
        self.files: list[list[str]] = [[] for _ in range(PARTITIONS)]
        self.rows = 0
        self._folder, self._empty = folder, empty.drop("partition")
        self._held: list[tuple[pl.DataFrame, list[int]]] = []
        self._held_bytes, self._flushes = 0.0, 0

    def add(self, rows: pl.DataFrame) -> None:
        starts = np.searchsorted(rows["partition"].to_numpy(), np.arange(PARTITIONS + 1, dtype=np.uint8))
        self._held.append((rows.drop("partition"), starts.tolist()))
        self.rows += rows.height
        self._held_bytes += rows.estimated_size()
        if self._held_bytes >= FLUSH_BYTES:
            self._flush()

    def close(self) -> None:
        if self._flushes or self.rows >= PARTITION_FROM_ROWS:
            self._flush()
        else:
            self._write([rows for rows, _ in self._held], "all.parquet")
            self.files = [["all.parquet"]]

    def _write(self, pieces: list[pl.DataFrame], name: str) -> None:
        rows = pl.concat([self._empty, *pieces], how="diagonal_relaxed")
        table = as_arrow(rows, required=[column.name for column in rows if not column.has_nulls()])
        with parquet_writer(self._folder / name, table.schema) as writer:
            writer.write_table(table)

    def _flush(self) -> None:
        def write(number: int) -> None:
            pieces = [rows.slice(starts[number], starts[number + 1] - starts[number]) for rows, starts in self._held]
            name = f"{number}-{self._flushes}.parquet"
            self._write(pieces, name)
            self.files[number].append(name)

        if self._held:
            list(map_in_order(write, range(PARTITIONS)))
        self._held, self._held_bytes, self._flushes = [], 0, self._flushes + 1
