"""The files of an extract: Arrow, with a record batch for each partition of the plates."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.system.files import written_whole
from uitstoot.tasks.system.threads import map_in_order

# Of the whole input. A quarter of a bucket's, since a bucket loads whole partitions of the smaller inputs too.
PARTITION_ROWS = 300_000
FLUSH_BYTES = 300 << 20


@dataclass(frozen=True)
class RowsFile:
    name: str
    # A share counts its own parts and lines. So many came before it.
    parts_before: int = 0
    lines_before: int = 0

    def load(self, folder: Path, slots: range) -> pl.DataFrame:
        """The rows of these slots."""
        with pa.OSFile(str(folder / self.name)) as stream:
            file = pa.ipc.open_file(stream)
            width = keys.SLOTS // file.num_record_batches
            batches = map(file.get_batch, range(slots.start // width, (slots.stop - 1) // width + 1))
            rows = pl.DataFrame(pa.Table.from_batches(batches))
        if slots.start % width or slots.stop % width:
            own = keys.slots(rows["key"])
            rows = rows.filter((own >= slots.start) & (own < slots.stop))
        return rows.with_columns(pl.col("^part$") + self.parts_before, pl.col("^row$") + self.lines_before)


def by_slot(rows: pl.DataFrame) -> pl.DataFrame:
    """Sorted by a new column `slot`."""
    slots = keys.slots(rows["key"]).astype(np.uint16)
    order = pl.Series(np.argsort(slots, kind="stable").astype(np.uint32))
    return rows.with_columns(pl.Series("slot", slots)).gather(order)


class PartitionWriter:
    """Collects rows from `by_slot`, and writes a file whenever there are enough."""

    def __init__(self, folder: Path, name: str, empty: pl.DataFrame) -> None:
        self.files: list[str] = []
        self.rows = 0
        self._folder, self._name, self._empty = folder, name, empty
        self._held: list[pl.DataFrame] = []
        self._held_bytes, self._expected_rows = 0.0, 0.0

    def add(self, rows: pl.DataFrame, share_done: float) -> None:
        """`share_done` is how much of the whole input this writer has now had."""
        self._held.append(rows)
        self.rows += rows.height
        self._expected_rows = self.rows / share_done
        self._held_bytes += rows.estimated_size()
        if self._held_bytes >= FLUSH_BYTES:
            self._flush()

    def close(self) -> None:
        if self._held or not self.files:
            self._flush()

    def _flush(self) -> None:
        edges = np.arange(0, keys.SLOTS + 1, keys.SLOTS // keys.parts_for(self._expected_rows, PARTITION_ROWS))
        held = [self._empty, *self._held]
        firsts = np.cumsum([0, *(rows.height for rows in held)])
        starts = [
            first + np.searchsorted(rows["slot"].to_numpy(), edges) for first, rows in zip(firsts, held, strict=False)
        ]
        rows = pl.concat(held, how="diagonal_relaxed").drop("slot")

        def partition(bounds: tuple[np.ndarray, np.ndarray]) -> pa.RecordBatch:
            return _as_batch(pl.concat([rows.slice(start, stop - start) for start, stop in zip(*bounds, strict=True)]))

        self.files.append(name := f"{self._name}-{len(self.files)}.arrow")
        with (
            written_whole(self._folder / name) as draft,
            pa.ipc.new_file(str(draft), _as_batch(rows.clear()).schema) as file,
        ):
            for batch in map_in_order(partition, pairwise(np.transpose(starts).tolist())):
                file.write_batch(batch)
        self._held, self._held_bytes = [], 0


def _as_batch(rows: pl.DataFrame) -> pa.RecordBatch:
    table = rows.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    return pa.RecordBatch.from_arrays([column.combine_chunks() for column in table.columns], schema=table.schema)
