"""Tables with a row per topic: StatLine's with the years across, and OData 4's. They get a column per topic."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import RawTable, WholeTable, all_cells, as_number_text, as_text, first_cells
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.headers import positions_of, unused_of
from uitstoot.tasks.ingest.layout.matching import bare_years, match_header
from uitstoot.tasks.ingest.layout.units import holds_units
from uitstoot.tasks.ingest.spec import TableSpec

TOPIC_HEADERS = ("onderwerp", "onderwerpen", "topic", "topics", "subjects")
OF_OBSERVATIONS = ("id", "measure", "valueattribute", "value", "stringvalue")


def with_topics_across(
    table: RawTable, spec: TableSpec, lists: CodeLists, renames: Mapping[str, str], file: str
) -> RawTable:
    header = table.layout.header
    folded = set(map(fold, header))
    if {"measure", "value"} <= folded and ("valueattribute" in folded or lists.topics):
        return _observations(table, lists, file)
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
            return _by_topic(table, years, at, at + 1 if free.get(at + 1) == "" else unit_at, file)
    return table


def _by_topic(table: RawTable, years: list[int], topic_at: int, unit_at: int | None, file: str) -> WholeTable:
    header, cells = table.layout.header, all_cells(table, file)
    topic = as_text(cells[str(topic_at)]).str.strip_chars().fill_null("")
    if unit_at is not None:
        topic += (" (" + as_text(cells[str(unit_at)]).str.strip_chars().replace("", None) + ")").fill_null("")
    stubs = [at for at in range(len(header)) if at not in (*years, topic_at, unit_at)]
    return _widened(table, cells.with_columns(topic=topic), stubs, {at: f"{header[at]} " for at in years}, file)


def _observations(table: RawTable, lists: CodeLists, file: str) -> WholeTable:
    if not lists.topics:
        raise InputError(
            f"{file}: these are observations of OData 4, and only their MeasureCodes tell what they measure.\n"
            "Put the table's code lists beside it. In the inputs folder, give them a folder together."
        )
    if len(set(lists.topics.values())) < len(lists.topics) and "measuregroups" not in lists.lists:
        raise InputError(f"{file}: some of its measures have the same title.\nPut the table's MeasureGroups beside it.")
    cells = all_cells(table, file)
    places = {fold(name): at for at, name in enumerate(table.layout.header)}
    value = as_number_text(cells[str(places["value"])]).replace("", None)
    if "valueattribute" in places:
        is_zero = as_text(cells[str(places["valueattribute"])]).str.strip_chars().str.to_lowercase() == "zero"
        value = value.set((is_zero & value.is_null()).fill_null(False), "0")
    cells = cells.with_columns(value, topic=as_text(cells[str(places["measure"])]).str.strip_chars().fill_null(""))
    # A saved index numbers the observations too.
    stubs = [at for name, at in places.items() if name not in (*OF_OBSERVATIONS, "", "unnamed0", "index")]
    return _widened(table, cells, stubs, {places["value"]: ""}, file)


def _widened(table: RawTable, cells: pl.DataFrame, stubs: list[int], figures: dict[int, str], file: str) -> WholeTable:
    """A column for each `topic` and each of the `figures`, whose text goes before the topic in its header."""
    topics, keys = cells["topic"].unique(maintain_order=True), [str(at) for at in stubs]
    if len(topics) * len(figures) > limits.TOPICS_TIMES_YEARS:
        raise InputError(f"{file}: its topics × years are over the limit of {limits.TOPICS_TIMES_YEARS:,}. Keep fewer.")
    cells = cells.with_columns(as_number_text(cells[str(at)]) for at in figures)
    # A topic that comes twice for the same row starts a row of its own, so that neither is lost.
    cells = cells.with_columns(again=pl.int_range(pl.len()).over(*keys, "topic"))
    columns = [pl.col(str(at)).filter(pl.col("topic") == name).first() for name in topics for at in figures]
    wide = cells.group_by(*keys, "again", maintain_order=True).agg(
        pl.min("row"), pl.max("fault"), *(one.alias(f"figure {number}") for number, one in enumerate(columns))
    )
    header = [
        *(table.layout.header[at] for at in stubs),
        *(f"{lead}{name}" for name in topics for lead in figures.values()),
    ]
    layout = replace(table.layout, header=header, above=())
    wide = wide.select("row", "fault", pl.exclude("row", "fault", "again"))
    return WholeTable(layout, wide, table.counts, table.decimal, f"{table.form}, a row per topic")
