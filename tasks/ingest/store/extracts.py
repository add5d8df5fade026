"""Per-vehicle inputs, parsed and validated once, and kept as Parquet under their checksum.

The store holds plates and readings: personal data. Its folder is closed to other users.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas.accounts import REJECTED, Account, rejection_records
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.settings import ReadOptions
from uitstoot.schemas.vocabulary import FUEL
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.reader import Reader
from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.ingest.store.partitions import PartitionWriter, by_partition
from uitstoot.tasks.ingest.store.vehicle_types import classify, vehicles_spec
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.checksums import Checksum, crc32_of, digest, read_sealed, write_sealed
from uitstoot.tasks.system.locks import locked
from uitstoot.tasks.system.threads import map_in_order
from uitstoot.tasks.system.version import code_sha256

# Only a vehicle can still be rejected later, so only its line number is kept.
NOT_KEPT = {"fuels": ("part", "row"), "odometer": ("part", "row", "unit")}
# Written last, so an extract without it is unfinished.
FACTS = "extract.json"


@dataclass(frozen=True)
class Extract:
    source: Source
    folder: Path
    # The files of each partition.
    files: list[list[str]]
    account: Account
    # The accepted rows, and the traces of rejected fuel rows.
    stored_rows: int


def store_of(outputs: Path) -> Path:
    return outputs / ".store"


@contextmanager
def store_in_use(store: Path) -> Iterator[None]:
    """Keeps `trim_store` away."""
    store.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(store / "use.lock", shared=True):
        yield


def extract(
    source: Source, checksum: Checksum, options: ReadOptions, rules: pl.DataFrame | None, store: Path
) -> Extract:
    """The stored form of an input, made now if it is not there, or no longer whole. `rules` classify `vehicles`."""
    classification = None if rules is None else rules.rows()
    identity = digest(
        [source.path.name, checksum.names, options.model_dump(exclude={"layer"}), classification, code_sha256()]
    )
    folder = store / f"{source.name}-{checksum.sha256}-{identity[:12]}"
    store.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(folder.with_suffix(".lock")):
        if facts := _facts_if_whole(folder):
            progress.tell("It was parsed before, and comes from the store.")
        else:
            if (folder / FACTS).exists():
                progress.report(f"{source.name} is damaged in {store}, and is parsed again")
                progress.tell(
                    f"{folder} is damaged, and is parsed again. If this recurs, check the disk.", warning=True
                )
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            try:
                facts = _parse(source, options, rules, folder, checksum)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
        os.utime(folder)
    account = Account(
        source.name,
        Counts(**facts["counts"]),
        pl.read_parquet(folder / "rejected.parquet", glob=False),
        *(facts[name] for name in ("places", "recognised", "notes", "synthetic")),
    )
    return Extract(source, folder, facts["files"], account, facts["stored_rows"])


def _facts_if_whole(folder: Path) -> dict[str, Any] | None:
    """Parquet itself notices no flipped bit."""
    facts = read_sealed(folder / FACTS)
    try:
        return facts if facts and facts["crc32"] == _crc32_by_file(folder, list(facts["crc32"])) else None
    except OSError:
        return None


def _crc32_by_file(folder: Path, names: list[str]) -> dict[str, int]:
    return dict(zip(names, map_in_order(crc32_of, (folder / name for name in names)), strict=True))


def _prepare(name: str, rules: pl.DataFrame | None, rows: pl.DataFrame) -> pl.DataFrame:
    keyed = keys.with_keys(rows if rules is None else classify(rows, rules))
    return by_partition(keyed.drop(NOT_KEPT.get(name, ())))


def _parse(
    source: Source, options: ReadOptions, rules: pl.DataFrame | None, folder: Path, checksum: Checksum
) -> dict[str, Any]:
    spec = SPECS[source.name] if rules is None else vehicles_spec(rules)
    reader = Reader(spec, source, options, list(SPECS.values()))
    prepare = partial(_prepare, source.name, rules)
    empty = spec.no_rows()
    writer = PartitionWriter(folder, prepare(empty))
    rejected, valid, subtotals = [pl.DataFrame(schema=REJECTED)], 0, 0
    for batch in reader.batches(prepare):
        valid, subtotals = valid + batch.valid.height, subtotals + batch.subtotals
        writer.add(batch.valid)
        if batch.rejected.height:
            rejected.append(rejection_records(source.name, reader.places, batch.rejected))
        if batch.rejected.height and source.name == "fuels":
            # Without its rejected petrol row a hybrid would pass for electric, so the row leaves a trace.
            traces = batch.rejected.select(empty.columns).drop_nulls("plate")
            writer.add(prepare(traces.with_columns(fuel=pl.lit(None, FUEL))))
    writer.close()
    records = pl.concat(rejected)
    records.write_parquet(folder / "rejected.parquet")
    checksum.confirm_unchanged()
    read = valid + subtotals + records.height
    counts = Counts(read=read, accepted=valid, out_of_scope=subtotals, rejected=records.height)
    facts = {
        "counts": counts.model_dump(),
        "files": writer.files,
        "crc32": _crc32_by_file(folder, [file.name for file in folder.iterdir()]),
        "stored_rows": writer.rows,
        **{name: getattr(reader, name) for name in ("places", "recognised", "notes", "synthetic")},
    }
    write_sealed(folder / FACTS, facts)
    return facts


def trim_store(store: Path, most_bytes: float) -> None:
    """Removes what is unfinished, then what was used longest ago. Leaves a store that is in use alone."""
    if not store.is_dir():
        return
    with locked(store / "use.lock", wait=False) as held:
        if not held:
            return
        kept_bytes = 0
        for folder in sorted(store.glob("*-*/"), key=lambda path: -path.stat().st_mtime):
            size_bytes = sum(file.stat().st_size for file in folder.iterdir())
            if read_sealed(folder / FACTS) and kept_bytes + size_bytes <= most_bytes:
                kept_bytes += size_bytes
            else:
                shutil.rmtree(folder)
        for lock in store.glob("*-*.lock"):
            lock.unlink()
