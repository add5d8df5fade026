"""Layouts as a workbook, behind a sheet of contents. A user's text stays text: it never becomes a formula."""

import io
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.table import Table, TableColumn, TableStyleInfo
from openpyxl.worksheet.worksheet import Worksheet

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.review.export.layouts import Layout
from uitstoot.tasks.review.export.long_sheets import with_rows
from uitstoot.tasks.review.export.wording import header_of, with_labels_translated
from uitstoot.tasks.review.language import translated

HEADER_ROW, LAST_ROW, WIDEST_COLUMN = 3, 1_048_576, 100
CONTENTS_WIDTHS = {"sheet": 28, "title": 62, "mark": 16, "how to read it": 70}
BOLD, LINK = Font("Calibri", 11, bold=True), Font("Calibri", 11, color="0563C1", underline="single")
WRAPPED, WRAPPED_RIGHT = (Alignment(wrap_text=True, vertical="top", horizontal=side) for side in ("left", "right"))
FIGURE, LINE_POINTS = "#,##0.00", 15
SHADE = PatternFill("solid", fgColor="FFF2CC")


def write_workbook(layouts: list[Layout], file: Path, heading: Sequence[str] = ()) -> None:
    """The lines of `heading` stand above the contents, as they are given."""
    book, shown = Workbook(), [layout for layout in layouts if layout.in_workbook]
    book.remove(book.worksheets[0])
    _write_contents(book.create_sheet(translated("contents")), shown, heading)
    for layout in shown:
        _write_table(book.create_sheet(translated(layout.name)), layout)
    # A cell that is in no sheet still enters its style in the workbook.
    figure = Cell(book.worksheets[0], 1, 1)
    figure.number_format = FIGURE
    figure_style = figure.style_id
    # An archive that fails on a full disk tries again as it is freed, and prints a traceback.
    book.save(packed := io.BytesIO())
    content = packed.getvalue()
    for layout in (layout for layout in shown if layout.pivots):
        part, rows = book[translated(layout.name)].path.lstrip("/"), with_labels_translated(layout.rows)
        content = with_rows(content, part, rows, first_row=HEADER_ROW + 1, figure_style=figure_style)
    file.write_bytes(content)


def _put(sheet: Worksheet, row: int, column: int, value: Any) -> Cell:
    if isinstance(value, str):
        cell = sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"
    else:
        cell = sheet.cell(row, column, value)
    if isinstance(value, float):
        cell.number_format = _format_of(abs(value))
    return cell


def _format_of(size: float) -> str:
    """A small amount must not look like zero."""
    if size >= 1 or not size:
        return FIGURE
    return "0.00000" if size >= 0.001 else "0.00E+00"


def _wrap(sheet: Worksheet, cell: Cell, alignment: Alignment = WRAPPED) -> None:
    """Not every spreadsheet fits a row to its text by itself."""
    cell.alignment, row = alignment, sheet.row_dimensions[cell.row]
    lines = textwrap.wrap(str(cell.value), int(sheet.column_dimensions[cell.column_letter].width) - 2)
    row.height = max(row.height or 0, LINE_POINTS * len(lines))


def _write_contents(sheet: Worksheet, layouts: list[Layout], heading: Sequence[str]) -> None:
    for row, line in enumerate([translated("Emission inventory: contents"), *heading], 1):
        _put(sheet, row, 1, line).font = BOLD
    header_row = HEADER_ROW + len(heading)
    for column, (header, width) in enumerate(CONTENTS_WIDTHS.items(), 1):
        _put(sheet, header_row, column, translated(header)).font = BOLD
        sheet.column_dimensions[get_column_letter(column)].width = width
    for row, layout in enumerate(layouts, header_row + 1):
        texts = (layout.name, layout.title, "SYNTHETIC" if layout.synthetic else "", layout.advice)
        link, *others = (_put(sheet, row, column, translated(text) or None) for column, text in enumerate(texts, 1))
        link.hyperlink = Hyperlink(link.coordinate, location=f"{quote_sheetname(translated(layout.name))}!A1")
        link.font = LINK
        for cell in (link, *others):
            _wrap(sheet, cell)


def _write_table(sheet: Worksheet, layout: Layout) -> None:
    """The rows of a table that pivots are many, and come in once the workbook is saved."""
    last_row = HEADER_ROW + layout.rows.height
    if last_row > LAST_ROW:
        raise InputError(f"{layout.name} has {layout.rows.height:,} rows, too many for a sheet.\nExport fewer years.")
    _put(sheet, 1, 1, translated(layout.title)).font = BOLD
    _put(sheet, 2, 1, translated("SYNTHETIC: no statistics") if layout.synthetic else None).font = BOLD
    rows = with_labels_translated(layout.rows.drop(layout.text_where_null.values()))
    for column, cells in enumerate(rows, 1):
        header = _put(sheet, HEADER_ROW, column, header_of(cells.name))
        header.font = BOLD
        sheet.column_dimensions[header.column_letter].width = _width_of(header_of(cells.name), cells)
        _wrap(sheet, header, WRAPPED_RIGHT if cells.dtype.is_numeric() else WRAPPED)
        for row, value in enumerate([] if layout.pivots else cells.to_list(), HEADER_ROW + 1):
            if value is not None:
                _put(sheet, row, column, value)
        _annotate(sheet, column, cells.name, layout)
    area = f"A{HEADER_ROW}:{get_column_letter(rows.width)}{last_row}"
    if layout.pivots:
        table = Table(displayName=re.sub(r"\W", "_", sheet.title), ref=area, autoFilter=AutoFilter(area))
        table.tableStyleInfo = TableStyleInfo(name="TableStyleLight1", showRowStripes=True)
        # To find these itself, openpyxl would make every cell of the table.
        table.tableColumns = [TableColumn(place, name=header_of(name)) for place, name in enumerate(rows.columns, 1)]
        sheet.add_table(table)
    else:
        sheet.auto_filter.ref = area
    sheet.freeze_panes = f"{get_column_letter(layout.frozen_columns + 1)}{HEADER_ROW + 1}"


def _annotate(sheet: Worksheet, column: int, name: str, layout: Layout) -> None:
    if name in layout.text_where_null:
        for row, text in enumerate(layout.rows[layout.text_where_null[name]], HEADER_ROW + 1):
            if text:
                _wrap(sheet, _put(sheet, row, column, text), WRAPPED_RIGHT)
    if name in layout.shaded:
        for place in layout.shaded[name].arg_true():
            sheet.cell(HEADER_ROW + 1 + place, column).fill = SHADE


def _width_of(header: str, cells: pl.Series) -> int:
    """A header may wrap between its words, and leaves room for the filter's button."""
    texts = [f"{word}  " for word in header.split()]
    if cells.dtype == pl.String:
        texts += cells.drop_nulls().unique().to_list()
    return min(max(18 if cells.dtype.is_float() else 8, *map(len, texts)) + 2, WIDEST_COLUMN)
