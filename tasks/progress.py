"""Word of long steps, for whoever listens. The terminal does; a notebook need not."""

from collections.abc import Callable

Listener = Callable[[str, float | None], None]
listeners: list[Listener] = []


def report(step: str, share_done: float | None = None) -> None:
    for listener in listeners:
        listener(step, share_done)
