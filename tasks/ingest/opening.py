"""Opens each part of an input and settles how to read it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import YES_NO, fold
from uitstoot.tasks.ingest import headers, statline
from uitstoot.tasks.ingest.cells import CellReader
from uitstoot.tasks.ingest.delimited import Delimited
from uitstoot.tasks.ingest.forms import open_tables
from uitstoot.tasks.ingest.numbers import MARK_NAMES
from uitstoot.tasks.ingest.parts import Part
from uitstoot.tasks.ingest.raw import Block, RawTable
from uitstoot.tasks.ingest.shaping import Shape, name_the_stub, year_named_around
from uitstoot.tasks.ingest.spec import TableSpec


@dataclass
class OpenPart:
    name: str
    spec: TableSpec
    part: Part
    table: RawTable
    shape: Shape
    options: ReadOptions

    def __post_init__(self) -> None:
        header, match = self.table.layout.header, self.shape.match
        self.headers = {name: header[at] for name, at in match.positions.items()}
        self.positions = sorted({*match.positions.values(), *match.members})
        self.scales = {
            name: headers.scale_of(self.spec.columns[name], text, self.name) for name, text in self.headers.items()
        }
        if self.spec.spread and match.members:
            spread = self.spec.columns[self.spec.spread]
            units = spread.spelling.units or {}
            # A header's brackets may also hold part of a label, as in "Special vehicle (light)".
            named = (fold(headers.unit_of(header[at])) for at in match.members)
            scales = {units[unit] for unit in named if unit in units}
            if len(scales) > 1:
                raise InputError(f"{self.name}: its columns are in different units. Give them in one.")
            self.scales[spread.name] = scales.pop() if scales else 1
        if "unit" in self.headers:
            # A unit on each row overrules one in the header.
            self.scales["reading"] = 1
        survey = partial(_survey, self)
        self.cells = CellReader(self.name, self.spec.columns, self.headers, self.options, self.table.decimal, survey)

    def blocks(self) -> Iterator[Callable[[], Block]]:
        """Also the columns that are not read, where they tell two like rows apart."""
        everything = list(range(len(self.table.layout.header)))
        return self.table.blocks(self.positions if self.spec.streamed else everything)

    def fast_blocks(self) -> Iterator[Callable[[], Block]]:
        if not (self.spec.streamed and isinstance(self.table, Delimited)):
            return self.blocks()
        kinds = {at: self.spec.columns[name].spelling.kind for name, at in self.shape.match.positions.items()}
        return self.table.blocks(self.positions, kinds)

    def is_synthetic(self) -> bool:
        folded = [fold(text) for text in self.table.layout.header]
        if "synthetic" not in folded:
            return False
        at = folded.index("synthetic")
        first = next(self.table.blocks([at]), None)
        marks: Iterable[str] = first().cells[str(at)].cast(pl.String).drop_nulls().unique() if first else []
        return any(YES_NO.get(fold(mark)) != "no" for mark in marks)

    def recognised(self) -> list[str]:
        header, match = self.table.layout.header, self.shape.match
        lines = [f"{self.name}: {', '.join([*self.part.packing, self.table.form()])}"]
        for name, text in self.headers.items():
            how = [f"× {self.scales[name]:g}"] if self.scales.get(name, 1) != 1 else []
            if name in self.cells.decimals:
                how.append(f"decimal {MARK_NAMES[self.cells.decimals[name]]}")
            if name in self.cells.month_first:
                how.append("month first" if self.cells.month_first[name] else "day first")
            if name in self.shape.codes:
                how.append("by its code list")
            lines.append(f"  {text or '(unnamed)'} → {name}" + (f" ({', '.join(how)})" if how else ""))
        if match.dimension:
            names = ", ".join(header[at] for at in match.members)
            lines.append(f"  {names} → {self.spec.spread}, a column per {match.dimension}")
        if self._absent():
            lines.append(f"  not there: {', '.join(self._absent())}")
        return lines

    def notes(self) -> list[str]:
        notes = [self.cells.notes[name] for name in sorted(self.cells.notes)]
        if self.shape.year:
            notes.append(f"{self.name} has no year column; its title or place gives {self.shape.year}.")
        for name in self._absent():
            if close := headers.near_miss(self.spec.columns[name], self.table.layout.header, self.shape.match):
                notes.append(
                    f"{self.name} has no column {name}. If {close!r} is its new name, add --column '{name}={close}'."
                )
        return notes

    def _absent(self) -> list[str]:
        there = {*self.headers, self.shape.match.dimension, *self.spec.hidden}
        return [name for name, column in self.spec.columns.items() if column.spelling.optional and name not in there]


def _survey(part: OpenPart) -> Iterator[pl.DataFrame]:
    for block in part.blocks():
        yield part.shape.apply(block().cells, part.spec)


def open_part(spec: TableSpec, part: Part, options: ReadOptions, others: Sequence[TableSpec]) -> list[OpenPart]:
    """One table, or each sheet of a workbook that has the columns."""
    tables = open_tables(part, partial(headers.score, spec, options.columns))
    shapes = [_shape(spec, part, table, options) for table in tables]
    opened = []
    for number, (table, shape) in enumerate(zip(tables, shapes, strict=True), 1):
        if set(shape.match.missing(spec)) <= ({"year"} if shape.year else set()):
            name = f"{part.name}, sheet {number}" if len(tables) > 1 else part.name
            headers.check_no_twins(table.layout.header, shape.match, name)
            opened.append(OpenPart(name, spec, part, table, shape, options))
    if not opened:
        table, shape = max(zip(tables, shapes, strict=True), key=lambda pair: len(pair[1].match.positions))
        raise headers.missing_columns(spec, table.layout.header, shape.match, part.name, others)
    return opened


def _shape(spec: TableSpec, part: Part, table: RawTable, options: ReadOptions) -> Shape:
    header = table.layout.header
    match = headers.match_header(spec, header, options.columns)
    if match.dimension and (first := next(table.blocks(list(range(len(header)))), None)):
        name_the_stub(spec, match, first().cells.head(1000), len(header))
    lists = {} if spec.streamed else statline.code_lists_beside(part.path)
    codes = {
        name: statline.read_code_list(lists[fold(header[at])])
        for name, at in match.positions.items()
        # A period's key says more than its title, and a region's code is better than its name.
        if fold(header[at]) in lists and name not in ("year", "region")
    }
    printed_without_year = match.dimension and "year" in match.missing(spec)
    return Shape(match, codes, year_named_around(table.layout, part) if printed_without_year else None)
