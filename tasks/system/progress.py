"""Word of what the work does, for whoever listens. The terminal and the UI do; a notebook need not."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Protocol

Listener = Callable[[str, float | None], None]
listeners: list[Listener] = []
# The share done of a step that reports often, and cannot tell.
UNKNOWN = -1.0


class TaskLog(Protocol):
    def tell(self, text: str, *, warning: bool = False) -> None: ...

    def advance(self, step: str, share_done: float) -> None: ...


# That of the task that is running here. Years run side by side, so it is no global.
task_log: ContextVar[TaskLog | None] = ContextVar("task_log", default=None)


def report(step: str, share_done: float | None = None) -> None:
    for listener in listeners:
        listener(step, share_done)
    if share_done is not None and (log := task_log.get()):
        log.advance(step, share_done)


def tell(text: str, *, warning: bool = False) -> None:
    """What a stage did: the file, the rows, the figure. Never a plate."""
    if log := task_log.get():
        log.tell(text, warning=warning)
