"""SHA-256 of inputs, and a watch on their changing while they are read."""

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path

from uitstoot.schemas.errors import PassingError
from uitstoot.tasks.ingest.parts import files_of
from uitstoot.tasks.ingest.statline import code_lists_beside
from uitstoot.tasks.locks import locked

# Hashing less than this takes no time worth saving.
REMEMBER_FROM_BYTES = 32 << 20
# A file's clock ticks coarsely, so one written just now may change again with the same time.
SETTLED_AFTER_S = 2
Stamp = tuple[tuple[str, int, int, int, int], ...]


def sha256_of(file: Path) -> str:
    """In larger pieces than `hashlib.file_digest`, since each piece waits for the interpreter's lock."""
    sha256 = hashlib.sha256()
    with file.open("rb", buffering=0) as stream:
        buffer = memoryview(bytearray(min(file.stat().st_size + 1, 8 << 20)))
        while size_bytes := stream.readinto(buffer):
            sha256.update(buffer[:size_bytes])
    return sha256.hexdigest()


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def _stamp(path: Path) -> Stamp:
    files = files_of(path)
    stats = ((file, file.stat()) for file in (*files, *code_lists_beside(files[0]).values()))
    # The change time cannot be set back, as the modification time can.
    return tuple((str(file), s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for file, s in stats)


@dataclass(frozen=True)
class Checksum:
    """That of a file is what `sha256sum` prints. That of several is a digest of their names and checksums."""

    path: Path
    sha256: str
    stamp: Stamp

    def confirm_unchanged(self) -> None:
        if not self.path.exists() or _stamp(self.path) != self.stamp:
            raise PassingError(f"{self.path} changed while it was read.\nRun again once it is complete.")


def watch(path: Path) -> Checksum:
    """Only the watch, for a file whose content needs no name."""
    return Checksum(path, "unhashed", _stamp(path))


def checksum(path: Path, memory: Path | None = None) -> Checksum:
    """`memory` is a folder that remembers the checksums of large files for as long as they are untouched."""
    stamp = _stamp(path)
    settled = all(time.time() - entry[4] / 1e9 > SETTLED_AFTER_S for entry in stamp)
    if memory is None or not settled or sum(entry[2] for entry in stamp) < REMEMBER_FROM_BYTES:
        return _hash(path, stamp)
    memory.mkdir(mode=0o700, parents=True, exist_ok=True)
    note = memory / f"{digest(stamp)}.sha256"
    with locked(note):
        if len(remembered := note.read_text()) != 64:
            note.write_text(remembered := _hash(path, stamp).sha256)
    return Checksum(path, remembered, stamp)


def _hash(path: Path, stamp: Stamp) -> Checksum:
    sums = [(Path(entry[0]).name, sha256_of(Path(entry[0]))) for entry in stamp]
    found = Checksum(path, sums[0][1] if len(sums) == 1 else digest(sums), stamp)
    found.confirm_unchanged()
    return found
