"""StatLine can put the topics in rows and the years in columns. Such a table gets a column per topic and year."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.format.blocks import Block, RawTable, as_number_text, as_text, check_width, first_cells
from uitstoot.tasks.ingest.layout.headers import positions_of, unused_of
from uitstoot.tasks.ingest.layout.matching import bare_years, match_header
from uitstoot.tasks.ingest.layout.units import holds_units
from uitstoot.tasks.ingest.spec import TableSpec

TOPIC_HEADERS = ("onderwerp", "onderwerpen", "topic", "topics")


def with_topics_across(table: RawTable, spec: TableSpec, renames: Mapping[str, str], file: str) -> RawTable:
    header = table.layout.header
    if not (years := bare_years(header)):
        return table
    match, first = match_header(spec, header, renames), first_cells(table)
    free = {at: text for at, text in unused_of(header, match).items() if at not in years}
    cells = {at: as_text(first[str(at)]).drop_nulls().unique().to_list() for at in free}
    unit_at = next((at for at, text in free.items() if holds_units(text, cells[at])), None)
    measures = [spec.columns[name] for name in spec.measures]
    for at in (at for at in free if at != unit_at):
        if fold(free[at]) in TOPIC_HEADERS or positions_of(measures, dict(enumerate(cells[at])), renames):
            # StatLine's units follow its topics, under no header.
            return ByTopic(table, years, at, at + 1 if free.get(at + 1) == "" else unit_at, file)
    return table


class ByTopic:
    def __init__(self, table: RawTable, years: list[int], topic_at: int, unit_at: int | None, file: str) -> None:
        self.counts, self.decimal, self._table = table.counts, table.decimal, table
        header, cells = table.layout.header, _whole(table, file)
        stubs = [at for at in range(len(header)) if at not in (*years, topic_at, unit_at)]
        topic = as_text(cells[str(topic_at)]).str.strip_chars().fill_null("")
        if unit_at is not None:
            topic += (" (" + as_text(cells[str(unit_at)]).str.strip_chars().replace("", None) + ")").fill_null("")
        topics, keys = topic.unique(maintain_order=True), [str(at) for at in stubs]
        check_width(file, len(topics) * len(years))
        # A topic that comes twice for the same row starts a row of its own, so that neither is lost.
        cells = cells.with_columns(*(as_number_text(cells[str(at)]) for at in years), topic=topic)
        cells = cells.with_columns(again=pl.int_range(pl.len()).over(*keys, "topic"))
        figures = [pl.col(str(at)).filter(pl.col("topic") == name).first() for name in topics for at in years]
        wide = cells.group_by(*keys, "again", maintain_order=True).agg(
            pl.min("row"), pl.max("fault"), *(one.alias(f"figure {number}") for number, one in enumerate(figures))
        )
        wide = wide.select("row", "fault", pl.exclude("row", "fault", "again"))
        self._cells = wide.rename({name: str(at) for at, name in enumerate(wide.columns[2:])})
        across = [f"{header[at]} {name}" for name in topics for at in years]
        self.layout = replace(table.layout, header=[*(header[at] for at in stubs), *across])

    def form(self) -> str:
        return f"{self._table.form()}, a row per topic"

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        yield partial(Block, self._cells.select("row", "fault", *map(str, positions)), self._cells.height)


def _whole(table: RawTable, file: str) -> pl.DataFrame:
    frames, lines = [], 0
    for parse in table.blocks(list(range(len(table.layout.header)))):
        block = parse()
        if block.refusal:
            row, cause = block.refusal
            raise InputError(f"{file}, {table.counts} {table.layout.lines + lines + row}: {cause}")
        frames.append(block.cells.with_columns(pl.col("row") + lines))
        lines += block.lines
    return pl.concat(frames) if frames else first_cells(table)
