"""What was stored with format 1 must open, whole, in every later release."""

import shutil
from pathlib import Path

import pytest

from tests.cars import total
from uitstoot.schemas.names import FLOWS
from uitstoot.tasks.publish.stored import previous, results_of


@pytest.fixture
def outputs(project):
    return shutil.copytree(Path(__file__).parents[2] / "stored" / "format_1", project.outputs)


def test_every_flows_result_is_whole(outputs):
    results = results_of(outputs, 2006)
    assert {flow: stored.is_whole() for flow, stored in results.items()} == dict.fromkeys(FLOWS, True)
    assert total(results["spills"], substance="mineral_oil") == 59_180


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (("explain", 2006, "--plate", "QQ01QQ"), "10,000.0 km × 154.98 g/km"),
        (("explain", 2006, "--source", "leakage", "--substance", "zinc"), "861.78"),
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
