"""What a failed run leaves to look at: its message, and the rows that it rejected. The next good run removes both."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import polars as pl

from uitstoot.schemas.accounts import Account, all_rejected
from uitstoot.tasks.system.files import written_whole


def _files(outputs: Path, year: int, flow: str) -> tuple[Path, Path]:
    folder = outputs / "failed"
    return folder / f"{year}-{flow}.txt", folder / f"{year}-{flow}-rejected.csv"


def record_failure(outputs: Path, year: int, flow: str, message: str, accounts: Iterable[Account]) -> Path | None:
    """Returns the file of rejected rows, if there are any. A full disk must not hide the fault itself."""
    note, rows = _files(outputs, year, flow)
    rejected = all_rejected(accounts)
    with suppress(OSError, pl.exceptions.PolarsError):
        rows.unlink(missing_ok=True)
        with written_whole(note) as draft:
            draft.write_text(f"{message}\n", encoding="utf-8")
        if rejected.height:
            with written_whole(rows) as draft:
                rejected.write_csv(draft)
            return rows
    return None


def last_failure(outputs: Path, year: int, flow: str) -> str | None:
    try:
        return _files(outputs, year, flow)[0].read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return None


def failed_years(outputs: Path) -> set[int]:
    return {int(note.name[:4]) for note in outputs.glob("failed/[0-9][0-9][0-9][0-9]-*.txt")}


def forget_failure(outputs: Path, year: int, flow: str) -> None:
    with suppress(OSError):
        for file in _files(outputs, year, flow):
            file.unlink(missing_ok=True)
        file.parent.rmdir()
