"""Reads an input batch by batch: each row comes out valid, rejected with a reason, or as a subtotal."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.spellings import SUBTOTAL, fold
from uitstoot.tasks import progress
from uitstoot.tasks.ingest.cells import UNREADABLE, as_text
from uitstoot.tasks.ingest.opening import OpenPart, open_part
from uitstoot.tasks.ingest.parts import parts_of
from uitstoot.tasks.ingest.raw import Block
from uitstoot.tasks.ingest.rules import broken_rules
from uitstoot.tasks.ingest.spec import Source, Step, TableSpec
from uitstoot.tasks.threads import map_in_order

MOST_PARTS_DESCRIBED = 3
OTHER_HEADER = (
    "a header with its columns in another order starts here.\n"
    "Save each page as a file of its own, in one folder."
)


@dataclass
class Batch:
    # `part`, `row` and the model's columns.
    valid: pl.DataFrame
    # The same, as far as they were readable, with `reason` and `values`.
    rejected: pl.DataFrame
    subtotals: int
    block: Block


class Reader:
    def __init__(
        self, spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()
    ) -> None:
        self.spec, self.source = spec, source
        self._open = partial(open_part, spec, options=options, others=others)
        # Filled while the batches are read.
        self.places: list[str] = []
        self.recognised: list[str] = []
        self.notes: list[str] = []
        self.present: set[str] = set()
        self.synthetic = False

    def batches(self, then: Step | None = None) -> Iterator[Batch]:
        """`then` does more work on each batch's valid rows, side by side with the reading."""
        parts = parts_of(self.source.path)
        total_bytes = sum(path.stat().st_size for path in {part.path for part in parts})
        measurable, done_bytes = not any(part.packing for part in parts), 0
        for opened in (opened for part in parts for opened in self._open(part)):
            self.synthetic |= opened.is_synthetic()
            self.places.append(f"{opened.name}, {opened.table.counts}")
            lines = opened.table.layout.lines
            for batch in map_in_order(partial(_judge, opened, len(self.places) - 1, then), opened.blocks()):
                if batch.block.refusal:
                    row, cause = batch.block.refusal
                    raise InputError(f"{self.places[-1]} {lines + row}: {cause}")
                batch.valid = batch.valid.with_columns(batch.valid["row"] + lines)
                batch.rejected = batch.rejected.with_columns(batch.rejected["row"] + lines)
                lines += batch.block.lines
                done_bytes += batch.block.size_bytes
                if self.spec.streamed:
                    # How much is left of a packed file is not known.
                    known = measurable and done_bytes
                    step = f"reading {self.spec.name}" + ("" if known else f", at row {lines:,}")
                    progress.report(step, done_bytes / total_bytes if known else progress.UNKNOWN)
                yield batch
            self.present |= {*opened.headers, opened.shape.match.dimension or ""}
            if len(self.places) <= MOST_PARTS_DESCRIBED:
                self.recognised += opened.recognised()
            self.notes += opened.notes()
        if len(self.places) > MOST_PARTS_DESCRIBED:
            self.recognised.append(f"and {len(self.places) - MOST_PARTS_DESCRIBED:,} more parts")


def _judge(part: OpenPart, number: int, then: Step | None, parse: Callable[[], Block]) -> Batch:
    block, spec = parse(), part.spec
    text = part.shape.apply(block.cells, spec)
    values, faults = _convert(part, text)
    values = values.with_columns(text["row"], part=pl.lit(number, pl.UInt16))
    if not spec.streamed:
        values = values.join(_whole_rows(block.cells), on="row", validate="m:1", maintain_order="left")
    if spec.on_values:
        values = spec.on_values(values)
    faults += broken_rules(spec.schema, values)
    if text["fault"].null_count() < text.height:
        faults.insert(0, ("", text["fault"].is_not_null()))
    valid, subtotals = values, 0
    rejected = values.clear().with_columns(reason=pl.lit(""), values=pl.lit(""))
    if faults:
        bad = pl.select(pl.any_horizontal(pl.lit(mask) for _, mask in faults)).to_series()
        valid, at = values.filter(~bad), bad.arg_true()
        cells = pl.DataFrame([as_text(text[name].gather(at)) for name in spec.columns])
        reasons = (pl.when(pl.lit(mask.gather(at))).then(pl.lit(reason)) for reason, mask in faults)
        rejected = values[at].with_columns(
            pl.coalesce(pl.lit(text["fault"].gather(at)), *reasons).alias("reason"),
            cells.select(pl.struct(pl.all()).struct.json_encode()).to_series().alias("values"),
        )
        header, moved = _headers_again(part, block, rejected["row"])
        if len(moved):
            block.refusal = block.refusal or (moved[0], OTHER_HEADER)
        named = [name for name, column in spec.columns.items() if column.spelling.kind != "text"]
        subtotal = (
            cells.select(pl.any_horizontal(pl.col(named).str.contains(SUBTOTAL))).to_series().fill_null(False)
        )
        is_header = rejected["row"].is_in(header.implode())
        subtotals = int((subtotal & ~is_header).sum())
        rejected = rejected.filter(~subtotal & ~is_header)
    block.cells = block.cells.clear()
    return Batch(then(valid) if then else valid, rejected, subtotals, block)


def _convert(part: OpenPart, text: pl.DataFrame) -> tuple[pl.DataFrame, list[tuple[str, pl.Series]]]:
    columns, faults = [], []
    for name, column in part.spec.columns.items():
        values, unreadable = part.cells.convert(text[name])
        scale = part.scales.get(name, 1)
        columns.append((values if scale == 1 else values * scale).alias(name))
        if unreadable is not None:
            faults.append((f"{name} {UNREADABLE[column.spelling.kind]}", unreadable))
    return pl.DataFrame(columns), faults


def _whole_rows(cells: pl.DataFrame) -> pl.DataFrame:
    """A digest of every cell, read or not: two like incidents with their own numbers are not one."""
    return cells.select("row", whole_row=cells.drop("row").hash_rows())


def _headers_again(part: OpenPart, block: Block, suspects: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The rows that repeat the header between pages, and those that do so in another order."""
    header = [fold(text) for text in part.table.layout.header]
    rows = block.cells.filter(pl.col("row").is_in(suspects.implode()))
    folded = {
        at: as_text(rows[str(at)]).str.to_lowercase().str.replace_all(r"[\W_]", "").fill_null("")
        for at in part.positions
        if header[at]
    }
    in_place = pl.select(
        pl.sum_horizontal(pl.lit(cells == header[at]) for at, cells in folded.items())
    ).to_series()
    names = [name for name in header if name]
    anywhere = pl.select(
        pl.sum_horizontal(pl.lit(cells.is_in(names)) for cells in folded.values())
    ).to_series()
    same = (in_place * 2 >= len(folded)) & (in_place == anywhere) & (in_place > 0)
    return rows["row"].filter(same), rows["row"].filter(
        ~same & (anywhere > 1) & (anywhere * 3 > 2 * len(folded))
    )
