"""Shows progress on standard error: one line that changes on a terminal, a line per step in a log."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from uitstoot.tasks.system import progress

LOG_EVERY_S = 5
BAR_WIDTH = 20


@contextmanager
def showing_progress(quiet_s: float = 0) -> Iterator[Callable[[], None]]:
    """Work that is done within `quiet_s` shows none. Yields a function that ends the showing early."""
    started, live, lock = time.monotonic(), sys.stderr.isatty(), threading.Lock()
    logged_at = started

    def show(step: str, share_done: float | None) -> None:
        nonlocal logged_at
        now = time.monotonic()
        share = progress.UNKNOWN if share_done is None else min(share_done, 1)
        done = f" {share:.0%}" if share >= 0 else ""
        with lock:
            if now - started < quiet_s:
                return
            if live:
                bar = " " + ("█" * int(share * BAR_WIDTH)).ljust(BAR_WIDTH, "·") if done else ""
                line = f"{now - started:3.0f} s  {step}{bar}{done}"[: shutil.get_terminal_size().columns - 1]
                print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            elif share_done is None or now - logged_at >= LOG_EVERY_S:
                logged_at = now
                print(f"{step}{done} ...", file=sys.stderr, flush=True)

    def stop() -> None:
        if show in progress.listeners:
            progress.listeners.remove(show)
            print("\r\x1b[K" * live, end="", file=sys.stderr, flush=True)

    progress.listeners.append(show)
    try:
        yield stop
    finally:
        stop()
