"""A column that is not read may be a dimension, and show that a row is a part of the whole, or about something else."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from uitstoot.schemas import subjects
from uitstoot.schemas.notes import Note, assumption
from uitstoot.schemas.spellings import FUEL_LABELS, ROAD_LABELS, fold
from uitstoot.tasks.ingest.declaring import UndeclaredError, doubt, line, overruled
from uitstoot.tasks.ingest.format.header_row import PLATE
from uitstoot.tasks.ingest.layout.headers import readings_of
from uitstoot.tasks.ingest.layout.kept_rows import chooses_rows
from uitstoot.tasks.ingest.layout.self_description import about_others
from uitstoot.tasks.ingest.layout.shape import LABEL, labels_in
from uitstoot.tasks.ingest.spec import Settled, TableSpec

MOST_QUOTED, MOST_KEPT = 3, 20


def settle_labels(spec: TableSpec, rows: pl.DataFrame, keep: Mapping[str, Sequence[str]], file: str) -> Settled:
    """Rows about something else, and parts beside their total, are out of scope. A part with no total is rejected."""
    declared = set(map(fold, keep))
    labels = [name for name in labels_in(rows) if declared.isdisjoint(readings_of(name.removeprefix(LABEL)))]
    if not labels_in(rows) or rows.is_empty():
        return Settled(rows)
    # No guess takes away all the rows that the user has chosen.
    judged = [name for name in labels if not chooses_rows(keep) or rows[name].n_unique() > 1]
    rows, said = _on_the_subject(spec, rows, judged, file)
    warnings = [
        overruled(f"{file}: {_header(name)} ({_quoted(foreign)}) seems to be about something else than {spec.name}.")
        for name in labels_in(rows)
        if name not in judged and (foreign := _foreign(spec, rows, name, header=""))
    ]
    is_total = {name: pl.col(name).str.contains(subjects.TOTAL_LABEL).fill_null(False) for name in labels}
    split = [name for name in labels if rows.select((is_total[name].n_unique().over(spec.key) > 1).any()).item()]
    for name in split:
        text = f"{file}: of {_header(name)}, which is not read, only the totals were taken."
        said.append((name, assumption("totals_taken", text)))
    if split:
        totals = pl.sum_horizontal(is_total[name] for name in split)
        rows = rows.filter(totals == totals.max().over(spec.key))
    reasons = [pl.lit(None, pl.String)]
    for name in labels:
        is_part = ~is_total[name] & (pl.col(name).fill_null("") != "")
        cells = rows.filter(is_part)[name].unique(maintain_order=True)
        if cells.is_empty() or (spec.in_maps and len(cells) > 1):
            continue
        if name in split or (name in judged and len(cells) == 1 and _is_dimension(name, cells[0], rows)):
            part = f"a part and not the whole, by its {_header(name)} ({_quoted(cells)})"
            reasons.append(pl.when(is_part).then(pl.lit(f"it is {part}")))
            said.append((name, assumption("part_of_whole", f"{file}: a row that is {part} was rejected.")))
        elif not spec.in_maps or rows["region"].n_unique() > 1:
            text = f"{file}: {_header(name)} ({_quoted(cells)}) is not read. The rows were taken as they are."
            said.append((name, assumption("column_not_read", text)))
    wholes = {name: rows.filter(is_total[name]) for name in split}
    notes = (*warnings, *(doubt(note, *_keeping(name, wholes.get(name, rows), spec.key)) for name, note in said))
    rows = rows.with_columns(reason=pl.coalesce(reasons))
    return Settled(rows.filter(pl.col("reason").is_null()).drop("reason"), rows.drop_nulls("reason"), notes)


def _keeping(name: str, rows: pl.DataFrame, key: Sequence[str]) -> list[str]:
    """The line that keeps the labels of these rows, or one of them where they tell like rows apart."""
    labels = rows[name].fill_null("").unique(maintain_order=True)
    if any(map(PLATE.search, labels.head(MOST_KEPT))):
        return []
    if rows.select(pl.n_unique(name).over(key).max() > 1).item():
        return [line(f"keep.{name.removeprefix(LABEL)}", *labels.head(MOST_KEPT))]
    return [line(f"keep.{name.removeprefix(LABEL)}", labels.to_list())] if len(labels) <= MOST_KEPT else []


def _on_the_subject(
    spec: TableSpec, rows: pl.DataFrame, labels: Sequence[str], file: str
) -> tuple[pl.DataFrame, list[tuple[str, Note]]]:
    said = []
    for name in labels:
        if foreign := _foreign(spec, rows, name, header=name.removeprefix(LABEL)):
            evidence = f"{_header(name)} ({_quoted(foreign)})"
            own = rows.filter(~pl.col(name).is_in(foreign).fill_null(False))
            if own.is_empty():
                raise UndeclaredError(f"{file}: {about_others(spec, evidence)}", *_keeping(name, rows, spec.key))
            text = f"{file}: the rows with {evidence} are about something else, and are out of scope."
            rows = own
            said.append((name, assumption("other_subject", text)))
    return rows, said


def _foreign(spec: TableSpec, rows: pl.DataFrame, name: str, header: str) -> list[str]:
    """The labels that are about something else. Without a `header`, only those that say so themselves."""
    typed = "vehicle_type" in rows.columns and rows["vehicle_type"].null_count() < rows.height
    cells = rows[name].drop_nulls().unique(maintain_order=True)
    return [cell for cell in cells if _is_foreign(header, cell, spec, typed=typed)] if spec.about else []


def _is_foreign(header: str, cell: str, spec: TableSpec, *, typed: bool) -> bool:
    if subjects.holds_other_quantity(cell, spec.name):
        return True
    words = subjects.as_words(cell)
    cars, others = (bool(re.search(kind, words)) for kind in (subjects.CARS, subjects.OTHER_VEHICLES))
    if typed or spec.about == "traffic":
        return not typed and cars != others
    names_subject = fold(header) in subjects.SUBJECT_HEADERS or re.search(subjects.ALL_VEHICLES, words)
    return others or (not cars and bool(names_subject))


def _is_dimension(name: str, cell: str, rows: pl.DataFrame) -> bool:
    """One that splits kilometres, and that no column which is read repeats."""
    header = fold(name.removeprefix(LABEL))
    twins = [columns for pattern, columns in subjects.DIMENSIONS.items() if re.match(pattern, header)]
    twins += [(column,) for column, known in (("fuel", FUEL_LABELS), ("road_type", ROAD_LABELS)) if fold(cell) in known]
    read = {column for column in rows.columns if rows[column].null_count() < rows.height}
    # A locator can be the traffic of one type of road.
    read |= {"road_type"} if "locator" in read else set()
    return any(read.isdisjoint(columns) for columns in twins)


def told_apart_by(clashing: pl.DataFrame, key: Sequence[str]) -> str:
    """The end of the reason for rows that have the same key."""
    differ = [name for name in labels_in(clashing) if clashing.select(pl.n_unique(name).over(key).max() > 1).item()]
    headers = ", ".join(map(_header, differ[:MOST_QUOTED]))
    return f"; they differ in {headers}, which is not read" if differ else " and other values"


def _header(label: str) -> str:
    return repr(label.removeprefix(LABEL))


def _quoted(cells: pl.Series | list[str]) -> str:
    shown = ["…" if PLATE.search(cell) else cell[:60] for cell in cells[:MOST_QUOTED]]
    return ", ".join([*shown, "…"] if len(cells) > MOST_QUOTED else shown)
