"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.format.blocks import RawTable
from uitstoot.tasks.ingest.format.detection import open_tables
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.maps import is_map, open_maps
from uitstoot.tasks.ingest.format.parts import Part, parts_of
from uitstoot.tasks.ingest.layout import advice
from uitstoot.tasks.ingest.layout.matching import score
from uitstoot.tasks.ingest.layout.recognition import MissingColumnsError, recognise
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.spec import Step, TableSpec
from uitstoot.tasks.ingest.unread_columns import settle_labels
from uitstoot.tasks.ingest.values.batches import Batch, sort_rows
from uitstoot.tasks.ingest.values.part_reader import PartReader
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.threads import map_in_order

MOST_PARTS_DESCRIBED = 3


class Reader:
    def __init__(self, spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()) -> None:
        """`others` are the inputs that a wrong file may be meant for."""
        self.spec, self.source, self._options, self._others = spec, source, options, others
        self._parts = parts_of(source.path)
        # Filled while the batches are read.
        self.places: list[str] = []
        self.recognised: list[str] = []
        self.notes: list[str] = []
        self.synthetic = False

    def batches(self, then: Step | None = None) -> Iterator[Batch]:
        """`then` does more work on each batch's valid rows, side by side with the reading."""
        total_bytes = sum(path.stat().st_size for path in {part.path for part in self._parts})
        measurable, done_bytes = not any(part.packing for part in self._parts), 0
        for opened in self._open():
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
        self.notes = list(dict.fromkeys(self.notes))
        if len(self.places) > MOST_PARTS_DESCRIBED:
            self.recognised.append(f"and {len(self.places) - MOST_PARTS_DESCRIBED:,} more parts")

    def _open(self) -> Iterator[PartReader]:
        for part, tables in self._tables():
            try:
                found = self._recognise(part, tables)
            except MissingColumnsError as lack:
                said = advice.lacking_columns(self.spec, lack.shape, part.name, self._meant_for(part, tables))
                open_ = set(advice.names_for_column_option(self.spec)) - lack.shape.match.found
                asked = {name: text for name, text in self._options.columns.items() if name in open_}
                idle = advice.idle_renames(lack.shape.header, asked, part.name)
                raise InputError("\n".join([said, *idle])) from None
            for name, table, shape in found:
                yield PartReader(name, self.spec, part, table, shape, self._options)

    def _tables(self) -> Iterator[tuple[Part, Sequence[RawTable]]]:
        if not any(map(is_map, self._parts)):
            yield from ((part, self._tables_of(part, self.spec)) for part in self._parts)
        elif self.spec.in_maps:
            yield from ((layer.part, [layer]) for layer in open_maps(self._parts, self._options.layer))
        else:
            raise InputError(f"{self.source.path.name}: this is a map, which serves as regions or locators only.")

    def _tables_of(self, part: Part, spec: TableSpec) -> list[RawTable]:
        return open_tables(part, partial(score, spec, self._options.columns))

    def _recognise(self, part: Part, tables: Sequence[RawTable]) -> list[tuple[str, RawTable, Shape]]:
        """An API leaves out a field that is empty, so a page may lack one that the other pages have."""
        try:
            return recognise(part, tables, self.spec, self._options.columns)
        except MissingColumnsError:
            if not isinstance(page := tables[0], Records):
                raise
            if not page.has_records:
                if not self._any_records:
                    raise InputError(f"{self.source.path.name}: it holds no records. Download it again.") from None
                return []
            page.add_keys(key for other in self._pages for key in other.keys)
            return recognise(part, tables, self.spec, self._options.columns)

    @cached_property
    def _pages(self) -> list[Records]:
        return [one for part in self._parts if isinstance(one := self._tables_of(part, self.spec)[0], Records)]

    @property
    def _any_records(self) -> bool:
        return len(self._pages) < len(self._parts) or any(page.has_records for page in self._pages)

    def _meant_for(self, part: Part, tables: Sequence[RawTable]) -> str | None:
        """Another input, as which the file's first rows are valid, with nothing assumed."""
        for other in () if is_map(part) else self._others:
            with suppress(InputError):
                # Only in text and sheets does the place of the header depend on the input.
                again = tables if tables[0].counts == "record" else self._tables_of(part, other)
                name, table, shape = recognise(part, again, other, {})[0]
                trial = PartReader(name, other, part, table, shape, self._options)
                first = next(trial.blocks(), None)
                if first and _is_plainly(other, shape, sort_rows(trial, 0, None, first), name):
                    return other.name
        return None


def _is_plainly(spec: TableSpec, shape: Shape, batch: Batch, file: str) -> bool:
    settled = settle_labels(spec, batch.valid, file)
    rows = settled.rows.drop_nulls(spec.spread) if spec.spread else settled.rows
    if spec.vet:
        spec.vet(rows, file)
    clashes = spec.key and rows.select(spec.key).is_duplicated().any()
    return bool(rows.height and 20 * batch.rejected.height <= rows.height and not (clashes or shape.notes))
