"""A table before its cells are understood. Every form of file yields this."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.notes import Note
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.header_row import Layout

FOOTERS = ("bron", "source", "©", "*", "#", "note", "noot", "voetnoot", "toelichting", "\x1a")


@dataclass
class Block:
    """Some rows: `row` counted from the block's start, `fault`, and the cells under their positions."""

    cells: pl.DataFrame
    lines: int
    size_bytes: int = 0
    # A row and what is wrong there, if the whole file must be refused.
    refusal: tuple[int, str] | None = None
    # Rows that were read, and are not among the cells.
    out_of_scope: int = 0


class RawTable(Protocol):
    layout: Layout
    # "line" or "record": what `row` counts.
    counts: str
    # The decimal mark that this form of file implies, if any.
    decimal: str | None
    # Such as "text with commas, UTF-8".
    form: str

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        """The blocks, as work still to do, so that several can be parsed at once."""
        ...


@dataclass
class WholeTable:
    """A table in memory: a sheet, a map's attributes, or one given other columns, with several rows from a line."""

    layout: Layout
    # `row`, `fault`, and a column for each header.
    cells: pl.DataFrame
    counts: str
    decimal: str | None
    form: str
    # Of one of CBS's known tables: its id, what was read as what, and the rest that there is to say.
    cbs_table: str | None = None
    read_as: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    out_of_scope: int = 0

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        cells = self.cells.select("row", "fault", *(pl.nth(at + 2).alias(str(at)) for at in positions))
        yield lambda: Block(cells, cells.height, out_of_scope=self.out_of_scope)


def all_cells(table: RawTable, file: str) -> pl.DataFrame:
    """Of a table of totals, with `row` counted from below the header."""
    frames, lines = [], 0
    for parse in table.blocks(list(range(len(table.layout.header)))):
        block = parse()
        if block.refusal:
            row, cause = block.refusal
            raise InputError(f"{file}, {table.counts} {table.layout.lines + lines + row}: {cause}")
        frames.append(block.cells.with_columns(pl.col("row") + lines))
        lines += block.lines
        if lines > limits.TOTALS_ROWS:
            raise InputError(f"{file}: it is over the limit of {limits.TOTALS_ROWS:,} rows for a table of totals.")
    return pl.concat(frames) if frames else first_cells(table)


def first_cells(table: RawTable) -> pl.DataFrame:
    """All cells of a table's first rows."""
    positions = list(range(len(table.layout.header)))
    first = next(table.blocks(positions), None)
    return first().cells.head(1000) if first else frame_of([], table.layout.header, positions)


def check_width(name: str, columns: int) -> None:
    if columns > limits.COLUMNS:
        raise InputError(f"{name}: it has more than the limit of {limits.COLUMNS:,} columns. Keep fewer.")


def is_no_row(cells: Sequence[str]) -> bool:
    """An empty line, or a footer such as `Bron: CBS`."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) != 1:
        return not filled
    text = filled[0].casefold()
    # A word alone may be a plate.
    return text.startswith(FOOTERS) and not text.isalnum()


def width_fault(cells: Sequence[str], header: Sequence[str]) -> str | None:
    if any(cell.strip() for cell in cells[len(header) :]):
        return "it has more fields than the header"
    if any(header[len(cells) :]):
        return "it has fewer fields than the header"
    return None


def frame_of(rows: Iterable[tuple[int, Sequence[str]]], header: list[str], positions: list[int]) -> pl.DataFrame:
    """The cells of rows that Python has split: the slow path, for what polars cannot parse."""
    kept = [
        (
            number,
            width_fault(cells, header),
            *(cells[at] or None if at < len(cells) else None for at in positions),
        )
        for number, cells in rows
        if not is_no_row(cells)
    ]
    schema = {"row": pl.UInt32, "fault": pl.String} | {str(at): pl.String for at in positions}
    return pl.DataFrame(kept, schema=schema, orient="row")


def number_text(number: float) -> str:
    """A number that the file stores as one, as text that cannot be taken for grouped thousands."""
    if number % 1 == 0:
        return str(int(number))
    text = repr(number)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def as_number_text(cells: pl.Series) -> pl.Series:
    """The same for a column."""
    text = as_text(cells)
    return text.str.replace(r"(\.\d{3})$", "${1}0") if cells.dtype.is_numeric() else text


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells], pl.String)
    return cells.cast(pl.String)
