"""`uitstoot serve`: its schedule, its UI, and its end."""

import re
import sqlite3
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import psutil
import pytest

from tests.processes import Serve, eventually, finish, start
from uitstoot.schemas.names import FLOWS
from uitstoot.tasks.results.stored import current

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
# As sitecustomize, it holds the first run's process as it starts, and the second's just before it publishes.
HOLD_RUNS = """
import os, sys, time, traceback
from pathlib import Path

def hold(moment):
    try:
        Path(__file__).with_name(moment).touch(exist_ok=False)
        time.sleep(200)
    except FileExistsError:
        pass
    except BaseException:
        # As Python does when the interruption lands in a destructor.
        traceback.print_exc()
        raise

if "prefect.engine" in sys.orig_argv:
    hold("starting")
    sys.addaudithook(lambda event, args: event == "open" and str(args[0]).endswith("/note") and hold("publishing"))
"""


def deployment(serve, flow):
    return serve.find("deployments", flows={"name": {"any_": [flow]}})[0]


def test_every_flow_has_a_deployment_and_only_annual_a_schedule(served):
    found = {flow: deployment(served, flow) for flow in ("annual", *FLOWS)}
    assert {one["parameters"]["outputs"] for one in found.values()} == {str(served.project.outputs)}
    (schedule,) = (each["schedule"] for one in found.values() for each in one["schedules"])
    assert (schedule["cron"], schedule["timezone"]) == ("0 6 1 2 *", "Europe/Amsterdam")


def test_a_late_run_computes_the_year_before_its_scheduled_time(served):
    # In Amsterdam this is 2001 already.
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2000-12-31T23:30:00Z"}}
    path = f"deployments/{deployment(served, 'annual')['id']}/create_flow_run"
    run = served.post(path, {"state": state, "parameters": {"only": ["spills"]}})
    eventually(lambda: served.flow_run(run["id"])["state_type"] in ("COMPLETED", "FAILED", "CRASHED"))
    assert served.flow_run(run["id"])["name"] == "annual 2000"
    assert current(served.project.outputs, 2000, "spills").is_whole()


def test_a_form_shows_what_bears_on_its_flow_and_a_run_takes_any_setting(served):
    spills = deployment(served, "spills")
    fields = spills["parameter_openapi_schema"]["properties"]
    assert sorted(fields, key=lambda name: fields[name]["position"])[:3] == ["year", "spill_profile", "force"]
    assert fields.keys().isdisjoint({"edition", "imputation", "demo", "buckets", "others"})

    run = served.post(f"deployments/{spills['id']}/create_flow_run", {"parameters": {"year": 1990, "edition": "2008"}})
    eventually(lambda: served.flow_run(run["id"])["state_type"] in ("COMPLETED", "FAILED", "CRASHED"))
    assert current(served.project.outputs, 1990, "spills").manifest.settings["edition"] == "2008"


def test_a_flow_starts_from_its_form_and_shows_its_artifact(served, browser_page):
    page = browser_page
    page.set_default_timeout(60_000)
    page.goto(f"{served.url}/v2/deployments/deployment/{deployment(served, 'spills')['id']}/run")
    page.get_by_text("int", exact=True).first.click()
    page.get_by_role("spinbutton").first.fill("1995")
    page.get_by_role("button", name="Submit").click()
    stored = eventually(lambda: current(served.project.outputs, 1995, "spills"))
    run_id = stored.manifest.prefect_run_id
    eventually(lambda: served.flow_run(run_id)["state_type"] == "COMPLETED")
    page.goto(f"{served.url}/v2/runs/flow-run/{run_id}")
    page.get_by_text("spills 1995").first.wait_for()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("spills-1995-results").first.click()
    # The UI draws the table, drops it when the run has loaded, and draws it again. So each wait is the assertion.
    for figure in (r"458\.0 t", r"naphthalene\s+526\.7 kg"):
        page.get_by_role("row", name=re.compile(figure)).first.wait_for()


def test_a_schedule_fires_an_embedded_run_is_in_the_ui_and_ctrl_c_stops_all(project):
    home, last_year = project.folder / "prefect", datetime.now(AMSTERDAM).year - 1
    project.give(spills=f"year,spilled_kg\n{last_year},5\n{last_year + 1},5\n")
    embedded = finish(start("run", 2014, "--only", "leakage", *project.options, home=home))
    assert (embedded.returncode, embedded.err) == (0, "starting Prefect ...\nleakage 2014 ...\n")
    # The sixth field is the second.
    with Serve(project, "--only", "spills", "--cron", "* * * * * */10") as serve:
        run_id = current(project.outputs, 2014, "leakage").manifest.prefect_run_id
        tasks = {one["name"]: one for one in serve.find("task_runs", flow_runs={"id": {"any_": [run_id]}})}
        assert {name: one["state_type"] for name, one in tasks.items()} == dict.fromkeys(
            ("read parameters", "choose the year's traffic", "estimate leakage", "validate", "publish"),
            "COMPLETED",
        )
        stored = eventually(lambda: current(project.outputs, last_year, "spills"))
        parent = serve.find(
            "flow_runs",
            flows={"name": {"any_": ["annual"]}},
            flow_runs={"state": {"type": {"not_any_": ["SCHEDULED"]}}},
        )
        assert stored.is_whole()
        assert any(one["auto_scheduled"] for one in parent)
        children = psutil.Process(serve.process.pid).children(recursive=True)
        serve.interrupt()
    assert (serve.process.returncode, serve.process.out.splitlines()[-1], serve.process.err) == (
        0,
        "Stopped.",
        "",
    )
    assert psutil.wait_procs(children, 10)[1] == []


def test_ctrl_c_during_runs_cancels_them_quietly_and_leaves_the_earlier_result(project, tmp_path_factory):
    before, holding = project.run("spills", 2006), tmp_path_factory.mktemp("holding")
    (holding / "sitecustomize.py").write_text(HOLD_RUNS)
    with Serve(project, "--force", environment={"PYTHONPATH": str(holding)}) as serve:
        for _ in range(2):
            serve.post(
                f"deployments/{deployment(serve, 'spills')['id']}/create_flow_run", {"parameters": {"year": 2006}}
            )
        eventually(lambda: (holding / "starting").exists() and (holding / "publishing").exists())
        assert list(project.outputs.glob(".staging/2006-spills/new/*"))
        children = psutil.Process(serve.process.pid).children(recursive=True)
    assert (serve.process.returncode, serve.process.out.splitlines()[-1], serve.process.err) == (0, "Stopped.", "")
    assert [child for child in children if child.is_running()] == []
    assert (current(project.outputs, 2006, "spills").manifest, before.is_whole()) == (before.manifest, True)
    assert not list(project.outputs.glob(".staging/*"))
    # The server has stopped too.
    with closing(sqlite3.connect(serve.home / "prefect.db")) as database:
        states = database.execute("select state_type from flow_run where not auto_scheduled").fetchall()
    assert states == [("CANCELLED",)] * 2


def test_with_an_api_url_it_serves_on_that_server(served, project):
    options = (
        "--data",
        served.project.data,
        "--outputs",
        served.project.outputs,
        "--parameters",
        served.project.parameters,
    )
    with Serve(project, *options, "--keep", 7, environment={"PREFECT_API_URL": f"{served.url}/api"}) as second:
        assert second.url == served.url
        assert deployment(served, "co2")["parameters"]["keep"] == 7


@pytest.mark.parametrize(
    ("options", "remedy"),
    [(("--host", "0.0.0.0"), "PREFECT_SERVER_API_AUTH_STRING"), (("--cron", "yearly"), "no cron")],
)
def test_it_refuses(project, options, remedy):
    ended = finish(start("serve", *options, home=project.folder))
    assert (ended.returncode, remedy in ended.err) == (2, True)
