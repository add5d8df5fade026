"""Tells which known table a file is, and which of its declared columns it has."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import G_KM, KG_MLN, KM, KM_MLN, fold, fold_unit, is_unit
from uitstoot.tasks.ingest.cbs.declarations import Figure, KnownTable, known_tables
from uitstoot.tasks.ingest.format.header_row import Layout
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.headers import readings_of, split_brackets
from uitstoot.tasks.ingest.layout.kept_rows import PERIODS
from uitstoot.tasks.ingest.layout.matching import year_and_topic

# Also as a spreadsheet user retypes it: "Bebouwde Kom 26".
KEY = re.compile(r"(?s)(.*?)(?:[_ ](\d{1,3}))?")
# What takes a unit to that of the figure, by the end of the figure's name.
SCALES = {"_mln_kg": KG_MLN, "_g_km": G_KM, "_km_mln": KM_MLN, "_km": KM}


@dataclass(frozen=True)
class Topic:
    """What a file says of one column."""

    header: str
    # Its groups and its title, or else its key without the number.
    path: tuple[str, ...]
    unit: str
    number: str | None
    # In a table with a column per year.
    year: str | None = None


@dataclass(frozen=True)
class Found:
    """A declared column, as the file has it."""

    at: int
    declared: Figure
    scale: float
    year: str | None


@dataclass(frozen=True)
class Fit:
    table: KnownTable
    # For each dimension, and for `Perioden`: its position, or the one member that the title names.
    dimensions: dict[str, int | str]
    columns: list[Found]


def fit_of(layout: Layout, lists: CodeLists, file: str) -> Fit | None:
    """The one known table that fits. Of several with one layout, that whose id is in the file's name."""
    topics = [_topic(layout, at, lists) for at in range(len(layout.header))]
    fits = [fit for table in known_tables() if (fit := _fit(table, layout, topics, lists, file))]
    if len(fits) > 1:
        words = set(re.findall(r"[^\W_]+", file.casefold()))
        fits = [fit for fit in fits if not words.isdisjoint(map(fold, fit.table.ids))]
    return fits[0] if len(fits) == 1 else None


def _topic(layout: Layout, at: int, lists: CodeLists) -> Topic:
    header = layout.header[at]
    if described := lists.topics.get(header):
        return Topic(header, described.path, described.unit, _split_key(header)[1])
    year, text = year_and_topic(header) or (None, header)
    stem, number = _split_key(text)
    if number:
        return Topic(header, (stem.rpartition(" - ")[2],), "", number, year)
    bare, unit = split_brackets(text)
    if not is_unit(unit):
        bare, unit = text, ""
    # An older download spreads a column's path over several rows, with the unit last.
    steps = [*(row[at] for row in layout.above if at < len(row)), *re.split(r"\|| - |/(?!km\b)", bare)]
    steps = [step for step in map(str.strip, steps) if step]
    if steps and not unit and is_unit(steps[-1]):
        unit = steps.pop()
    return Topic(header, tuple(steps), unit, None, year)


def _split_key(key: str) -> tuple[str, str | None]:
    stem, number = KEY.fullmatch(key).groups()  # type: ignore[union-attr]  # it matches any text
    return stem, number


def _fit(table: KnownTable, layout: Layout, topics: Sequence[Topic], lists: CodeLists, file: str) -> Fit | None:
    places = {name: _place_of(table.spelt(name), layout) for name in table.rows}
    dimensions = {name: place for name, place in places.items() if place is not None}
    if len(dimensions) < len(places):
        return None
    columns = []
    for at, topic in enumerate(topics):
        named = [key for key, figure in table.columns.items() if _is_column(table, key, figure, topic)]
        if topic.header in table.columns and topic.header in lists.topics:
            _confirm_description(table, topic, named, file)
            named = [topic.header]
        if len(named) == 1:
            figure = table.columns[named[0]]
            columns.append(Found(at, figure, _scale(figure, topic.unit) or 1, topic.year))
    if (periods := _place_of(PERIODS, layout)) is not None:
        dimensions["Perioden"] = periods
    else:
        columns = [one for one in columns if one.year]
    return Fit(table, dimensions, columns) if columns else None


def _place_of(names: set[str], layout: Layout) -> int | str | None:
    for at, header in enumerate(layout.header):
        if not names.isdisjoint(readings_of(header)):
            return at
    return next((member for name, member in layout.chosen.items() if fold(name) in names), None)


def _scale(figure: Figure, unit: str) -> float | None:
    """A key without its list has the declared unit."""
    scales = next(scales for end, scales in SCALES.items() if f"_{figure.figure}".endswith(end))
    return scales.get(fold_unit(unit or figure.unit))


def _is_column(table: KnownTable, key: str, figure: Figure, topic: Topic) -> bool:
    """By its key, or by its title, its unit and its group."""
    stem, number = _split_key(key)
    if not topic.path or fold(topic.path[-1]) not in table.spelt(stem) or _scale(figure, topic.unit) is None:
        return False
    if figure.under and len(topic.path) > 1:
        words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", " ".join(topic.path)).casefold())
        return bool(topic.unit) and all(table.spelt(word).intersection(words) for word in figure.under)
    if topic.unit and not figure.under:
        return True
    return topic.number is not None and number in (None, topic.number)


def _confirm_description(table: KnownTable, topic: Topic, named: list[str], file: str) -> None:
    """A title that is not known shows nothing. Another unit does, and so does the title of another column."""
    figure, title = table.columns[topic.header], fold(topic.path[-1])
    stem = _split_key(topic.header)[0]
    others = {name for key in table.columns for name in table.spelt(_split_key(key)[0])} - table.spelt(stem)
    if _scale(figure, topic.unit) is None or title in others or (named and topic.header not in named):
        meant = " ".join((figure.figure, *figure.labels.values()))
        raise InputError(
            f"{file}: by its code list {topic.header} is {'/'.join(topic.path)!r} in {topic.unit!r}, and in CBS's "
            f"table {table.id} it is {meant} in {figure.unit}.\nDownload the table and its code lists again, together."
        )
