"""Reads a table of totals, or a parameter file, whole."""

from collections.abc import Sequence

import polars as pl

from uitstoot.schemas.accounts import Account, as_rejected, rejection_records
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.vintage import Vintage
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.layout.shape import labels_in
from uitstoot.tasks.ingest.reader import Reader
from uitstoot.tasks.ingest.spec import Settled, TableSpec
from uitstoot.tasks.ingest.unread_columns import settle_labels, told_apart_by
from uitstoot.tasks.ingest.values.batches import Batch


def lost_in(rejected: pl.DataFrame, amount: str | None) -> pl.DataFrame:
    return rejected.with_columns(
        year=pl.col("year") if "year" in rejected.columns else pl.lit(None, pl.Int32),
        amount=pl.col(amount) if amount else pl.lit(None, pl.Float64),
    ).select("year", "amount")


def read_table(spec: TableSpec, source: Source, options: ReadOptions, others: Sequence[TableSpec] = ()) -> Table:
    reader, batches = Reader(spec, source, options, others), []
    read = 0
    for batch in reader.batches():
        batches.append(batch)
        read += batch.valid.height + batch.rejected.height + batch.subtotals
        if read > limits.TOTALS_ROWS:
            raise InputError(
                f"{source.path.name}: it is over the limit of {limits.TOTALS_ROWS:,} rows for {spec.name}."
            )
    columns = list(spec.columns)
    empty = spec.no_rows()
    if not spec.key:
        empty = empty.with_columns(other_cells=pl.lit(0, pl.UInt64), others_say_total=False)
    valid = pl.concat(
        [empty, *(batch.valid.select(*empty.columns, *labels_in(batch.valid)) for batch in batches)], how="diagonal"
    )
    # Without a key, a row that is the same as another need be no repeat. That is for its method to tell.
    distinct = valid.unique([*columns, *labels_in(valid)], keep="first", maintain_order=True) if spec.key else valid
    rows, late, notes = _settle(spec, distinct, source.path.name)
    found = reader.findings
    notes = [*found.notes, *notes]
    early = [batch.rejected for batch in batches]
    rejected = pl.concat(
        [
            as_rejected(empty.with_columns(reason=pl.lit("")), columns),
            *(frame.select("part", "row", "reason", "values") for frame in early),
            *(as_rejected(frame, columns) for frame in late),
        ]
    )
    repeated = valid.height - distinct.height
    counts = Counts(
        read=read,
        accepted=rows.height,
        repeated=repeated,
        out_of_scope=sum(batch.subtotals for batch in batches)
        + (distinct.height - rows.height - sum(frame.height for frame in late)),
        rejected=rejected.height,
    )
    lost = pl.concat(lost_in(frame, spec.amount) for frame in (empty, *early, *late))
    records = rejection_records(spec.name, found.places, rejected)
    vintage = _vintage_of(batches) if batches and "year" in spec.columns else Vintage()
    recognised = found.recognised + [f"Provisional: {spans(vintage.provisional)}"] * bool(vintage.provisional)
    labels = {name: [*dict.fromkeys((one.spelling.labels or {}).values())] for name, one in spec.columns.items()}
    account = Account(spec.name, counts, records, found.places, recognised, notes, found.synthetic, vintage, labels)
    return Table(source, rows, account, lost, spec.amount)


def _settle(spec: TableSpec, rows: pl.DataFrame, file: str) -> tuple[pl.DataFrame, list[pl.DataFrame], list[str]]:
    """The rows that stay, those that are rejected, and what there is to say. The rest is out of scope."""
    if spec.blank_is_absent:
        rows = rows.drop_nulls(spec.spread)
    steps = [settle_labels(spec, rows, file)]
    if spec.vet:
        spec.vet(steps[-1].rows, file)
    if spec.key:
        steps.append(_without_clashes(steps[-1].rows, spec.key))
    if spec.settle:
        steps.append(spec.settle(steps[-1].rows))
    rejected = [step.rejected for step in steps if step.rejected is not None]
    return steps[-1].rows, rejected, [note for step in steps for note in step.notes]


def _without_clashes(rows: pl.DataFrame, key: Sequence[str]) -> Settled:
    clash = pl.struct(key).is_duplicated()
    reason = f"another row has the same {', '.join(key)}{told_apart_by(rows.filter(clash), key) or ' and other values'}"
    return Settled(rows.filter(~clash).drop(labels_in(rows)), rows.filter(clash).with_columns(reason=pl.lit(reason)))


def _vintage_of(batches: Sequence[Batch]) -> Vintage:
    frames = (frame for batch in batches for frame in (batch.valid, batch.rejected))
    marks = pl.concat(frame.select("year", "provisional", "cbs_table") for frame in frames).drop_nulls("year").unique()
    fetched = marks.filter(pl.col("cbs_table").is_not_null().all().over("year")).sort("year", "cbs_table")
    return Vintage(
        frozenset(marks["year"]),
        frozenset(marks.filter("provisional")["year"]),
        dict(fetched.select("year", "cbs_table").iter_rows()),
    )
