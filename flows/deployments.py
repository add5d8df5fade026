"""A deployment for `annual`, `fetch`, `series` and each single flow, and the runner that starts their runs."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx
from prefect import Flow
from prefect.exceptions import PrefectException
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from uitstoot.flows import single
from uitstoot.flows.annual import annual
from uitstoot.flows.runtime.flow import TIME_ZONE
from uitstoot.flows.runtime.killed_runs import mark_killed
from uitstoot.flows.runtime.runner import StoppableRunner
from uitstoot.flows.runtime.schedule import Standing, catch_up, read_if_deployed

NAME = "uitstoot"
# How long a run from the UI's form may wait to be seen.
POLL_EVERY_S = 2
LOOK_FOR_KILLED_EVERY_S = 30
# A national run takes some 2 GiB.
RUNS_AT_ONCE = 2


def schedule_of(cron: str) -> Schedule:
    """Raises ValueError for what is no cron expression."""
    return Cron(cron, timezone=TIME_ZONE, slug="annual")


async def serve_until_stopped(
    defaults: dict[str, Any],
    schedule: Schedule,
    ready: Callable[[Standing], None],
    check: Callable[[], None],
    *,
    verbose: bool,
) -> None:
    """A deployment takes the `defaults` that are in its form. `check` raises if there is no point in going on."""
    # The schedule stays on, so that a run which falls due while this is down starts late, and is not lost.
    runner = StoppableRunner(NAME, POLL_EVERY_S, prefetch_seconds=0, limit=RUNS_AT_ONCE, pause_on_shutdown=False)
    # Registering overwrites what tells since when nobody served.
    before = await read_if_deployed(f"{annual.name}/{NAME}")
    flows: list[Flow[..., Any]] = [annual, single.fetch, single.series, *single.BY_NAME.values()]
    for flow in flows:
        # The years of the schedule are not those of the series.
        names = flow.parameters.properties.keys() - ({"years"} if flow is single.series else set())
        deployment = await flow.ato_deployment(
            NAME,
            tags=[flow.name],
            schedule=schedule if flow is annual else None,
            parameters={name: value for name, value in defaults.items() if name in names},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        await runner.aadd_deployment(deployment)
        if flow is annual:
            standing = await catch_up(before)
    await asyncio.to_thread(mark_killed)
    watching = asyncio.create_task(_mark_killed_meanwhile())
    try:
        await runner.run_until_stopped(lambda: ready(standing), check, verbose=verbose)
    finally:
        watching.cancel()


async def _mark_killed_meanwhile() -> None:
    while True:
        await asyncio.sleep(LOOK_FOR_KILLED_EVERY_S)
        # A server that is away for a moment is asked again.
        with suppress(httpx.HTTPError, PrefectException):
            await asyncio.to_thread(mark_killed)
