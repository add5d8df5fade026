from types import SimpleNamespace

import polars as pl
import pytest
import tenacity

from tests.cars import total
from tests.tasks.ingest.downloads.services import Services


@pytest.fixture
def services(monkeypatch):
    with Services() as server:
        server.waits_s = []
        monkeypatch.setattr(tenacity.nap, "time", SimpleNamespace(sleep=server.waits_s.append))
        yield server
        server.shutdown()


@pytest.fixture
def fetch(cli, project, services):
    return lambda name, *options: cli(
        "fetch", name, "--url", services.url, "--data", project.data, "--page-rows", 11, *options
    )


def visible(project):
    return {path.name: pl.read_csv(path).height for path in project.data.glob("[!.]*")}


def test_fetch_then_run_gives_co2_and_leakage(fetch, project):
    assert (fetch("rdw").status, fetch("cbs").status) == (0, 0)
    co2 = project.run("co2", 2023, raise_to_totals=True)
    assert total(co2) == pytest.approx(100e6 * 0.1446)
    traffic = (
        project.run("leakage", 2023)
        .table("activity")
        .group_by(pl.col("vehicle_type").str.head(3))
        .agg(pl.sum("km_mln"))
    )
    assert dict(traffic.rows()) == pytest.approx({"pas": 100, "van": 20, "spe": 2})


def test_pages_split_no_plate_and_ask_only_what_is_needed(fetch, project, services):
    fetch("rdw", "--app-token", "token")
    assert visible(project) == {"vehicles.csv": 25, "fuels.csv": 50}
    assert pl.read_csv(project.data / "fuels.csv").is_unique().all()
    assert {token for _, _, token in services.requests} == {"token"}
    assert all("merk" not in query["$select"] and "$offset" not in query for _, query, _ in services.requests)


def test_passing_faults_are_retried_with_back_off(fetch, project, services):
    services.faults = {2: 503, 3: "cut", 4: 500, 6: 429}
    assert fetch("rdw").status == 0
    assert services.waits_s == [0.5, 1, 2, 7]
    assert visible(project) == {"vehicles.csv": 25, "fuels.csv": 50}


def test_an_interrupted_download_leaves_no_file_and_resumes(fetch, project, services):
    services.faults = {9: 503}
    failed = fetch("rdw", "--retries", 0)
    assert (failed.status, visible(project)) == (1, {})
    assert "AA00" not in failed.err
    with (project.data / ".fetch" / "rdw" / "fuels.csv").open("a") as file:
        file.write("half a ro")
    assert fetch("rdw").status == 0
    assert visible(project) == {"vehicles.csv": 25, "fuels.csv": 50}
    assert next(request for request in services.requests[9:] if "$order" in request[1]) == services.requests[8]


def test_the_daily_update_repeats_no_plate(fetch, project, services):
    vehicles = services.datasets["m9d7-ebf2"]
    services.faults = {3: lambda: vehicles.append(vehicles[0] | {"kenteken": "000000"})}
    assert "changed on the way, from 25 to 26" in fetch("rdw").out
    assert visible(project)["vehicles.csv"] == 25


@pytest.mark.parametrize("name", ["rdw", "cbs"])
def test_a_wrong_count_keeps_the_earlier_download(fetch, project, services, name):
    fetch(name)
    before, services.count_is_off_by = visible(project), 3
    assert "and the service counts" in fetch(name).err
    assert visible(project) == before != {}


def test_a_refusal_is_not_retried(fetch, services):
    services.faults = {1: 403}
    assert "Check --app-token" in fetch("rdw").err
    assert len(services.requests) == 1


def test_a_users_own_input_is_never_replaced(fetch, project):
    assert "is not replaced" in (project.give(traffic="year,km_mln\n2020,5\n") and fetch("cbs")).err
    assert visible(project) == {"traffic.csv": 1}


def test_a_later_table_overrules_an_earlier(fetch, project, services):
    fetch("cbs")
    rows = pl.read_csv(project.data / "territory.csv").select("year", "dutch_in_nl_km_mln")
    assert rows.rows() == [(2017, 81), (2018, 90), (2023, 90)]
    assert all(
        "InGebruik" not in query["$select"] for path, query, _ in services.requests if path.endswith("TypedDataSet")
    )


def test_a_table_that_is_gone(fetch, services):
    del services.tables["85395NED"]
    assert "CBS has no table 85395NED" in fetch("cbs").out
    assert "does not exist" in fetch("cbs", "--traffic-table", "85395NED").err
    assert "has no km_mln for traffic" in fetch("cbs", "--traffic-table", "85405NED").err
