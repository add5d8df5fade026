"""Sorts the rows of one block: valid, rejected with a reason, a subtotal, or a repeated header."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from uitstoot.schemas.spellings import SUBTOTAL, fold
from uitstoot.tasks.ingest.cells import UNREADABLE, as_text
from uitstoot.tasks.ingest.opening import OpenPart
from uitstoot.tasks.ingest.raw import Block
from uitstoot.tasks.ingest.rules import broken_rules
from uitstoot.tasks.ingest.spec import Step

Faults = list[tuple[str, pl.Series]]
RULED = r"^\s*[-=_:`][-=_:`\s]*(csv)?$"
OTHER_HEADER = (
    "a header with its columns in another order starts here.\nSave each page as a file of its own, in one folder."
)


@dataclass
class Batch:
    # `part`, `row` and the model's columns.
    valid: pl.DataFrame
    # The same, as far as they were readable, with `reason` and `values`.
    rejected: pl.DataFrame
    subtotals: int
    block: Block


def judge_block(part: OpenPart, number: int, then: Step | None, parse: Callable[[], Block]) -> list[Batch]:
    block = parse()
    if block.parse_rest is None:
        batches = [_judge(part, number, block)]
    else:
        # A plain line that breaks a rule is read again the ordinary way, which keeps its cells as they were.
        _, values, faults = _values_of(part, number, block)
        valid = values.filter(~_any_of(faults)) if faults else values
        rest = [_judge(part, number, block.parse_rest(valid["row"]))] if valid.height < block.lines else []
        batches = [
            *rest,
            Batch(valid, _none_rejected(values), 0, Block(pl.DataFrame(), block.lines, block.size_bytes)),
        ]
    return [replace(batch, valid=then(batch.valid)) if then else batch for batch in batches]


def _any_of(faults: Faults) -> pl.Series:
    return pl.select(pl.any_horizontal(pl.lit(mask) for _, mask in faults)).to_series()


def _none_rejected(values: pl.DataFrame) -> pl.DataFrame:
    return values.clear().with_columns(reason=pl.lit(""), values=pl.lit(""))


def _values_of(part: OpenPart, number: int, block: Block) -> tuple[pl.DataFrame, pl.DataFrame, Faults]:
    """The cells under the model's names, their values, and what is wrong with which."""
    spec = part.spec
    text = part.shape.apply(block.cells, spec)
    values, faults = _convert(part, text, plates_are_keys=block.parse_rest is not None)
    values = values.with_columns(text["row"], part=pl.lit(number, pl.UInt16))
    if not spec.streamed:
        values = values.join(_whole_rows(block.cells), on="row", validate="m:1", maintain_order="left")
    if spec.on_values:
        values = spec.on_values(values)
    faults += broken_rules(spec.schema, values)
    if text["fault"].null_count() < text.height:
        faults.insert(0, ("", text["fault"].is_not_null()))
    return text, values, faults


def _judge(part: OpenPart, number: int, block: Block) -> Batch:
    spec, (text, values, faults) = part.spec, _values_of(part, number, block)
    valid, rejected, subtotals = values, _none_rejected(values), 0
    if faults:
        bad = _any_of(faults)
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
        subtotal = cells.select(pl.any_horizontal(pl.col(named).str.contains(SUBTOTAL))).to_series().fill_null(False)
        subtotal |= cells.select(
            pl.any_horizontal(pl.all().str.contains(r"(?i)^tota?al$").fill_null(False))
        ).to_series()
        # A line of dashes under the header is decoration, and out of scope as a subtotal is.
        subtotal |= cells.select(pl.concat_str(pl.all(), ignore_nulls=True).str.contains(RULED)).to_series()
        is_header = rejected["row"].is_in(header.implode())
        subtotals = int((subtotal & ~is_header).sum())
        rejected = rejected.filter(~subtotal & ~is_header)
    block.cells = block.cells.clear()
    return Batch(valid, rejected, subtotals, block)


def _convert(part: OpenPart, text: pl.DataFrame, *, plates_are_keys: bool) -> tuple[pl.DataFrame, Faults]:
    columns, faults = [], []
    for name, column in part.spec.columns.items():
        is_key = plates_are_keys and column.spelling.kind == "plate"
        values, unreadable = (text[name], None) if is_key else part.cells.convert(text[name])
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
    in_place = pl.select(pl.sum_horizontal(pl.lit(cells == header[at]) for at, cells in folded.items())).to_series()
    names = [name for name in header if name]
    anywhere = pl.select(pl.sum_horizontal(pl.lit(cells.is_in(names)) for cells in folded.values())).to_series()
    same = (in_place * 2 >= len(folded)) & (in_place == anywhere) & (in_place > 0)
    return rows["row"].filter(same), rows["row"].filter(~same & (anywhere > 1) & (anywhere * 3 > 2 * len(folded)))
