"""Excel workbooks. Each sheet that has the table's columns is a part of it."""

import io
import warnings
from collections.abc import Callable, Iterator
from datetime import date
from itertools import islice
from typing import Any

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import Block, check_width, frame_of, number_text
from uitstoot.tasks.ingest.format.header_row import Scorer, find_layout
from uitstoot.tasks.ingest.format.parts import Part

SHEET_ROWS = 1 << 20


class Sheet:
    counts = "line"
    # Numbers come as numbers; a number typed as text follows no known convention.
    decimal: str | None = None

    def __init__(self, title: str, rows: list[list[str]], scorer: Scorer) -> None:
        self.title, self._rows = title, rows
        head = rows[: limits.HEADER_WITHIN_LINES]
        width = max(map(len, head), default=0)
        self.layout = find_layout([row + [""] * (width - len(row)) for row in head], scorer)

    def form(self) -> str:
        return f"Excel, sheet {self.title!r}"

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        header, body = self.layout.header, self._rows[self.layout.lines :]
        # A sheet's cells cannot shift, so a row's length means nothing.
        rows = ((at, (row + [""] * len(header))[: len(header)]) for at, row in enumerate(body, 1))
        yield lambda: Block(frame_of(rows, header, positions), len(body))


def sheets_of(part: Part, scorer: Scorer) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(part.whole()), read_only=True, data_only=True)
            sheets = [Sheet(sheet.title, _rows(sheet, part.name), scorer) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        sheets = []
    if not sheets:
        raise InputError(f"{part.name}: the workbook is damaged. Open it in Excel and save it again.")
    return sheets


def _rows(sheet: Any, name: str) -> list[list[str]]:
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


def _text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)
