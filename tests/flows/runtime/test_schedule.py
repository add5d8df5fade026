"""When a cron expression falls due."""

import asyncio

import pytest


@pytest.mark.parametrize("cron", ["0 6 1 2 *", "0 6 29 feb *", "@yearly", "0 6 1 2 ? 30", "0 6 L 2 *", "0 6 * 2 mon#1"])
def test_the_next_run_is_when_prefects_scheduler_makes_it(cron):
    from prefect.server.schemas.schedules import CronSchedule

    from uitstoot.flows.deployments import next_due

    assert [next_due(cron)] == asyncio.run(CronSchedule(cron=cron, timezone="Europe/Amsterdam").get_dates(1))


@pytest.mark.parametrize("cron", ["0 6 * * fri-mon", "0 6 * * L5", "0 6 1 2 * 0 2090"])
def test_a_spelling_that_only_prefect_reads_is_not_refused(cron):
    from uitstoot.flows.deployments import next_due, schedule_of

    assert (schedule_of(cron).cron, next_due(cron)) == (cron, None)
