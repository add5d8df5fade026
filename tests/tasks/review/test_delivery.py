"""What a report and an export say beyond a result's own notes."""

import polars as pl
import pytest

from uitstoot.schemas.errors import InputError

SPILLS = "year,spilled_kg\n2020,100\n2021,200\n"
ACCEPTED = '[[accepted]]\ncode = "sudden_move"\nreason = "A <big> spill."\n'


@pytest.fixture
def delivered(cli, project, charts_as_text):
    def page_and_notes(*options):
        for command, to in (("report", "page.html"), ("export", "out")):
            assert cli(command, "--outputs", project.outputs, "--to", to, *options).status == 0
        return (project.folder / "page.html").read_text("utf-8"), pl.read_csv(project.folder / "out/csv/notes.csv")

    return page_and_notes


def test_an_accepted_warning_has_its_reason_as_it_was_frozen_and_a_remark_is_in_no_export(project, cli, delivered):
    project.give(spills=SPILLS).run("spills", 2020)
    project.run("spills", 2021, spill_profile="published")
    assert [note.code for note in project.run("spills", 2021).manifest.remarks] == ["other_settings"]
    (project.folder / "uitstoot.toml").write_text(ACCEPTED)
    cli("freeze", "first", 2020, 2021, *project.options, "--no-national")
    (project.folder / "uitstoot.toml").unlink()
    page, notes = delivered("--submission", "first")
    assert ('id="warnings"' in page, "A &lt;big&gt; spill." in page, 'id="doubts"' in page) == (False, True, False)
    assert notes.filter(code="sudden_move").select("kind", "reason").rows() == [("accepted", "A <big> spill.")]
    assert "other settings" not in page + notes.write_csv()


def test_changed_inputs_and_a_failed_run_are_marked(project, delivered):
    project.give(spills=SPILLS).run("spills", 2020)
    project.run("spills", 2021, spill_profile="published")
    assert project.give(spills=SPILLS + "2022,5").delivery.doubts([2020, 2021]) == []
    with pytest.raises(InputError):
        project.give(spills=SPILLS.replace("200", "-1")).run("spills", 2021, max_rejected=0.6)
    page, notes = delivered()
    card = page.split('class="card"')[1].split("</h4>")[0]
    assert ("inputs changed" in card, "last run failed" in card) == (True, True)
    assert notes.filter(kind="warning", year=2021)["code"].to_list()[:2] == ["last_run_failed", "inputs_changed"]


def test_a_project_that_has_moved_is_as_it_was(project, cli):
    project.give(spills=SPILLS).run("spills", 2020, parameters=None)
    (project.folder / "data").rename("moved")
    assert "are not as they were" in cli("export", "--outputs", project.outputs).out
    assert "are not as they were" not in cli("export", "--outputs", project.outputs, "--data", "moved").out
