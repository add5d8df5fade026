"""Puts rows into a saved workbook as XML. openpyxl takes half a minute for the emissions of 35 years."""

import io
import re
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl
from openpyxl.utils import get_column_letter

# XML has no place for these.
ILLEGAL_CHARACTERS = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"


def with_rows(workbook: bytes, part: str, rows: pl.DataFrame, *, first_row: int, figure_style: int) -> bytes:
    """`part` is the file in the archive of a sheet that ends above `first_row`."""
    number = pl.int_range(first_row, first_row + pl.len())
    cells = (
        pl.format(f'<c r="{get_column_letter(column)}{{}}" {{}}</c>', number, _content(name, dtype, figure_style))
        for column, (name, dtype) in enumerate(rows.schema.items(), 1)
    )
    xml = rows.select(pl.format('<row r="{}">{}</row>', number, pl.concat_str(cells, ignore_nulls=True)).str.join())
    dimension = f'<dimension ref="A1:{get_column_letter(rows.width)}{first_row + rows.height - 1}"'
    packed = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as before, ZipFile(packed, "w", ZIP_DEFLATED) as after:
        for name in before.namelist():
            content = before.read(name)
            if name == part:
                above, below = re.sub('<dimension ref="[^"]*"', dimension, content.decode()).split("</sheetData>")
                content = f"{above}{xml.item()}</sheetData>{below}".encode()
            after.writestr(name, content)
    return packed.getvalue()


def _content(name: str, dtype: pl.DataType, figure_style: int) -> pl.Expr:
    """A cell from its last attribute to its value (ECMA-376, part 1, 18.3.1.4). Null if it is empty."""
    value = pl.col(name)
    if dtype == pl.Boolean:
        return pl.format('t="b"><v>{}</v>', value.cast(pl.Int8))
    if dtype.is_numeric():
        is_figure = pl.lit(dtype.is_float()) & ((value.abs() >= 1) | (value == 0))
        return pl.format('s="{}"><v>{}</v>', pl.when(is_figure).then(figure_style).otherwise(0), value)
    text = value.cast(pl.String).str.replace_all(ILLEGAL_CHARACTERS, " ")
    escaped = text.str.replace_many({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
    return pl.format('t="inlineStr"><is><t xml:space="preserve">{}</t></is>', escaped)
