"""Which columns of a StatLine table make an input."""

from collections.abc import Sequence

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import VEHICLE_LABELS, fold
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.cbs.declarations import known_table
from uitstoot.tasks.ingest.cbs.translation import translated
from uitstoot.tasks.ingest.downloads.odata import Feed, Property, Record
from uitstoot.tasks.ingest.format.blocks import WholeTable, frame_of, number_text
from uitstoot.tasks.ingest.format.header_row import Layout
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.matching import match_header
from uitstoot.tasks.ingest.layout.units import scale_of, wrong_unit

OF_CARS_ONLY = ("territory", "official")


def inputs_from(feed: Feed, names: Sequence[str]) -> dict[str, pl.DataFrame | InputError]:
    """Each as text, in its columns' own units, or why the table does not give it. `cbs_table` names the table."""
    properties, lists = feed.described()
    known = known_table(feed.table)
    columns = {name: _columns_of(name, properties) for name in names}
    derived = [name for name in names if not columns[name] and known and name in known.serves]
    wanted = [one for one in properties if derived or any(one in found.values() for found in columns.values())]
    records = (
        feed.rows(wanted, [len(lists.titles(one.key)) for one in properties if one.is_dimension]) if wanted else []
    )
    inputs: dict[str, pl.DataFrame | InputError] = {}
    for name in names:
        try:
            rows = (
                _derived(name, feed, wanted, records, lists)
                if name in derived
                else _copied(name, feed, columns[name], records, lists)
            )
        except InputError as error:
            inputs[name] = error
            continue
        if name in OF_CARS_ONLY and "vehicle_type" in rows.columns:
            cars = [label for label in rows["vehicle_type"] if VEHICLE_LABELS.get(fold(label)) == "passenger_car"]
            rows = rows.filter(pl.col("vehicle_type").is_in(cars))
        inputs[name] = rows.with_columns(pl.col("year").str.replace("JJ00", ""), cbs_table=pl.lit(feed.table))
    return inputs


def _lacks(name: str, feed: Feed) -> InputError:
    spec = SPECS[name]
    return InputError(
        f"CBS's table {feed.table} has no {spec.spread or ' or '.join(spec.measures)} for {name}.\nCheck its id."
    )


def _cell(value: object, scale: float = 1) -> str:
    return number_text(value * scale) if isinstance(value, int | float) else str(value or "").strip()


def _copied(name: str, feed: Feed, found: dict[str, Property], records: list[Record], lists: CodeLists) -> pl.DataFrame:
    if not found:
        raise _lacks(name, feed)
    cells = []
    for column, one in found.items():
        if (scale := scale_of(one.unit, SPECS[name].columns[column])) is None:
            raise wrong_unit(feed.table, f"the column {one.key!r}", one.unit, SPECS[name].columns[column])
        text = pl.Series(column, [_cell(record.get(one.key), scale) or None for record in records], pl.String)
        cells.append(text.replace(lists.starred(one.key) if column == "year" else lists.titles(one.key)))
    amounts = [column for column, one in found.items() if not one.is_dimension]
    # CBS leaves a cell empty where it has no figure, such as in a table's early years.
    return pl.DataFrame(cells).filter(pl.any_horizontal(pl.col(amounts).is_not_null()) | (name == "mileage"))


def _derived(
    name: str, feed: Feed, properties: list[Property], records: list[Record], lists: CodeLists
) -> pl.DataFrame:
    """As the reader would take a dump of the table. The parts are all there, so the totals stay out."""
    header = [one.key for one in properties]
    lines = ((at, [_cell(record.get(key)) for key in header]) for at, record in enumerate(records, 1))
    table = WholeTable(Layout(header), frame_of(lines, header, list(range(len(header)))), "record", ".", "OData")
    if not (made := translated(table, SPECS[name], lists, ReadOptions(), feed.table)):
        raise _lacks(name, feed)
    rows = made.cells.select(column for column in SPECS[name].columns if column in made.cells.columns)
    return rows.remove(pl.any_horizontal(pl.all() == "total"))


def _columns_of(name: str, properties: list[Property]) -> dict[str, Property]:
    """The reader's own matching picks them: by title, else by key. Empty if the table lacks some."""
    spec = SPECS[name]
    units = {unit for column in spec.columns.values() for unit in column.spelling.units or ()}
    # Of two topics with one title the first is taken, so CO₂ in mln kg must come before CO₂ in g/km.
    ranked = sorted(properties, key=lambda one: fold(one.unit) not in units)
    for header in ([one.title for one in ranked], [one.key for one in ranked]):
        match = match_header(spec, header, {})
        if not (match.missing(spec) or match.members):
            return {column: ranked[at] for column, at in match.positions.items()}
    return {}
