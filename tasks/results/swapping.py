"""Replaces a result whole or not at all, whenever the process dies.

The new result is built in `.staging/<year>-<flow>/new`, and trades places with the current one in one
system call. The old one is then in the staging folder, from where it moves to the history. A note
written before the trade names the new result, so that `clear_up` can tell which of the two it finds.
"""

import ctypes
import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uitstoot.tasks.results.stored import earlier_folders, history_folder, result_folder
from uitstoot.tasks.system import progress
from uitstoot.tasks.system.files import flush, locked

AT_FDCWD, RENAME_EXCHANGE = -100, 2
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


def _staging(outputs: Path, year: int, flow: str) -> Path:
    return outputs / ".staging" / f"{year}-{flow}"


def _lock_of(staging: Path) -> Path:
    return staging.parents[1] / ".locks" / f"{staging.name}.lock"


@contextmanager
def result_lock(outputs: Path, year: int, flow: str) -> Iterator[None]:
    """One run at a time per year and flow. It finds nothing left over, and leaves nothing."""
    lock = _lock_of(_staging(outputs, year, flow))
    with locked(lock, wait=False) as free:
        if not free:
            progress.report(f"waiting for another run of {flow} {year}")
    with locked(lock):
        clear_up(outputs, year, flow)
        try:
            yield
        finally:
            clear_up(outputs, year, flow)


@contextmanager
def submission_scratch(outputs: Path, name: str) -> Iterator[Path]:
    """A folder in which to freeze or reproduce one submission. If the process dies, the next run removes it."""
    clear_up_all(outputs)
    scratch = outputs / ".staging" / f"submission-{name}"
    with locked(_lock_of(scratch)):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def draft_folder(outputs: Path, year: int, flow: str) -> Path:
    return _staging(outputs, year, flow) / "new"


def swap_in(outputs: Path, year: int, flow: str, keep: int) -> None:
    staging, target = _staging(outputs, year, flow), result_folder(outputs, year, flow)
    new = draft_folder(outputs, year, flow)
    (staging / "note").write_text(_id_in(new))
    for path in (*new.iterdir(), new, staging / "note", staging):
        flush(path)
    # Made beforehand, so that a full disk stops the run while the old result still stands.
    for folder in (target.parent, history_folder(outputs, year, flow)):
        folder.mkdir(parents=True, exist_ok=True)
    if not target.exists():
        new.rename(target)
    elif not _exchange(new, target):
        # This file system cannot trade two folders, so for an instant there is no result.
        target.rename(staging / "old")
        new.rename(target)
    flush(target.parent)
    clear_up(outputs, year, flow)
    earlier = earlier_folders(outputs, year, flow)
    for folder in earlier[: max(len(earlier) - keep, 0)]:
        # Out of the history first, so that half a result never stands in it.
        staging.mkdir(exist_ok=True)
        shutil.rmtree(folder.rename(staging / "expired"))
    clear_up(outputs, year, flow)


def clear_up(outputs: Path, year: int, flow: str) -> None:
    """Finishes or undoes what a run left behind. The caller holds the lock."""
    staging, target = _staging(outputs, year, flow), result_folder(outputs, year, flow)
    note, new, old = staging / "note", staging / "new", staging / "old"
    if old.exists() and not target.exists():
        old.rename(target)
    if note.exists() and note.read_text() == _id_in(target):
        for replaced in filter(Path.exists, (old, new)):
            # A rerun that changes no figure must not push an earlier revision out of the history.
            if _id_in(replaced) != _id_in(target, "repeats", ""):
                earlier = earlier_folders(outputs, year, flow)
                place = int(earlier[-1].name.split("-")[0]) + 1 if earlier else 1
                replaced.rename(history_folder(outputs, year, flow) / f"{place:04d}-{_id_in(replaced)}")
    if staging.exists():
        note.unlink(missing_ok=True)
        shutil.rmtree(staging)


def clear_up_all(outputs: Path) -> None:
    """After any run that died, of whichever year and flow. A run that is still going holds its lock."""
    for staging in list((outputs / ".staging").glob("*-*")):
        year, flow = staging.name.split("-", 1)
        with locked(_lock_of(staging), wait=False) as held:
            if held and year.isdecimal():
                clear_up(outputs, int(year), flow)
            elif held:
                shutil.rmtree(staging, ignore_errors=True)


def _id_in(folder: Path, key: str = "result_id", otherwise: str = "unreadable") -> str:
    try:
        return Path(json.loads((folder / "manifest.json").read_bytes())[key]).name
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return otherwise


def _exchange(one: Path, other: Path) -> bool:
    """Trades two folders in one step. False where the system cannot. Python has no call for this."""
    libc, paths = ctypes.CDLL(None, use_errno=True), (os.fsencode(one), os.fsencode(other))
    if sys.platform == "darwin":
        failed = libc.renamex_np(*paths, RENAME_EXCHANGE)
    elif hasattr(libc, "renameat2"):
        failed = libc.renameat2(AT_FDCWD, paths[0], AT_FDCWD, paths[1], RENAME_EXCHANGE)
    else:
        return False
    if failed and (code := ctypes.get_errno()) not in UNSUPPORTED:
        raise OSError(code, os.strerror(code), str(other))
    return not failed
