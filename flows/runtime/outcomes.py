"""How a flow ended for a year, as `annual` tells it to the UI and the terminal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from prefect import State, get_run_logger

from uitstoot.schemas.manifest import Manifest
from uitstoot.tasks.results.other_settings import standing_warnings

Status = Literal["published", "up to date", "skipped", "failed"]
# The names of completed states beside Prefect's own.
WITH_WARNINGS, UP_TO_DATE, SKIPPED = "CompletedWithWarnings", "UpToDate", "Skipped"
# Starts each warning in the message of a state.
WARNING_LINE = "\nWarning: "


@dataclass(frozen=True)
class Outcome:
    flow: str
    year: int
    status: Status
    message: str = ""
    manifest: Manifest | None = None

    @classmethod
    def of(cls, flow: str, year: int, state: State[Any]) -> "Outcome":
        if not state.is_completed():
            return cls(flow, year, "failed", state.message or "")
        by_name: dict[str | None, Status] = {UP_TO_DATE: "up to date", SKIPPED: "skipped"}
        return cls(flow, year, by_name.get(state.name, "published"), state.message or "", state.result())

    @property
    def warnings(self) -> list[str]:
        if not self.manifest:
            return []
        return self.manifest.warnings if self.status == "published" else standing_warnings(self.manifest)


listeners: list[Callable[[Outcome], None]] = []
# For what belongs to no one flow: the downloads, the choice of the year, and the warnings of a whole run.
note_listeners: list[Callable[[str], None]] = []
warning_listeners: list[Callable[[str], None]] = []


def note(text: str) -> None:
    get_run_logger().info(text)
    for listener in note_listeners:
        listener(text)


def warn(text: str) -> None:
    get_run_logger().warning(text)
    for listener in warning_listeners:
        listener(text)
