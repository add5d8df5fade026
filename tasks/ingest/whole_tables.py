"""Reads a table of totals, or a parameter file, whole."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from uitstoot.schemas.accounts import LOST, SUBJECTS, Account, as_rejected, rejection_records
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.figures import spans
from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.notes import Note
from uitstoot.schemas.settings import Declaration, ReadOptions
from uitstoot.schemas.vintage import OWN_TABLE, Vintage
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.cbs import precedence
from uitstoot.tasks.ingest.cbs.declarations import known_table
from uitstoot.tasks.ingest.declaring import not_as_declared, proposal_for, proposing
from uitstoot.tasks.ingest.layout.shape import labels_in
from uitstoot.tasks.ingest.reader import Reader
from uitstoot.tasks.ingest.spec import Settled, TableSpec
from uitstoot.tasks.ingest.unread_columns import settle_labels, told_apart_by
from uitstoot.tasks.ingest.values.batches import NO_OTHER_CELLS, Batch
from uitstoot.tasks.ingest.values.named_levels import refuse_mixed_levels


def lost_in(rejected: pl.DataFrame, amount: str | None) -> pl.DataFrame:
    given = (pl.col(name) if name in rejected.columns else pl.lit(None).alias(name) for name in SUBJECTS)
    return rejected.with_columns(*given, amount=pl.col(amount) if amount else None).select(*LOST).cast(LOST)


def read_table(spec: TableSpec, source: Source, options: ReadOptions) -> Table:
    with proposing(spec.name, options.declared):
        return _read(spec, source, options)


def _read(spec: TableSpec, source: Source, options: ReadOptions) -> Table:
    reader, batches, declared = Reader(spec, source, options), [], options.declared
    columns, found = list(spec.columns), reader.findings
    for batch in reader.batches():
        batches.append(batch)
        if found.rows["read"] > limits.TOTALS_ROWS:
            raise InputError(f"{source.path.name}: it is over the limit of {limits.TOTALS_ROWS:,} rows for a table.")
    empty = spec.no_rows()
    if not spec.key:
        empty = empty.with_columns(**NO_OTHER_CELLS)
    empty = empty.with_columns(cbs_table=pl.lit(None, pl.String))
    valid = pl.concat(
        [empty, *(batch.valid.select(*empty.columns, *labels_in(batch.valid)) for batch in batches)], how="diagonal"
    ).with_columns(pl.col("cbs_table").fill_null(OWN_TABLE))
    if declared.year and (others := set(valid["year"].drop_nulls()) - {declared.year}):
        problem = f"it names {spans(others)}, and is declared to be of {declared.year}."
        raise not_as_declared(source, f"{problem} Leave year out: a run takes the rows of its own year.")
    same = [*columns, *labels_in(valid), *(["cbs_table"] if spec.by_table else [])]
    # Without a key, a row that is the same as another need be no repeat. That is for its method to tell.
    distinct = valid.unique(same, keep="first", maintain_order=True) if spec.key else valid
    tables = distinct.partition_by("cbs_table") if spec.by_table else []
    settled = [_settle(spec, table, declared, source.path.name) for table in tables or [distinct]]
    candidates = pl.concat(rows for rows, _, _ in settled).sort("part", "row", maintain_order=True)
    rows = precedence.merged(candidates, spec.name) if spec.by_table else candidates
    late = [frame for _, frames, _ in settled for frame in frames]
    notes = [*found.notes, *(note for _, _, said in settled for note in said)]
    early = [batch.rejected for batch in batches]
    rejected = pl.concat(
        [
            as_rejected(empty.with_columns(reason=pl.lit("")), columns),
            *(frame.select("part", "row", "reason", "values") for frame in early),
            *(as_rejected(frame, columns) for frame in late),
        ]
    )
    counts = Counts.of(found.rows["read"], rows.height, valid.height - distinct.height, rejected.height)
    lost = pl.concat(lost_in(frame, spec.amount) for frame in (empty, *early, *late))
    records = rejection_records(spec.name, found.places, rejected)
    vintage = _vintage_of(spec, batches, candidates, rows) if batches and "year" in spec.columns else Vintage()
    recognised = found.recognised(declared) + _vintage_in_words(vintage)
    labels = {name: [*dict.fromkeys((one.spelling.labels or {}).values())] for name, one in spec.columns.items()}
    account = Account(spec.name, counts, records, found.places, recognised, notes, found.synthetic, vintage, labels)
    account = replace(account, proposal=proposal_for(spec.name, declared, notes))
    if spec.of_totals and rows.is_empty():
        account = replace(account, unusable=_why_unusable(spec, source, counts, valid))
    return Table(source, rows.drop("cbs_table"), account, lost, spec.amount)


def _why_unusable(spec: TableSpec, source: Source, counts: Counts, valid: pl.DataFrame) -> str:
    figures = " or ".join(spec.measures if spec.spread is None else [spec.spread])
    if not counts.read:
        cause, remedy = "it has a header, and no rows", "Fill it in, or take it away"
    elif counts.rejected:
        cause, remedy = f"{counts.rejected:,} are rejected, and the others are out of scope", "Mend them"
    elif valid.height and valid.select(pl.all_horizontal(pl.col(spec.measures).is_null()).all()).item():
        cause, remedy = f"it has no figure for {figures}", "Fill it in, or take it away"
    elif spec.about == "cars":
        cause, remedy = f"none gives {figures} for passenger cars", "Give a table that has their rows"
    else:
        cause, remedy = f"each is a total, a part of a year, or without {figures}", "Give a table that has the parts"
    return f"{source.path.name} has no usable row for any year: {cause}.\n{remedy}."


def _settle(
    spec: TableSpec, rows: pl.DataFrame, declared: Declaration, file: str
) -> tuple[pl.DataFrame, list[pl.DataFrame], list[Note]]:
    """The rows that stay, those that are rejected, and what there is to say. The rest is out of scope."""
    if spec.blank_is_absent:
        rows = rows.drop_nulls(spec.spread)
    steps = [settle_labels(spec, rows, declared.keep, file)]
    if spec.in_maps:
        steps.append(refuse_mixed_levels(steps[-1].rows, declared, file))
    if spec.key:
        steps.append(_without_clashes(steps[-1].rows, spec.key))
    if spec.settle:
        steps.append(spec.settle(steps[-1].rows))
    rejected = [step.rejected for step in steps if step.rejected is not None]
    return steps[-1].rows, rejected, [note for step in steps for note in step.notes]


def _without_clashes(rows: pl.DataFrame, key: Sequence[str]) -> Settled:
    clash = pl.struct(key).is_duplicated()
    reason = f"another row has the same {', '.join(key)}{told_apart_by(rows.filter(clash), key)}"
    return Settled(rows.filter(~clash).drop(labels_in(rows)), rows.filter(clash).with_columns(reason=pl.lit(reason)))


def _vintage_of(spec: TableSpec, batches: Sequence[Batch], candidates: pl.DataFrame, rows: pl.DataFrame) -> Vintage:
    """`candidates` are the usable rows of all tables, and `rows` those that serve."""
    frames = (frame for batch in batches for frame in (batch.valid, batch.rejected))
    marks = pl.concat(frame.select("year", "provisional", "cbs_table", "fetched") for frame in frames)
    marks = marks.drop_nulls("year").with_columns(pl.col("cbs_table").fill_null(OWN_TABLE)).unique()
    served = marks.join(rows, on=["year", "cbs_table"], how="semi")
    by_year = served.group_by("year").agg("cbs_table", pl.col("fetched").all()).sort("year").rows()
    tables = {year: precedence.in_order(names, spec.name) for year, names, _ in by_year}
    leading = {year: known_table(tables[year][0]) for year, _, is_fetched in by_year if is_fetched}
    vintage = Vintage(
        frozenset(marks["year"]),
        frozenset(served.filter("provisional")["year"]),
        {} if set(served["cbs_table"]) == {OWN_TABLE} else tables,
        frozenset(year for year, known in leading.items() if not (known and known.counts_all_traffic)),
    )
    if not spec.by_table:
        return vintage
    overlaps = precedence.overlaps(candidates, vintage.tables, spec.name, str(spec.spread))
    return replace(vintage, overlaps=overlaps, own_passed_over=precedence.own_passed_over(candidates, rows, overlaps))


def _vintage_in_words(vintage: Vintage) -> list[str]:
    years = defaultdict(list)
    for year, tables in vintage.tables.items():
        years[" and ".join(tables)].append(year)
    served = "; ".join(f"{spans(its)} from {tables}" for tables, its in years.items())
    lines = [f"Provisional: {spans(vintage.provisional)}"] if vintage.provisional else []
    return [*lines, f"Years: {served}"] if served else lines
