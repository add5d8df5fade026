"""A deployment for `annual` and for each single flow, and the runner that starts their runs."""

from collections.abc import Callable

from prefect import Flow
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from uitstoot.flows import single
from uitstoot.flows.annual import annual
from uitstoot.flows.runtime.flow import TIME_ZONE
from uitstoot.flows.runtime.runner import StoppableRunner
from uitstoot.schemas.settings import Settings

NAME = "uitstoot"
# How long a run from the UI's form may wait to be seen.
POLL_EVERY_S = 2
# A national run takes some 2 GiB.
RUNS_AT_ONCE = 2


def schedule_of(cron: str) -> Schedule:
    """Raises ValueError for what is no cron expression."""
    return Cron(cron, timezone=TIME_ZONE, slug="annual")


async def serve_until_stopped(
    settings: Settings,
    only: list[str],
    schedule: Schedule,
    ready: Callable[[], None],
    check: Callable[[], None],
    *,
    verbose: bool,
) -> None:
    """`check` raises if there is no point in going on."""
    # The schedule stays on, so that a run which falls due while this is down starts late, and is not lost.
    runner = StoppableRunner(NAME, POLL_EVERY_S, prefetch_seconds=0, limit=RUNS_AT_ONCE, pause_on_shutdown=False)
    defaults = settings.absolute().model_dump(mode="json", exclude_defaults=True) | ({"only": only} if only else {})
    flows: list[Flow[..., object]] = [annual, *single.BY_NAME.values()]
    for flow in flows:
        deployment = await flow.ato_deployment(
            NAME,
            schedule=schedule if flow is annual else None,
            parameters={name: value for name, value in defaults.items() if name in flow.parameters.properties},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        await runner.aadd_deployment(deployment)
    await runner.run_until_stopped(ready, check, verbose=verbose)
