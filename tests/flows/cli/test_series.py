"""The flow `series`: at the end of a run, as a command, and from its deployment."""

import polars as pl

from tests.processes import eventually
from uitstoot.tasks.results.series import series_file, stored_series

SPILLS = "year,spilled_kg\n1981,50000\n1983,70000\n"


def test_a_run_ends_with_the_series_and_the_command_builds_it_again(served, project, run):
    project.give(spills=SPILLS)
    assert "series.parquet" in run("1981-1984", "--only", "spills").out
    made = served.flow_run(stored_series(project.outputs).prefect_run_id)
    assert (made["name"], made["state_name"], bool(made["parent_task_run_id"])) == (
        "series 1981-1984",
        "Completed",
        True,
    )
    shown = served.find("artifacts", flow_runs={"id": {"any_": [made["id"]]}})
    assert "| 60.00 | interpolated |" in shown[0]["data"]

    (project.folder / "uitstoot.toml").write_text('[series.spills]\nafter = "trend"')
    project.give(spills=SPILLS.replace("70000", "80000"))
    printed = run("1982-1989", "--csv", command="series")
    rows = pl.read_csv(printed.out.encode())
    assert rows.height == pl.read_parquet(series_file(project.outputs)).height
    assert rows.filter(year=1989, substance="mineral_oil").select("emission_kg", "basis").row(0) == (
        130_000,
        "extrapolated",
    )
    assert "spills 1983: its files have changed" in printed.err


def test_a_series_that_cannot_be_built_leaves_the_run_its_results(project, run):
    project.give(spills=SPILLS).change_parameter("series_constants", "held_years,2", "held_years,two")
    ended = run(1981, "--only", "spills")
    assert (ended.status, "series could not be built" in ended.out) == (0, True)
    assert run(command="series").status == 1


def test_its_deployment_takes_the_fillings(served, project):
    project.give(spills=SPILLS).run("spills", 1983)
    (deployment,) = served.find("deployments", flows={"name": {"any_": ["series"]}})
    parameters = {"outputs": str(project.outputs), "years": [2020], "series": {"spills": {"after": "hold"}}}
    made = served.post(f"deployments/{deployment['id']}/create_flow_run", {"parameters": parameters})
    eventually(lambda: served.flow_run(made["id"])["state_type"] in ("COMPLETED", "FAILED", "CRASHED"))
    assert pl.read_parquet(series_file(project.outputs)).filter(substance="mineral_oil")["emission_kg"].item() == 70_000
    shown = served.find("artifacts", flow_runs={"id": {"any_": [made["id"]]}})
    assert {one["key"] for one in shown} == {"series-results", "series-chart"}
