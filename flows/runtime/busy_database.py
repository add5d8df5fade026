"""Lets the UI wait for a busy database.

SQLite refuses a request that wants to write just after another has, and Prefect's server then answers 503. Prefect's
client asks again, but its UI does not: Submit on a form would start no run.
"""

import asyncio
from collections.abc import Awaitable, Callable, MutableMapping
from http import HTTPStatus
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]
# Some ten seconds in all.
WAITS_S = tuple(0.02 * step for step in range(1, 32))


def asking_again(app: App) -> App:
    async def patient(scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        request: list[Message] = []
        for wait_s in WAITS_S:
            if await _answers(app, dict(scope), _from_the_start(request, receive), send):
                return None
            await asyncio.sleep(wait_s)
        return await app(scope, _from_the_start(request, receive), send)

    return patient


def _from_the_start(heard: list[Message], receive: Receive) -> Receive:
    again = list(heard)

    async def replay() -> Message:
        if again:
            return again.pop(0)
        message = await receive()
        if message["type"] == "http.request":
            heard.append(message)
        return message

    return replay


async def _answers(app: App, scope: Message, receive: Receive, send: Send) -> bool:
    """False if the database was busy, and then nothing is sent."""
    busy = False

    async def unless_busy(message: Message) -> None:
        nonlocal busy
        busy |= message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not busy:
            await send(message)

    try:
        await app(scope, receive, unless_busy)
    except Exception:
        # The server raises the database's error once more after it has answered.
        if not busy:
            raise
    return not busy
