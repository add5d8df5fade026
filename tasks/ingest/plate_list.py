"""A list of plates as people type it, perhaps with each one's kilometres. No row of it is ever refused by itself."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import counted
from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import RULED_LINE, STARTS_AS_TOTAL, fold, is_unit, marks_as_synthetic
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.format.blocks import WholeTable, is_no_row
from uitstoot.tasks.ingest.format.grids import Grid, grids_of
from uitstoot.tasks.ingest.format.header_row import YEAR_IN_TEXT, Layout, is_figure
from uitstoot.tasks.ingest.format.parts import parts_of
from uitstoot.tasks.ingest.layout import advice, units
from uitstoot.tasks.ingest.layout.headers import names_of, position_of, positions_of, readings_of
from uitstoot.tasks.ingest.layout.matching import year_and_topic
from uitstoot.tasks.ingest.values import numbers
from uitstoot.tasks.ingest.values.cells import CellReader
from uitstoot.tasks.ingest.values.plates import normalise

COLUMNS = {name: SPECS["kilometres"].columns[name] for name in ("plate", "year", "km")}
CELLS = {"line": pl.Int64, **dict.fromkeys(("plate", "year", "km", "group", "fault"), pl.String)}
# Every series that RDW has issued has both letters and digits.
DUTCH_PLATE = re.compile(r"(?=.*[A-Z])(?=.*[0-9])[A-Z0-9]{6}")
# A spreadsheet with English settings makes 12.5 of a typed 12.500.
MAY_BE_THOUSANDS_BELOW_KM = 100


@dataclass(frozen=True)
class PlateList:
    # In the list's order: `line`, `plate`, `km`, `group`, and the reason why a row is `left_out`.
    rows: pl.DataFrame
    notes: list[Note]
    # As the list spells it. None if it has no such column.
    group_header: str | None
    synthetic: bool

    @property
    def dutch_plates(self) -> list[str]:
        return sorted(filter(DUTCH_PLATE.fullmatch, self.rows["plate"].drop_nulls().unique()))


@dataclass(frozen=True)
class _Sheet:
    grid: Grid
    titles: str
    header: list[str]
    positions: dict[str, int]
    rows: list[tuple[int, list[str]]]


def read_plate_list(path: Path, options: ReadOptions, year: int | None = None, by: str | None = None) -> PlateList:
    """Without a year, only its plates are read."""
    sheets = _sheets_of(path, options, year)
    for name, text in options.columns.items():
        if name in COLUMNS and text and all(position_of(text, sheet.header) is None for sheet in sheets):
            raise InputError(f"{path.name} has no header {text!r}, which --column names.\n{_it_has(sheets)}")
    groups = [sheet.header[at] for sheet in sheets if by and (at := position_of(by, sheet.header)) is not None]
    if by and not groups and fold(by) != "fuel":
        raise InputError(f"{path.name} has no column {by!r} for --by.\n{_it_has(sheets)} `--by fuel` needs none.")
    notes: list[Note] = []
    rows = pl.concat(_rows_of(sheet, options, year, by, notes) for sheet in sheets)
    if rows["plate"].null_count() == rows.height:
        raise InputError(f"{path.name}: it holds no plates.\nPut one on each row.")
    if year:
        rows = _without_doubles(_of_year(rows, year, notes), notes)
    marks = (
        cells[at]
        for sheet in sheets
        if (at := position_of("synthetic", sheet.header)) is not None
        for _, cells in sheet.rows
    )
    return PlateList(rows.drop("year"), list(dict.fromkeys(notes)), next(iter(groups), None), marks_as_synthetic(marks))


def _it_has(sheets: Sequence[_Sheet]) -> str:
    return f"It has {advice.listed(dict.fromkeys(text for sheet in sheets for text in sheet.header)) or 'no headers'}."


def _tidy(cell: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    return " ".join("".join(sign for sign in cell if sign.isprintable() or sign.isspace()).split())


def _is_plate(cell: str) -> bool:
    return bool(DUTCH_PLATE.fullmatch(re.sub(r"[\s.\-‐‑–]", "", cell).upper()))


def _sheets_of(path: Path, options: ReadOptions, year: int | None) -> list[_Sheet]:
    parts = parts_of(path)
    if sum(len(part.head(limits.LIST_BYTES + 1)) for part in parts) > limits.LIST_BYTES:
        raise InputError(f"{path.name}: it is over the limit of {limits.LIST_BYTES >> 20} MiB for a list of plates.")
    known = {*map(fold, options.columns.values()), *(name for one in COLUMNS.values() for name in names_of(one))}

    def is_known(cell: str) -> bool:
        return _is_plate(cell) or not known.isdisjoint(readings_of(cell))

    grids = [grid for part in parts for grid in grids_of(part, is_known)]
    if sum(any(cells) for grid in grids for cells in grid.rows.values()) > limits.LIST_ROWS:
        raise InputError(
            f"{path.name}: it is over the limit of {limits.LIST_ROWS:,} rows for a list of plates.\n"
            "Give it to `uitstoot run` as the input kilometres."
        )
    sheets = [sheet for grid in grids if (sheet := _under_header(grid, options, year))]
    sheets = sheets or [sheet for grid in grids if (sheet := _bare(grid))]
    if not sheets:
        raise InputError(f"{path.name}: it holds no plates.\nPut them under a header such as Kenteken.")
    # A workbook may have a sheet for each year.
    is_other_year = [
        bool(found := YEAR_IN_TEXT.findall(one.grid.sheet_title)) and str(year) not in found for one in sheets
    ]
    return [one for one, is_other in zip(sheets, is_other_year, strict=True) if not (year and is_other)] or sheets


def _filled_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    rows = ((line, list(map(_tidy, cells))) for line, cells in grid.rows.items())
    return [(line, cells) for line, cells in rows if not is_no_row(cells) and not re.match(RULED_LINE, "".join(cells))]


def _under_header(grid: Grid, options: ReadOptions, year: int | None) -> _Sheet | None:
    rows, named, found = _filled_rows(grid), set(map(fold, options.columns.values())), []
    for at, (_, header) in enumerate(islice(rows, limits.HEADER_WITHIN_LINES)):
        # "Km 2023" is the kilometres of 2023, and of no other year.
        dated = [None if fold(text) in named else year_and_topic(text) for text in header]
        topics = {
            place: its[1] if its else header[place] for place, its in enumerate(dated) if not its or its[0] == str(year)
        }
        if "plate" in (positions := positions_of(COLUMNS.values(), topics, options.columns)):
            found.append((len(positions), sum(map(bool, header)), -at, positions))
    if not found:
        return None
    # A title may be "Kentekens" too.
    *_, above, positions = max(found)
    header, titles = rows[-above][1], " ".join(cell for _, cells in rows[:-above] for cell in cells)
    body = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in rows[1 - above :] if cells != header]
    return _Sheet(grid, titles, header, positions, body)


def _bare(grid: Grid) -> _Sheet | None:
    """Plates and nothing else, perhaps under a title. Only a header can say what a number beside a plate is."""
    rows = _filled_rows(grid)
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(_is_plate, cells))), None)
    if first is None:
        return None
    # A mistyped plate at the top is no title.
    while first and re.fullmatch(r"(?=.*\d)[^\W_]{1,3}([ .-]?[^\W_]{1,3}){2}", "".join(rows[first - 1][1])):
        first -= 1
    for line, cells in rows[first:]:
        if len(filled := list(filter(None, cells))) > 1 and not all(map(_is_plate, filled)):
            above = rows[first - 1][1] if first else []
            raise InputError(
                f"{grid.name}, line {line}: more than a plate stands here, and no header says which column is which.\n"
                + (
                    f"It has {advice.listed(above)}. Name that of the plates with --column plate=HEADER."
                    if sum(map(bool, above)) > 1 and not any(map(is_figure, above))
                    else "Put a line of headers above them, such as Kenteken and Kilometers."
                )
            )
    plates = [(line, [cell]) for line, cells in rows[first:] for cell in cells if cell]
    return _Sheet(grid, "", [""], {"plate": 0}, plates)


def _rows_of(sheet: _Sheet, options: ReadOptions, year: int | None, by: str | None, notes: list[Note]) -> pl.DataFrame:
    places = [*(sheet.positions.get(name) for name in COLUMNS), position_of(by or "", sheet.header)]
    records, totals = [], 0
    for line, cells in sheet.rows:
        plate = cells[sheet.positions["plate"]]
        if not _is_plate(plate) and any(re.match(STARTS_AS_TOTAL, cell) for cell in ([plate] if plate else cells)):
            totals += 1
            continue
        # Such as a department's name above its cars.
        if not (plate or re.search(r"\d", "".join(cells))):
            continue
        fault = "the row has more cells than the header" if any(cells[len(sheet.header) :]) else None
        fault = fault if sheet.grid.is_text else None
        records.append((line, *(None if at is None else cells[at] or None for at in places), fault))
    text = pl.DataFrame(records, CELLS, orient="row")
    dotted = r"^([0-9A-Za-z]{1,3})\.([0-9A-Za-z]{2,3})\.([0-9A-Za-z]{1,3})$"
    plates = normalise(text["plate"].str.replace(dotted, "$1-$2-$3")) if text["plate"].count() else text["plate"]
    km, km_fault = _kilometres(sheet, text, options) if year else (pl.lit(None, pl.Float64), pl.lit(None, pl.String))
    rows = text.with_columns(plate=plates, km=km, km_fault=km_fault)
    # A total may go without a word.
    is_total = pl.col("plate").is_null() & ((2 * pl.col("km") - pl.sum("km")).abs() < 1).fill_null(False)
    if totals := totals + rows.filter(is_total).height:
        notes.append(assumption("list_totals", f"{sheet.grid.name}: passed over {counted(totals, 'row')} of totals."))
    if year:
        notes += _notes_on_kilometres(sheet, year)
    no_plate = pl.when(pl.col("plate").is_null()).then(pl.lit("the row has no plate"))
    left_out = pl.coalesce(no_plate, "fault", "km_fault")
    return rows.remove(is_total).select("line", "plate", "year", "km", "group", left_out=left_out)


def _kilometres(sheet: _Sheet, text: pl.DataFrame, options: ReadOptions) -> tuple[pl.Expr, pl.Expr]:
    """Each row's figure, and what is wrong with it."""
    column, scale = COLUMNS["km"], 1.0
    if (at := sheet.positions.get("km")) is not None:
        unit = units.unit_in_header(header := sheet.header[at], column)
        is_named = position_of(options.columns.get("km", ""), [header]) is not None
        found = units.scale_of(unit, column) or units.scale_of(f"{unit} km", column)
        if not (found or YEAR_IN_TEXT.fullmatch(unit) or (is_named and not is_unit(unit))):
            raise InputError(
                f"{sheet.grid.name}: the column {header!r} is in {unit!r}, which is no known unit of kilometres.\n"
                "If it holds the year's kilometres, call it Kilometers."
            )
        scale = found or 1.0
    typed = text["km"].str.replace(r"(?i)(\d)(,-+)?\s*(km\.?|kilomet(er|re)s?)?$", "${1}")
    table = WholeTable(Layout(sheet.header, is_text=sheet.grid.is_text), text, "line", sheet.grid.decimal, "")
    # One odd cell must not refuse the list, so it is held to the mark that most cells show.
    (evidence := numbers.Evidence()).add(numbers.tidy(typed.drop_nulls(), column))
    is_told = options.decimal != "detect"
    if not is_told and (mark := evidence.proven()):
        options = options.model_copy(update={"decimal": numbers.MARK_NAMES[mark]})
    reader = CellReader(sheet.grid.name, {"km": column}, {}, options, table, lambda: iter([typed.to_frame()]))
    values, unreadable = reader.convert(typed)
    km, said = pl.lit(values * scale), pl.format("its kilometres, {},", pl.lit(text["km"].str.slice(0, 40)))
    has_few_decimals = (km % 1 != 0) & (km < MAY_BE_THOUSANDS_BELOW_KM)
    may_be_thousands = has_few_decimals | (pl.lit(typed).str.contains(numbers.EITHER_WAY) & (km < 1000))
    return km, (
        pl.when(False if unreadable is None else pl.lit(unreadable))
        .then(said + " are no number")
        .when(~km.is_between(0, pl.lit(column.maximum)))
        .then(said + " cannot be a year's")
        .when(may_be_thousands & (not is_told))
        .then(said + " may be thousands: write them out, or add --decimal")
    )


def _notes_on_kilometres(sheet: _Sheet, year: int) -> Iterator[Note]:
    name = sheet.grid.name
    if (at := sheet.positions.get("km")) is not None:
        yield assumption("list_kilometres", f"{name}: {sheet.header[at]!r} was read as the kilometres of {year}.")
        named = YEAR_IN_TEXT.findall(f"{sheet.titles} {sheet.grid.sheet_title} {name}")
        if named and str(year) not in (*named, *YEAR_IN_TEXT.findall(sheet.header[at])):
            yield warning("list_of_other_year", f"{name} names {named[0]}. Are its kilometres those of {year}?")
        return
    cells = pl.DataFrame(
        [row[: len(sheet.header)] for _, row in sheet.rows],
        dict.fromkeys(map(str, range(len(sheet.header))), pl.String),
        orient="row",
    )
    for at, header in enumerate(sheet.header):
        is_free = at not in sheet.positions.values() and re.search(r"km|kilomet|mile|afstand|gereden", fold(header))
        if is_free and cells[str(at)].str.contains(r"\d").any():
            option = advice.as_option("km", header)
            text = f"{name}: {header!r} was not read. If it holds what was driven in {year}, add {option}."
            yield warning("list_column_not_read", text)


def _of_year(rows: pl.DataFrame, year: int, notes: list[Note]) -> pl.DataFrame:
    """A column Jaar may be the build year. It is the kilometres' where a plate has several."""
    its_year = pl.col("year").str.extract(r"^(\d{4})").cast(pl.Int32, strict=False)
    is_other = (its_year != year).fill_null(False)
    if rows.drop_nulls("plate").select((its_year.drop_nulls().n_unique().over("plate") > 1).any()).item():
        other = pl.when(is_other).then(pl.format("the row is of {}", its_year))
        return rows.with_columns(left_out=pl.coalesce(other, "left_out"))
    if other_years := rows.filter(is_other, pl.col("km").is_not_null()).height:
        text = f"In {counted(other_years, 'row')} the list names another year. Are those kilometres of {year}?"
        notes.append(warning("list_of_other_year", text))
    return rows


def _without_doubles(rows: pl.DataFrame, notes: list[Note]) -> pl.DataFrame:
    """Of a plate's rows, the first that has kilometres counts."""
    ranked = rows.with_row_index("at").filter(pl.col("left_out").is_null()).sort(pl.col("km").is_null(), "at")
    kept = ranked.unique("plate", keep="first").select("plate", kept_at="at", kept_line="line", kept_km="km")
    rows = rows.with_row_index("at").join(kept, on="plate", how="left", maintain_order="left")
    is_double = pl.col("left_out").is_null() & (pl.col("at") != pl.col("kept_at"))
    differs = is_double & (pl.col("km") != pl.col("kept_km")).fill_null(False)
    if number := rows.filter(differs).height:
        text = (
            f"Left out: {counted(number, 'double')} with other kilometres. If both were driven, add them up in one row."
        )
        notes.append(warning("list_doubles_differ", text))
    double = pl.when(is_double).then(pl.format("a double of line {}", "kept_line"))
    other = pl.when(differs).then(pl.lit(", with other kilometres")).otherwise(pl.lit(""))
    return rows.with_columns(left_out=pl.coalesce("left_out", double + other)).drop("at", "^kept_.*$")
