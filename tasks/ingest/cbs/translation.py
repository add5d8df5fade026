"""Gives a known table the columns of the input that it serves as. From there on it is read as any other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.fields import Kind, Spelling
from uitstoot.schemas.notes import Note, assumption
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.cbs.columns import Fit, Found, fit_of
from uitstoot.tasks.ingest.cbs.declarations import EMISSION, FACTOR
from uitstoot.tasks.ingest.cbs.derivation import DERIVATIONS, as_cell
from uitstoot.tasks.ingest.cbs.members import members_of
from uitstoot.tasks.ingest.format.blocks import RawTable, WholeTable, all_cells, as_number_text, as_text
from uitstoot.tasks.ingest.format.header_row import Layout
from uitstoot.tasks.ingest.layout.advice import listed
from uitstoot.tasks.ingest.layout.code_lists import CodeLists
from uitstoot.tasks.ingest.layout.headers import readings_of
from uitstoot.tasks.ingest.layout.matching import year_and_topic
from uitstoot.tasks.ingest.spec import Column, TableSpec
from uitstoot.tasks.ingest.values.cells import CellReader


def translated(
    table: RawTable, spec: TableSpec, lists: CodeLists, options: ReadOptions, file: str
) -> WholeTable | None:
    """None for a table that is not known to serve as this input, or whose figures the user has named."""
    asked = {fold(text) for name, text in options.columns.items() if name in spec.measures}
    if any(not asked.isdisjoint(readings_of(header)) for header in table.layout.header):
        return None
    # It serves only where the table names no period.
    period = [f"Perioden: {options.declared.year}"] if options.declared.year else []
    fit = fit_of(replace(table.layout, titles=[*period, *table.layout.titles]), lists, file)
    if not fit or spec.name not in fit.table.serves or not (columns := _columns_for(spec, fit, file)):
        return None

    cells = _without_headers(all_cells(table, file), table.layout, fit)
    labels, notes = _labels(cells, fit, table.layout, lists, file)
    kept = _other_columns(table.layout, fit, columns, spec)
    lines = cells.select("row", "fault", *map(str, kept)).with_columns(**labels)
    figures = _figures(spec, fit, columns)
    rows, guesses = _with_numbers(_stacked(lines, cells, columns, figures), figures, table, options, file)
    derive, read_as = DERIVATIONS[spec.name] if fit.table.holds_emissions else (None, None)
    used = derive(rows) if derive else rows.with_columns(**{name: as_cell(pl.col(name), name) for name in figures})

    names = [name for name in spec.columns if name in used.columns]
    if not (spec.spread and spec.schema.columns[spec.spread].nullable):
        # CBS leaves a cell empty where it has no figure, such as in a table's early years.
        filled = (pl.col(name).is_not_null() for name in (*spec.measures, "fault") if name in used.columns)
        used = used.filter(pl.any_horizontal(filled))
    titles = [line for line in table.layout.titles if line.partition(": ")[2] not in fit.dimensions.values()]
    return WholeTable(
        Layout([*names, *(table.layout.header[at] for at in kept)], titles, table.layout.lines),
        used.select("row", "fault", *names, *map(str, kept)),
        table.counts,
        table.decimal,
        f"{table.form}, CBS's table {fit.table.id}",
        cbs_table=fit.table.id,
        read_as=_read_as(table.layout, fit, columns, read_as),
        notes=guesses + [assumption("code_title", f"{file}: {note}") for note in notes],
        out_of_scope=rows.height - used.height,
    )


def _columns_for(spec: TableSpec, fit: Fit, file: str) -> list[Found]:
    if not fit.table.holds_emissions:
        return [one for one in fit.columns if one.declared.figure in spec.measures]
    if spec.name == "fleet_factors":
        return fit.columns
    co2 = [one for one in fit.columns if one.declared.substance == "co2"]
    if spec.name == "official":
        return [one for one in co2 if one.declared.figure == EMISSION and one.declared.road_type in (None, "total")]
    figures = defaultdict(set)
    for one in co2:
        figures[one.year, one.declared.road_type].add(one.declared.figure)
    if not (pairs := [one for one in co2 if figures[one.year, one.declared.road_type] == {EMISSION, FACTOR}]):
        raise InputError(
            f"{file}: traffic needs the column km_mln. CBS's table {fit.table.id} gives that as its CO₂ in mln kg "
            "divided by its CO₂ in g/km.\nDownload it with both."
        )
    return pairs


def _figures(spec: TableSpec, fit: Fit, columns: list[Found]) -> dict[str, Column]:
    if not fit.table.holds_emissions:
        return {one.declared.figure: spec.columns[one.declared.figure] for one in columns}
    # CO₂ and its factor are whole numbers, so that 19.125 can only be 19125.
    kind: Kind = "whole" if all(one.declared.substance == "co2" for one in columns) else "number"
    spelling = Spelling(kind, (), True, None, None, zero_is_missing=False, any_unit=False)
    return {name: Column(name, spelling, pl.Float64(), None) for name in (EMISSION, FACTOR)}


def _without_headers(cells: pl.DataFrame, layout: Layout, fit: Fit) -> pl.DataFrame:
    """Those that stand between pages."""
    places = [at for at in fit.dimensions.values() if isinstance(at, int)]
    return cells.remove(as_text(cells[str(places[0])]) == layout.header[places[0]]) if places else cells


def _labels(
    cells: pl.DataFrame, fit: Fit, layout: Layout, lists: CodeLists, file: str
) -> tuple[dict[str, pl.Series], list[str]]:
    labels, notes = {}, []
    for dimension, place in fit.dimensions.items():
        if isinstance(place, int):
            header, text = layout.header[place], as_text(cells[str(place)]).str.strip_chars()
        else:
            header, text = dimension, pl.repeat(place, cells.height, eager=True)
        if dimension == "Perioden":
            labels["year"] = text.replace(lists.starred(header))
            continue
        distinct = text.drop_nulls().unique(maintain_order=True)
        members, said = members_of(fit.table, dimension, distinct, lists.titles(header), file)
        notes += said
        for name in next(iter(fit.table.rows[dimension].values())):
            by_cell = {cell: member.get(name) for cell, member in members.items()}
            labels[name] = text.replace_strict(by_cell, default=None, return_dtype=pl.String)
    return labels, notes


def _other_columns(layout: Layout, fit: Fit, columns: list[Found], spec: TableSpec) -> list[int]:
    """They may mark the table as synthetic, or be a dimension that it should not have."""
    taken = {*fit.dimensions.values(), *(one.at for one in columns)}
    ours = set(map(fold, spec.columns))
    return [
        at
        for at, header in enumerate(layout.header)
        if at not in taken and fold(header) not in ours and not year_and_topic(header)
    ]


def _stacked(lines: pl.DataFrame, cells: pl.DataFrame, columns: list[Found], figures: Iterable[str]) -> pl.DataFrame:
    """The columns with the same labels make one row. Each figure comes as its text, its scale and its step."""
    groups: dict[tuple[tuple[str, str], ...], dict[str, Found]] = defaultdict(dict)
    for one in columns:
        labels = one.declared.labels | ({"year": one.year} if one.year else {})
        groups[tuple(labels.items())].setdefault(one.declared.figure, one)

    def of_figure(name: str, one: Found | None) -> dict[str, pl.Expr]:
        return {
            f"text of {name}": pl.lit(as_number_text(cells[str(one.at)])) if one else pl.lit(None, pl.String),
            f"step of {name}": pl.lit(one and one.declared.rounded_to, pl.Float64),
            name: pl.lit(one and one.scale, pl.Float64),
        }

    frames = [
        lines.with_columns(
            *(pl.lit(label).alias(name) for name, label in labels),
            *(cell.alias(alias) for name in figures for alias, cell in of_figure(name, found.get(name)).items()),
        )
        for labels, found in groups.items()
    ]
    return pl.concat(frames, how="diagonal").sort("row", maintain_order=True)


def _with_numbers(
    rows: pl.DataFrame, columns: Mapping[str, Column], table: RawTable, options: ReadOptions, file: str
) -> tuple[pl.DataFrame, list[Note]]:
    """Only a cell that is no number keeps its text. Also returns what the decimal marks rest on."""
    texts = rows.select(pl.col(f"text of {name}").alias(name) for name in columns)
    reader = CellReader(file, columns, {}, options, table, lambda: iter([texts]))
    for name in columns:
        values, unreadable = reader.convert(texts[name])
        bad = pl.when(pl.lit(unreadable if unreadable is not None else False)).then(f"text of {name}")
        # It must not pass for a figure that was derived here.
        marked = bad.str.replace(r"^[\d\s.,'+-]+$", "${0} (another decimal mark)")
        rows = rows.with_columns(pl.col(name) * values, marked)
    return rows, [note for note in reader.notes.values() if note]


def _read_as(layout: Layout, fit: Fit, columns: list[Found], derived: str | None) -> list[str]:
    lines = []
    for dimension, place in fit.dimensions.items():
        names = next(iter(fit.table.rows[dimension].values())) if dimension in fit.table.rows else ["year"]
        lines.append(f"{layout.header[place] if isinstance(place, int) else 'its title'} → {' and '.join(names)}")
    by_figure = defaultdict(list)
    for one in columns:
        by_figure[derived or one.declared.figure].append(layout.header[one.at])
    return lines + [f"{listed(headers)} → {name}" for name, headers in by_figure.items()]
