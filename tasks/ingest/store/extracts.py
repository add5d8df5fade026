"""Per-vehicle inputs, parsed and validated once, and kept under their checksum.

The store holds plates and readings: personal data. Its folder is closed to other users.
"""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas.accounts import Account
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.manifest import Counts
from uitstoot.schemas.notes import Note
from uitstoot.tasks.ingest.declaring import proposal_for
from uitstoot.tasks.ingest.layout.weights import notes_on_weights
from uitstoot.tasks.ingest.store.parsing import Parser
from uitstoot.tasks.ingest.store.partitions import RowsFile
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.checksums import Checksum, crc32_of, digest, read_sealed, write_sealed
from uitstoot.tasks.system.files import locked
from uitstoot.tasks.system.threads import EachBucket, map_in_order
from uitstoot.tasks.system.version import code_sha256

# Written last, so an extract without it is unfinished.
FACTS = "extract.json"


@dataclass(frozen=True)
class Extract:
    source: Source
    folder: Path
    files: list[RowsFile]
    account: Account
    # The accepted rows, and the traces of rejected fuel rows.
    stored_rows: int


@contextmanager
def store_in_use(store: Path) -> Iterator[None]:
    """Keeps `trim_store` away."""
    store.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(store / "use.lock", shared=True):
        yield


def extract(parser: Parser, checksum: Checksum, store: Path, cluster: EachBucket | None = None) -> Extract:
    """The stored form of an input, made now if it is not there, or no longer whole."""
    source, options = parser.source, parser.options.model_dump(exclude={"layer"})
    rules = None if parser.rules is None else parser.rules.rows()
    identity = digest([source.path.name, checksum.names, options, rules, parser.keeps_all_aliases, code_sha256()])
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
                facts = _parse(parser, checksum, folder, cluster)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
        note_use(folder)
    account = Account(
        source.name,
        Counts(**facts["counts"]),
        pl.read_parquet(folder / "rejected.parquet", glob=False),
        facts["places"],
        facts["recognised"],
        [Note(*note) for note in facts["notes"]],
        facts["synthetic"],
        proposal=facts["proposal"],
    )
    return Extract(source, folder, [RowsFile(**file) for file in facts["files"]], account, facts["stored_rows"])


def _facts_if_whole(folder: Path) -> dict[str, Any] | None:
    """Arrow itself notices no flipped bit."""
    facts = read_sealed(folder / FACTS)
    try:
        return facts if facts and facts["crc32"] == _crc32_by_file(folder, list(facts["crc32"])) else None
    except OSError:
        return None


def _crc32_by_file(folder: Path, names: list[str]) -> dict[str, int]:
    return dict(zip(names, map_in_order(crc32_of, (folder / name for name in names)), strict=True))


def _parse(parser: Parser, checksum: Checksum, folder: Path, cluster: EachBucket | None) -> dict[str, Any]:
    parsed = parser.parse(folder, cluster)
    parsed.rejected.write_parquet(folder / "rejected.parquet")
    checksum.confirm_unchanged()
    found, declared = parsed.findings, parser.options.declared
    found.notes += notes_on_weights(parser.source.name, found.rows)
    facts = {
        "counts": Counts.of(found.rows["read"], found.rows["valid"], 0, parsed.rejected.height).model_dump(),
        "files": [asdict(file) for file in parsed.files],
        "crc32": _crc32_by_file(folder, ["rejected.parquet", *(file.name for file in parsed.files)]),
        "stored_rows": parsed.stored_rows,
        "places": found.places,
        "recognised": found.recognised(declared),
        "notes": [(note.code, note.level, note.text) for note in found.notes],
        "synthetic": found.synthetic,
        "proposal": proposal_for(parser.source.name, declared, found.notes),
    }
    write_sealed(folder / FACTS, facts)
    return facts


def note_use(folder: Path) -> None:
    """By the exact time, since a file's own clock ticks too coarsely to keep two uses in order."""
    os.utime(folder / FACTS, ns=(now := time.time_ns(), now))


def trim_store(store: Path, most_bytes: float) -> None:
    """Removes what is unfinished, then what was used longest ago. Leaves a store that is in use alone."""
    if not store.is_dir():
        return
    with locked(store / "use.lock", wait=False) as held:
        if not held:
            return
        kept_bytes, unwanted = 0, set(store.glob("*-*/"))
        finished = [folder for folder in unwanted if read_sealed(folder / FACTS)]
        for folder in sorted(finished, key=lambda path: -(path / FACTS).stat().st_mtime_ns):
            size_bytes = sum(file.stat().st_size for file in folder.iterdir())
            if kept_bytes + size_bytes <= most_bytes:
                kept_bytes += size_bytes
                unwanted.remove(folder)
        for folder in unwanted:
            shutil.rmtree(folder)
        for lock in store.glob("*-*.lock"):
            lock.unlink()
