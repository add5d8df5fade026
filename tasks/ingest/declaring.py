"""What is said about `[read.INPUT]`: the block that would settle a doubt or a refusal, as TOML to paste."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.names import INPUTS
from uitstoot.schemas.notes import Note, warning
from uitstoot.schemas.settings import Declaration

MOST_ALTERNATIVES = 5


@dataclass(frozen=True)
class Doubt(Note):
    """A note that these lines of a declaration would make needless."""

    lines: tuple[str, ...]


class UndeclaredError(InputError):
    """A refusal that these lines of a declaration would lift."""

    def __init__(self, problem: str, *lines: str) -> None:
        super().__init__(problem)
        self.lines = lines


def doubt(note: Note, *lines: str) -> Doubt:
    return Doubt(note.code, note.level, note.text, lines)


def overruled(guess: str) -> Note:
    """For a guess that would have refused the file."""
    return warning("read_as_declared", f"{guess} It was read as declared.")


def not_as_declared(source: Source, problem: str) -> InputError:
    return InputError(f"{source.path.name}: {problem}\nMend read.{source.name} in the settings.")


def line(key: str, value: object, *alternatives: object) -> str:
    """Such as `keep."Soort regio" = ["Gemeente"]  # or ["Wijk"]`."""
    table, dot, name = key.partition(".")
    if dot and not re.fullmatch(r"[\w-]+", name, re.ASCII):
        name = _as_toml(name)
    others = "  # or " + ", ".join(map(_as_toml, alternatives[:MOST_ALTERNATIVES])) if alternatives else ""
    return f"{table}{dot}{name} = {_as_toml(value)}{others}"


def _as_toml(value: object) -> str:
    """JSON's text, numbers and lists are TOML's too. What a terminal would not show is escaped."""
    return "".join(
        sign if sign.isprintable() else f"\\U{ord(sign):08X}" for sign in json.dumps(value, ensure_ascii=False)
    )


def lines_of(declared: Declaration) -> list[str]:
    given = declared.model_dump()
    nested = {f"{key}.{name}": value for key in ("columns", "keep") for name, value in given.pop(key, {}).items()}
    return [line(key, value) for key, value in (given | nested).items()]


def _block(name: str, declared: Declaration, lines: Iterable[str]) -> str:
    """It repeats what is declared already, since TOML allows one block of a name."""
    new = {text.partition(" = ")[0]: text for text in lines}
    if not new or name not in INPUTS:
        return ""
    old = {text.partition(" = ")[0]: text for text in lines_of(declared)}
    place = "in place of its block in" if old else "in"
    lead = f"If this is what the file means, put it {place} uitstoot.toml:"
    return "\n".join([lead, "", f"[read.{name}]", *(old | new).values(), ""])


def proposal_for(name: str, declared: Declaration, notes: Iterable[Note]) -> str:
    """Empty if no declaration would settle any of the notes."""
    return _block(name, declared, (text for note in notes if isinstance(note, Doubt) for text in note.lines))


@contextmanager
def proposing(name: str, declared: Declaration) -> Iterator[None]:
    """Adds to a refusal the block that would lift it."""
    try:
        yield
    except UndeclaredError as error:
        raise InputError("\n".join(filter(None, [str(error), _block(name, declared, error.lines)]))) from None
