"""Which columns of a StatLine table make an input."""

from collections.abc import Sequence

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import VEHICLE_LABELS, fold
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.downloads.odata import Feed, Property
from uitstoot.tasks.ingest.format.blocks import number_text
from uitstoot.tasks.ingest.layout.matching import match_header
from uitstoot.tasks.ingest.layout.units import scale_of, wrong_unit

OF_CARS_ONLY = ("territory", "official")


def inputs_from(feed: Feed, names: Sequence[str]) -> dict[str, pl.DataFrame]:
    """As text, in each column's own unit. `cbs_table` tells a run where a row came from."""
    properties = feed.properties()
    columns = {name: _columns_of(name, feed.table, properties) for name in names}
    wanted = [one for one in properties if any(one in found.values() for found in columns.values())]
    records, tables = feed.rows(properties, wanted), {}
    for name, found in columns.items():
        cells = {}
        for column, one in found.items():
            if (scale := scale_of(one.unit, SPECS[name].columns[column])) is None:
                raise wrong_unit(feed.table, f"the column {one.key!r}", one.unit, SPECS[name].columns[column])
            values = (record.get(one.key) for record in records)
            cells[column] = [
                number_text(value * scale) if isinstance(value, int | float) else value for value in values
            ]
        amounts = [column for column, one in found.items() if not one.is_dimension]
        # CBS leaves a cell empty where it has no figure, such as in a table's early years.
        rows = pl.DataFrame(cells, dict.fromkeys(cells, pl.String)).filter(
            pl.any_horizontal(pl.col(amounts).is_not_null()) | (name == "mileage")
        )
        if name in OF_CARS_ONLY and "vehicle_type" in found:
            cars = [label for label in rows["vehicle_type"] if VEHICLE_LABELS.get(fold(label)) == "passenger_car"]
            rows = rows.filter(pl.col("vehicle_type").is_in(cars))
        tables[name] = rows.with_columns(cbs_table=pl.lit(feed.table))
    return tables


def _columns_of(name: str, table: str, properties: list[Property]) -> dict[str, Property]:
    """The reader's own matching picks them: by title, else by key."""
    spec = SPECS[name]
    units = {unit for column in spec.columns.values() for unit in column.spelling.units or ()}
    # Of two topics with one title the first is taken, so CO₂ in mln kg must come before CO₂ in g/km.
    ranked = sorted(properties, key=lambda one: fold(one.unit) not in units)
    for header in ([one.title for one in ranked], [one.key for one in ranked]):
        match = match_header(spec, header, {})
        if not (match.missing(spec) or match.members):
            return {column: ranked[at] for column, at in match.positions.items()}
    raise InputError(
        f"CBS's table {table} has no {', '.join(match.missing(spec)) or spec.spread} for {name}.\nCheck its id."
    )
