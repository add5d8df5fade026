"""Finds the table in a file, or in each sheet of a workbook, that has an input's columns."""

from collections.abc import Mapping

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.format.blocks import RawTable, first_cells
from uitstoot.tasks.ingest.format.parts import Part
from uitstoot.tasks.ingest.layout import headers, self_description
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.matching import match_header
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.spec import TableSpec


class MissingColumnsError(InputError):
    """The reader words it, since the remedy may be another input."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape


def recognise(
    part: Part, tables: Mapping[str, RawTable], spec: TableSpec, lists: CodeLists, renames: Mapping[str, str]
) -> list[tuple[str, RawTable, Shape]]:
    """Those of a part's tables that have the columns, each with its name and shape."""
    opened, lacking = [], []
    for name, table in tables.items():
        shape, titles = _named(spec, table, lists, renames), table.layout.titles
        if spec.of_totals and shape.match.used:
            first = first_cells(table)
            self_description.read_title(shape, spec, table.layout, part, renames)
            if "region" not in renames:
                self_description.choose_finest_regions(shape, spec, first)
            self_description.read_other_columns(shape, spec, first)
        if shape.match.missing(spec):
            lacking.append(shape)
            continue
        headers.check_no_twins(shape.header, shape.match, name)
        self_description.read_units(shape, spec, titles, name)
        if spec.of_totals:
            self_description.check_subject(shape, spec, titles, first, name)
        opened.append((name, table, shape))
    if not opened:
        raise MissingColumnsError(max(lacking, key=lambda shape: len(shape.match.used)))
    return opened


def _named(spec: TableSpec, table: RawTable, lists: CodeLists, renames: Mapping[str, str]) -> Shape:
    """An OData table has its units and its titles in its code lists."""
    keys = table.layout.header
    header = list(map(lists.header_of, keys))
    match = match_header(spec, header, renames)
    # A period's key says more than its title, and a region's code is better than its name.
    codes = {
        at: lists.starred(key) if at == match.positions.get("year") else lists.titles(key)
        for at, key in enumerate(keys)
        if at != match.positions.get("region")
    }
    return Shape(header, match, {at: titles for at, titles in codes.items() if titles})
