"""A deployment for `annual`, `fetch`, `series` and each single flow, and the runner that starts their runs."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import httpx
from cronsim import CronSim, CronSimError
from prefect import Flow, get_client
from prefect.exceptions import PrefectException
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from uitstoot.flows import single
from uitstoot.flows.annual import annual
from uitstoot.flows.runtime.flow import TIME_ZONE
from uitstoot.flows.runtime.killed_runs import mark_killed
from uitstoot.flows.runtime.runner import StoppableRunner
from uitstoot.flows.runtime.server import SCHEDULE_AHEAD_DAYS

NAME = "uitstoot"
# How long a run from the UI's form may wait to be seen.
POLL_EVERY_S = 2
LOOK_FOR_KILLED_EVERY_S = 30
# A national run takes some 2 GiB.
RUNS_AT_ONCE = 2
# Prefect knows these names, and cronsim does not.
NAMED_CRONS = {
    **dict.fromkeys(("@yearly", "@annually"), "0 0 1 1 *"),
    **dict.fromkeys(("@daily", "@midnight"), "0 0 * * *"),
    **{"@monthly": "0 0 1 * *", "@weekly": "0 0 * * 0", "@hourly": "0 * * * *"},
}


def schedule_of(cron: str) -> Schedule:
    """Raises ValueError for what is no cron expression."""
    return Cron(cron, timezone=TIME_ZONE, slug="annual")


def next_due(cron: str) -> datetime | None:
    """None for a spelling that only Prefect reads, such as `fri-mon`. Raises ValueError for 30 February."""
    fields = NAMED_CRONS.get(cron.lower(), cron).replace("?", "*").split()
    # Prefect has the seconds last, and cronsim first.
    expression = " ".join(fields[5:] + fields[:5])
    try:
        return next(CronSim(expression, datetime.now(ZoneInfo(TIME_ZONE))), None)
    except CronSimError:
        if len(fields) < 7 and re.fullmatch(r"[\d*, ]+", expression):
            raise ValueError(cron) from None
        return None


async def serve_until_stopped(
    defaults: dict[str, Any],
    schedule: Schedule,
    ready: Callable[[bool], None],
    check: Callable[[], None],
    *,
    verbose: bool,
) -> None:
    """A deployment takes the `defaults` that are in its form. `ready` is told whether the schedule is paused.

    `check` raises if there is no point in going on.
    """
    # The schedule stays on, so that a run which falls due while this is down starts late, and is not lost.
    runner = StoppableRunner(NAME, POLL_EVERY_S, prefetch_seconds=0, limit=RUNS_AT_ONCE, pause_on_shutdown=False)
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
    paused = await _schedule_ahead()
    await asyncio.to_thread(mark_killed)
    watching = asyncio.create_task(_mark_killed_meanwhile())
    try:
        await runner.run_until_stopped(lambda: ready(paused), check, verbose=verbose)
    finally:
        watching.cancel()


async def _schedule_ahead() -> bool:
    """Makes the next runs at once, also on a user's own server. Returns whether the schedule is paused."""
    until = datetime.now(UTC) + timedelta(days=SCHEDULE_AHEAD_DAYS)
    async with get_client() as client:
        found = await client.read_deployment_by_name(f"{annual.name}/{NAME}")
        if found.paused or not any(one.active for one in found.schedules):
            return True
        await client.request(
            "POST", "/deployments/{id}/schedule", path_params={"id": found.id}, json={"end_time": until.isoformat()}
        )
    return False


async def _mark_killed_meanwhile() -> None:
    while True:
        await asyncio.sleep(LOOK_FOR_KILLED_EVERY_S)
        # A server that is away for a moment is asked again.
        with suppress(httpx.HTTPError, PrefectException):
            await asyncio.to_thread(mark_killed)
