"""What was stored with format 1 must open, whole, in every later release."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from tests.cars import a_car, by_plate, give_cars, total
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.names import FLOWS
from uitstoot.tasks.results.stored import previous, results_of

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture
def outputs(project):
    return shutil.copytree(STORED / "format_1", project.outputs)


def test_every_flows_result_is_whole(outputs):
    results = results_of(outputs, 2006)
    assert {flow: stored.is_whole() for flow, stored in results.items()} == dict.fromkeys(FLOWS, True)
    assert total(results["spills"], substance="mineral_oil") == 59_180


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("explain", 2006, "--plate", "QQ01QQ"), "10,000.0 km × 154.98 g/km"),
        (("explain", 2006, "--source", "leakage", "--substance", "zinc"), "861.78"),
        (("status",), "uitstoot or its libraries have changed"),
        (("report", 2006), "report_2006.html"),
        (("export", 2006), "allocated_2006.parquet"),
    ],
)
def test_the_commands_read_it(cli, outputs, command, expected):
    assert expected in cli(*command, "--outputs", outputs).out


def test_a_rerun_moves_it_to_the_history_and_compares(cli, project, outputs):
    project.give(spills="year,spilled_kg\n2006,60000\n").run("spills", 2006)
    assert previous(outputs, 2006, "spills").is_whole()
    assert "+820.0" in cli("diff", 2006, "--outputs", outputs).out


def test_its_co2_gets_an_interval_and_compares_with_a_new_one(cli, project, outputs):
    assert "co2" in project.run("uncertainty", 2006).table("totals")["source"]
    give_cars(project, 2006, {"A": a_car(first_admission="2000-01-01")}).run("co2", 2006)
    assert "fleet" in cli("diff", 2006, "--outputs", outputs).out


def test_no_file_or_column_of_it_is_lost(demo):
    for file in (STORED / "format_1").rglob("*.parquet"):
        today = pl.read_parquet_schema(demo.outputs / file.relative_to(STORED / "format_1"))
        assert pl.read_parquet_schema(file).keys() <= today.keys(), file.name


@pytest.fixture
def with_its_parameters(project):
    """The parameter files that the stored results were made with, as a user would have copied them."""
    for flow in ("co2", "uncertainty"):
        for name, rows in json.loads((STORED / "format_1/year=2006" / flow / "parameters.json").read_text()).items():
            pl.DataFrame(rows, infer_schema_length=None).write_csv(project.parameters / f"{name}.csv")
    return give_cars(project, 2011, {"A": a_car()})


def test_its_parameter_files_still_serve_and_the_result_says_how(with_its_parameters):
    co2, uncertainty = (with_its_parameters.run(flow, 2011) for flow in ("co2", "uncertainty"))
    assert by_plate(co2)["A"]["km"] == 10_000
    used = {row["name"]: row["value"] for row in co2.parameters()["mileage_constants"]}
    assert (used["lending_from_days"], used["fault_odds"], "slip_from_km" in used) == (30, 3000, False)
    assert "slip_from_km, which no method reads" in " ".join(co2.manifest.assumptions)
    assert "lacks filled_km, imputed_norms: the shipped" in " ".join(uncertainty.manifest.assumptions)


def test_a_misspelt_constant_is_still_refused(project):
    give_cars(project, 2011, {"A": a_car()}).change_parameter("mileage_constants", "fault_odds", "fault_ods")
    with pytest.raises(InputError, match="see fault_ods"):
        project.run("co2", 2011)
