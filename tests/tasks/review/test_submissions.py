import errno
import json
import shutil
import signal
import subprocess
import sys

import polars as pl
import pytest

from tests.cars import a_car, give_cars
from tests.cbs_tables import give_both
from uitstoot.schemas.errors import InputError
from uitstoot.tasks.results.submissions import open_submission
from uitstoot.tasks.review.submissions import freezing, reproducing
from uitstoot.tasks.spills import method
from uitstoot.tasks.stages import spills

SPILLS = "year,spilled_kg\n2020,100\n2021,200\n"


@pytest.fixture
def freeze(cli, project):
    return lambda *arguments: cli("freeze", *arguments, *project.options, "--no-national")


@pytest.fixture
def reproduce(cli, project):
    return lambda *arguments: cli("reproduce", *arguments, "--outputs", project.outputs)


@pytest.fixture
def frozen(project, freeze):
    project.give(spills=SPILLS).change_parameter("spills_profiles", "1.15", "2").run("spills", 2020)
    assert freeze("first", 2020).status == 0
    return project.outputs / "submissions" / "first"


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_no_run_touches_it_and_it_reproduces_elsewhere_with_todays_files_gone(project, frozen, cli, reproduce):
    before = contents(frozen)
    project.give(spills="year,spilled_kg\n2020,7\n").run("spills", 2020, keep=0)
    for outputs in (frozen, frozen / "within"):
        with pytest.raises(InputError, match="is a frozen submission"):
            project.run("spills", 2020, outputs=outputs)
    assert "first: 1 result of 2020, frozen on 20" in cli("status", *project.options).out
    assert "100" in cli("explain", 2020, "--source", "spills", "--submission", "first", *project.options[2:4]).out
    assert cli("export", "--submission", "first", *project.options).status == 0
    exported = pl.read_csv(project.outputs / "export/submission_first_2020/csv/inventory.csv")
    assert exported.filter(substance="naphthalene")["emission_kg"].item() == pytest.approx(0.2)
    assert contents(frozen) == before

    archive = frozen.rename(project.folder / "archive")
    for folder in (project.data, project.parameters, project.outputs):
        shutil.rmtree(folder)
    ended = reproduce(archive)
    assert (ended.status, "all figures are the same" in ended.out) == (0, True)
    assert [file.suffix for file in contents(project.outputs)] == [".lock"]


def test_it_lists_the_open_warnings_and_what_was_not_run_or_frozen(project, freeze, cli):
    project.give(spills=SPILLS, traffic="year,km_mln\n2021,5")
    for year in (2020, 2021):
        project.run("spills", year)
    told = freeze("first", 2021).out
    assert "leakage 2021: it has input, and was not run" in told.split("Not run")[1]
    assert "[sudden_move]" in told.split("Warnings")[1]
    assert "leaves out 2018-2020: those rest on" in told
    years = pl.read_parquet(project.outputs / "submissions/first/series/series.parquet")["year"]
    assert cli("export", "--submission", "first", "--to", "out").status == 0
    assert set(years) == set(pl.read_csv("out/csv/series.csv")["year"]) == {*range(1990, 2018), 2021}


def test_what_it_refuses(project, frozen, freeze, cli):
    def refusal(*arguments):
        ended = freeze(*arguments)
        assert (ended.status, [folder.name for folder in frozen.parent.iterdir()]) == (1, ["first"])
        return ended.err

    assert "cannot be used twice" in refusal("first", 2020)
    for name in ("../out", "a/b", ".", "", "x" * 61):
        assert "is no name" in refusal(name, 2020)
    assert "no result for 2021-2022" in refusal("second", "2020-2022")
    assert "spills 2020: setting spill_profile" in refusal("second", 2020, "--spill-profile", "published")
    what_if = project.run("spills", 2020, scenario="x", scenarios={"x": {}}).folder.parents[1]
    assert "of scenario x" in cli("freeze", "second", 2020, "--outputs", what_if, "--as-made").err
    assert "is a frozen submission" in cli("export", "--outputs", frozen).err
    project.run("spills", 2006, demo=True)
    assert "The demo's results" in refusal("second", 2006, 2020)
    project.give(spills=SPILLS.replace("100", "101"))
    assert "spills 2020: input spills has changed" in refusal("second", 2020, "--as-made")


def test_years_of_different_settings_freeze_as_they_were_made(project, freeze, reproduce):
    project.run("leakage", 2005, edition="2008")
    project.run("leakage", 2006)
    assert "--as-made" in freeze("mixed", "2005-2006").err
    assert "[editions_differ]" in freeze("mixed", "2005-2006", "--as-made").out
    assert reproduce("mixed").status == 0


def test_a_register_is_kept_as_its_checksum_unless_asked(project, freeze, reproduce):
    give_cars(project, 2020, {"A": a_car()}).run("co2", 2020)
    assert "odometer.csv; it holds plates" in freeze("light", 2020).out
    assert "checksum only" not in freeze("whole", 2020, "--all-inputs").out
    assert not list(project.outputs.glob("submissions/light/inputs/*"))
    shutil.copy(project.data / "odometer.csv", archived := project.folder / "archived.csv")
    give_cars(project, 2020, {"A": a_car(readings={"2020-01-01": 1, "2021-01-01": 2})})
    lacking = reproduce("light", "--data", project.data)
    assert (lacking.status, "no file that was given matches odometer" in lacking.out) == (1, True)
    assert reproduce("light", "--data", project.data, "--input", f"odometer={archived}").status == 0
    assert reproduce("whole").status == 0


def test_an_input_keeps_what_its_place_says(project, freeze, reproduce):
    """One table has its year from its folder, and the other is a folder of CBS's tables."""
    (file := project.folder / "2014" / "t.csv").parent.mkdir()
    file.write_text("vehicle_type,urban,rural,highway\npassenger_car,20000,35000,45000\n")
    give_both(project).run("leakage", 2023)
    assert project.run("leakage", 2014, inputs={"traffic": file}).manifest.inputs["traffic"].counts.accepted
    assert freeze("first", 2014, 2023, "--as-made").status == 0
    assert reproduce("first").status == 0


def test_another_version_that_gives_other_figures_is_named(frozen, reproduce, monkeypatch):
    def doubled(*given, **how):
        return method.activity(*given, **how).with_columns(pl.col("oil_kg") * 2)

    monkeypatch.setattr(spills, "activity", doubled)
    monkeypatch.setattr(reproducing, "product_version", lambda: "9.0")
    monkeypatch.setattr(reproducing, "code_sha256", lambda: "other code")
    ended = reproduce("first")
    assert ended.status == 1
    for words in ("mineral_oil surface_water 100.0 → 200.0", "→ 9.0 (other co)", "is NOT reproduced"):
        assert words in ended.out


def test_a_parameter_that_a_later_release_ships_otherwise_is_taken_as_it_was(project, freeze, reproduce, monkeypatch):
    project.run("spills", 2006)
    freeze("first", 2006)
    project.change_parameter("spills_profiles", "1.15", "2")
    locate = reproducing.locate_parameters
    monkeypatch.setattr(reproducing, "locate_parameters", lambda names: locate(names, project.parameters))
    assert reproduce("first").status == 0


@pytest.mark.parametrize("pattern", ["inputs/**/spills.csv", "year=2020/*/manifest.json", "submission.json"])
def test_damage_shows_in_every_command(project, frozen, cli, pattern):
    (file,) = frozen.glob(pattern)
    file.write_bytes(file.read_bytes().replace(b"2020", b"20X0"))
    for command in ("reproduce first", "report --submission first", "diff --against first"):
        ended = cli(*command.split(), "--outputs", project.outputs)
        assert (ended.status, "Restore it from a backup" in ended.err) == (1, True)
    assert f"first: {frozen}" in cli("status", *project.options).out


def test_that_of_a_later_format_is_refused_by_name(frozen, reproduce):
    (frozen / "submission.json").write_text(json.dumps({"format_version": 2}))
    assert "has format_version 2" in reproduce("first").err


KILLED_AT_THE_LAST_STEP = """
import os, sys
def strike(event, paths):
    if event == "os.rename" and "submissions" in str(paths[1]):
        os.kill(os.getpid(), 9)
sys.addaudithook(strike)
from uitstoot.flows.cli.main import main
main()
"""


def test_a_kill_or_a_full_disk_leaves_no_submission_and_the_name_free(project, frozen, freeze, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    call = [
        sys.executable,
        "-c",
        KILLED_AT_THE_LAST_STEP,
        "freeze",
        "second",
        "2020",
        *project.options,
        "--no-national",
    ]
    assert subprocess.run(call).returncode == -signal.SIGKILL
    assert (list(frozen.parent.iterdir()), len(list(project.outputs.glob(".staging/*")))) == ([frozen], 1)
    project.run("spills", 2021)
    assert not list(project.outputs.glob(".staging/*"))
    with monkeypatch.context() as patch:
        patch.setattr(freezing, "flush", full)
        assert (freeze("second", 2020).status, list(frozen.parent.iterdir())) == (1, [frozen])
    assert freeze("second", 2020).status == 0
    open_submission(frozen.with_name("second")).confirm_whole()


def test_what_a_killed_reproduction_leaves_is_apart_and_cleared_up(project, frozen, reproduce, monkeypatch):
    def leave_a_copy(*_):
        shutil.copytree(project.outputs, project.folder / "killed", dirs_exist_ok=True)

    before = contents(project.outputs)
    with monkeypatch.context() as patch:
        patch.setattr(reproducing, "gives_frozen_series", leave_a_copy)
        reproduce("first")
    shutil.rmtree(project.outputs)
    (project.folder / "killed").rename(project.outputs)
    assert {file.relative_to(project.outputs).parts[0] for file in contents(project.outputs).keys() - before} == {
        ".staging"
    }
    assert (reproduce("first").status, contents(project.outputs)) == (0, before)
