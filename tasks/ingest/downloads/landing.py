"""Where downloads are built, out of a run's sight, and how they take their final names."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.notes import Note, warning
from uitstoot.tasks.ingest.locating import named_in
from uitstoot.tasks.system.checksums import sha256_of
from uitstoot.tasks.system.files import flush, locked, written_whole

# The register and CBS's tables grow. One that loses this share of its rows is more likely incomplete than changed.
MUCH_SMALLER_SHARE = 0.05


@dataclass(frozen=True)
class Destination:
    data: Path
    accept_smaller: bool = False
    # The inputs that a run takes from elsewhere, as with --input.
    elsewhere: Mapping[str, Path] = field(default_factory=dict)
    # Whether to wait for another fetch into this folder, or to refuse.
    wait: bool = False


@dataclass
class Fetched:
    """What a fetch has to tell."""

    files: list[str] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    # Each leaves an input lacking, or as old as it was.
    failures: list[str] = field(default_factory=list)


class Landing:
    """A download is written as a draft, and takes its name in the inputs folder only when it is whole."""

    def __init__(self, destination: Destination, folder: Path, names: Sequence[str], draft_prefix: str) -> None:
        self.destination, self.told, self._draft_prefix = destination, Fetched(), draft_prefix
        self._folder, self._record = folder, folder / "fetched.json"
        self._checksums: list[str] = json.loads(self._record.read_text()) if self._record.exists() else []
        # The checksums of the earlier downloads that still stand.
        self._standing: dict[str, str] = {}
        self.wanted: list[str] = []
        for name in names:
            if reason := self._why_not_replaced(name):
                self.told.warnings.append(warning("not_fetched", f"{name} is not fetched. {reason}"))
            else:
                self.wanted.append(name)

    def draft(self, name: str) -> Path:
        return self._folder / f"{self._draft_prefix}{name}.csv"

    def target(self, name: str) -> Path:
        return self.destination.data / f"{name}.csv"

    def _why_not_replaced(self, name: str) -> str | None:
        """A user's own input never is."""
        if (given := self.destination.elsewhere.get(name, self.target(name))) != self.target(name):
            return f"The run reads {given}."
        try:
            path = named_in(self.destination.data, name)
        except InputError as error:
            return " ".join(str(error).splitlines())
        if path is None:
            return None
        if path == self.target(name) and path.is_file() and (sha256 := sha256_of(path)) in self._checksums:
            self._standing[name] = sha256
            return None
        return f"{path} is not as fetch left it, and is not replaced. To get the download, move it away."

    def much_smaller(self, name: str, rows: int) -> str | None:
        """Why a draft of so many rows may not replace the earlier download."""
        if self.destination.accept_smaller or not self.target(name).exists():
            return None
        before = pl.scan_csv(self.target(name), infer_schema=False, glob=False).select(pl.len()).collect().item()
        if rows >= (1 - MUCH_SMALLER_SHARE) * before:
            return None
        return f"{name}: {rows:,} rows arrived, and the earlier download has {before:,}."

    def land(self, described: Mapping[str, str]) -> None:
        """Gives the drafts their names. `described` has some words about each."""
        for name in described:
            flush(self.draft(name))
        sums = {name: sha256_of(self.draft(name)) for name in described}
        self._checksums += sums.values()
        with written_whole(self._record) as record:
            record.write_text(json.dumps(list(dict.fromkeys(self._checksums))))
        for name, words in described.items():
            # A run that is reading the file would start over for nothing.
            if self._standing.get(name) == sums[name] and self.target(name).exists():
                self.draft(name).unlink()
                words += " Nothing has changed."
            else:
                self.draft(name).replace(self.target(name))
            self.draft(name).with_suffix(".json").unlink(missing_ok=True)
            self.told.files.append(f"{self.target(name)}: {words}")

    def fail(self, names: Sequence[str], fault: object) -> None:
        stays = " The earlier download stays." if any(self.target(name).exists() for name in names) else ""
        self.told.failures.append(f"{' and '.join(names)} could not be brought up to date.{stays}\n{fault}")


@contextmanager
def landing_at(
    destination: Destination, service: str, names: Sequence[str], draft_prefix: str = ""
) -> Iterator[Landing]:
    """Drafts with another prefix leave a download alone that is half done."""
    folder = destination.data / ".fetch" / service
    with locked(folder / "lock", wait=destination.wait) as held:
        if not held:
            raise InputError(f"Another `fetch {service}` is writing to {destination.data}.\nWait for it to end.")
        yield Landing(destination, folder, names, draft_prefix)
