"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.notes import Note
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.cbs.translation import translated
from uitstoot.tasks.ingest.format.blocks import RawTable
from uitstoot.tasks.ingest.format.detection import open_tables
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.maps import is_map, open_maps
from uitstoot.tasks.ingest.format.parts import Part, parts_of
from uitstoot.tasks.ingest.format.shares import Share
from uitstoot.tasks.ingest.layout import advice
from uitstoot.tasks.ingest.layout.code_lists import CodeLists, with_code_lists
from uitstoot.tasks.ingest.layout.matching import score
from uitstoot.tasks.ingest.layout.recognition import MissingColumnsError, recognise
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.layout.topics import with_topics_across
from uitstoot.tasks.ingest.spec import Step, TableSpec
from uitstoot.tasks.ingest.unread_columns import settle_labels
from uitstoot.tasks.ingest.values.batches import Batch, sort_rows
from uitstoot.tasks.ingest.values.part_reader import PartReader
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.threads import map_in_order

MOST_PARTS_DESCRIBED = 3


@dataclass
class Findings:
    """What reading has shown of an input, beside its rows."""

    # "vehicles.csv, line", for each table; and how each was understood.
    places: list[str] = field(default_factory=list)
    described: list[list[str]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    synthetic: bool = False
    # Of the last place.
    lines: int = 0

    @property
    def recognised(self) -> list[str]:
        more = len(self.places) - MOST_PARTS_DESCRIBED
        shown = [line for lines in self.described[:MOST_PARTS_DESCRIBED] for line in lines]
        return shown + [f"and {more:,} more parts"] * (more > 0)

    def extend(self, later: "Findings", *, in_same_place: bool) -> None:
        if in_same_place:
            # A share tells of a decimal mark or an encoding only if it came upon one.
            self.described[-1] = [max(pair, key=len) for pair in zip(self.described[-1], *later.described, strict=True)]
        else:
            self.places += later.places
            self.described += later.described
        self.notes = list(dict.fromkeys([*self.notes, *later.notes]))
        self.synthetic |= later.synthetic
        self.lines = self.lines * in_same_place + later.lines


class Reader:
    def __init__(self, spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()) -> None:
        """`others` are the inputs that a wrong file may be meant for."""
        self.spec, self.source, self._options, self._others = spec, source, options, others
        self._parts = parts_of(source.path)
        self._lists: dict[Part, CodeLists] = {}
        if spec.of_totals and not any(map(is_map, self._parts)):
            self._lists = with_code_lists(self._parts, source.path)
            self._parts = list(self._lists)
        self._total_bytes = sum(path.stat().st_size for path in {part.path for part in self._parts})
        # Both grow while the batches are read.
        self.findings, self._done_bytes = Findings(), 0

    @property
    def share_done(self) -> float:
        """Of the whole input. Too high for one that is packed, and 1 where the form does not tell."""
        return min(self._done_bytes / self._total_bytes, 1) if self._done_bytes else 1

    def batches(self, then: Step | None = None, share: Share | None = None) -> Iterator[Batch]:
        """`then` does more work on each batch's valid rows, side by side with the reading."""
        share, found = share or Share(range(len(self._parts))), self.findings
        measurable = not any(part.packing for part in self._parts)
        for opened in self._open(self._parts[share.parts.start : share.parts.stop]):
            found.synthetic |= opened.is_synthetic()
            found.places.append(f"{opened.name}, {opened.table.counts}")
            found.lines = 0 if share.continues else opened.table.layout.lines
            sort = partial(sort_rows, opened, len(found.places) - 1, then)
            for batch in map_in_order(sort, opened.blocks(share.span)):
                if batch.block.refusal:
                    row, cause = batch.block.refusal
                    raise InputError(f"{found.places[-1]} {found.lines + row}: {cause}")
                batch.valid = batch.valid.with_columns(pl.col("^row$") + found.lines)
                batch.rejected = batch.rejected.with_columns(batch.rejected["row"] + found.lines)
                found.lines += batch.block.lines
                self._done_bytes += batch.block.size_bytes
                if self.spec.streamed and not share.span:
                    # How much is left of a packed file is not known.
                    known = measurable and self._done_bytes
                    step = f"reading {self.spec.name}" + ("" if known else f", at row {found.lines:,}")
                    progress.report(step, self.share_done if known else progress.UNKNOWN)
                yield batch
            found.described.append(opened.recognised() if len(found.places) <= MOST_PARTS_DESCRIBED else [])
            found.notes += opened.notes()
        found.notes = list(dict.fromkeys(found.notes))

    def _open(self, parts: list[Part]) -> Iterator[PartReader]:
        for part, tables in self._tables(parts):
            try:
                found = self._recognise(part, tables)
            except MissingColumnsError as lack:
                said = advice.lacking_columns(self.spec, lack.shape, part.name, self._meant_for(part, tables))
                open_ = set(advice.names_for_column_option(self.spec)) - lack.shape.match.found
                asked = {name: text for name, text in self._options.columns.items() if name in open_}
                idle = advice.idle_renames(lack.shape.header, asked, part.name)
                raise InputError("\n".join([said, *(note.text for note in idle)])) from None
            for name, table, shape in found:
                yield PartReader(name, self.spec, part, table, shape, self._options)

    def _tables(self, parts: list[Part]) -> Iterator[tuple[Part, Sequence[RawTable]]]:
        if not any(map(is_map, parts)):
            yield from ((part, self._tables_of(part, self.spec)) for part in parts)
        elif self.spec.in_maps:
            yield from ((layer.part, [layer]) for layer in open_maps(parts, self._options.layer))
        else:
            raise InputError(f"{self.source.path.name}: this is a map, which serves as regions or locators only.")

    def _tables_of(self, part: Part, spec: TableSpec) -> list[RawTable]:
        return open_tables(part, partial(score, spec, self._options.columns))

    def _recognise(self, part: Part, tables: Sequence[RawTable]) -> list[tuple[str, RawTable, Shape]]:
        """An API leaves out a field that is empty, so a page may lack one that the other pages have."""
        try:
            return self._as(self.spec, part, tables, self._options)
        except MissingColumnsError:
            if not isinstance(page := tables[0], Records):
                raise
            if not page.has_records:
                if not self._any_records:
                    raise InputError(f"{self.source.path.name}: it holds no records. Download it again.") from None
                return []
            page.add_keys(key for other in self._pages for key in other.keys)
            return self._as(self.spec, part, tables, self._options)

    def _as(
        self, spec: TableSpec, part: Part, tables: Sequence[RawTable], options: ReadOptions
    ) -> list[tuple[str, RawTable, Shape]]:
        lists, named = self._lists.get(part, CodeLists()), {}
        for number, table in enumerate(tables, 1):
            name = f"{part.name}, sheet {number}" if len(tables) > 1 else part.name
            if spec.of_totals:
                table = with_topics_across(table, spec, lists, options.columns, name)
                table = translated(table, spec, lists, options, name) or table
            named[name] = table
        return recognise(part, named, spec, lists, options.columns)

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
                name, table, shape = self._as(other, part, again, self._options.model_copy(update={"columns": {}}))[0]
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
