"""Finds an input's columns in a table, and what the table says of them."""

from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import TOTAL, TRAFFIC_GROUP_LABELS, fold
from uitstoot.tasks.ingest.format.blocks import RawTable, first_cells
from uitstoot.tasks.ingest.format.parts import Part
from uitstoot.tasks.ingest.layout import headers, self_description
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.headers import position_of
from uitstoot.tasks.ingest.layout.kept_rows import chooses_rows
from uitstoot.tasks.ingest.layout.matching import match_header
from uitstoot.tasks.ingest.layout.shape import Shape
from uitstoot.tasks.ingest.layout.weights import leave_masses_unread
from uitstoot.tasks.ingest.spec import TableSpec


def shape_of(table: RawTable, part: Part, spec: TableSpec, lists: CodeLists, options: ReadOptions, file: str) -> Shape:
    """A table that lacks a column is judged no further, since another sheet may be the one that is meant."""
    shape, titles = _named(spec, table, lists, options), table.layout.titles
    if spec.of_totals and shape.match.used:
        first = first_cells(table)
        self_description.read_title(shape, spec, table.layout, part, options)
        if "region" not in options.columns:
            self_description.choose_finest_regions(shape, spec, first)
        self_description.read_other_columns(shape, spec, first)
    elif spec.streamed and options.declared.year and "year" not in shape.match.found:
        shape.match.fixed["year"] = str(options.declared.year)
    if shape.match.missing(spec):
        return shape
    is_named = position_of(options.columns.get("weight", ""), shape.header) is not None
    if spec.streamed and "weight" in shape.match.positions and not is_named:
        leave_masses_unread(shape, spec, table)
    headers.check_no_twins(shape.header, shape.match, file)
    self_description.read_units(shape, spec, titles, options.declared.columns, file)
    if spec.of_totals:
        self_description.check_subject(shape, spec, titles, first, file)
        self_description.note_numbered_versions(shape, spec, first)
    return shape


def _named(spec: TableSpec, table: RawTable, lists: CodeLists, options: ReadOptions) -> Shape:
    """An OData table has its units and its titles in its code lists."""
    keys, declared = table.layout.header, options.declared
    # The title of an OData 4 key is its header, unless the user names the key.
    named = set(map(fold, declared.columns.values()))
    header = [lists.header_of(key, as_key=fold(key) in named) for key in keys]
    match = match_header(spec, header, options.columns)
    # Of a column per year, the user may name one year's.
    if alone := {one.topic for at, one in match.members.items() if fold(header[at]) in named}:
        match.members = {
            at: one for at, one in match.members.items() if one.topic not in alone or fold(header[at]) in named
        }
    # Rows that the user has chosen as the cars' need no label that we know.
    for name, labels in declared.keep.items():
        is_type = "vehicle_type" in spec.hidden and position_of(name, header) == match.positions.get("vehicle_type", -1)
        if is_type and len(labels) == 1 and fold(labels[0]) not in TRAFFIC_GROUP_LABELS | TOTAL:
            del match.positions["vehicle_type"]
    # A period's key says more than its title, and a region's code is better than its name.
    codes = {
        at: lists.starred(key) if at == match.positions.get("year") else lists.titles(key)
        for at, key in enumerate(keys)
        if at != match.positions.get("region")
    }
    is_declared = chooses_rows(declared.keep) or any(
        name in spec.measures or name not in spec.columns for name in declared.columns
    )
    return Shape(header, match, {at: titles for at, titles in codes.items() if titles}, is_declared=is_declared)
