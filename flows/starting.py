"""Keeps a command's start short, and its memory warm."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def prepare_process() -> None:
    """For a process of our own, before polars is imported."""
    # pandera and pyarrow load pandas wherever that happens to be installed, which takes most of a second.
    sys.meta_path.insert(0, _WithoutPandas())
    # Each bucket frees what the next needs. Memory that goes back to the system must be cleared anew, so
    # the allocators of polars, Arrow and numpy keep it, each in one pool for all threads.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,muzzy_decay_ms:0,narenas:1,oversize_threshold:0")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 256 << 20)
        mallopt(M_ARENA_MAX, 1)
    # A thread that comes back from polars would wait 5 ms for one that runs Python.
    sys.setswitchinterval(0.0005)


@contextmanager
def lean_imports() -> Iterator[None]:
    """Imports make many lasting objects and no garbage, so looking for it is a quarter of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
