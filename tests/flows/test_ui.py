"""What a run's pages in the Prefect UI tell, in a real browser."""

import re

import pytest

from tests.cars import a_car, give_cars
from uitstoot.flows.runtime import logs


@pytest.fixture
def three_runs(project, run, monkeypatch):
    # Every task counts as a long one.
    monkeypatch.setattr(logs, "SHOW_EVERY_S", 0)
    give_cars(project, 1985, {"A": a_car(first_admission="1980-01-01")})
    project.give(traffic="year,vehicle_type,km_mln\n1985,Pkw,70000\n")
    assert run(1985, "--only", "co2", "--only", "leakage", "--only", "spills", "--buckets", 2).status == 1


@pytest.fixture
def page_of(served, three_runs, browser_page):
    browser_page.set_default_timeout(60_000)

    def opened(name, *texts):
        """The UI draws a page more than once, so each wait is the assertion."""
        browser_page.goto(f"{served.url}/v2/runs/flow-run/{served.runs_named(name)[0]['id']}")
        return showing(browser_page, *texts)

    return opened


def showing(page, *texts):
    for text in texts:
        page.get_by_text(text, exact=isinstance(text, str)).first.wait_for()
    return page


def cards(page, *texts):
    page.get_by_role("tab", name="Artifacts").click()
    return showing(page, *texts)


def test_the_pages_of_a_good_run_one_with_warnings_and_a_failed_one(page_of):
    page = page_of("spills 1985", "Completed", "1985", re.compile("estimate spills: mineral oil: 1,189 t"))
    cards(page, "mineral oil 1,189 t", "1 accepted")

    warning = re.compile("below what the Netherlands can have.*add --no-national")
    page = page_of("co2 1985", "CompletedWithWarnings", "kilometres per car 1985: 50%")
    cards(page, "1 warning", re.compile("^progress$", re.IGNORECASE)).get_by_text("co2-1985-results").click()
    showing(page, warning)

    quoted = re.compile(r"unknown value: 'Pkw'.*Allowed: passenger_car")
    page = page_of("leakage 1985", "Failed", quoted, re.compile(r"rejected rows are in \S+1985-leakage-rejected.csv"))
    cards(page, "leakage-1985-rejected", "1 rejected").get_by_text("leakage-1985-rows").click()
    page.get_by_role("row", name=re.compile(r"traffic\s+1\s+0\s+0\s+0\s+1")).first.wait_for()

    page = page_of("annual 1985", "Failed", warning, quoted)
    cards(page, "1985: spills 1,189 t").get_by_text("annual-chart").click()
    page.wait_for_function("[...document.images].some(one => one.src.startsWith('data:') && one.naturalHeight > 400)")
