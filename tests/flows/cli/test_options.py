"""`uitstoot.toml`, and the options that overrule it."""

import os
import pty
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from uitstoot.flows.cli import main, options
from uitstoot.flows.cli.progress import showing_progress
from uitstoot.tasks.system import progress

FILE = """
outputs = "results"
edition = 2008
raise_to_totals = true
readings_until = 2024-03-01
latest = true
only = ["co2"]
cron = "0 6 1 12 *"
inputs = { traffic = "a.csv", spills = "b.csv" }
"""


def called(*words):
    """What the command would work with."""
    made, call = [], options.Call

    def stop_there(*given):
        made.append(call(*given))
        raise KeyboardInterrupt

    with mock.patch.object(options, "Call", stop_there):
        assert main.main(list(map(str, words))) == 130
    return made[0].chosen


def test_an_option_overrules_the_file_and_leaves_the_rest(tmp_path):
    Path("uitstoot.toml").write_text(FILE, encoding="utf-8-sig")
    settings = called("serve")
    assert (settings.edition, settings.raise_to_totals, str(settings.readings_until)) == ("2008", True, "2024-03-01")
    assert (settings.latest, settings.only, settings.cron, settings.port) == (True, ["co2"], "0 6 1 12 *", 4200)

    settings = called("run", 2011, "--no-latest", "--no-raise-to-totals", "--only=spills", "--input", "traffic=c.csv")
    assert (settings.latest, settings.only, settings.raise_to_totals, settings.edition) == (
        False,
        ["spills"],
        False,
        "2008",
    )
    assert settings.inputs == {"traffic": Path("c.csv"), "spills": tmp_path / "b.csv"}


def test_the_demo_takes_none_of_the_files_inputs(tmp_path):
    Path("uitstoot.toml").write_text(FILE)
    settings = called("demo")
    assert (settings.inputs, settings.raise_to_totals, settings.outputs) == ({}, False, tmp_path / "results")


@pytest.mark.parametrize(
    "call", [("status",), ("explain", 2006, "--source", "spills"), ("diff", 2006), ("export", 2006)]
)
def test_a_command_finds_the_results_by_a_file_elsewhere(cli, project, call):
    for _ in range(2):
        project.run("spills", 2006, outputs=project.folder / "team" / "results")
    (project.folder / "team" / "ours.toml").write_text('outputs = "results"')
    ended = cli(*call, "--config", "team/ours.toml")
    assert (ended.status, "2006" in ended.out) == (0, True)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("raise-to-totals = true", "Did you mean raise_to_totals?"),
        ("demo = true", "there is no setting 'demo'"),
        ("edition = 2012", "edition: Input should be '2016' or '2008'"),
        ("data = inputs", "line 1"),
        ('[inputs]\ntrafic = "a.csv"', "there is no input 'trafic'"),
    ],
)
def test_a_bad_file_stops_the_command(cli, text, told):
    Path("uitstoot.toml").write_text(text)
    ended = cli("run", 2006)
    assert (ended.status, ended.err.startswith("uitstoot.toml"), told in ended.err) == (1, True, True)


def test_a_named_file_must_be_there(cli):
    assert "no such file of settings" in cli("run", 2006, "--config", "gone.toml").err


def test_the_last_value_counts_and_text_stays_text():
    settings = called("run", "--keep", 1, "--force", "--keep=2", "--no-force", "--layer", "none", "--column", "a=[b]")
    assert (settings.keep, settings.force, settings.layer, settings.columns) == (2, False, "none", {"a": "[b]"})


@pytest.mark.parametrize(
    "call",
    [
        (),
        ("nothing",),
        ("run", 2011, "--edit", 2008),
        ("run", 2011, "--version"),
        ("run", 2011, "--no-verbose"),
        ("run", 2011, "--input", "spills=a", "--input", "spills=b"),
        ("demo", "--cars", 100.5),
        ("explain", 2011, "--plate", "A", "--source", "co2"),
        ("diff", "2011-2012"),
        ("freeze", "first"),
        ("export", "--language", "de"),
    ],
)
def test_a_wrong_call_is_told_on_standard_error(cli, call):
    ended = cli(*call)
    assert (ended.status, ended.out, "error:" in ended.err) == (2, "", True)


def test_an_error_quotes_what_looks_like_markup(cli):
    assert "[/b]:smile:" in cli("run", 2011, "--edition", "[/b]:smile:").err


def test_the_help_fits_a_terminal_and_loads_neither_polars_nor_prefect():
    script = """
import sys
from uitstoot.flows.cli.main import COMMANDS, main
assert [main([command.__name__, "-h"]) for command in COMMANDS] == [0] * len(COMMANDS)
assert not {"polars", "prefect"} & set(sys.modules)
"""
    shown = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"COLUMNS": "80"}, text=True)
    assert (max(map(len, shown.splitlines())), "…" in shown, "--no-raise-to-totals" in shown) == (80, False, True)


def test_progress_is_a_line_per_step_in_a_log(capsys):
    with showing_progress():
        progress.report("reading [b]a.csv")
        progress.report("reading [b]a.csv", 0.5)
    assert capsys.readouterr().err == "reading [b]a.csv ...\n"


def test_progress_is_a_bar_on_a_terminal(monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w") as stream, mock.patch("sys.stderr", stream), showing_progress():
        progress.report("reading [/b]a.csv", 0.5)
    assert re.search(r"━.* 50%.* reading \[/b\]a\.csv", os.read(screen, 4096).decode())
    os.close(screen)
