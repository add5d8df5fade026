"""Layouts as a workbook and as CSV. A user's text stays text: it never becomes a formula."""

import io
from pathlib import Path

import polars as pl
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from uitstoot.tasks.review.export.layouts import Layout

HEADER_ROW, WIDEST_COLUMN = 3, 100


def write_workbook(layouts: list[Layout], file: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for layout in layouts:
        sheet = book.create_sheet(layout.name)
        mark = "SYNTHETIC: no statistics" if layout.synthetic else ""
        for row, values in enumerate([[layout.title], [mark], layout.rows.columns, *layout.rows.rows()], 1):
            for column, value in enumerate(values, 1):
                cell = sheet.cell(row, column)
                if isinstance(value, str):
                    cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub(" ", value), "s"
                else:
                    cell.value = value
                if isinstance(value, float):
                    cell.number_format = "#,##0.00" if abs(value) >= 1 or not value else "General"
                if row <= HEADER_ROW:
                    cell.font = Font(bold=True)
        for column, cells in enumerate(layout.rows, 1):
            longest = max(map(len, [cells.name, *(cells.drop_nulls() if cells.dtype == pl.String else [])]))
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, 16) + 2, WIDEST_COLUMN)
        sheet.freeze_panes = f"A{HEADER_ROW + 1}"
    # An archive that fails on a full disk tries again as it is freed, and prints a traceback.
    book.save(packed := io.BytesIO())
    file.write_bytes(packed.getvalue())


def write_csv(layout: Layout, file: Path, *, dutch: bool) -> None:
    """Dutch Excel needs semicolons, decimal commas, and a byte-order mark to see UTF-8."""
    rows = layout.rows.with_columns(
        # A spreadsheet would run a cell that starts with one of these.
        pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"),
        pl.col(pl.Float64).round_sig_figs(12),
        *layout.csv_only,
    )
    if "synthetic" not in rows.columns:
        rows = rows.with_columns(synthetic=layout.synthetic)
    rows.write_csv(
        file,
        separator=";" if dutch else ",",
        decimal_comma=dutch,
        include_bom=dutch,
        line_terminator="\r\n" if dutch else "\n",
        float_scientific=False,
    )
