"""Puts a file's cells under the model's column names, a row per value."""

import re
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.format.blocks import as_text
from uitstoot.tasks.ingest.format.header_row import Layout
from uitstoot.tasks.ingest.format.parts import Part
from uitstoot.tasks.ingest.layout.headers import Match
from uitstoot.tasks.ingest.spec import TableSpec


@dataclass(frozen=True)
class Shape:
    match: Match
    # Titles by key, per column.
    codes: dict[str, dict[str, str]]
    # Stands in for a column that the table names only in its title.
    year: int | None

    def apply(self, cells: pl.DataFrame, spec: TableSpec) -> pl.DataFrame:
        named = cells.select(
            "row", "fault", *(pl.col(str(at)).alias(name) for name, at in self.match.positions.items())
        )
        if self.match.dimension and spec.spread:
            named = pl.concat(
                named.with_columns(
                    pl.lit(member).alias(self.match.dimension),
                    _as_number_text(cells[str(at)]).alias(spec.spread),
                )
                for at, member in self.match.members.items()
            )
            # A printed table leaves blank what does not occur.
            if not spec.blank_is_absent:
                named = named.filter((pl.col(spec.spread).str.strip_chars() != "") | pl.col("fault").is_not_null())
            named = named.sort("row", maintain_order=True)
        if self.year:
            named = named.with_columns(year=pl.lit(str(self.year)))
        named = named.with_columns(
            *(as_text(named[name]).str.strip_chars().replace(titles) for name, titles in self.codes.items()),
            *(pl.lit(None, pl.String).alias(name) for name in spec.columns if name not in named.columns),
        )
        return spec.on_text(named) if spec.on_text else named


def _as_number_text(cells: pl.Series) -> pl.Series:
    text = as_text(cells)
    return text.str.replace(r"(\.\d{3})$", "${1}0") if cells.dtype.is_numeric() else text


def name_the_stub(spec: TableSpec, match: Match, first: pl.DataFrame, width: int) -> None:
    """A printed table leaves its first column unnamed. Its labels show which dimension it holds."""
    free = [at for at in range(width) if at not in match.positions.values() and at not in match.members]
    for at in free:
        cells = as_text(first[str(at)]).drop_nulls()
        stubs = [{fold(cell), fold(cell.rsplit(" - ", 1)[0])} for cell in cells]
        known = {
            name: sum(not stub.isdisjoint(column.spelling.labels) for stub in stubs)
            for name, column in spec.columns.items()
            if column.spelling.labels and name not in match.positions and name != match.dimension
        }
        best = max(known, key=lambda name: known[name], default=None)
        if best and known[best] * 2 > len(stubs):
            match.positions[best] = at


def year_named_around(layout: Layout, part: Part) -> int | None:
    """The one year in the table's title, else in its file's name, else that of its folder."""
    for text in (" ".join(layout.titles), part.name, part.path.parent.name):
        years = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text))
        if years:
            return int(years.pop()) if len(years) == 1 else None
    return None
