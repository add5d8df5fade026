"""A table's headers and labels in the workbook's language, also those that are put together from several terms."""

import re

import polars as pl

from uitstoot.schemas.vocabulary import VEHICLE_CLASSES
from uitstoot.tasks.review.language import language, translated

# Notes stay English, and so do their codes.
AS_THEY_ARE = ("note", "code", "warnings", "explanation", "break_in_series", "reason", "cause")
# These hold several terms, with spaces between.
LISTS = ("vehicle", "partial")


def header_of(column: str) -> str:
    if language.get() == "en":
        return column
    if factor := re.fullmatch(rf"(\w+)_({'|'.join(VEHICLE_CLASSES)})_g_km", column):
        return f"{translated(factor[1])}, {translated(factor[2])} (g/km)"
    if year := re.fullmatch(r"(\d+) \(partial\)", column):
        return f"{year[1]} ({translated('partial')})"
    return translated(column)


def with_labels_translated(rows: pl.DataFrame) -> pl.DataFrame:
    if language.get() == "en":
        return rows
    return rows.with_columns(
        cells.replace({text: _label(cells.name, text) for text in cells.drop_nulls().unique()})
        for cells in rows
        if cells.dtype == pl.String and cells.name not in AS_THEY_ARE
    )


def _label(column: str, text: str) -> str:
    """A term may have a translation of its own in one column, such as `speed_type.rural`."""
    if column in LISTS:
        return ", ".join(map(translated, text.split()))
    own = f"{column}.{text}"
    return translated(text) if translated(own) == own else translated(own)
