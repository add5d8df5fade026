"""What a report and an export say beyond a result's own notes."""

import shutil

import polars as pl
import pytest

from tests.cars import a_car, give_cars
from tests.test_releases import LATEST
from uitstoot.flows.runtime.settings_file import settings_in
from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.review.delivery import Delivery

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


def test_a_copy_of_a_project_is_held_to_its_own_files(project, tmp_path_factory):
    (file := project.folder / "s.csv").write_text(SPILLS)
    project.run("spills", 2020, inputs={"spills": file})
    copy = shutil.copytree(project.folder, tmp_path_factory.mktemp("next") / "year")
    delivery = Delivery(Settings(outputs=copy / "outputs"))
    file.write_text(SPILLS.replace("100", "1"))
    assert delivery.doubts([2020]) == []
    (copy / "s.csv").write_text(SPILLS.replace("100", "2"))
    assert "input spills has changed" in delivery.doubts([2020])[0][2].text


def test_what_a_later_release_ships_is_no_change_of_the_inputs():
    given = settings_in(LATEST / "uitstoot.toml") | {"outputs": LATEST / "outputs"}
    assert Delivery(Settings(**{name: given[name] for name in ("data", "outputs")})).doubts([2006]) == []


def test_a_series_that_is_behind_official_is_warned_of_and_not_frozen(project, cli):
    official = "year,co2\n2010,0.004\n2011,0.002"
    give_cars(project, 2011, {"A": a_car()}).give(official=official).run("co2", 2011)
    project.series()
    assert project.delivery.series_doubts() == []
    project.give(official=official.replace("0.004", "0.005"))
    assert "input official has changed" in project.delivery.selection([2011]).left_out[0]
    assert "the series is stale: input official" in cli("freeze", "x", 2011, *project.options, "--no-national").err
