"""`[[accepted]]`: warnings that a team has looked at. They are matched when shown, so a result never holds this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, StringConstraints

from uitstoot.schemas.figures import counted, notes_by_years, spans, years_in_setting
from uitstoot.schemas.names import FLOWS
from uitstoot.schemas.notes import Note, warnings_among

if TYPE_CHECKING:
    AnyFlow = str
else:
    AnyFlow = Literal[*FLOWS, "series", "fetch"]
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Accepted(BaseModel):
    """A warning that needs no further look. Without `flow` or `years` it holds for all."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    code: Words
    reason: Words
    flow: AnyFlow | None = None
    years: Annotated[tuple[int, ...], BeforeValidator(years_in_setting)] = ()

    def covers(self, note: Note, flow: str | None, year: int | None) -> bool:
        is_its_place = self.flow in (None, flow) and (not self.years or year in self.years)
        return note.level == "warning" and note.code == self.code and is_its_place

    def __str__(self) -> str:
        place = " ".join(filter(None, (self.flow, spans(self.years))))
        return f"{self.code} for {place}" if place else self.code


@dataclass(frozen=True)
class AcceptedWarning(Note):
    entry: Accepted

    def __str__(self) -> str:
        return f"{super().__str__()} Accepted: {self.entry.reason}"


def judged(
    notes: Iterable[Note], accepted: Sequence[Accepted], flow: str | None = None, year: int | None = None
) -> list[Note]:
    """The same notes, of which each accepted warning has the level `accepted`."""
    found = []
    for note in notes:
        entry = next((one for one in accepted if one.covers(note, flow, year)), None)
        found.append(AcceptedWarning(note.code, "accepted", note.text, entry) if entry else note)
    return found


def judged_by_years(notes: Iterable[tuple[str, int, Note]], accepted: Sequence[Accepted]) -> list[Note]:
    """From each note's flow and year. One that holds for several years stands once."""
    return notes_by_years((flow, year, judged([note], accepted, flow, year)[0]) for flow, year, note in notes)


def accepted_among(notes: Iterable[Note]) -> list[AcceptedWarning]:
    return [note for note in notes if isinstance(note, AcceptedWarning)]


def warnings_counted(notes: Sequence[Note]) -> list[str]:
    """Such as "2 warnings" and "1 accepted", as far as there are any."""
    open_, accepted = len(warnings_among(notes)), len(accepted_among(notes))
    return [text for count, text in ((open_, counted(open_, "warning")), (accepted, f"{accepted} accepted")) if count]
