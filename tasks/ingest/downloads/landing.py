"""Where downloads are built, out of a run's sight, and how they take their final names."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest.locating import named_in
from uitstoot.tasks.system.checksums import sha256_of
from uitstoot.tasks.system.files import flush, written_whole
from uitstoot.tasks.system.locks import locked


@contextmanager
def landing(data: Path, service: str, names: Sequence[str]) -> Iterator[Path]:
    """Yields a folder to write `<name>.csv` in. Only when all are whole do they move to `data`."""
    folder = data / ".fetch" / service
    with locked(folder / "lock", wait=False) as held:
        if not held:
            raise InputError(f"Another `fetch {service}` is writing to {data}.\nWait for it to end.")
        record = folder / "fetched.json"
        fetched: list[str] = json.loads(record.read_text()) if record.exists() else []
        standing = [_earlier_download(data, name, fetched) for name in names]
        yield folder
        drafts = [folder / f"{name}.csv" for name in names]
        for file in drafts:
            flush(file)
        with written_whole(record) as draft:
            draft.write_text(json.dumps([*filter(None, standing), *map(sha256_of, drafts)]))
        for file in drafts:
            file.replace(data / file.name)
            file.with_suffix(".json").unlink(missing_ok=True)


def _earlier_download(data: Path, name: str, fetched: list[str]) -> str | None:
    """The checksum of the file that will be replaced. A user's own input never is."""
    path = named_in(data, name)
    if path is None:
        return None
    if path.name != f"{name}.csv" or (sha256 := sha256_of(path)) not in fetched:
        raise InputError(f"{path} is not as fetch left it, and is not replaced.\nMove it, or choose other --data.")
    return sha256
