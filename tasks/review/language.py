"""The report and the workbook in Dutch. The code has the English, and `data/dutch` has each text's translation."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from uitstoot.schemas.names import Language
from uitstoot.schemas.parameters import SHIPPED

language: ContextVar[Language] = ContextVar("language", default="en")


@contextmanager
def writing_in(chosen: Language) -> Iterator[None]:
    before = language.set(chosen)
    try:
        yield
    finally:
        language.reset(before)


@cache
def dutch() -> dict[str, str]:
    files = sorted((SHIPPED / "dutch").glob("*.toml"))
    return {text: its for file in files for text, its in tomllib.loads(file.read_text(encoding="utf-8")).items()}


def translated(text: str, **values: object) -> str:
    """`values` fill its `{names}`. A text that has no translation, such as a user's own substance, stays as it is."""
    chosen = dutch().get(text, text) if language.get() == "nl" else text
    return chosen.format(**values) if values else chosen
