"""Word of long steps, for whoever listens. The terminal does; a notebook need not."""

from collections.abc import Callable

Listener = Callable[[str, float | None], None]
listeners: list[Listener] = []
# The share done of a step that reports often, and cannot tell.
UNKNOWN = -1.0


def report(step: str, share_done: float | None = None) -> None:
    for listener in listeners:
        listener(step, share_done)
