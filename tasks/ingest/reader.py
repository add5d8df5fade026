"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks import progress
from uitstoot.tasks.ingest.judging import Batch, judge_block
from uitstoot.tasks.ingest.opening import open_part
from uitstoot.tasks.ingest.parts import parts_of
from uitstoot.tasks.ingest.spec import Source, Step, TableSpec
from uitstoot.tasks.threads import map_in_order

MOST_PARTS_DESCRIBED = 3


class Reader:
    def __init__(self, spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()) -> None:
        self.spec, self.source = spec, source
        self._open = partial(open_part, spec, options=options, others=others)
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
        for opened in (opened for part in parts for opened in self._open(part)):
            self.synthetic |= opened.is_synthetic()
            self.places.append(f"{opened.name}, {opened.table.counts}")
            lines = opened.table.layout.lines
            judge = partial(judge_block, opened, len(self.places) - 1, then)
            for batch in chain.from_iterable(map_in_order(judge, opened.fast_blocks())):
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
