"""Parses a per-vehicle input into the files of an extract: whole, or in shares on a cluster."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from uitstoot.schemas.accounts import REJECTED, rejection_records
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.vocabulary import FUEL
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.declaring import proposing
from uitstoot.tasks.ingest.format.parts import parts_of
from uitstoot.tasks.ingest.format.shares import Share, shares_of
from uitstoot.tasks.ingest.reader import Findings, Reader
from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.ingest.store.partitions import PartitionWriter, RowsFile, by_slot
from uitstoot.tasks.ingest.store.vehicle_types import classify, vehicles_spec
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.threads import EachBucket

# Only a vehicle is published or rejected later, so only its line number and the text of its pseudonym are kept.
NOT_KEPT = {"fuels": ("part", "row", "alias"), "odometer": ("part", "row", "alias", "unit")}


@dataclass(frozen=True)
class Parsed:
    files: list[RowsFile]
    rejected: pl.DataFrame
    # The valid rows, and the traces of rejected fuel rows.
    stored_rows: int
    findings: Findings


@dataclass(frozen=True)
class Parser:
    source: Source
    options: ReadOptions
    # They classify `vehicles`.
    rules: pl.DataFrame | None
    keeps_all_aliases: bool = False

    def parse(self, folder: Path, cluster: EachBucket | None) -> Parsed:
        if not cluster:
            return self._parse(folder, 0, None)
        name = f"reading {self.source.name}"
        shares = shares_of(parts_of(self.source.path, self.options.declared.encoding, is_streamed=True))
        if len(shares) > 1:
            parsed = list(cluster(name, partial(self._try_share, folder, shares), len(shares)))
            if all(parsed):
                joined = _joined(shares, list(filter(None, parsed)))
                joined.findings.confirm_declaration(self.source)
                return joined
            progress.tell("It cannot be read in shares, so one worker reads it whole.")
            for file in folder.iterdir():
                file.unlink()
        (whole,) = cluster(name, partial(self._parse, folder, share=None), 1)
        return whole

    def _try_share(self, folder: Path, shares: list[Share], number: int) -> Parsed | None:
        """A fault may come from where the share was cut, and a share does not know its line numbers."""
        try:
            return self._parse(folder, number, shares[number])
        except InputError:
            return None

    def _prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        keyed = keys.with_keys(rows if self.rules is None else classify(rows, self.rules))
        dropped = set(NOT_KEPT.get(self.source.name, ())) - ({"alias"} if self.keeps_all_aliases else set())
        if "weight" in keyed.columns and not keyed["weight"].count():
            dropped.add("weight")
        return by_slot(keyed.drop(dropped, strict=False))

    def _parse(self, folder: Path, number: int, share: Share | None) -> Parsed:
        with proposing(self.source.name, self.options.declared):
            return self._write(folder, number, share)

    def _write(self, folder: Path, number: int, share: Share | None) -> Parsed:
        name = self.source.name
        spec = SPECS[name] if self.rules is None else vehicles_spec(self.rules)
        reader = Reader(spec, self.source, self.options)
        empty = spec.no_rows()
        writer = PartitionWriter(folder, str(number), self._prepare(empty))
        rejected = [pl.DataFrame(schema=REJECTED)]
        for batch in reader.batches(self._prepare, share):
            writer.add(batch.valid, reader.share_done)
            if "weight" in batch.valid.columns:
                reader.findings.rows["weighted"] += batch.valid["weight"].count()
            if batch.rejected.height:
                rejected.append(rejection_records(name, reader.findings.places, batch.rejected))
            if batch.rejected.height and name == "fuels":
                # Without its rejected petrol row a hybrid would pass for electric, so the row leaves a trace.
                traces = batch.rejected.select(empty.columns).drop_nulls("plate")
                writer.add(self._prepare(traces.with_columns(fuel=pl.lit(None, FUEL))), reader.share_done)
        writer.close()
        files = [RowsFile(file) for file in writer.files]
        return Parsed(files, pl.concat(rejected), writer.rows, reader.findings)


def _joined(shares: list[Share], parsed: list[Parsed]) -> Parsed:
    """As if one reader had read them all."""
    findings, files, rejected = Findings(), [], []
    for share, one in zip(shares, parsed, strict=True):
        parts_before, lines_before = len(findings.places), 0
        if share.continues:
            parts_before, lines_before = parts_before - 1, findings.lines
        files += [RowsFile(file.name, parts_before, lines_before) for file in one.files]
        rejected.append(one.rejected.with_columns(pl.col("row") + lines_before))
        findings.extend(one.findings, in_same_place=share.continues)
    return Parsed(files, pl.concat(rejected), sum(one.stored_rows for one in parsed), findings)
