"""Excel workbooks. Each sheet that has the table's columns is a part of it."""

import io
import warnings
from datetime import date
from itertools import islice
from typing import Any

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import WholeTable, check_width, frame_of, number_text
from uitstoot.tasks.ingest.format.header_row import Scorer, find_layout
from uitstoot.tasks.ingest.format.parts import Part, in_memory

SHEET_ROWS = 1 << 20


def sheets_of(part: Part, scorer: Scorer) -> list[WholeTable]:
    return [_as_table(title, rows, scorer) for title, rows in rows_of_sheets(part)]


def rows_of_sheets(part: Part) -> list[tuple[str, list[list[str]]]]:
    """Each sheet's title, and its cells as text."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(in_memory(part.name, part.chunks(8 << 20))), read_only=True, data_only=True
            )
            sheets = [(sheet.title, _rows_of(sheet, part.name)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        sheets = []
    if not sheets:
        raise InputError(f"{part.name}: the workbook is damaged. Open it in Excel and save it again.")
    return sheets


def _rows_of(sheet: Any, name: str) -> list[list[str]]:
    # The size that a workbook states for a sheet is often wrong.
    sheet.reset_dimensions()
    rows = []
    for values in islice(sheet.iter_rows(values_only=True), SHEET_ROWS):
        row = [_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        check_width(name, len(row))
        rows.append(row)
    return rows


def _as_table(title: str, rows: list[list[str]], scorer: Scorer) -> WholeTable:
    # A sheet's cells cannot shift, so a row's length means nothing.
    width = max(map(len, rows[: limits.HEADER_WITHIN_LINES]), default=0)
    rows = [(row + [""] * width)[:width] for row in rows]
    layout = find_layout(rows[: limits.HEADER_WITHIN_LINES], scorer)
    cells = frame_of(enumerate(rows[layout.lines :], 1), layout.header, list(range(width)))
    # Numbers come as numbers; a number typed as text follows no known convention.
    return WholeTable(layout, cells, "line", None, f"Excel, sheet {title!r}")


def _text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)
