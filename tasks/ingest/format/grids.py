"""A small table that somebody typed, as rows of text. It need have no header, and its rows no fixed length."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.blocks import all_cells, as_number_text, check_width
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.delimited import OPEN_QUOTE, SEPARATORS
from uitstoot.tasks.ingest.format.detection import ZIP_START, open_tables
from uitstoot.tasks.ingest.format.excel import rows_of_sheets
from uitstoot.tasks.ingest.format.parquet import is_parquet
from uitstoot.tasks.ingest.format.parts import Part

Rows = dict[int, list[str]]
SAMPLE_SIGNS = 20_000


@dataclass(frozen=True)
class Grid:
    name: str
    # By line number.
    rows: Rows
    # The decimal mark that its form implies, if any.
    decimal: str | None = None
    is_text: bool = False
    sheet_title: str = ""


def grids_of(part: Part, is_known: Callable[[str], bool]) -> list[Grid]:
    """One for each sheet. The separator of a text is the one that gives most cells that are known."""
    if part.head(4) == ZIP_START:
        sheets = rows_of_sheets(part)
        return [
            Grid(
                f"{part.name}, sheet {title}" if sheets[1:] else part.name, dict(enumerate(rows, 1)), sheet_title=title
            )
            for title, rows in sheets
        ]
    text = "" if is_parquet(part) else b"".join(Text(part).chunks(1 << 20)).decode()
    if not text.strip() or text.lstrip().startswith(("[", "{", "<")):
        (table,) = open_tables(part, lambda header: sum(map(is_known, header)))
        texts = pl.DataFrame(map(as_number_text, all_cells(table, part.name).drop("row", "fault"))).fill_null("")
        return [Grid(part.name, dict(enumerate([table.layout.header, *map(list, texts.rows())])), ".")]

    def score(separator: str) -> int:
        return sum(is_known(cell) for cells in _split(text[:SAMPLE_SIGNS], separator).values() for cell in cells)

    # Where nothing tells them apart, a comma is more likely to lie within a cell.
    separator = max(reversed(SEPARATORS), key=score)
    rows = _split(text, separator)
    check_width(part.name, max(map(len, rows.values())))
    for number, cells in rows.items():
        if any(line.count(separator) >= max(len(cells) - 1, 1) or is_known(line) for line in _later_lines(cells)):
            raise InputError(f"{part.name}, line {number}: {OPEN_QUOTE}")
    return [Grid(part.name, rows, {",": ".", ";": ","}.get(separator), is_text=True)]


def _later_lines(cells: list[str]) -> list[str]:
    return [line for cell in cells for line in cell.split("\n")[1:]]


def _split(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=separator, skipinitialspace=True)
    rows, first = {}, 1
    for cells in reader:
        rows[first], first = cells, reader.line_num + 1
    return rows
