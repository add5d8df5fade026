"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.format.parts import Part, parts_of
from uitstoot.tasks.ingest.layout.recognition import tables_in
from uitstoot.tasks.ingest.spec import Step, TableSpec
from uitstoot.tasks.ingest.values.batches import Batch, sort_rows
from uitstoot.tasks.ingest.values.part_reader import PartReader
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.threads import map_in_order

MOST_PARTS_DESCRIBED = 3


class Reader:
    def __init__(self, spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()) -> None:
        self.spec, self.source, self._options, self._others = spec, source, options, others
        # Filled while the batches are read.
        self.places: list[str] = []
        self.recognised: list[str] = []
        self.notes: list[str] = []
        self.synthetic = False

    def batches(self, then: Step | None = None) -> Iterator[Batch]:
        """`then` does more work on each batch's valid rows, side by side with the reading."""
        parts = parts_of(self.source.path)
        total_bytes = sum(path.stat().st_size for path in {part.path for part in parts})
        measurable, done_bytes = not any(part.packing for part in parts), 0
        for opened in self._open(parts):
            self.synthetic |= opened.is_synthetic()
            self.places.append(f"{opened.name}, {opened.table.counts}")
            lines = opened.table.layout.lines
            sort = partial(sort_rows, opened, len(self.places) - 1, then)
            for batch in map_in_order(sort, opened.blocks()):
                if batch.block.refusal:
                    row, cause = batch.block.refusal
                    raise InputError(f"{self.places[-1]} {lines + row}: {cause}")
                batch.valid = batch.valid.with_columns(pl.col("^row$") + lines)
                batch.rejected = batch.rejected.with_columns(batch.rejected["row"] + lines)
                lines += batch.block.lines
                done_bytes += batch.block.size_bytes
                if self.spec.streamed:
                    # How much is left of a packed file is not known.
                    known = measurable and done_bytes
                    step = f"reading {self.spec.name}" + ("" if known else f", at row {lines:,}")
                    progress.report(step, done_bytes / total_bytes if known else progress.UNKNOWN)
                yield batch
            if len(self.places) <= MOST_PARTS_DESCRIBED:
                self.recognised += opened.recognised()
            self.notes += opened.notes()
        if len(self.places) > MOST_PARTS_DESCRIBED:
            self.recognised.append(f"and {len(self.places) - MOST_PARTS_DESCRIBED:,} more parts")

    def _open(self, parts: list[Part]) -> Iterator[PartReader]:
        for part in parts:
            for name, table, shape in tables_in(part, self.spec, self._options, self._others):
                yield PartReader(name, self.spec, part, table, shape, self._options)
