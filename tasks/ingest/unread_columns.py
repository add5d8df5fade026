"""A column that is not read may be a dimension, and show that a row is a part of the whole, or about something else."""

import re
from collections.abc import Sequence

import polars as pl

from uitstoot.schemas import subjects
from uitstoot.schemas.notes import Note, assumption
from uitstoot.schemas.spellings import FUEL_LABELS, ROAD_LABELS, fold
from uitstoot.tasks.ingest.format.header_row import PLATE
from uitstoot.tasks.ingest.layout.self_description import other_subject
from uitstoot.tasks.ingest.layout.shape import LABEL, labels_in
from uitstoot.tasks.ingest.spec import Settled, TableSpec

MOST_QUOTED = 3


def settle_labels(spec: TableSpec, rows: pl.DataFrame, file: str) -> Settled:
    """Rows about something else, and parts beside their total, are out of scope. A part with no total is rejected."""
    labels = labels_in(rows)
    if not labels or rows.is_empty():
        return Settled(rows)
    rows, notes = _on_the_subject(spec, rows, labels, file)
    is_total = {name: pl.col(name).str.contains(subjects.TOTAL_LABEL).fill_null(False) for name in labels}
    split = [name for name in labels if rows.select((is_total[name].n_unique().over(spec.key) > 1).any()).item()]
    notes += [
        assumption("totals_taken", f"{file}: of {_header(name)}, which is not read, only the totals were taken.")
        for name in split
    ]
    if split:
        totals = pl.sum_horizontal(is_total[name] for name in split)
        rows = rows.filter(totals == totals.max().over(spec.key))
    reasons = [pl.lit(None, pl.String)]
    for name in labels:
        is_part = ~is_total[name] & (pl.col(name).fill_null("") != "")
        cells = rows.filter(is_part)[name].unique(maintain_order=True)
        if cells.is_empty() or (spec.in_maps and len(cells) > 1):
            continue
        if name in split or (len(cells) == 1 and _is_dimension(name, cells[0], rows)):
            part = f"it is a part and not the whole, by its {_header(name)} ({_quoted(cells)})"
            reasons.append(pl.when(is_part).then(pl.lit(part)))
        elif not spec.in_maps or rows["region"].n_unique() > 1:
            notes.append(
                assumption(
                    "column_not_read",
                    f"{file}: {_header(name)} ({_quoted(cells)}) is not read. The rows were taken as they are.",
                )
            )
    judged = rows.with_columns(reason=pl.coalesce(reasons))
    return Settled(judged.filter(pl.col("reason").is_null()).drop("reason"), judged.drop_nulls("reason"), tuple(notes))


def _on_the_subject(
    spec: TableSpec, rows: pl.DataFrame, labels: Sequence[str], file: str
) -> tuple[pl.DataFrame, list[Note]]:
    notes = []
    for name in labels if spec.about else ():
        typed = "vehicle_type" in rows.columns and rows["vehicle_type"].null_count() < rows.height
        cells = rows[name].drop_nulls().unique(maintain_order=True)
        if foreign := [cell for cell in cells if _is_foreign(name, cell, spec, typed=typed)]:
            evidence = f"{_header(name)} ({_quoted(pl.Series(foreign))})"
            rows = rows.filter(~pl.col(name).is_in(foreign).fill_null(False))
            if rows.is_empty():
                raise other_subject(spec, file, evidence)
            notes.append(
                assumption(
                    "other_subject", f"{file}: the rows with {evidence} are about something else, and are out of scope."
                )
            )
    return rows, notes


def _is_foreign(label: str, cell: str, spec: TableSpec, *, typed: bool) -> bool:
    if subjects.holds_other_quantity(cell, spec.name):
        return True
    words = subjects.as_words(cell)
    cars, others = (bool(re.search(kind, words)) for kind in (subjects.CARS, subjects.OTHER_VEHICLES))
    if typed or spec.about == "traffic":
        return not typed and cars != others
    names_subject = fold(label.removeprefix(LABEL)) in subjects.SUBJECT_HEADERS or re.search(
        subjects.ALL_VEHICLES, words
    )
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
    return f"; they differ in {', '.join(map(_header, differ[:MOST_QUOTED]))}, which is not read" * bool(differ)


def _header(label: str) -> str:
    return repr(label.removeprefix(LABEL))


def _quoted(cells: pl.Series) -> str:
    shown = ["…" if PLATE.search(cell) else cell[:60] for cell in cells.head(MOST_QUOTED)]
    return ", ".join(shown) + ", …" * (len(cells) > MOST_QUOTED)
