"""The flows, as a script calls them."""

import inspect
import json
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.cars import a_car, give_cars
from tests.processes import copy_of_home, eventually
from uitstoot.flows import NO_ANALYTICS
from uitstoot.schemas.names import FLOWS

# What each flow took in format 1, with the defaults.
RELEASED = {
    **{"data": "data/inputs", "outputs": "outputs", "inputs": {}, "parameters": None, "edition": "2016"},
    **{"porous_asphalt": "as-applied", "age_mix": "auto", "spill_profile": "from-products"},
    **{"imputation": "published", "raise_to_totals": False, "max_rejected": 0.05, "max_change": 0.1, "force": False},
    **{"keep": 5, "store_gb": 20, "buckets": None, "dask": None, "demo": False},
    **{"date_order": "detect", "decimal": "detect", "columns": {}},
}
# It fails on any connection that leaves the machine, and lists the processes that Prefect or the flows start.
SCRIPT = """
import json, sys
started = []

def watch(event, args):
    if event == "socket.getaddrinfo":
        assert args[0] in ("127.0.0.1", b"127.0.0.1"), args
    if event == "subprocess.Popen":
        started.append(" ".join(map(str, args[1])))

sys.addaudithook(watch)
from uitstoot.flows.annual import annual
from uitstoot.flows.single import co2, leakage, spills

told = {}
%s
print(json.dumps(told | {"servers": [line for line in started if "server" in line]}))
"""


def run_script(project, home, steps):
    environment = {name: value for name, value in os.environ.items() if name not in (*NO_ANALYTICS, "CI")}
    environment |= {"PREFECT_HOME": str(home), "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    ended = subprocess.run(
        [sys.executable, "-c", SCRIPT % steps],
        cwd=project.folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


@pytest.fixture(scope="module")
def called(served, tmp_path_factory):
    steps = f"""
first = leakage(2006, edition=2008)
told["first"] = first.model_dump(mode="json")
told["again"] = leakage(2006, edition=2008).result_id
told["annual"] = [(one.flow, one.year) for one in annual(2006, only=["spills", "leakage"], edition=2008)]
told["released"] = spills(2005, **{RELEASED!r}).year
told["co2"] = co2(2012, data="data", imputation="fitted").prefect_run_id
try:
    spills(2050)
except Exception as error:
    told["error"] = repr(error)
"""
    project = type(served.project)(tmp_path_factory.mktemp("script"))
    give_cars(project, 2012, {"A": a_car()}).give(mileage="year,fuel,age_from,mean_km\n2012,petrol,0,10000\n")
    return run_script(project, served.home, steps)


def test_a_flow_returns_its_manifest_also_when_it_is_up_to_date(called):
    assert (called["first"]["flow"], called["first"]["settings"]["edition"]) == ("leakage", "2008")
    assert called["again"] == called["first"]["result_id"]
    assert called["annual"] == [["leakage", 2006], ["spills", 2006]]


def test_a_flow_takes_every_released_keyword(called):
    assert called["released"] == 2005


def test_a_flow_that_cannot_run_raises(called):
    assert called["error"] == "InputError('spills 2050 cannot run: it lacks spills.')"


def test_a_script_uses_the_server_of_serve(called, served):
    assert called["servers"] == []
    assert served.flow_run(called["first"]["prefect_run_id"])["name"] == "leakage 2006"


def test_the_graph_of_co2_has_its_stages_and_only_real_edges(called, served):
    def finished():
        tasks = served.find("task_runs", flow_runs={"id": {"any_": [called["co2"]]}})
        return len(tasks) == 14 and all(one["state_type"] == "COMPLETED" for one in tasks) and tasks

    tasks = eventually(finished)
    names = {one["id"]: one["name"] for one in tasks}
    after = {one["name"]: {names[its["id"]] for given in one["task_inputs"].values() for its in given} for one in tasks}
    assert after["read fuels"] == after["read odometer"] == after["read mileage"] == set()
    assert after["read vehicles"] == {"read parameters"}
    assert after["fit lines to impute norms"] == {"read parameters", "clean readings, km per car"}
    assert after["CO₂ per car"] == after["fit lines to impute norms"] | {
        "fill in km by class",
        "fit lines to impute norms",
    }
    assert (after["validate"], after["publish"]) == ({"totals", "read parameters"}, {"validate", "read parameters"})


def test_every_task_of_co2_logs_what_it_did(called, served):
    of_run = {"flow_run_id": {"any_": [called["co2"]]}}
    lines = [one["message"] for one in served.find("logs", logs=of_run) if one["task_run_id"]]
    assert len({line.split(": ")[0] for line in lines}) == 14
    assert not [line for line in lines if "Finished in state" in line]
    # 10,000 km at 150 g/km, before the correction to the real world.
    assert any(re.fullmatch(r"CO₂ per car: 1,[5-9]\d\d kg of CO₂ from 1 car, .*", line) for line in lines)
    assert any(line.endswith("vehicles.csv has 1 row, 0 rejected.") for line in lines)


def test_without_a_server_a_script_starts_one_of_ours_that_wants_a_password(project, served):
    copy_of_home(served, project.folder / "prefect")
    (project.folder / "uitstoot.toml").write_text('spill_profile = "published"\n[read.spills]\ndecimal = "comma"')
    steps = """
import httpx
from uitstoot.flows.runtime.server import embedded
made = [spills(2006, **how).settings for how in ({}, {"spill_profile": "from-products", "read": {"fuels": {}}})]
told["profiles"], told["read"] = [one["spill_profile"] for one in made], made[1]["read"]
runs = f"{embedded().url}/api/flow_runs/filter"
asked = (httpx.post(runs, auth=login, trust_env=False) for login in (None, ("uitstoot", "")))
told["answers"] = [answer.status_code for answer in asked]
told["environment"] = dict(__import__("os").environ)
"""
    told = run_script(project, project.folder / "prefect", steps)
    assert told["read"] == {"spills": {"decimal": "comma"}, "fuels": {}}
    (server,) = told["servers"]
    assert "uitstoot.flows.runtime.server_process" in server
    assert told["environment"]["DO_NOT_TRACK"] == "1"
    # It stopped with the script, and has recorded every task by then.
    with closing(sqlite3.connect(project.folder / "prefect" / "prefect.db")) as database:
        tasks = database.execute("select state_type, count(*) from task_run group by 1").fetchall()
    assert tasks == [("COMPLETED", 2 * 5)]
    assert (told["answers"], told["profiles"]) == ([401, 401], ["published", "from-products"])


@pytest.mark.parametrize("name", FLOWS)
def test_a_form_has_each_setting_that_decides_its_flow_and_annual_has_them_all(name):
    from uitstoot.flows.annual import annual
    from uitstoot.flows.single import BY_NAME

    form = set(BY_NAME[name].parameters.properties)
    own = set(FLOWS[name].settings)
    of_other_methods = {setting for record in FLOWS.values() for setting in record.settings} - own
    assert (form >= own, form & of_other_methods) == (True, set())
    assert form - {"year"} <= set(annual.parameters.properties)
    assert RELEASED.keys() <= inspect.signature(BY_NAME[name].fn).parameters.keys()
    assert all(one["description"] for one in BY_NAME[name].parameters.properties.values())
