"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import counted
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.notes import Note
from uitstoot.schemas.settings import Declaration, ReadOptions
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.cbs.translation import translated
from uitstoot.tasks.ingest.declaring import lines_of, not_as_declared
from uitstoot.tasks.ingest.format.blocks import RawTable
from uitstoot.tasks.ingest.format.detection import open_tables
from uitstoot.tasks.ingest.format.json_records import Records
from uitstoot.tasks.ingest.format.maps import is_map, open_maps
from uitstoot.tasks.ingest.format.parts import Part, parts_of
from uitstoot.tasks.ingest.format.shares import Share
from uitstoot.tasks.ingest.layout import advice
from uitstoot.tasks.ingest.layout.code_lists import CodeLists, with_code_lists
from uitstoot.tasks.ingest.layout.headers import position_of
from uitstoot.tasks.ingest.layout.kept_rows import KeptRows, Unmet
from uitstoot.tasks.ingest.layout.matching import match_header, score
from uitstoot.tasks.ingest.layout.recognition import shape_of
from uitstoot.tasks.ingest.layout.topics import with_topics_across
from uitstoot.tasks.ingest.spec import Step, TableSpec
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
    # Of the rows: all that were `read`, the `valid` and `weighted` ones, and those that `keep` has `left_out`.
    rows: Counter[str] = field(default_factory=Counter)
    # For each table, what is declared and is not in it.
    unmet: list[Unmet] = field(default_factory=list)

    def recognised(self, declared: Declaration) -> list[str]:
        shown = [line for lines in self.described[:MOST_PARTS_DESCRIBED] for line in lines]
        if len(self.places) > MOST_PARTS_DESCRIBED:
            shown.append(f"and {len(self.places) - MOST_PARTS_DESCRIBED:,} more parts")
        shown += [f"Declared: {line}" for line in lines_of(declared)]
        return [*shown, f"Left out by keep: {counted(self.rows['left_out'], 'row')}"] if declared.keep else shown

    def extend(self, later: "Findings", *, in_same_place: bool) -> None:
        if in_same_place:
            # A share tells of a decimal mark only if it came upon one.
            self.described[-1] = [max(pair, key=len) for pair in zip(self.described[-1], *later.described, strict=True)]
        else:
            self.places += later.places
            self.described += later.described
        self.notes = list(dict.fromkeys([*self.notes, *later.notes]))
        self.synthetic |= later.synthetic
        self.lines = self.lines + later.lines if in_same_place else later.lines
        self.rows += later.rows
        self.unmet += later.unmet

    def confirm_declaration(self, source: Source) -> None:
        """One part of an input may lack a header or a label, as long as another has it."""
        for declared, problem in chain.from_iterable(map(dict.items, self.unmet)):
            if all(declared in unmet for unmet in self.unmet):
                raise not_as_declared(source, problem)


class Reader:
    def __init__(self, spec: TableSpec, source: Source, options: ReadOptions) -> None:
        self.spec, self.source, self._options = spec, source, options
        known = advice.names_for_column_option(spec)
        for name in (name for name in options.declared.columns if name not in known):
            raise not_as_declared(source, f"{spec.name} has no column {name!r}. It has {', '.join(known)}.")
        if options.declared.year and "year" not in spec.columns:
            raise not_as_declared(source, f"{spec.name} is of no one year, so it takes no year.")
        self._parts = parts_of(source.path, options.declared.encoding, is_streamed=spec.streamed)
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
        is_whole, found = share is None, self.findings
        share = share or Share(range(len(self._parts)))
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
                others = batch.rejected.height + batch.subtotals + batch.block.out_of_scope
                found.rows.update(read=batch.valid.height + others, valid=batch.valid.height)
                self._done_bytes += batch.block.size_bytes
                if self.spec.streamed and not share.span:
                    # How much is left of a packed file is not known.
                    known = measurable and self._done_bytes
                    step = f"reading {self.spec.name}" + ("" if known else f", at row {found.lines:,}")
                    progress.report(step, self.share_done if known else progress.UNKNOWN)
                yield batch
            found.described.append(opened.recognised() if len(found.places) <= MOST_PARTS_DESCRIBED else [])
            found.notes += opened.notes()
            found.rows.update(dict.fromkeys(("read", "left_out"), opened.kept.left_out(share.span)))
            found.unmet.append(opened.unmet())
        found.notes = list(dict.fromkeys(found.notes))
        if is_whole:
            found.confirm_declaration(self.source)

    def _open(self, parts: list[Part]) -> Iterator[PartReader]:
        if not any(map(is_map, parts)):
            for part in parts:
                yield from self._readers(part, self._with_all_fields(self._tables_of(part)))
        elif self.spec.in_maps:
            for layer in open_maps(parts, self._options.layer):
                yield from self._readers(layer.part, [layer])
        else:
            raise InputError(f"{self.source.path.name}: this is a map, which serves as regions or locators only.")

    def _tables_of(self, part: Part) -> list[RawTable]:
        return open_tables(part, partial(score, self.spec, self._options.columns))

    def _with_all_fields(self, tables: list[RawTable]) -> list[RawTable]:
        """An API leaves out a field that is empty, so a page may lack one that the other pages have."""
        if not isinstance(page := tables[0], Records):
            return tables
        if not page.has_records:
            if len(self._pages) == len(self._parts) and not any(other.has_records for other in self._pages):
                raise InputError(f"{self.source.path.name}: it holds no records. Download it again.")
            return []
        match = match_header(self.spec, page.layout.header, self._options.columns)
        lacks = any(position_of(name, page.layout.header) is None for name in self._options.declared.keep)
        if len(self._parts) > 1 and (lacks or match.missing(self.spec)):
            page.add_keys(key for other in self._pages for key in other.keys)
        return tables

    @cached_property
    def _pages(self) -> list[Records]:
        return [one for part in self._parts if isinstance(one := self._tables_of(part)[0], Records)]

    def _readers(self, part: Part, tables: Sequence[RawTable]) -> list[PartReader]:
        """One for each of a part's tables that has the input's columns."""
        spec, options, lists = self.spec, self._options, self._lists.get(part, CodeLists())
        readers = []
        for number, table in enumerate(tables, 1):
            name = f"{part.name}, sheet {number}" if len(tables) > 1 else part.name
            table = kept = KeptRows(table, options.declared.keep, lists)
            if spec.of_totals:
                table = with_topics_across(table, spec, lists, options.columns, name)
                table = translated(table, spec, lists, options, name) or table
            shape = shape_of(table, part, spec, lists, options, name)
            readers.append(PartReader(name, spec, part, kept, table, shape, options))
        fitting = [one for one in readers if not one.shape.match.missing(spec)]
        if readers and not fitting:
            raise self._lacking(max(readers, key=lambda one: len(one.positions)))
        # A header that is lacking need not wait until the whole of a register has been read.
        if len(self._parts) == len(fitting) == 1:
            for (declared, *label), problem in fitting[0].unmet().items():
                if not label or declared in fitting[0].kept.lacking_headers():
                    raise not_as_declared(self.source, problem)
        return fitting

    def _lacking(self, nearest: PartReader) -> InputError:
        part, table, shape = nearest.part, nearest.table, nearest.shape
        if len(self._parts) == 1 and nearest.positions and (problems := list(nearest.unmet().values())):
            return not_as_declared(self.source, problems[0])
        open_ = set(advice.names_for_column_option(self.spec)) - shape.match.found
        asked = {name: text for name, text in self._options.columns.items() if name in open_}
        remarks = [note.text for note in advice.idle_renames(shape.header, asked, part.name)]
        for other in SPECS.values():
            match = match_header(other, shape.header, {})
            # Headers alone do not show what a table of totals is about, so only the register is pointed out.
            if other.streamed and other.name != self.spec.name and not match.missing(other):
                remarks.append(f"This looks like the {other.name} file. Give it as --input {other.name}=PATH.")
        return advice.lacking_columns(self.spec, shape, table, part.name, remarks)
