"""`uitstoot.toml`, and the options that overrule it."""

from pathlib import Path

import pytest

from uitstoot.flows.cli.main import _parser
from uitstoot.flows.cli.options import settings_from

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


def called(*call):
    args = _parser().parse_args(list(map(str, call)))
    return args, settings_from(args)


def test_an_option_overrules_the_file_and_leaves_the_rest(tmp_path):
    Path("uitstoot.toml").write_text(FILE, encoding="utf-8-sig")
    args, settings = called("serve")
    assert (settings.edition, settings.raise_to_totals, str(settings.readings_until)) == ("2008", True, "2024-03-01")
    assert (args.latest, args.only, args.cron, args.port) == (True, ["co2"], "0 6 1 12 *", 4200)

    args, settings = called("run", 2011, "--no-raise-to-totals", "--only", "spills", "--input", "traffic=c.csv")
    assert (args.latest, args.only, settings.raise_to_totals, settings.edition) == (False, ["spills"], False, "2008")
    assert settings.inputs == {"traffic": Path("c.csv"), "spills": tmp_path / "b.csv"}


def test_the_demo_takes_none_of_the_files_inputs(tmp_path):
    Path("uitstoot.toml").write_text(FILE)
    _, settings = called("demo")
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
