"""Markdown for the UI, in which file names and labels, being the user's, stay text."""

import re
from collections.abc import Iterable, Sequence


def text(plain: object) -> str:
    return re.sub(r"([\\`*\[\]<>|&~]|(?<!\w)_)", r"\\\1", " ".join(str(plain).split()))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([text(cell) for cell in row] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n"


def bullets(items: Iterable[object], lead: str = "") -> str:
    return "".join(f"- {lead}{text(item)}\n" for item in items) + "\n"


def paragraphs(items: Iterable[str]) -> str:
    return "".join(f"{text(line)}\n\n" for item in items for line in item.splitlines())
