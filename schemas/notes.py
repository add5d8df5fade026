"""What a result says of itself. Code decides on a note's code, and people read its text.

Codes are stable, and docs/notes.md lists them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

# No stored note has the last: see schemas/accepted.py.
Level = Literal["assumption", "warning", "accepted"]


@dataclass(frozen=True)
class Note:
    code: str
    level: Level
    text: str

    def __str__(self) -> str:
        return f"{self.text} [{self.code}]"

    def about(self, subject: str) -> "Note":
        return replace(self, text=f"{subject}: {self.text}")


def assumption(code: str, text: str) -> Note:
    return Note(code, "assumption", text)


def warning(code: str, text: str) -> Note:
    return Note(code, "warning", text)


def texts(notes: Iterable[Note], level: Level) -> list[str]:
    return [note.text for note in notes if note.level == level]


def warnings_among(notes: Iterable[Note]) -> list[Note]:
    return [note for note in notes if note.level == "warning"]
