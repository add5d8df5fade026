"""How a flow ended for a year, as `annual` tells it to the UI and the terminal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from prefect import State

from uitstoot.schemas.manifest import Manifest

Status = Literal["published", "up to date", "skipped", "failed"]
STATE_NAMES: dict[Status, str] = {"published": "Completed", "up to date": "UpToDate", "skipped": "Skipped"}


@dataclass(frozen=True)
class Outcome:
    flow: str
    year: int
    status: Status
    message: str = ""
    manifest: Manifest | None = None

    @classmethod
    def of(cls, flow: str, year: int, state: State[Any]) -> "Outcome":
        by_name: dict[str | None, Status] = {name: status for status, name in STATE_NAMES.items()}
        status = by_name.get(state.name, "failed")
        return cls(flow, year, status, state.message or "", state.result() if state.is_completed() else None)


listeners: list[Callable[[Outcome], None]] = []
