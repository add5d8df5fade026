"""The two promises, for each release: what it stored still opens, and what was written against it still works."""

import inspect
import json
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.cars import a_car, by_plate, give_cars, total
from uitstoot.flows.runtime.settings_file import KEYS, settings_in
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import FLOWS, SOURCES
from uitstoot.tasks import api
from uitstoot.tasks.results.sameness import baseline_of
from uitstoot.tasks.results.stored import current, results_of

STORED = Path(__file__).with_name("stored")
FIRST, LATEST = STORED / "773e141", STORED / "a0450ad"


@pytest.fixture(params=[FIRST, LATEST], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def outputs(project, release):
    return shutil.copytree(release / "outputs", project.outputs)


def test_every_flows_result_is_whole(outputs):
    results = results_of(outputs, 2006)
    assert {flow: stored.is_whole() for flow, stored in results.items()} == dict.fromkeys(FLOWS, True)
    assert total(results["spills"], substance="mineral_oil") == 59_180


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("explain", 2006, "--plate", "QQ01QQ"), "10,000.0 km × 154.98 g/km"),
        (("explain", 2006, "--source", "leakage", "--substance", "zinc"), "861.78"),
        (("explain", 2005, "--source", "spills"), "held at 2006"),
        (("status",), "uitstoot or its libraries have changed"),
        (("report", 2006), "report_2006.html"),
        (("export", 2006), "allocated_2006.parquet"),
    ],
)
def test_the_commands_read_it(cli, outputs, command, expected, charts_as_text):
    assert expected in cli(*command, "--outputs", outputs).out


def test_a_submission_opens_reproduces_and_serves_as_the_old_figure(cli, project):
    submission = STORED / "submission"
    assert "all figures are the same" in cli("reproduce", submission).out
    assert cli("export", "--submission", submission, "--to", "out").status == 0
    assert "The harbour was cleaned." in (project.folder / "out/csv/notes.csv").read_text("utf-8")
    project.give(spills="year,spilled_kg\n2020,103\n").run("spills", 2020)
    assert "100.0  103.0  +3.000  +3.00" in cli("diff", 2020, "--against", submission).out


def test_a_rerun_moves_it_to_the_history_and_compares(cli, project, outputs):
    project.give(spills="year,spilled_kg\n2006,60000\n").run("spills", 2006)
    assert baseline_of(outputs, current(outputs, 2006, "spills")).is_whole()
    assert "+820.0" in cli("diff", 2006, "--outputs", outputs).out


def test_its_co2_gets_an_interval_and_compares_with_a_new_one(cli, project, outputs):
    assert "co2" in project.run("uncertainty", 2006).table("totals")["source"]
    give_cars(project, 2006, {"A": a_car(first_admission="2000-01-01")}).run("co2", 2006)
    assert "fleet" in cli("diff", 2006, "--outputs", outputs).out


def test_no_file_or_column_of_it_is_lost(demo, release):
    for file in (release / "outputs").rglob("*.parquet"):
        today = pl.read_parquet_schema(demo.outputs / file.relative_to(release / "outputs"))
        assert pl.read_parquet_schema(file).keys() <= today.keys(), file.name


def test_its_commands_options_flows_keys_and_functions_are_all_there(cli, release):
    from uitstoot.flows import annual, single

    surface = json.loads((release / "surface.json").read_text())
    for command, options in surface["options"].items():
        assert set(options.split()) <= set(re.findall(r"--[a-z-]+", cli(command, "--help").out)), command
    for name, released in surface["flows"].items():
        today = list(inspect.signature(getattr(annual if name == "annual" else single, name).fn).parameters)
        assert (today[0], set(released.split()) - set(today)) == (released.split()[0], set()), name
    assert set(surface["settings_keys"].split()) <= set(KEYS)
    assert set(surface["api"].split()) <= set(dir(api))


def with_parameters_of(release, project):
    """The parameter files that the stored results were made with, as a user would have copied them."""
    for file in release.glob("outputs/*/*/parameters.json"):
        for name, rows in json.loads(file.read_text()).items():
            if rows:
                pl.DataFrame(rows, infer_schema_length=None).write_csv(project.parameters / f"{name}.csv")
    return project


def test_a_whole_folder_of_the_latest_release_gives_the_same_figures(project):
    with_parameters_of(LATEST, project)
    given = settings_in(LATEST / "uitstoot.toml")
    for flow in FLOWS:
        today = project.run(flow, 2006, **{name: given[name] for name in ("data", "edition", "national")})
        name = "emissions" if flow in SOURCES else {"factors": "factors", "spatial": "allocated"}.get(flow, "totals")
        then = current(LATEST / "outputs", 2006, flow).table(name)
        assert_frame_equal(today.table(name).select(then.columns), then)


def test_the_first_releases_parameter_files_still_serve_and_the_result_says_how(project):
    give_cars(with_parameters_of(FIRST, project), 2011, {"A": a_car()})
    co2, uncertainty = (project.run(flow, 2011) for flow in ("co2", "uncertainty"))
    assert total(project.run("leakage", 2006), substance="engine_oil") == pytest.approx(1_306_000, abs=500)
    assert by_plate(co2)["A"]["km"] == 10_000
    used = {row["name"]: row["value"] for row in co2.parameters()["mileage_constants"]}
    assert (used["lending_from_days"], used["fault_odds"], "slip_from_km" in used) == (30, 3000, False)
    assert "slip_from_km, which no method reads" in " ".join(co2.manifest.assumptions)
    assert "lacks filled_km, imputed_norms: the shipped" in " ".join(uncertainty.manifest.assumptions)


def test_a_misspelt_constant_is_still_refused(project):
    give_cars(project, 2011, {"A": a_car()}).change_parameter("mileage_constants", "fault_odds", "fault_ods")
    with pytest.raises(InputError, match="see fault_ods"):
        project.run("co2", 2011)
