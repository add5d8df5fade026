"""Reads published results."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas.errors import InputError, TransientError
from uitstoot.schemas.manifest import FORMAT_VERSION, Manifest, OutputRecord
from uitstoot.schemas.names import DEPENDENT_FLOWS, FLOWS, SOURCES
from uitstoot.tasks.system.checksums import sha256_of

QUICK_UP_TO_BYTES = 4 << 20


class DamagedResultError(InputError):
    """A result that a rerun may replace."""


def result_folder(outputs: Path, year: int, flow: str) -> Path:
    return outputs / f"year={year}" / flow


def history_folder(outputs: Path, year: int, flow: str) -> Path:
    return result_folder(outputs / ".history", year, flow)


@dataclass(frozen=True)
class Stored:
    folder: Path
    manifest: Manifest

    def _content(self, file: str) -> bytes:
        """Checked against the manifest, so that a result that is replaced meanwhile is never read as a mix."""
        path = self.folder / file
        content = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(content).hexdigest() != self.manifest.outputs[file].sha256:
            raise self._mismatch(file)
        return content

    def _mismatch(self, file: str) -> TransientError:
        return TransientError(
            f"{self.folder / file} does not match its manifest: it is damaged, or a run has just replaced it.\n"
            f"Try again, or remake it with: uitstoot run {self.manifest.year} --only {self.manifest.flow}"
        )

    def has(self, name: str) -> bool:
        return f"{name}.parquet" in self.manifest.outputs

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self._content(f"{name}.parquet"))

    def scan(self, name: str) -> pl.LazyFrame:
        """For the large tables."""
        file = f"{name}.parquet"
        if not matches(self.folder / file, self.manifest.outputs[file]):
            raise self._mismatch(file)
        return pl.scan_parquet(self.folder / file, glob=False, hive_partitioning=False)

    def parameters(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each parameter file, as they were when the result was made."""
        return dict(json.loads(self._content("parameters.json")))

    def is_whole(self, *, quickly: bool = False) -> bool:
        return all(matches(self.folder / file, its, quickly=quickly) for file, its in self.manifest.outputs.items())


def record_of(file: Path) -> OutputRecord:
    return OutputRecord(sha256=sha256_of(file), size_bytes=file.stat().st_size)


def matches(file: Path, record: OutputRecord, *, quickly: bool = False) -> bool:
    """`quickly` holds a large file only to its size."""
    if not (file.is_file() and file.stat().st_size == record.size_bytes):
        return False
    return (quickly and record.size_bytes > QUICK_UP_TO_BYTES) or sha256_of(file) == record.sha256


def manifest_in(folder: Path, what: str, file: str = "manifest.json") -> Any:
    """As JSON. That of a later format is refused."""
    document = json.loads((folder / file).read_bytes())
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {document['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}.\nUpgrade uitstoot. The {what} was left as it is."
        )
    return document


def open_result(folder: Path) -> Stored | None:
    if not folder.is_dir():
        return None
    try:
        return Stored(folder, Manifest.model_validate(manifest_in(folder, "result")))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise DamagedResultError(f"{folder} has no readable manifest.json.\nRun that flow again.") from None


def current(outputs: Path, year: int, flow: str) -> Stored | None:
    return open_result(result_folder(outputs, year, flow))


def current_or_none(outputs: Path, year: int, flow: str) -> Stored | None:
    """Another flow's or year's result. A fault in it must not fail the flow that only looks at it."""
    try:
        return current(outputs, year, flow)
    except InputError:
        return None


def results_of(outputs: Path, year: int, flows: Iterable[str] = FLOWS) -> dict[str, Stored]:
    return {flow: stored for flow in flows if (stored := current(outputs, year, flow))}


def required_results(outputs: Path, year: int) -> dict[str, Stored]:
    found = results_of(outputs, year)
    if not found:
        years = ", ".join(map(str, years_in(outputs)))
        raise InputError(
            f"{outputs} has no result for {year}{f' (it has {years})' if years else ''}.\n"
            f"Make one with `uitstoot run {year}`, or check --outputs."
        )
    return found


def years_in(outputs: Path) -> list[int]:
    return sorted({int(file.parts[-3][5:]) for file in outputs.glob("year=[0-9][0-9][0-9][0-9]/*/manifest.json")})


def earlier_folders(outputs: Path, year: int, flow: str) -> list[Path]:
    """Oldest first. A name starts with its place in the order."""
    folders = history_folder(outputs, year, flow).glob("[0-9]*-*/")
    return sorted(folders, key=lambda folder: int(folder.name.split("-")[0]))


def stale_flows(outputs: Path, year: int) -> list[str]:
    """Those whose result was made from other results than stand beside it now."""
    standing = {flow: stored for flow in FLOWS if (stored := current_or_none(outputs, year, flow))}

    def is_stale(manifest: Manifest) -> bool:
        sources = usable_sources(standing, demo=manifest.demo)
        return manifest.depends_on != {flow: source.manifest.result_id for flow, source in sources.items()}

    return [flow for flow in DEPENDENT_FLOWS if flow in standing and is_stale(standing[flow].manifest)]


def usable_sources(results: dict[str, Stored], *, demo: bool) -> dict[str, Stored]:
    """Synthetic data is never a fallback, also not as a result that the demo left behind."""
    return {
        flow: stored
        for flow, stored in results.items()
        if flow in SOURCES and (demo or not stored.manifest.is_demos_invention)
    }
