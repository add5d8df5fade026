"""Shows progress on standard error: a bar on a terminal, and a line per step in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from uitstoot.tasks.system import progress

LOG_EVERY_S = 5


@contextmanager
def showing_progress(quiet_s: float = 0) -> Iterator[Callable[[], None]]:
    """Work that is done within `quiet_s` shows none. Yields a function that ends the showing early."""
    console = Console(stderr=True, force_terminal=sys.stderr.isatty())
    columns = TimeElapsedColumn(), BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    bar.add_task("")
    task, lock = bar.tasks[0], threading.Lock()
    started = logged_at = time.monotonic()

    def show(step: str, share_done: float | None) -> None:
        nonlocal logged_at
        now = time.monotonic()
        share = None if share_done is None or share_done == progress.UNKNOWN else min(share_done, 1)
        if now - started < quiet_s:
            return
        with lock:
            if console.is_interactive:
                task.description, task.completed, task.total = step, share or 0, None if share is None else 1
                bar.start()
            elif share_done is None or now - logged_at >= LOG_EVERY_S:
                logged_at = now
                print(f"{step} ..." if share is None else f"{step} {share:.0%} ...", file=sys.stderr, flush=True)

    def stop() -> None:
        if show in progress.listeners:
            progress.listeners.remove(show)
            bar.live.stop()

    progress.listeners.append(show)
    try:
        yield stop
    finally:
        stop()
