import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from tests.cars import total
from tests.projects import Project
from uitstoot.tasks.results import swapping
from uitstoot.tasks.results.stored import current, earlier_folders, open_result


def publish(project, spilled_kg, **settings):
    return project.give(spills=f"year,spilled_kg\n2020,{spilled_kg}\n").run("spills", 2020, **settings)


def history(outputs):
    return [total(open_result(folder), substance="mineral_oil") for folder in earlier_folders(outputs, 2020, "spills")]


@pytest.fixture(scope="module")
def struck(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("struck"))
    for spilled_kg in (1, 2):
        publish(project, spilled_kg)
    project.give(spills="year,spilled_kg\n2020,3\n")
    command = [sys.executable, "-m", "tests.tasks.results.crashing", project.folder]
    subprocess.run(command, cwd=Path(__file__).parents[3], check=True, capture_output=True, timeout=120)
    return project.folder


@pytest.mark.parametrize("fault", ["kill", "full"])
def test_a_fault_at_any_step_leaves_the_old_result_or_the_new(struck, fault):
    found = []
    for outputs in (struck / fault).iterdir():
        seen = pl.read_parquet(outputs / "year=*/*/emissions.parquet").filter(substance="mineral_oil")
        found.append(seen["emission_kg"].item())
        assert current(outputs, 2020, "spills").is_whole()
        swapping.clear_up_all(outputs)
        assert not list((outputs / ".staging").iterdir())
        assert history(outputs) in ([[1]] if found[-1] == 2 else [[1, 2], [2]])
    assert min(found.count(2), found.count(3)) >= 10


def test_history_keeps_as_many_as_asked(project):
    for spilled_kg in range(1, 5):
        publish(project, spilled_kg, keep=2)
    assert history(project.outputs) == [2, 3]


def test_a_file_system_that_cannot_trade_folders(project, monkeypatch):
    monkeypatch.setattr(swapping, "_exchange", lambda *_: False)
    publish(project, 1)
    assert total(publish(project, 2), substance="mineral_oil") == 2
    assert history(project.outputs) == [1]
