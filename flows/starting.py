"""Keeps a command's start short."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


@contextmanager
def lean_imports() -> Iterator[None]:
    """Imports make many lasting objects and no garbage, so looking for it is a quarter of their time.

    pandera also loads pandas wherever that happens to be installed, which takes a second.
    """
    finder = _WithoutPandas()
    sys.meta_path.insert(0, finder)
    gc.disable()
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        gc.freeze()
        gc.enable()
