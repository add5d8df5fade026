"""Layouts as CSV, in English whatever the workbook's language. A user's text never becomes a formula."""

from pathlib import Path

import polars as pl

from uitstoot.tasks.review.export.layouts import Layout

# A spreadsheet would run a cell that starts with one of these.
WITHOUT_FORMULAS = pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}")


def write_csv(layout: Layout, file: Path, *, dutch: bool) -> None:
    """Dutch Excel needs semicolons, decimal commas, and a byte-order mark to see UTF-8."""
    rows = layout.rows.with_columns(
        WITHOUT_FORMULAS,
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
