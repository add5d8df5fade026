"""A small extract from a large one: the rows of some plates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.ingest.store.extracts import FACTS, Extract
from uitstoot.tasks.ingest.store.partitions import PARTITION_ROWS, PartitionWriter, RowsFile, by_slot


def narrowed(extract: Extract, wanted: pl.Series, also_slots: int, folder: Path) -> Extract:
    """With the `wanted` keys, and all keys of the first so many slots. It opens no other partition."""
    width = keys.SLOTS // keys.parts_for(extract.stored_rows, PARTITION_ROWS)
    starts = np.unique(np.append(keys.slots(wanted), np.arange(also_slots)) // width) * width
    kept = []
    for start in starts.tolist():
        for file in extract.files:
            rows = file.load(extract.folder, range(start, start + width))
            is_sampled = pl.Series(keys.slots(rows["key"]) < also_slots)
            kept.append(rows.filter(rows["key"].is_in(wanted.implode()) | is_sampled))
    rows = by_slot(pl.concat(kept, how="diagonal"))
    folder.mkdir()
    (folder / FACTS).touch()
    writer = PartitionWriter(folder, "0", rows.clear())
    writer.add(rows, 1)
    writer.close()
    return replace(extract, folder=folder, files=list(map(RowsFile, writer.files)), stored_rows=rows.height)
