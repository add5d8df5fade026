"""Types "Two years of submissions" of docs/guide.md, and holds each command to what the guide shows."""

import re
import shlex
import subprocess
from pathlib import Path

import openpyxl

SECTION = (Path(__file__).parents[1] / "docs/guide.md").read_text("utf-8").split("## Two years of submissions")[1]


def steps():
    for kind, block in re.findall(r"(?s)```(sh|console)\n(.*?)```", SECTION):
        yield from [(block, "")] if kind == "sh" else (one.split("\n", 1) for one in re.split(r"(?m)^\$ ", block)[1:])


def test_two_years_of_a_teams_work(on_server, served, tmp_path, charts_as_text):
    commands = set()
    for command, shown in steps():
        if not command.startswith("uitstoot "):
            subprocess.run(command, shell=True, check=True)
            continue
        ended = on_server(*shlex.split(command)[1:])
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        assert (ended.status, bool(re.fullmatch(pattern, ended.out.strip(), re.DOTALL))) == (0, True), ended.out
        commands.add(command.split()[1])
    assert commands == {"run", "freeze", "diff", "report", "export", "reproduce"}

    page = (tmp_path / "outputs/report_submission_second_nl.html").read_text("utf-8")
    cells = " ".join(re.sub("<[^>]*>", " ", page.split('id="recalculations"')[1]).split())
    assert "Aanlevering second" in page
    assert "2006 59,18 61,00 +1,820 +3,08% invoer spills" in cells
    book = openpyxl.load_workbook(tmp_path / "outputs/export/submission_second_2005-2007/tables.xlsx", read_only=True)
    assert ("spills", "mineral_oil", 2006, 59_180, 61_000, 1_820) in [row[:6] for row in book["recalculations"].values]

    (what_if,) = served.runs_named("leakage 2006, scenario less-oil")
    shown = served.find("artifacts", flow_runs={"id": {"any_": [what_if["id"]]}})
    assert "scenario" in what_if["tags"]
    assert {one["key"].startswith("scenario-less-oil-leakage-2006-") for one in shown} == {True}
