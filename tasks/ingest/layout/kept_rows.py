"""Applies the declaration `keep` to a table as it lies in the file, before anything is understood of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from uitstoot.schemas.fields import YEAR_HEADERS
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.format.blocks import Block, RawTable, as_text
from uitstoot.tasks.ingest.format.delimited import Delimited
from uitstoot.tasks.ingest.format.parquet import Parquet
from uitstoot.tasks.ingest.layout.advice import listed
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.headers import position_of, readings_of

PERIODS = {"year", *map(fold, YEAR_HEADERS.split("|"))}
# By a declared column, or a header and a label to keep: the words for its lack.
Unmet = dict[tuple[str, ...], str]


def chooses_rows(keep: Mapping[str, Sequence[str]]) -> bool:
    """Whether it says which rows are meant, and not only which years."""
    return any(PERIODS.isdisjoint(readings_of(header)) for header in keep)


def _as_typed(labels: pl.Series) -> pl.Series:
    """Without case or spaces, and with 2023 for 2023JJ00, 2023* and 2023.0. Signs count: <5 is not >5."""
    bare = labels.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s", "").str.replace_all("’", "'")
    return bare.str.replace(r"^(\d+)(jj00|[.,]0{1,2})?\**$", "${1}")


class KeptRows:
    """The table without the rows that have other labels."""

    def __init__(self, table: RawTable, keep: Mapping[str, Sequence[str]], lists: CodeLists) -> None:
        self._table, self._keep, self._lists = table, keep, lists
        self.layout, self.counts, self.decimal, self.form = table.layout, table.counts, table.decimal, table.form
        self.places = {name: at for name in keep if (at := position_of(name, self.layout.header)) is not None}
        # A block may be parsed more than once, so its count is kept by its span and number.
        self._left_out: dict[tuple[range | None, int], int] = {}
        self._met: dict[str, set[str]] = {name: set() for name in self.places}
        self._examples: dict[str, list[str]] = {}
        self._with_blanks: set[str] = set()
        chosen = table.layout.chosen
        for name in keep.keys() - self.places.keys():
            if (at := position_of(name, [*chosen])) is not None:
                self._met[name] = set()
                self._matching(name, pl.Series([[*chosen.values()][at]]), {})

    def blocks(self, positions: list[int], span: range | None = None) -> Iterator[Callable[[], Block]]:
        positions = sorted({*positions, *self.places.values()}) if self.places else positions
        if span:
            assert isinstance(self._table, Delimited | Parquet), "only these forms get spans"
            blocks = self._table.blocks(positions, span)
        else:
            blocks = self._table.blocks(positions)
        for number, parse in enumerate(blocks):
            yield partial(self._kept, parse, (span, number)) if self.places else parse

    def _kept(self, parse: Callable[[], Block], key: tuple[range | None, int]) -> Block:
        block = parse()
        cells, stays = block.cells, pl.repeat(True, block.cells.height, eager=True)
        for name, at in self.places.items():
            titles = self._lists.titles(self.layout.header[at])
            fits = self._matching(name, labels := as_text(cells[str(at)]).fill_null(""), titles)
            if (~fits & (labels.str.strip_chars() == "") & cells["fault"].is_null()).any():
                self._with_blanks.add(name)
            stays &= fits
        # A header between pages and a row whose cells have shifted have no label. The reader judges those.
        texts = (as_text(cells[name]).is_in(self.layout.header).fill_null(False) for name in cells.columns[2:])
        is_header = pl.select(pl.sum_horizontal(map(pl.lit, texts)) > max(1, (cells.width - 2) // 2)).to_series()
        block.cells = cells.filter(stays | is_header | cells["fault"].is_not_null())
        self._left_out[key] = cells.height - block.cells.height
        return block

    def _matching(self, name: str, cells: pl.Series, titles: Mapping[str, str]) -> pl.Series:
        """A code also goes by its title."""
        wanted, distinct = _as_typed(pl.Series(self._keep[name])), cells.unique(maintain_order=True)
        titled = distinct.str.strip_chars().replace(titles)
        self._examples.setdefault(name, titled.head(1000).to_list())
        as_code, as_title = _as_typed(distinct), _as_typed(titled)
        self._met[name].update(
            pl.Series(self._keep[name]).filter(wanted.is_in(pl.concat([as_code, as_title]).implode()))
        )
        fits = as_code.is_in(wanted.implode()) | as_title.is_in(wanted.implode())
        return cells.is_in(distinct.filter(fits).implode())

    def left_out(self, span: range | None) -> int:
        return sum(rows for (its, _), rows in self._left_out.items() if its == span)

    def lacking_headers(self) -> list[str]:
        return [name for name in self._keep if name not in self._met]

    def warnings(self, file: str) -> Iterator[Note]:
        for name in self.lacking_headers():
            yield warning("keep_not_applied", f"{file} has no {name!r}, so all its rows were kept.")
        for name in sorted(self._with_blanks):
            left_out = f"{file}: keep left out rows in which {name!r} is blank."
            yield warning("blanks_left_out", f"{left_out} If a blank stands for the label above it, fill it in.")

    def unmet(self, *, quoting: bool) -> Unmet:
        """A table with plates is not quoted."""
        said: Unmet = {}
        for name, label in ((name, label) for name, labels in self._keep.items() for label in labels):
            if name not in self._met:
                said[name, label] = f"keep names {name!r}, which is no header. It has {listed(self.layout.header)}."
            elif label not in self._met[name]:
                there = f" It has {listed(self._examples.get(name, ())) or 'no labels'}." if quoting else ""
                said[name, label] = f"keep names {listed([label]) or 'a label'}, which no row has in {name!r}.{there}"
        return said
