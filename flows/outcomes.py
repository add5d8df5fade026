"""How a flow ended for a year: as a Prefect state for the UI, and as word to the terminal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from prefect import State
from prefect.states import Completed, Failed

from uitstoot.schemas.errors import InputError

Status = Literal["published", "up to date", "skipped", "failed"]
STATE_NAMES: dict[Status, str] = {"published": "Completed", "up to date": "UpToDate", "skipped": "Skipped"}


@dataclass(frozen=True)
class Outcome:
    flow: str
    year: int
    status: Status
    message: str = ""

    @classmethod
    def of(cls, flow: str, year: int, state: State[Any]) -> "Outcome":
        by_name: dict[str | None, Status] = {name: status for status, name in STATE_NAMES.items()}
        return cls(flow, year, by_name.get(state.name, "failed"), state.message or "")


listeners: list[Callable[[Outcome], None]] = []


def completed(status: Status, message: str) -> State[Any]:
    return Completed(name=STATE_NAMES[status], message=message)


def failed(message: str) -> State[Any]:
    return Failed(message=message, data=InputError(message))
