"""Sorts the rows of one block: valid, rejected with a reason, a subtotal, or a repeated header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from uitstoot.schemas.spellings import STARTS_AS_TOTAL, fold
from uitstoot.tasks.ingest.format.blocks import Block, as_text
from uitstoot.tasks.ingest.layout.shape import labels_in
from uitstoot.tasks.ingest.spec import Step
from uitstoot.tasks.ingest.values.cells import UNREADABLE
from uitstoot.tasks.ingest.values.part_reader import PartReader
from uitstoot.tasks.ingest.values.rules import broken_rules
from uitstoot.tasks.ingest.values.subtotals import is_subtotal

Faults = list[tuple[str, pl.Series]]
NO_OTHER_CELLS = {
    "other_cells": pl.lit(0, pl.UInt64),
    "other_label": pl.lit(None, pl.String),
    "has_number": pl.lit(False),
}
# Of a column that numbers the incidents.
NUMBER_HEADER = r"(nr|nummer|number|num|no|id|ref|referen[ct]i?e|kenmerk|code|melding|incident|zaak|case|dossier)$"
OTHER_HEADER = (
    "a header with its columns in another order starts here.\nSave each page as a file of its own, in one folder."
)


@dataclass
class Batch:
    # `part`, `row` and the model's columns. In a table of totals also `cbs_table`, `fetched`, `provisional` and its
    # labels, and in one without a key those of `NO_OTHER_CELLS`.
    valid: pl.DataFrame
    # The same, as far as they were readable, with `reason` and `values`.
    rejected: pl.DataFrame
    subtotals: int
    block: Block


def sort_rows(part: PartReader, number: int, then: Step | None, parse: Callable[[], Block]) -> Batch:
    block = parse()
    text, values, faults = _values_of(part, number, block)
    batch = Batch(values, values.clear().with_columns(reason=pl.lit(""), values=pl.lit("")), 0, block)
    if faults:
        bad = pl.select(pl.any_horizontal(pl.lit(mask) for _, mask in faults)).to_series()
        at = bad.arg_true()
        cells = pl.DataFrame([as_text(text[name].gather(at)) for name in part.spec.columns])
        reasons = (pl.when(pl.lit(mask.gather(at))).then(pl.lit(reason)) for reason, mask in faults)
        rejected = values[at].with_columns(
            pl.coalesce(pl.lit(text["fault"].gather(at)), *reasons).alias("reason"),
            cells.select(pl.struct(pl.all()).struct.json_encode()).to_series().alias("values"),
        )
        header, moved = _headers_again(part, block, rejected["row"])
        if len(moved):
            block.refusal = block.refusal or (moved[0], OTHER_HEADER)
        is_header = rejected["row"].is_in(header.implode())
        subtotal = is_subtotal(cells, part.spec) & ~is_header
        batch = Batch(values.filter(~bad), rejected.filter(~subtotal & ~is_header), int(subtotal.sum()), block)
    block.cells = block.cells.clear()
    return replace(batch, valid=then(batch.valid)) if then else batch


def _values_of(part: PartReader, number: int, block: Block) -> tuple[pl.DataFrame, pl.DataFrame, Faults]:
    """The cells under the model's names, their values, and what is wrong with which."""
    spec = part.spec
    text = part.shape.apply(block.cells, spec)
    values, faults = _convert(part, text)
    values = values.with_columns(text["row"], part=pl.lit(number, pl.UInt16))
    if not spec.streamed:
        of_rows = block.cells.select("row") if spec.key else _other_cells(part, block.cells)
        of_rows = of_rows.with_columns(**part.origin(block.cells)).unique("row", keep="first")
        labels = [text[name] for name in labels_in(text)] if spec.key else []
        values = values.with_columns(*labels, provisional=_is_starred(text))
        values = values.join(of_rows, on="row", validate="m:1", maintain_order="left")
    if spec.on_values:
        values = spec.on_values(values)
    faults += broken_rules(spec.schema, values)
    if text["fault"].null_count() < text.height:
        faults.insert(0, ("", text["fault"].is_not_null()))
    return text, values, faults


def _convert(part: PartReader, text: pl.DataFrame) -> tuple[pl.DataFrame, Faults]:
    written, faults = {}, []
    for name, column in part.spec.columns.items():
        written[name], unreadable = part.cells.convert(text[name])
        if unreadable is not None:
            faults.append((f"{name} {UNREADABLE[column.spelling.kind]}", unreadable))
    columns = []
    for name, values in written.items():
        scale = part.scale_of(name, text, written)
        columns.append((values * scale if isinstance(scale, pl.Series) or scale != 1 else values).alias(name))
    return pl.DataFrame(columns), faults


def _is_starred(text: pl.DataFrame) -> pl.Expr:
    """StatLine writes a provisional year as `2023*`, and after a first revision as `2023**`."""
    return pl.lit(as_text(text["year"]).str.contains(r"\*\s*$") if "year" in text.columns else False)


def _other_cells(part: PartReader, cells: pl.DataFrame) -> pl.DataFrame:
    """What the cells that are not read tell: two like incidents may have their own numbers, and a total its label."""
    header = part.table.layout.header
    unread = sorted(set(range(len(header))) - set(part.positions), key=lambda at: fold(header[at]))
    if not unread:
        return cells.select("row").with_columns(**NO_OTHER_CELLS)
    texts = pl.DataFrame([as_text(cells[str(at)]) for at in unread])
    labels = [pl.when(pl.col(name).str.contains(STARTS_AS_TOTAL)).then(name) for name in texts.columns]
    numbers = [str(at) for at in unread if header[at].strip() == "#" or re.search(NUMBER_HEADER, fold(header[at]))]
    return texts.select(
        cells["row"],
        other_cells=texts.hash_rows(),
        other_label=pl.coalesce(labels),
        has_number=pl.any_horizontal(False, pl.col(numbers).str.contains(r"\d")).fill_null(False),
    )


def _headers_again(part: PartReader, block: Block, suspects: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The rows that repeat the header between pages, and those that do so in another order."""
    header = [fold(text) for text in part.table.layout.header]
    rows = block.cells.filter(pl.col("row").is_in(suspects.implode()))
    folded = {
        at: as_text(rows[str(at)]).str.to_lowercase().str.replace_all(r"[\W_]", "").fill_null("")
        for at in part.positions
        if header[at]
    }
    in_place = pl.select(pl.sum_horizontal(pl.lit(cells == header[at]) for at, cells in folded.items())).to_series()
    names = [name for name in header if name]
    anywhere = pl.select(pl.sum_horizontal(pl.lit(cells.is_in(names)) for cells in folded.values())).to_series()
    same = (in_place * 2 >= len(folded)) & (in_place == anywhere) & (in_place > 0)
    return rows["row"].filter(same), rows["row"].filter(~same & (anywhere > 1) & (anywhere * 3 > 2 * len(folded)))
